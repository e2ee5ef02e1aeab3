const ENTRIES_MAX = 8192;
/** A cell keeps the whole piece of the file that it was cut from in memory. */
const CALLS_BETWEEN_CLEARINGS = 200_000;

/** A column of readings has the same times and values again and again, and looking one up is faster than reading it. */
export function remembering<T extends NonNullable<unknown>>(read: (cell: string) => T): (cell: string) => T {
  const known = new Map<string, T>();
  let callCount = 0;
  return (cell) => {
    if (++callCount % CALLS_BETWEEN_CLEARINGS === 0) known.clear();
    let value = known.get(cell);
    if (value === undefined) {
      value = read(cell);
      if (known.size < ENTRIES_MAX) known.set(cell, value);
    }
    return value;
  };
}
