import { isIP } from 'node:net';
import { DATABASE_NAME } from '../../src/version.js';
import { Access, type AccessOptions } from '../login/access.js';
import { createLog } from '../log.js';
import type { PostgresListener } from '../postgres/listener.js';
import { Lifetime, openMetastore, type LoadSummary, type StartOptions } from './lifetime.js';

export type ServeOptions = StartOptions &
  AccessOptions &
  Readonly<{ watch?: boolean; port: number; hivePort?: number | 'off'; httpPort?: number | 'off' }>;

/** By then the loader's memory has been given back, and a script's first queries have had the cores. */
const MIRROR_DELAY_MILLISECONDS = 2000;

const DEMO_QUERY = `select c.name, round(sum(r.kwh)::numeric, 1) as kwh
  from readings r join EnergyConsumer c on c.mRID = r.consumer group by 1 order by 2 desc limit 5;`;

export async function serve(options: ServeOptions): Promise<void> {
  const metastore = await openMetastore(options);
  const access = new Access(options, metastore);
  const log = createLog(process.stderr.isTTY ? 'plain' : 'json', 'info');
  for (const [flag, port] of [
    ['--hive-port', options.hivePort],
    ['--http-port', options.httpPort],
  ] as const) {
    if (typeof port === 'number')
      log.warn(`${flag} opens no port: this version speaks the Postgres protocol only`);
  }
  const lifetime = new Lifetime(options, log, metastore);
  let listener: PostgresListener | undefined;
  const stopping = new AbortController();
  const run = async (): Promise<void> => {
    listener = new (await import('../postgres/listener.js')).PostgresListener(log, access);
    const port = await listener.listen(options.host, options.port);
    log.info(`listening for Postgres clients on ${addressOf(options.host, port)}`);
    const summary = await lifetime.loaded;
    listener.database = lifetime.database;
    process.stdout.write(banner(options, port, summary));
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
    await listener?.close();
    await lifetime.close();
  }
  log.info('stopped');
}

function addressOf(host: string, port: number): string {
  return `${isIP(host) === 6 ? `[${host}]` : host}:${port}`;
}

function banner(
  { host, demo }: ServeOptions,
  port: number,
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
    '',
    ...(demo ? ['Try:', '', '  show tables;', `  ${DEMO_QUERY}`, ''] : []),
    '',
  ].join('\n');
}
