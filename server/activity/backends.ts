// What the system catalogs are told about connections, and what they may ask to be done to them.
import { ACTIVITY_CHARACTERS_MAX } from '../../src/limits.js';
import type { Session } from '../session/session.js';
import { maySee } from './activity.js';
import { startOf } from './job.js';

const IDLE_STATES = { idle: 'idle', open: 'idle in transaction', failed: 'idle in transaction (aborted)' };

const instant = (milliseconds: number | undefined): string | undefined =>
  milliseconds === undefined ? undefined : new Date(milliseconds).toISOString();

/** The rows of pg_stat_activity. As in PostgreSQL, others' connections are listed without their statements. */
export function backendsFor(asker: Session): object[] {
  const { activity } = asker.database;
  return [...new Set([...activity.sessions, asker])].map((session) => {
    const { processId: pid, user, client, transaction } = session;
    const row = { pid, usename: user.name, application_name: session.settings.get('application_name') };
    if (!maySee(asker.user, user.name)) return { ...row, query: '<insufficient privilege>', is_hidden: true };
    const running = activity.jobsOf(pid).find(({ idleSince }) => idleSince === undefined);
    const job = (running ?? session.job)?.record;
    return {
      ...row,
      client_addr: client.address,
      backend_start: instant(session.startedAt),
      xact_start: instant(transaction.startedAt ?? running?.startedAt),
      query_start: instant(job?.startedAt),
      state_change: instant(job ? job.startedAt + (running ? 0 : job.milliseconds) : session.startedAt),
      state: running ? 'active' : IDLE_STATES[transaction.status],
      query_id: job?.id,
      query: startOf(job?.text ?? '', ACTIVITY_CHARACTERS_MAX),
      backend_type: 'client backend',
    };
  });
}

export function cancelBackend({ database: { activity }, user }: Session, pid: number): void {
  for (const { id, idleSince } of activity.jobsOf(pid))
    if (idleSince === undefined) activity.cancel(user, id);
}
