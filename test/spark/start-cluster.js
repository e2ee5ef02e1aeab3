// Starts the cluster for `npm run test:spark`, and stops it again. SPARK_TEST_PORT names a Thrift server to use instead.
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startCluster } from '../../scripts/spark.js';

export default async function setup({ provide }) {
  const given = Number(process.env.SPARK_TEST_PORT);
  const cluster = given ? { port: given } : await startCluster();
  const warehouse = mkdtempSync(join(tmpdir(), 'tsql-warehouse-'));
  // Tests run in other processes, and ask here for a fault.
  const control = createServer(async (request, response) =>
    response.end(JSON.stringify((await cluster[request.url.slice(1)]()) ?? null)),
  ).listen(0, '127.0.0.1');
  await once(control, 'listening');
  provide('spark', { port: cluster.port, controlPort: given ? undefined : control.address().port });
  provide('engineEnvironment', {
    TSQL_ENGINE: `spark://127.0.0.1:${cluster.port}?placement=cluster`,
    TSQL_WAREHOUSE: warehouse,
  });
  return async () => {
    control.close().closeAllConnections();
    await cluster.stop?.();
    rmSync(warehouse, { recursive: true, force: true });
  };
}
