/** Names match in any letter case. A header loses the blanks around it, so those do not count either. */
export function sameName(a: string, b: string): boolean {
  return a === b || a.trim().toLowerCase() === b.trim().toLowerCase();
}

/** Orders by code unit, so that the result does not depend on the machine's locale. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

/** A key by which `compareText` puts file names as people expect: 2 before 10, and `a.csv` before `a-v2.csv`. */
function naturalKey(path: string): string {
  const stem = path.replace(/(\.(csv|tsv|txt|jsonl?|xml)(?=\.(gz|zip)$))?\.(?!v\d)[a-z]\w{0,7}$/i, '');
  return `${stem.toLowerCase().replace(/\d+/g, (digits) => digits.padStart(30, '0'))}\0${path}`;
}

export function inNaturalOrder<T>(items: readonly T[], nameOf: (item: T) => string): T[] {
  return items
    .map((item) => ({ item, key: naturalKey(nameOf(item)) }))
    .sort((a, b) => compareText(a.key, b.key))
    .map(({ item }) => item);
}

/** Hands out names that differ in more than letter case. */
export class UniqueNames {
  private readonly taken = new Set<string>();
  /** By stem: all lower numbers are taken. */
  private readonly nextNumbers = new Map<string, number>();

  constructor(reserved: Iterable<string> = []) {
    for (const name of reserved) this.claim(name);
  }

  /** In lower case, and in the order in which they were taken. */
  get all(): string[] {
    return [...this.taken];
  }

  /** Takes the first free choice, or else the last choice with a number appended. */
  claim(...choices: [string, ...string[]]): string {
    let name = choices.find((choice) => !this.taken.has(choice.toLowerCase()));
    const stem = choices.at(-1)!;
    for (let number = this.nextNumbers.get(stem) ?? 2; name === undefined; number++) {
      const numbered = `${stem}_${number}`;
      this.nextNumbers.set(stem, number);
      if (!this.taken.has(numbered.toLowerCase())) name = numbered;
    }
    this.taken.add(name.toLowerCase());
    return name;
  }
}

export const namesOf = (things: readonly Readonly<{ name: string }>[]): string[] =>
  things.map(({ name }) => name);

export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** For a table in which each key is one name, or several separated by blanks. */
export function byNames<T>(entries: Readonly<Record<string, T>>): ReadonlyMap<string, T> {
  return new Map(
    Object.entries(entries).flatMap(([names, entry]) =>
      names.split(' ').map((name) => [name, entry] as const),
    ),
  );
}

/** What a map has for a key. If that is nothing, it is made and put there first. */
export function valueOrNew<Key, Value>(
  map: Pick<Map<Key, Value>, 'get'> & { set(key: Key, value: Value): unknown },
  key: Key,
  make: () => Value,
): Value {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = make()));
  return value;
}
