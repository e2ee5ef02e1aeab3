import { isIP, type Server } from 'node:net';
import { setFlagsFromString } from 'node:v8';
import { messageOf } from '../../src/errors.js';
import { DATABASE_NAME } from '../../src/version.js';
import { Access, isLoopback, type AccessOptions } from '../login/access.js';
import { createLog } from '../log.js';
import { Reception } from '../reception.js';
import { Lifetime, openMetastore, type LoadSummary, type StartOptions } from './lifetime.js';
import { HIVE_PORT_DEFAULT } from './options.js';

export type ServeOptions = StartOptions &
  AccessOptions &
  Readonly<{ watch?: boolean; port: number; hivePort?: number | 'off'; httpPort?: number | 'off' }>;

type Door = Readonly<{ server: Server; close: () => Promise<void> }>;
type Ports = Readonly<{ postgres: number; hive?: number }>;

/** By then the loader's memory has been given back, and a script's first queries have had the cores. */
const MIRROR_DELAY_MILLISECONDS = 2000;

/**
 * Results pass through buffers that count against a heap of a few megabytes, which V8 would then collect in full a
 * dozen times for a million rows. This is the most that it would choose itself.
 */
const HEAP_GROWTH_PERCENT = 300;

const DEMO_QUERY = `select c.name, round(sum(r.kwh)::numeric, 1) as kwh
  from readings r join EnergyConsumer c on c.mRID = r.consumer group by 1 order by 2 desc limit 5;`;

export async function serve(options: ServeOptions): Promise<void> {
  const metastore = await openMetastore(options);
  const access = new Access(options, metastore);
  const log = createLog(process.stderr.isTTY ? 'plain' : 'json', 'info');
  if (typeof options.httpPort === 'number')
    log.warn('--http-port opens no port: this version has no web console');
  const reception = new Reception(log, access);
  const lifetime = new Lifetime(options, log, metastore);
  const doors: Door[] = [];
  const stopping = new AbortController();
  const run = async (): Promise<void> => {
    const ports = await openDoors(options, reception, doors);
    const summary = await lifetime.loaded;
    setFlagsFromString(`--heap-growing-percent=${HEAP_GROWTH_PERCENT}`);
    reception.database = lifetime.database;
    process.stdout.write(banner(options, ports, summary));
    const warmUp = setTimeout(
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
  } finally {
    stopping.abort();
    await Promise.all(doors.map((door) => door.close()));
    await lifetime.close();
  }
  log.info('stopped');
}

async function openDoors(
  { host, port, hivePort }: ServeOptions,
  reception: Reception,
  doors: Door[],
): Promise<Ports> {
  const { log, access } = reception;
  const open = async (door: Door, name: string, wanted: number, flag: string): Promise<number> => {
    doors.push(door);
    const actual = await reception.listen(door.server, host, wanted, flag);
    log.info(`listening for ${name} clients on ${addressOf(host, actual)}`);
    return actual;
  };
  const { PostgresListener } = await import('../postgres/listener.js');
  const postgres = await open(new PostgresListener(reception), 'Postgres', port, '--port');
  if (hivePort === 'off') return { postgres };
  const { HiveListener } = await import('../hive/listener.js');
  try {
    const hive = await open(
      new HiveListener(reception),
      'Hive',
      hivePort ?? HIVE_PORT_DEFAULT,
      '--hive-port',
    );
    if (!access.tls && !isLoopback(host))
      log.warn('Hive clients send their passwords unencrypted: give --tls-cert, or --hive-port off');
    return { postgres, hive };
  } catch (error) {
    if (hivePort !== undefined) throw error;
    log.warn(`${messageOf(error)}; Hive clients need another --hive-port`);
    return { postgres };
  }
}

function addressOf(host: string, port: number): string {
  return `${isIP(host) === 6 ? `[${host}]` : host}:${port}`;
}

function banner(
  { host, demo }: ServeOptions,
  { postgres: port, hive }: Ports,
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
    '',
    ...(demo ? ['Try:', '', '  show tables;', `  ${DEMO_QUERY}`, ''] : []),
    '',
  ].join('\n');
}
