// The database of the users' tables. It is attached like any other, since a failed checkpoint of the engine's first
// database would end the whole engine, and every loaded table with it.
import { SqlError, messageOf } from '../../errors.js';
import { quoteName } from '../../names.js';
import { STORE } from './schemas.js';
import { quoteText } from './types.js';

export const attachStoreSql = (path: string | undefined): string =>
  `ATTACH ${quoteText(path ?? ':memory:')} AS ${quoteName(STORE)} (TYPE duckdb)`;

/** The engine gives up the store when it cannot merge the log into the file. The commit that led to that may stand. */
export class StoreFailure extends SqlError {
  constructor(
    readonly reason: string,
    readonly isCommitted = false,
  ) {
    super('ioError', "the users' tables were closed after a failed write to the data directory", {
      detail: reason || undefined,
      hint: 'Nothing that was committed is lost. Make room on the disk, and try again.',
    });
  }
}

export function openFailure(path: string | undefined, error: unknown): SqlError {
  const detail = messageOf(error);
  if (!/lock on file|used by another process/.test(detail))
    return new SqlError('ioError', `could not open "${path}"`, { detail });
  const holder = /PID (\d+)/.exec(detail)?.[1];
  return new SqlError(
    'objectInUse',
    `the data directory is in use by another server${holder ? ` (process ${holder})` : ''}`,
    { detail: `"${path}" is locked.` },
  );
}
