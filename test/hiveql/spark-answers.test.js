import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect } from 'vitest';
import { connectHive } from '../support/hive-client.js';
import { testRecording } from '../support/recordings.js';
import { useServer } from '../support/server.js';
import { SUITES, answerOf, loadData, recordingOf, writeData } from './suite.js';

const folder = mkdtempSync(join(tmpdir(), 'tsql-hiveql-'));
const server = useServer(() => ['--allow-path', folder]);
let client;
beforeAll(async () => {
  await writeData(folder);
  await loadData((client = await connectHive(server.hivePort)), folder);
});
afterAll(() => {
  client?.drop();
  rmSync(folder, { recursive: true });
});

/** Puts the expected value in the place of a double that is close enough, and for `~` in that of any such number. */
function withinTolerance(actual, expected, isLoose) {
  if (!actual.rows || !expected.rows) return actual;
  const rows = actual.rows.map((row, i) =>
    row.map((value, j) => {
      const wanted = expected.rows[i]?.[j];
      // Spark cuts a quotient of decimals at six places.
      const allowed =
        isLoose && expected.types[j] === 'decimal'
          ? 1e-6
          : isLoose || actual.types[j] === 'double'
            ? 1e-12 * Math.abs(wanted)
            : NaN;
      return value !== null && wanted !== null && Math.abs(value - wanted) <= allowed ? wanted : value;
    }),
  );
  return { types: isLoose ? expected.types : actual.types, rows };
}

describe.each(Object.entries(SUITES))('%s', (suite, entries) => {
  testRecording(recordingOf(suite), entries, 'hiveql:record', async (entry, expected) => {
    const actual = await answerOf(client, entry);
    expect(actual.sqlState, actual.message).not.toBe('XX000');
    expect(withinTolerance(actual, expected, entry.startsWith('~')), actual.message).toEqual(expected);
  });
});
