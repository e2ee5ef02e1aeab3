import { constants } from 'node:os';
import { text as readAll } from 'node:stream/consumers';
import { systemErrorCode } from '../../src/errors.js';
import { rowsOf } from '../../src/values/vector.js';
import { createLog, type LogLevel } from '../log.js';
import { Lifetime, openMetastore, type StartOptions } from './lifetime.js';
import { resultPrinter, type ResultFormat, type ResultPrinter } from '../result-formats.js';

export type QueryOptions = StartOptions & Readonly<{ format: ResultFormat; logLevel?: LogLevel }>;

function print(text: string): Promise<void> {
  return new Promise((resolve, reject) =>
    process.stdout.write(text, (error) => (error ? reject(error) : resolve())),
  );
}

/** Loads, answers and exits, without opening a port. */
export async function query(sql: string | undefined, options: QueryOptions): Promise<void> {
  const text = sql ?? (await readAll(process.stdin));
  const log = createLog('plain', options.logLevel ?? 'warn');
  const lifetime = new Lifetime(options, log, await openMetastore(options));
  const run = async (): Promise<undefined> => {
    const [session] = await Promise.all([lifetime.localSession(), lifetime.loaded]);
    let printer: ResultPrinter | undefined;
    await session.runQuery(text, {
      begin(columns) {
        printer = resultPrinter(options.format, columns, session.settings.textStyle);
        return (batch) => print(printer!.rows(rowsOf(batch, columns)));
      },
      async complete() {
        if (printer) await print(printer.end());
        printer = undefined;
      },
    });
  };
  // `print` gets the error too.
  process.stdout.on('error', () => undefined);
  try {
    const signal = await Promise.race([run(), lifetime.stopped]);
    if (signal) process.exitCode = 128 + constants.signals[signal];
  } catch (error) {
    // A reader such as `head` has seen enough.
    if (systemErrorCode(error) !== 'EPIPE') throw error;
  } finally {
    await lifetime.close();
  }
}
