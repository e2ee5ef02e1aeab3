// Real Spark on loopback, for tests, recordings and benchmarks. It needs Java 17 or later.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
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

export async function freePort() {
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

/** Starts a program of Spark's in a process group of its own, and waits until it listens. */
async function startProgram({ home, folder }, program, args, port) {
  const child = spawn(join(home, 'bin', program), args, {
    cwd: folder,
    detached: true,
    env: {
      ...process.env,
      SPARK_HOME: home,
      SPARK_CONF_DIR: join(folder, 'conf'),
      SPARK_LOCAL_IP: LOOPBACK,
      SPARK_LOCAL_HOSTNAME: 'localhost',
      SPARK_LOCAL_DIRS: folder,
      AWS_EC2_METADATA_DISABLED: 'true',
      TZ: 'UTC',
      LC_ALL: 'C.UTF-8',
    },
  });
  let log = '';
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (chunk) => (log = (log + chunk).slice(-5000)));
  const closed = once(child, 'close');
  const signal = () => child.exitCode === null && !child.signalCode && process.kill(-child.pid, 'SIGKILL');
  process.on('exit', signal);
  while (!(await isListening(port))) {
    if (child.exitCode !== null) throw new Error(`Spark did not start:\n${log}`);
    await setTimeout(250);
  }
  return {
    pid: child.pid,
    async kill() {
      signal();
      process.off('exit', signal);
      await closed;
    },
  };
}

function newSite() {
  const site = { home: sparkHome(), folder: mkdtempSync(join(tmpdir(), 'tsql-spark-')) };
  mkdirSync(join(site.folder, 'conf'));
  writeFileSync(
    join(site.folder, 'conf/log4j2.properties'),
    'rootLogger = warn, console\nappender.console.type = Console\nappender.console.name = console\n',
  );
  // Without a listener, a signal would end this process and leave Spark running.
  for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => process.exit(1));
  return site;
}

function startThriftServer(site, master, port, settings) {
  const conf = {
    'spark.driver.host': LOOPBACK,
    'spark.driver.bindAddress': LOOPBACK,
    'spark.ui.enabled': false,
    'spark.sql.session.timeZone': 'UTC',
    'spark.hadoop.hive.exec.scratchdir': join(site.folder, 'scratch'),
    ...settings,
  };
  const args = [
    ...['--master', master, '--class', 'org.apache.spark.sql.hive.thriftserver.HiveThriftServer2'],
    ...Object.entries(conf).flatMap(([name, value]) => ['--conf', `${name}=${value}`]),
    'spark-internal',
    ...['--hiveconf', `hive.server2.thrift.bind.host=${LOOPBACK}`],
    ...['--hiveconf', `hive.server2.thrift.port=${port}`],
  ];
  return startProgram(site, 'spark-submit', args, port);
}

const removing = ({ folder }) => rmSync(folder, { recursive: true, force: true, maxRetries: 5 });

/** A Thrift server that runs its tasks itself. */
export async function startSpark(settings = {}) {
  const [site, port] = [newSite(), await freePort()];
  const server = await startThriftServer(site, 'local[*]', port, settings);
  return { port, stop: () => server.kill().then(() => removing(site)) };
}

/** A standalone master, two workers of one core each, and a Thrift server. */
export async function startCluster(settings = {}) {
  const site = newSite();
  const [port, masterPort, statusPort] = [await freePort(), await freePort(), await freePort()];
  const master = `spark://${LOOPBACK}:${masterPort}`;
  writeFileSync(join(site.folder, 'conf/spark-defaults.conf'), 'spark.master.rest.enabled false\n');
  const daemon = (name, ownPort, uiPort, ...args) =>
    startProgram(
      site,
      'spark-class',
      [
        `org.apache.spark.deploy.${name}`,
        ...['--host', LOOPBACK, '--port', ownPort, '--webui-port', uiPort, ...args].map(String),
      ],
      uiPort,
    );
  const startWorker = async () => {
    const own = ['--cores', 1, '--memory', '2g', '--work-dir', mkdtempSync(join(site.folder, 'worker-'))];
    return daemon('worker.Worker', 0, await freePort(), ...own, master);
  };
  const startServer = () =>
    startThriftServer(site, master, port, {
      'spark.executor.memory': '2g',
      'spark.driver.memory': '2g',
      'spark.sql.shuffle.partitions': 4,
      'spark.sql.parser.manageParserCaches': true,
      'spark.sql.parser.parserDfaCacheFlushRatio': 40,
      ...settings,
    });

  const masterProcess = await daemon('master.Master', masterPort, statusPort);
  const workers = await Promise.all([startWorker(), startWorker()]);
  let server = await startServer();
  return {
    port,
    /** The master's own account of its workers and applications. */
    status: async () => (await fetch(`http://${LOOPBACK}:${statusPort}/json/`)).json(),
    /** Kills a worker with its executor and scripts. */
    killWorker: () => workers.shift().kill(),
    addWorker: async () => void workers.push(await startWorker()),
    killThriftServer: () => server.kill(),
    startThriftServer: async () => void (server = await startServer()),
    async stop() {
      await Promise.all([server, ...workers, masterProcess].map(({ kill }) => kill()));
      removing(site);
    },
  };
}
