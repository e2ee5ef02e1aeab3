// Makes the README's picture from the demo.
import { fileURLToPath } from 'node:url';
import { startServer } from '../../bench/measure.js';
import { launchChromium } from './chromium.js';

const [server, browser] = await Promise.all([startServer(['--demo']), launchChromium()]);
try {
  const page = await browser.newPage({ viewport: { width: 1200, height: 640 } });
  await page.goto(`${server.url}/#grid`);
  await page.getByRole('application').waitFor();
  await page.getByLabel('Find equipment').pressSequentially('F2 breaker\n');
  await page.getByRole('button', { name: 'downstream' }).click();
  await page.getByText('pieces of equipment').waitFor();
  await page.getByRole('button', { name: 'All' }).click();
  await page.mouse.move(0, 0);
  await page.waitForTimeout(500);
  await page.screenshot({ path: fileURLToPath(new URL('../../docs/console.png', import.meta.url)) });
} finally {
  await Promise.all([server.stop(), browser.close()]);
}
