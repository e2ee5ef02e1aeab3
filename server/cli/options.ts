import { availableParallelism } from 'node:os';
import { InvalidArgumentError, Option } from 'commander';
import {
  MEMORY_BYTES_MIN,
  SPLIT_BYTES_MAX,
  SPLIT_BYTES_MIN,
  STOP_SECONDS_MAX,
  WORKERS_MAX,
} from '../../src/limits.js';
import { SPLIT_BYTES_DEFAULT } from '../../src/sources/cim/read-model.js';
import { LOG_LEVELS } from '../log.js';

export const HIVE_PORT_DEFAULT = 10_000;
export const HTTP_PORT_DEFAULT = 4040;

/** Every flag has an environment variable: `--allow-path` is TSQL_ALLOW_PATH. */
export function option(flags: string, description: string): Option {
  const made = new Option(flags, description);
  return made.env(`TSQL_${made.name().replaceAll('-', '_').toUpperCase()}`);
}

/** A flag that can be repeated. In its environment variable, values are separated by semicolons. */
function listOption(flags: string, description: string): Option {
  const made = option(flags, `${description}; repeatable`).default([], 'none');
  return made.argParser((value, earlier: string[]) => {
    const isFromEnvironment = value === process.env[made.envVar!];
    return [...earlier, ...(isFromEnvironment ? value.split(';').filter(Boolean) : [value])];
  });
}

function integerBetween(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

function sizeBetween(least: number, most: number): (text: string) => number {
  return (text) => {
    const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?([kmgt])?(?:i?b)?$/i.exec(text) ?? [];
    const bytes = Math.round(Number(amount) * 1024 ** (unit ? 'kmgt'.indexOf(unit.toLowerCase()) + 1 : 0));
    if (bytes >= least && bytes <= most) return bytes;
    throw new InvalidArgumentError(
      `Give a size such as 512MB, of at least ${least} bytes${most < Infinity ? ` and at most ${most}` : ''}.`,
    );
  };
}

const parsePort = integerBetween(0, 65_535);

export const dataDirOption = (): Option =>
  option('--data-dir <dir>', 'the folder that keeps users, sources, tables and views');

export const configOption = (): Option =>
  option('--config <file>', 'a YAML or JSON file with further flags, named without their dashes');

export const memoryOption = (): Option =>
  option('--memory <size>', 'memory for tables and queries (default: 80% of the machine)').argParser(
    sizeBetween(MEMORY_BYTES_MIN, Infinity),
  );

export function loadOptions(): Option[] {
  return [
    configOption(),
    listOption('--load <[name=]path>', 'a file, folder, glob, archive, or s3:// or hdfs:// path'),
    listOption('--load-option <[table.]option=value>', 'settle how files are read, as in readings.decimal=,'),
    listOption('--partition-by <table=column>', 'hash-partition a loaded table'),
    option('--topology', "compute each model's nodes, islands and edges"),
    listOption('--schema <file>', 'an RDFS file that adds CIM classes and attributes'),
    listOption('--allow-path <dir>', 'a folder or remote path that SQL may read, and write if it is local'),
    listOption('--allow-read <dir>', 'a folder or remote path that SQL may read, and never write'),
    option('--s3-endpoint <url>', "an S3 server other than Amazon's"),
    option('--webhdfs-url <url>', 'the WebHDFS address for hdfs:// paths (default: their host, port 9870)'),
    option('--workers <n>', 'threads that parse files and compute features, and R processes')
      .argParser(integerBetween(1, WORKERS_MAX))
      .default(availableParallelism(), 'one per core'),
    memoryOption(),
    option('--split-maxsize <size>', 'the piece of a CIM file that one worker parses')
      .argParser(sizeBetween(SPLIT_BYTES_MIN, SPLIT_BYTES_MAX))
      .default(SPLIT_BYTES_DEFAULT, '2MB'),
    option('--scripts <dir>', 'a folder of JavaScript and R functions, and of programs for TRANSFORM'),
    option('--engine <url>', "spark://[user@]host[:port] of Spark's Thrift server (default: embedded)"),
    option('--engine-password <text>', 'the password there; the environment keeps it off the command line'),
    option('--warehouse <path>', 'a folder or s3:// path that the server shares with the cluster'),
    dataDirOption(),
    option('--accept-lost-commits', 'open a data directory whose log has lost commits, with what remains'),
    option('--audit-log <file>', 'the audit log (default: audit.log in the data directory)'),
    option('--log-level <level>', 'the least that is logged (default: info, and warn for query)').choices(
      LOG_LEVELS,
    ),
    option('--init <file.sql>', 'statements to run once everything is loaded'),
    option('--demo', 'load a generated distribution grid with readings'),
  ];
}

export function listenOptions(): Option[] {
  const optionalPort = (flags: string, description: string): Option =>
    option(flags, description).argParser((text) => (text === 'off' ? text : parsePort(text)));
  return [
    option('--host <address>', 'the address to listen on').default('127.0.0.1'),
    option('--port <port>', 'the Postgres port; 0 takes any free one').argParser(parsePort).default(5433),
    optionalPort(
      '--hive-port <port>',
      `the HiveServer2 port, 0 or off (default: ${HIVE_PORT_DEFAULT}, if it is free)`,
    ),
    optionalPort(
      '--http-port <port>',
      `the port of the web console, 0 or off (default: ${HTTP_PORT_DEFAULT}, if it is free)`,
    ),
    option('--lazy-catalogs', 'start the system catalogs at their first query, not ahead of it'),
    option('--watch', 'refresh a table when its files change'),
    option('--tls-cert <file>', 'a certificate chain in PEM, for encrypted connections'),
    option('--tls-key <file>', "the certificate's private key in PEM"),
    option('--slow-query <ms>', 'log the statements that take this long; 0 logs none')
      .argParser(integerBetween(0, Number.MAX_SAFE_INTEGER))
      .default(10_000),
    option('--log-statements', 'log every statement'),
    option('--stop-timeout <seconds>', 'how long a stop waits for running statements')
      .argParser(integerBetween(0, STOP_SECONDS_MAX))
      .default(30),
  ];
}
