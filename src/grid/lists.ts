/** List `i` is `items` from `firsts[i]` to before `firsts[i + 1]`. */
export type Lists = Readonly<{ firsts: Int32Array; items: Int32Array }>;

/** For each owner, the indexes that have it, in order. An owner of -1 is none. */
export function listsByOwner(owners: Int32Array, ownerCount: number): Lists {
  const firsts = new Int32Array(ownerCount + 2);
  for (let i = 0; i < owners.length; i++) if (owners[i]! >= 0) firsts[owners[i]! + 2]!++;
  for (let i = 2; i < firsts.length; i++) firsts[i]! += firsts[i - 1]!;
  const items = new Int32Array(firsts.at(-1)!);
  for (let i = 0; i < owners.length; i++) if (owners[i]! >= 0) items[firsts[owners[i]! + 1]!++] = i;
  return { firsts: firsts.subarray(0, -1), items };
}

/** `values[index]` for each index, and -1 for -1. */
export function pick(values: Int32Array | Int16Array | Int8Array, indexes: Int32Array): Int32Array {
  const picked = new Int32Array(indexes.length);
  for (let i = 0; i < picked.length; i++) picked[i] = indexes[i]! < 0 ? -1 : values[indexes[i]!]!;
  return picked;
}

/** 0, 1, 2 and so on. */
export function sequence(count: number): Int32Array {
  const numbers = new Int32Array(count);
  for (let i = 0; i < count; i++) numbers[i] = i;
  return numbers;
}
