// npm run golden:record. Asks a real PostgreSQL for the answer to every statement, and writes recorded/.
import { writeFileSync } from 'node:fs';
import pg from 'pg';
import { startPostgres } from '../../scripts/postgres.js';
import { SUITES, answerOf, loadData, recordingOf } from './suite.js';

const postgres = await startPostgres({ jit: 'off' });
try {
  const client = new pg.Client(postgres.connection);
  await client.connect();
  await loadData(client);
  await client.query('analyze');
  for (const [suite, entries] of Object.entries(SUITES)) {
    const lines = [];
    for (const entry of entries)
      lines.push(`${JSON.stringify({ entry, ...(await answerOf(client, entry)) })}\n`);
    writeFileSync(recordingOf(suite), lines.join(''));
  }
  const { rows } = await client.query('show server_version');
  console.log(
    `Recorded ${Object.values(SUITES).flat().length} answers from PostgreSQL ${rows[0].server_version}.`,
  );
  await client.end();
} finally {
  postgres.stop();
}
