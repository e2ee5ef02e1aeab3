// npm run hiveql:record. Asks a real Spark Thrift server for the answer to every statement, and writes recorded/.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SPARK_VERSION, startSpark } from '../../scripts/spark.js';
import { connectHive } from '../support/hive-client.js';
import { SUITES, answerOf, loadData, recordingOf, writeData } from './suite.js';

const folder = mkdtempSync(join(tmpdir(), 'tsql-hiveql-'));
const spark = await startSpark({
  'spark.sql.ansi.enabled': false,
  'spark.sql.shuffle.partitions': 1,
  'spark.default.parallelism': 1,
  // CREATE TABLE without USING makes one of Hive's, as it did before Spark 4.
  'spark.sql.legacy.createHiveTableByDefault': true,
  'spark.hadoop.hive.exec.dynamic.partition.mode': 'nonstrict',
});
try {
  await writeData(folder);
  const client = await connectHive(spark.port, { password: 'any' });
  await loadData(client, folder);
  for (const [suite, entries] of Object.entries(SUITES)) {
    const lines = [];
    for (const entry of entries) {
      const answer = await answerOf(client, entry);
      if (answer.fails) console.log(`Fails: ${entry}\n  ${answer.message.split('\n')[0].slice(0, 250)}`);
      lines.push(`${JSON.stringify({ entry, ...answer })}\n`);
    }
    writeFileSync(recordingOf(suite), lines.join(''));
  }
  client.drop();
  console.log(`Recorded ${Object.values(SUITES).flat().length} answers from Spark ${SPARK_VERSION}.`);
} finally {
  await spark.stop();
  rmSync(folder, { recursive: true });
}
