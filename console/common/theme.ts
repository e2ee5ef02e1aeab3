import { useEffect, useState } from 'preact/hooks';
import { recall, remember } from './storage.js';

export type Theme = 'light' | 'dark';

export const PALETTE_SIZE = 10;

const system = matchMedia('(prefers-color-scheme: dark)');
const listeners = new Set<(theme: Theme) => void>();
let chosen = recall<Theme>('theme');

const current = (): Theme => chosen ?? (system.matches ? 'dark' : 'light');

function apply(): void {
  document.documentElement.dataset.theme = current();
  for (const listener of listeners) listener(current());
}
system.addEventListener('change', apply);
apply();

export function setTheme(theme: Theme): void {
  remember('theme', (chosen = theme));
  apply();
}

export function useTheme(): Theme {
  const [theme, setOwn] = useState(current);
  useEffect(() => (listeners.add(setOwn), () => void listeners.delete(setOwn)), []);
  return theme;
}

/** A canvas cannot read the style sheet's variables itself. */
export const colourOf = (name: string): string =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
