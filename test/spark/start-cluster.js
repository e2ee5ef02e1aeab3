// Starts the cluster for `npm run test:spark`, and stops it again. SPARK_TEST_PORT names a Thrift server to use instead.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { startCluster } from '../../scripts/spark.js';
import { startS3 } from '../support/s3.js';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

/** Tests run a thousand small queries, for which Java's optimising compiler only takes a core away. */
const JAVA_OPTIONS = '-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=256m -XX:+UseSerialGC';
const QUICK = {
  'spark.driver.extraJavaOptions': JAVA_OPTIONS,
  'spark.executor.extraJavaOptions': JAVA_OPTIONS,
  'spark.sql.shuffle.partitions': 2,
  'spark.locality.wait': 0,
};

/** Installs Hadoop's S3 connector, and points it at our own server. */
function s3Settings(endpoint) {
  const jars = here('../../.cache/s3a');
  const wanted = '-DincludeGroupIds=org.apache.hadoop,software.amazon,org.reactivestreams';
  const args = ['--batch-mode', '--quiet', '-f', here('s3a-pom.xml'), 'dependency:copy-dependencies'];
  execFileSync('mvn', [...args, `-DoutputDirectory=${jars}`, wanted], { stdio: 'inherit' });
  const s3a = {
    endpoint,
    'endpoint.region': 'us-east-1',
    'path.style.access': true,
    'aws.credentials.provider': 'org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider',
    'access.key': 'dummy',
    'secret.key': 'dummy',
    'input.stream.type': 'classic',
  };
  return {
    'spark.driver.extraClassPath': `${jars}/*`,
    'spark.executor.extraClassPath': `${jars}/*`,
    ...Object.fromEntries(Object.entries(s3a).map(([name, value]) => [`spark.hadoop.fs.s3a.${name}`, value])),
  };
}

export default async function setup({ provide }) {
  const given = Number(process.env.SPARK_TEST_PORT);
  const s3 = given ? undefined : await startS3();
  const cluster = given ? { port: given } : await startCluster({ ...QUICK, ...s3Settings(s3.endpoint) });
  const warehouse = mkdtempSync(join(tmpdir(), 'tsql-warehouse-'));
  // Tests run in other processes, and ask here for a fault.
  const control = createServer(async (request, response) =>
    response.end(JSON.stringify((await cluster[request.url.slice(1)]()) ?? null)),
  ).listen(0, '127.0.0.1');
  await once(control, 'listening');
  provide('spark', {
    port: cluster.port,
    s3Endpoint: s3?.endpoint,
    controlPort: given ? undefined : control.address().port,
  });
  provide('engineEnvironment', {
    TSQL_ENGINE: `spark://127.0.0.1:${cluster.port}?placement=cluster`,
    TSQL_WAREHOUSE: warehouse,
  });
  return async () => {
    control.close().closeAllConnections();
    await cluster.stop?.();
    s3?.stop();
    rmSync(warehouse, { recursive: true, force: true });
  };
}
