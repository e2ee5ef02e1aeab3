// Starts and stops the server from a Node program. It is the package's entry, and imports nothing of the rest.
import { fork } from 'node:child_process';
import { createInterface } from 'node:readline';

/** The flags of the command line, in camel case. */
export interface ServerOptions {
  /** A file with further options. With it, the ports have the defaults of the command line. */
  config?: string;
  load?: readonly string[];
  loadOption?: readonly string[];
  partitionBy?: readonly string[];
  schema?: readonly string[];
  allowPath?: readonly string[];
  allowRead?: readonly string[];
  topology?: boolean;
  demo?: boolean;
  watch?: boolean;
  lazyCatalogs?: boolean;
  init?: string;
  dataDir?: string;
  acceptLostCommits?: boolean;
  auditLog?: string;
  scripts?: string;
  workers?: number;
  /** Bytes, or a size such as `'4GB'`. */
  memory?: number | string;
  splitMaxsize?: number | string;
  s3Endpoint?: string;
  webhdfsUrl?: string;
  engine?: string;
  enginePassword?: string;
  warehouse?: string;
  host?: string;
  /** By default any free one. */
  port?: number;
  /** By default off. 0 takes any free one. */
  hivePort?: number | 'off';
  /** By default off. 0 takes any free one. */
  httpPort?: number | 'off';
  tlsCert?: string;
  tlsKey?: string;
  logLevel?: LogEntry['level'];
  slowQuery?: number;
  logStatements?: boolean;
  stopTimeout?: number;
  /** Gets each line of the log. */
  onLog?: (entry: LogEntry) => void;
  /** Gives up the start. It has no effect on a server that is ready. */
  signal?: AbortSignal;
}

export type LogEntry = Readonly<{
  level: 'info' | 'warn' | 'error';
  time: string;
  msg: string;
  [field: string]: unknown;
}>;

export type Addresses = Readonly<{ host: string; port: number; hivePort?: number; httpPort?: number }>;

export interface Server extends Addresses {
  /** Resolves once the server has ended: with nothing after a stop, and otherwise with the cause. */
  readonly ended: Promise<Error | undefined>;
  /** Lets running statements finish, for up to `stopTimeout` seconds. */
  stop(): Promise<void>;
}

const PLAIN_LINES_KEPT = 20;

function argumentsOf(options: object): string[] {
  return Object.entries(options).flatMap(([name, values]: [string, unknown]) => {
    const flag = `--${name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`;
    return ([values ?? []].flat() as (string | number | boolean)[]).flatMap((value) =>
      typeof value !== 'boolean' ? `${flag}=${value}` : value ? flag : [],
    );
  });
}

/**
 * Resolves once everything is loaded. The server is a process of its own, since it needs a larger thread pool than a
 * running program can give it. It stops when this program ends.
 */
export async function startServer(options: ServerOptions = {}): Promise<Server> {
  const { onLog, signal, enginePassword, ...flags } = options;
  signal?.throwIfAborted();
  // As flags, these would win over the file.
  if (flags.config === undefined) {
    flags.port ??= 0;
    flags.hivePort ??= 'off';
    flags.httpPort ??= 'off';
  }
  const child = fork(new URL('../../bin/tsql-server.cjs', import.meta.url), argumentsOf(flags), {
    execArgv: [],
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    env: {
      ...process.env,
      TSQL_PARENT: String(process.pid),
      ...(enginePassword && { TSQL_ENGINE_PASSWORD: enginePassword }),
    },
  });
  // A failure to start is told in plain lines.
  const plainLines: string[] = [];
  createInterface(child.stderr!).on('line', (line) => {
    if (/^\{"level":.*\}$/.test(line)) onLog?.(JSON.parse(line) as LogEntry);
    else if (plainLines.push(line.replace(/^error: /, '')) > PLAIN_LINES_KEPT) plainLines.shift();
  });
  const ended = new Promise<Error | undefined>((resolve) => {
    child.on('error', resolve).on('close', (code, name) => {
      const cause =
        name === null && plainLines.length > 0
          ? plainLines.join('\n')
          : `the server ended with ${name ?? `status ${code}`}`;
      resolve(code === 0 ? undefined : new Error(cause));
    });
  });
  const stop = async (): Promise<void> => {
    // A second signal would cut running statements short.
    if (!child.killed) child.kill();
    await ended;
  };

  const giveUp = (): void => void stop();
  signal?.addEventListener('abort', giveUp);
  const outcome = await Promise.race([
    new Promise<Addresses>((resolve) => child.once('message', resolve)),
    ended,
  ]);
  signal?.removeEventListener('abort', giveUp);
  if (signal?.aborted) await ended.then(() => signal.throwIfAborted());
  if (outcome === undefined || outcome instanceof Error)
    throw outcome ?? new Error('the server was stopped before it was ready');
  return { ...outcome, ended, stop };
}
