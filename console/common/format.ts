const numbers = new Intl.NumberFormat('en-US');
const rounded = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 3 });

export const formatNumber = (value: number): string => numbers.format(value);

export const counted = (count: number, noun: string): string =>
  `${formatNumber(count)} ${noun}${count === 1 ? '' : 's'}`;

export function formatBytes(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${rounded.format(bytes / 1024 ** power)} ${['bytes', 'KiB', 'MiB', 'GiB', 'TiB'][power]}`;
}

export function formatDuration(milliseconds: number): string {
  if (milliseconds < 1000) return `${milliseconds.toFixed(milliseconds < 10 ? 1 : 0)} ms`;
  const seconds = Math.round(milliseconds / 1000);
  return seconds < 100
    ? `${rounded.format(milliseconds / 1000)} s`
    : `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
}

/** In the browser's time zone. Today's date is left out. */
export function formatTime(time: number | string): string {
  const [date, clock] = new Date(time).toLocaleString('sv').split(' ') as [string, string];
  return date === new Date().toLocaleDateString('sv') ? clock : `${date} ${clock}`;
}

export const px = (length: number): string => `${length}px`;
