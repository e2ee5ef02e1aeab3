import { pino, type Logger } from 'pino';

export type Log = Logger;

export const LOG_LEVELS = ['info', 'warn', 'error'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

type Entry = Readonly<{ level: string; msg: string; err?: Readonly<{ stack?: string }> }>;

/** Logs to standard error: JSON lines for a collector, or bare messages for a person. */
export function createLog(format: 'json' | 'plain', level: LogLevel): Log {
  // A log on a full disk, or one whose reader has gone, loses its lines. That must not end the server.
  process.stderr.on('error', () => undefined);
  const write = (line: string): void => {
    if (format === 'json') return void process.stderr.write(line);
    const { level: name, msg, err } = JSON.parse(line) as Entry;
    process.stderr.write(
      `${name === 'info' ? '' : name === 'warn' ? 'warning: ' : 'error: '}${msg}\n${err?.stack ? `${err.stack}\n` : ''}`,
    );
  };
  return pino(
    {
      level,
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (name) => ({ level: name }) },
    },
    { write },
  );
}
