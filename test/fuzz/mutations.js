// Seeded damage to sound input.
import fc from 'fast-check';

/** One of the items, each as likely as any other. */
export const oneOf = (items) => fc.noBias(fc.constantFrom(...items));

/** A few changes to a list of any length. `pieces` are the lists that may be put in. */
export function editsOf(pieces, maxLength = 3) {
  const place = fc.noBias(fc.nat(9999)).map((own) => own / 10_000);
  const edit = fc.record({
    kind: oneOf(['insert', 'insert', 'replace', 'replace', 'replace', 'delete', 'copy', 'repeat', 'cut']),
    at: place,
    from: place,
    length: oneOf([1, 1, 1, 2, 3, 4, 8, 30]),
    piece: oneOf(pieces),
  });
  const several = fc.array(edit, { minLength: 1, maxLength });
  return fc.oneof(fc.tuple(edit), several);
}

export function edited(original, edits) {
  let items = [...original];
  for (const { kind, at, from, length, piece } of edits) {
    const [start, source] = [Math.floor(at * (items.length + 1)), Math.floor(from * items.length)];
    const [added, removed] = {
      insert: () => [piece, 0],
      replace: () => [piece, piece.length],
      delete: () => [[], length],
      copy: () => [items.slice(source, source + length), 0],
      repeat: () => [Array.from({ length: 600 }, () => items.slice(start, start + length)).flat(), 0],
      cut: () => [[], items.length],
    }[kind]();
    items = [...items.slice(0, start), ...added, ...items.slice(start + removed)];
  }
  return items;
}

export const editedBytes = (bytes, edits) => Buffer.from(edited(Buffer.from(bytes), edits));

/** Lengths, counts and tags at the edges of their types. */
export const BINARY_PIECES = (
  '00 01 02 06 08 0a 0b 0c 0d 0f 27 5c 7f 80 c3 ff 0000 0001 3fff 7fff 8000 ffff eda080 00000000 00000001 ' +
  '00010000 7fffffff 80000000 fffffffe ffffffff 7fffffffffffffff 8000000000000000 7ffffffffffffffe'
)
  .split(' ')
  .map((hex) => Buffer.from(hex, 'hex'));

const BAD_BYTES = ['00', '1b', '80', 'c3', 'ff', 'efbbbf', 'efbfbf', 'eda080', 'fffe', '0d'].map((hex) =>
  Buffer.from(hex, 'hex'),
);

/** Damage to whole tokens gets past the first checks, and damage to bytes tests those. */
export function damaged(seeds, tokenPattern, pieces) {
  const lists = pieces.map((piece) => [piece]);
  return fc.oneof(
    fc
      .tuple(oneOf(seeds), editsOf([...BAD_BYTES, ...pieces.map((piece) => Buffer.from(piece))]))
      .map(([seed, edits]) => editedBytes(seed, edits)),
    fc
      .tuple(oneOf(seeds), editsOf(lists))
      .map(([seed, edits]) => edited(seed.match(tokenPattern), edits).join('')),
  );
}
