import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { launchChromium } from './chromium.js';

/** Gives the function that opens a server's console for one test. An error in the page, or a request to elsewhere, fails that test. */
export function useBrowser() {
  let browser;
  beforeAll(async () => void (browser = await launchChromium()));
  afterAll(() => browser?.close());

  return async ({ url }, options) => {
    const page = await browser.newPage({ viewport: { width: 1300, height: 800 }, ...options });
    const faults = [];
    page.on('pageerror', (error) => faults.push(error.stack));
    page.on('dialog', (dialog) => (faults.push(`a dialog: ${dialog.message()}`), dialog.dismiss()));
    page.on(
      'console',
      (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()),
    );
    page.on(
      'request',
      (request) => request.url().startsWith(url) || faults.push(`a request for ${request.url()}`),
    );
    onTestFinished(async () => {
      await page.close();
      expect(faults).toEqual([]);
    });
    await page.goto(url);

    const button = (name) => page.getByRole('button', { name, exact: typeof name === 'string' });
    const editor = page.getByRole('textbox', { name: 'SQL' });
    return {
      page,
      button,
      editor,
      go: (view) => page.getByRole('link', { name: view }).click(),
      async run(sql) {
        await editor.press('Control+a');
        await page.keyboard.press('Delete');
        await page.keyboard.insertText(sql);
        await page.keyboard.press('Control+Enter');
      },
      /** Asserts on the text that an element comes to have. */
      text: (locator) => expect.poll(async () => (await locator.allInnerTexts()).join('\n')),
      cells: () => expect.poll(() => page.getByRole('gridcell').allInnerTexts()),
    };
  };
}

/** The places, from the canvas's corner, of the pixels that have the colour of a variable of the style sheet. */
export const pixelsOf = (canvas, colour) =>
  canvas.evaluate((element, name) => {
    const wanted = Number.parseInt(getComputedStyle(element).getPropertyValue(`--${name}`).slice(1), 16);
    const { data, width } = element.getContext('2d').getImageData(0, 0, element.width, element.height);
    const places = [];
    for (let i = 0; i < data.length; i += 4)
      if (data[i + 3] === 255 && (data[i] << 16) + (data[i + 1] << 8) + data[i + 2] === wanted)
        places.push({ x: (i / 4) % width, y: Math.floor(i / 4 / width) });
    return places;
  }, colour);
