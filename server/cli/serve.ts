import { isIP, type Server } from 'node:net';
import { setFlagsFromString } from 'node:v8';
import { messageOf } from '../../src/errors.js';
import { DATABASE_NAME } from '../../src/version.js';
import { drain } from '../activity/drain.js';
import { logStatements, type LogOptions } from '../activity/statement-log.js';
import type { Addresses } from '../api.js';
import { Access, isLoopback } from '../login/access.js';
import { createLog } from '../log.js';
import { ConnectionGate } from '../connection-gate.js';
import type { Configuration } from './configuration.js';
import { Lifetime, hasParent, openMetastore, type LoadSummary, type StartOptions } from './lifetime.js';
import { HIVE_PORT_DEFAULT, HTTP_PORT_DEFAULT } from './options.js';
import { LOG_LEVEL_DEFAULT, reloader, type ReloadOptions } from './reload.js';

export type ServeOptions = StartOptions &
  ReloadOptions &
  LogOptions &
  Readonly<{
    watch?: boolean;
    lazyCatalogs?: boolean;
    port: number;
    hivePort?: OptionalPort;
    httpPort?: OptionalPort;
    stopTimeout: number;
  }>;

type OptionalPort = number | 'off' | undefined;

type Listener = Readonly<{ server: Server; close: () => Promise<void> }>;
type Ports = Readonly<{ postgres: number; hive?: number; http?: number }>;

/** By then the loader's memory has been given back, and a script's first queries have had the cores. */
const MIRROR_DELAY_MILLISECONDS = 2000;

/**
 * Results pass through buffers that count against a heap of a few megabytes, which V8 would then collect in full a
 * dozen times for a million rows. This is the most that it would choose itself.
 */
const HEAP_GROWTH_PERCENT = 300;

const DEMO_QUERY = `select c.name, round(sum(r.kwh)::numeric, 1) as kwh
  from readings r join EnergyConsumer c on c.mRID = r.consumer group by 1 order by 2 desc limit 5;`;

export async function serve(configuration: Configuration<ServeOptions>): Promise<void> {
  const { options } = configuration;
  // Without a listener the signal ends the process, and checking a large data directory takes a while.
  let isReloadDue = false;
  let reload = (): void => void (isReloadDue = true);
  process.on('SIGUSR2', () => reload());
  const metastore = await openMetastore(options);
  const access = new Access(options, metastore);
  const log = createLog(process.stderr.isTTY ? 'plain' : 'json', options.logLevel ?? LOG_LEVEL_DEFAULT);
  const lifetime = new Lifetime(options, log, metastore);
  reload = lifetime.database.reload = reloader(configuration, access, log);
  if (isReloadDue) reload();
  const gate = new ConnectionGate(log, access, lifetime.database);
  logStatements(gate.activity, log, options);
  const listeners: Listener[] = [];
  const stopping = new AbortController();
  const run = async (): Promise<void> => {
    const ports = await openListeners(options, gate, listeners);
    const summary = await lifetime.loaded;
    setFlagsFromString(`--heap-growing-percent=${HEAP_GROWTH_PERCENT}`);
    gate.open();
    process.stdout.write(banner(options, ports, summary));
    const addresses = {
      host: options.host,
      port: ports.postgres,
      hivePort: ports.hive,
      httpPort: ports.http,
    };
    if (hasParent) process.send!(addresses satisfies Addresses, () => undefined);
    const warmUp = options.lazyCatalogs
      ? undefined
      : setTimeout(
          () => void lifetime.database.mirror().then((mirror) => mirror.warmUp()),
          MIRROR_DELAY_MILLISECONDS,
        );
    if (options.watch)
      void (await import('../watcher.js')).watchSources(await lifetime.localSession(), log, stopping.signal);
    await lifetime.stopped;
    clearTimeout(warmUp);
  };
  try {
    await Promise.race([run(), lifetime.stopped]);
    stopping.abort();
    if (gate.state === 'ready') await drain(gate.activity, options.stopTimeout * 1000, lifetime.hurried, log);
  } finally {
    stopping.abort();
    await Promise.all(listeners.map((listener) => listener.close()));
    await lifetime.close();
  }
  log.info('stopped');
}

async function openListeners(
  { host, port, hivePort, httpPort }: ServeOptions,
  gate: ConnectionGate,
  listeners: Listener[],
): Promise<Ports> {
  const { log, access } = gate;
  const open = async (listener: Listener, name: string, wanted: number, flag: string): Promise<number> => {
    listeners.push(listener);
    const actual = await gate.listen(listener.server, host, wanted, flag);
    log.info(`listening for ${name} clients on ${addressOf(host, actual)}`);
    return actual;
  };
  /** If its default port is taken, the server does without the listener. */
  const offer = async (
    make: () => Promise<Listener>,
    name: string,
    wanted: OptionalPort,
    usual: number,
  ): Promise<number | undefined> => {
    if (wanted === 'off') return undefined;
    const flag = `--${name.toLowerCase()}-port`;
    try {
      const actual = await open(await make(), name, wanted ?? usual, flag);
      if (!access.tls && !isLoopback(host))
        log.warn(`${name} clients send their passwords unencrypted: give --tls-cert, or ${flag} off`);
      return actual;
    } catch (error) {
      if (wanted !== undefined) throw error;
      return void log.warn(`${messageOf(error)}; ${name} clients need another ${flag}`);
    }
  };
  const { PostgresListener } = await import('../postgres/listener.js');
  const hiveListener = async (): Promise<Listener> =>
    new (await import('../hive/listener.js')).HiveListener(gate);
  const httpListener = async (): Promise<Listener> =>
    new (await import('../http/listener.js')).HttpListener(gate);
  return {
    postgres: await open(new PostgresListener(gate), 'Postgres', port, '--port'),
    hive: await offer(hiveListener, 'Hive', hivePort, HIVE_PORT_DEFAULT),
    http: await offer(httpListener, 'HTTP', httpPort, HTTP_PORT_DEFAULT),
  };
}

function addressOf(host: string, port: number): string {
  return `${isIP(host) === 6 ? `[${host}]` : host}:${port}`;
}

function banner(
  { host, demo, tlsCert }: ServeOptions,
  { postgres: port, hive, http }: Ports,
  { objects, rows, tables, warnings }: LoadSummary,
): string {
  // toLocaleString would take 30 ms to load its tables.
  const counted = (count: number, noun: string): string =>
    `${String(count).replace(/\B(?=(\d{3})+$)/g, ',')} ${noun}${count === 1 ? '' : 's'}`;
  return [
    `Loaded ${counted(objects, 'CIM object')} and ${counted(rows, 'row')} into ${counted(tables, 'table')}` +
      ` with ${counted(warnings, 'warning')} in ${process.uptime().toFixed(2)} s.`,
    'Ready for connections. Stop with Ctrl-C.',
    '',
    `  psql -h ${host} -p ${port} ${DATABASE_NAME}`,
    `  jdbc:postgresql://${addressOf(host, port)}/${DATABASE_NAME}`,
    ...(hive === undefined ? [] : [`  jdbc:hive2://${addressOf(host, hive)}/default`]),
    ...(http === undefined ? [] : [`  http${tlsCert === undefined ? '' : 's'}://${addressOf(host, http)}/`]),
    '',
    ...(demo ? ['Try:', '', '  show tables;', `  ${DEMO_QUERY}`, ''] : []),
    '',
  ].join('\n');
}
