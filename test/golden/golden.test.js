import { beforeAll, describe, expect } from 'vitest';
import { testRecording } from '../support/recordings.js';
import { useServer } from '../support/server.js';
import { SUITES, answerOf, loadData, recordingOf } from './suite.js';

const [FLOAT4, FLOAT8, NUMERIC] = [700, 701, 1700];

const server = useServer();
let client;
beforeAll(async () => loadData((client = await server.connect())));

/** Puts the expected text in the place of a number that is close enough. A float's last digits depend on the order of a sum. */
function withinTolerance(actual, expected, isInexact) {
  const toleranceOf = (type) =>
    type === FLOAT4 ? 1e-6 : type === FLOAT8 || (isInexact && type === NUMERIC) ? 1e-12 : undefined;
  const rows = actual.rows?.map((row, i) =>
    row.map((text, j) => {
      const wanted = expected.rows?.[i]?.[j];
      const difference = text && wanted ? Math.abs(text - wanted) : NaN;
      // The same float must have the same text.
      const isAllowed =
        difference <= toleranceOf(actual.types[j]) * Math.abs(wanted) &&
        (difference > 0 || actual.types[j] === NUMERIC);
      return isAllowed ? wanted : text;
    }),
  );
  return rows ? { ...actual, rows } : actual;
}

describe.each(Object.entries(SUITES))('%s', (suite, entries) => {
  testRecording(recordingOf(suite), entries, 'golden:record', async (entry, expected) => {
    const actual = await answerOf(client, entry);
    expect(withinTolerance(actual, expected, entry.startsWith('~')), actual.message).toEqual(expected);
  });
});
