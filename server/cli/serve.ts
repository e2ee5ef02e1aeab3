import { BlockList, isIP } from 'node:net';
import type { LoadSummary } from '../../catalog/loader.js';
import { SqlError } from '../../src/errors.js';
import { DATABASE_NAME } from '../../src/version.js';
import { createLog } from '../log.js';
import type { PostgresListener } from '../postgres/listener.js';
import { Lifetime, type StartOptions } from './lifetime.js';

export type ServeOptions = StartOptions &
  Readonly<{ host: string; port: number; hivePort?: number | 'off'; httpPort?: number | 'off' }>;

const DEMO_QUERY = `select c.name, round(sum(r.kwh)::numeric, 1) as kwh
  from readings r join EnergyConsumer c on c.mRID = r.consumer group by 1 order by 2 desc limit 5;`;

export async function serve(options: ServeOptions): Promise<void> {
  if (!isLoopback(options.host)) {
    throw new SqlError(
      'insufficientPrivilege',
      `cannot listen on ${options.host}: there is no login, so only loopback addresses are served`,
    );
  }
  const log = createLog(process.stderr.isTTY ? 'plain' : 'json', 'info');
  for (const [flag, port] of [
    ['--hive-port', options.hivePort],
    ['--http-port', options.httpPort],
  ] as const) {
    if (typeof port === 'number')
      log.warn(`${flag} opens no port: this version speaks the Postgres protocol only`);
  }
  const lifetime = new Lifetime(options, log);
  let listener: PostgresListener | undefined;
  const run = async (): Promise<void> => {
    listener = new (await import('../postgres/listener.js')).PostgresListener(log);
    const port = await listener.listen(options.host, options.port);
    log.info(`listening for Postgres clients on ${addressOf(options.host, port)}`);
    const summary = await lifetime.loaded;
    listener.database = lifetime.database;
    process.stdout.write(banner(options, port, summary));
    await lifetime.stopped;
  };
  try {
    await Promise.race([run(), lifetime.stopped]);
  } finally {
    await listener?.close();
    await lifetime.close();
  }
  log.info('stopped');
}

function isLoopback(host: string): boolean {
  const loopback = new BlockList();
  loopback.addSubnet('127.0.0.0', 8);
  loopback.addAddress('::1', 'ipv6');
  return (
    host === 'localhost' || (isIP(host) !== 0 && loopback.check(host, isIP(host) === 6 ? 'ipv6' : 'ipv4'))
  );
}

function addressOf(host: string, port: number): string {
  return `${isIP(host) === 6 ? `[${host}]` : host}:${port}`;
}

function banner(
  { host, demo }: ServeOptions,
  port: number,
  { objects, rows, tables, warnings }: LoadSummary,
): string {
  const counted = (count: number, noun: string): string =>
    `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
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
