// What the browser keeps between visits. It may be full or switched off, and the page works without it.

export function recall<T>(key: string): T | undefined {
  try {
    return (JSON.parse(localStorage.getItem(`tsql ${key}`) ?? 'null') as T | null) ?? undefined;
  } catch {
    return undefined;
  }
}

export function remember(key: string, value: unknown): void {
  try {
    localStorage.setItem(`tsql ${key}`, JSON.stringify(value));
  } catch {
    return;
  }
}
