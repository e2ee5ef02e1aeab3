import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

/** Makes a test of each statement that a peer has answered, and one that the recording is of these very statements. */
export function testRecording(path, entries, recorder, check) {
  const recorded = readFileSync(path, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

  test('is recorded', () =>
    expect(
      recorded.map(({ entry }) => entry),
      `run "npm run ${recorder}"`,
    ).toEqual(entries));

  test.each(recorded.map(({ entry, ...expected }) => [entry, expected]))('%s', check);
}
