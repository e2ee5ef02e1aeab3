import { beforeAll, describe, expect } from 'vitest';
import { testRecording } from '../support/recordings.js';
import { useServer } from '../support/server.js';
import { SUITES, answerOf, loadData, recordingOf, withinTolerance } from './suite.js';

const server = useServer();
let client;
beforeAll(async () => loadData((client = await server.connect())));

describe.each(Object.entries(SUITES))('%s', (suite, entries) => {
  testRecording(recordingOf(suite), entries, 'golden:record', async (entry, expected) => {
    const actual = await answerOf(client, entry);
    expect(withinTolerance(actual, expected, entry.startsWith('~')), actual.message).toEqual(expected);
  });
});
