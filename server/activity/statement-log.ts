import { messageOf } from '../../src/errors.js';
import type { Log } from '../log.js';
import type { Activity } from './activity.js';

export type LogOptions = Readonly<{ slowQuery: number; logStatements?: boolean }>;

/** Logs the statements that fail or are slow, or all of them. */
export function logStatements(
  activity: Activity,
  log: Log,
  { slowQuery, logStatements: logsAll }: LogOptions,
): void {
  activity.on('unsaved', (error) =>
    log.warn(`could not save the history of statements: ${messageOf(error)}`),
  );
  activity.on('end', ({ id, pid, user, door, state, milliseconds, rows, sqlState, error, text }) => {
    const isSlow = slowQuery > 0 && milliseconds >= slowQuery;
    if (!isSlow && !logsAll && state === 'finished') return;
    const fields = {
      query_id: id,
      pid,
      user,
      door,
      state,
      milliseconds: Math.round(milliseconds),
      rows,
      sql_state: sqlState,
      query: text,
    };
    // On a terminal only the message is shown, and a client's text must not steer that.
    const cause = error === undefined ? '' : `: ${error.replace(/\p{Cc}/gu, ' ')}`;
    log[isSlow ? 'warn' : 'info'](
      fields,
      `${isSlow ? 'slow query' : 'query'} ${id} ${state} after ${fields.milliseconds} ms${cause}`,
    );
  });
}
