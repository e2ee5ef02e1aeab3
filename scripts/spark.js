// A real Spark Thrift server on loopback, as a peer for recordings and benchmarks. It needs Java 17 or later.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer, connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { pythonWith } from './python.js';

export const SPARK_VERSION = '4.3.0';
const LOOPBACK = '127.0.0.1';

/** Installs pyspark from PyPI, and gives the folder that has its `bin/` and `jars/`. */
export function sparkHome() {
  const python = pythonWith('spark', [`pyspark==${SPARK_VERSION}`]);
  return execFileSync(python, ['-c', 'import pyspark; print(pyspark.__path__[0])'], {
    encoding: 'utf8',
  }).trim();
}

async function freePort() {
  const server = createServer().listen(0, LOOPBACK);
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

async function isListening(port) {
  const socket = connect(port, LOOPBACK);
  return once(socket, 'connect').then(
    () => Boolean(socket.destroy()),
    () => false,
  );
}

export async function startSpark(settings = {}) {
  const [home, port, folder] = [sparkHome(), await freePort(), mkdtempSync(join(tmpdir(), 'tsql-spark-'))];
  const conf = {
    'spark.driver.host': LOOPBACK,
    'spark.driver.bindAddress': LOOPBACK,
    'spark.ui.enabled': false,
    'spark.local.dir': folder,
    'spark.sql.session.timeZone': 'UTC',
    'spark.hadoop.hive.exec.scratchdir': join(folder, 'scratch'),
    ...settings,
  };
  const child = spawn(
    join(home, 'bin/spark-submit'),
    [
      ...['--master', 'local[*]', '--class', 'org.apache.spark.sql.hive.thriftserver.HiveThriftServer2'],
      ...Object.entries(conf).flatMap(([name, value]) => ['--conf', `${name}=${value}`]),
      'spark-internal',
      ...[
        '--hiveconf',
        `hive.server2.thrift.bind.host=${LOOPBACK}`,
        '--hiveconf',
        `hive.server2.thrift.port=${port}`,
      ],
    ],
    {
      cwd: folder,
      env: {
        ...process.env,
        SPARK_HOME: home,
        SPARK_LOCAL_IP: LOOPBACK,
        SPARK_LOCAL_HOSTNAME: 'localhost',
        TZ: 'UTC',
        LC_ALL: 'C.UTF-8',
      },
    },
  );
  let log = '';
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (chunk) => (log = (log + chunk).slice(-5000)));
  const closed = once(child, 'close');
  while (!(await isListening(port))) {
    if (child.exitCode !== null) throw new Error(`Spark did not start:\n${log}`);
    await setTimeout(250);
  }
  return {
    port,
    async stop() {
      child.kill();
      await closed;
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
