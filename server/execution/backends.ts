// What the system catalogs are told about connections, and what they may ask to be done to them.
import type { MirrorRequest } from '../../catalog/mirror/replies.js';
import { FatalError } from '../../src/errors.js';
import { ACTIVITY_CHARACTERS_MAX } from '../../src/limits.js';
import { maySee } from '../activity/activity.js';
import { callerOf } from '../activity/audit.js';
import { startOf } from '../activity/job.js';
import { viewerOf } from './acting.js';
import type { StatementContext } from './context.js';

const IDLE_STATES = { idle: 'idle', open: 'idle in transaction', failed: 'idle in transaction (aborted)' };

const instant = (milliseconds: number | undefined): string | undefined =>
  milliseconds === undefined ? undefined : new Date(milliseconds).toISOString();

/** The statements that were going on when a session was last told of the connections. */
const seenJobs = new WeakMap<StatementContext, ReadonlySet<number>>();

/** The rows of pg_stat_activity. As in PostgreSQL, others' connections are listed without their statements. */
export function backendsFor(viewer: StatementContext): object[] {
  const { activity } = viewer.database;
  seenJobs.set(viewer, new Set(activity.jobs.keys()));
  return [...new Set([...activity.sessions, viewer])].map((backend) => {
    const { processId: pid, user, state } = backend;
    const row = { pid, usename: user.name, application_name: state.applicationName };
    if (!maySee(viewerOf(viewer), user.name))
      return { ...row, query: '<insufficient privilege>', is_hidden: true };
    const running = activity.jobsOf(pid).find(({ idleSince }) => idleSince === undefined);
    const job = (running ?? backend.job)?.record;
    return {
      ...row,
      client_addr: state.address,
      backend_start: instant(backend.startedAt),
      xact_start: instant(state.transactionStart ?? running?.startedAt),
      query_start: instant(job?.startedAt),
      state_change: instant(job ? job.startedAt + (running ? 0 : job.milliseconds) : backend.startedAt),
      state: running ? 'active' : IDLE_STATES[state.transactionStatus],
      ...(state.blockers.length > 0 && { wait_event_type: 'Lock', wait_event: 'transactionid' }),
      blockers: state.blockers,
      query_id: job?.id,
      query: startOf(job?.text ?? '', ACTIVITY_CHARACTERS_MAX),
      backend_type: 'client backend',
    };
  });
}

/** The catalogs may take seconds to answer, and by then the connection may have gone on to another statement. */
function cancelBackend(viewer: StatementContext, pid: number): void {
  const { activity } = viewer.database;
  for (const { id, idleSince } of activity.jobsOf(pid))
    if (idleSince === undefined && seenJobs.get(viewer)?.has(id)) activity.cancel(viewerOf(viewer), id);
}

function terminateBackend(viewer: StatementContext, pid: number): void {
  const { activity, audit } = viewer.database;
  const backend = [...activity.sessions].find(({ processId }) => processId === pid);
  if (!backend || !maySee(viewerOf(viewer), backend.user.name)) return;
  audit.record({
    event: 'termination',
    ...callerOf(viewer),
    detail: `connection ${pid} of ${backend.user.name}`,
  });
  backend.end(new FatalError('adminShutdown', 'terminating connection due to administrator command'));
}

export function serveRequest(viewer: StatementContext, { verb, pid }: MirrorRequest): void {
  if (verb === 'cancel') cancelBackend(viewer, pid);
  if (verb === 'terminate') terminateBackend(viewer, pid);
  if (verb === 'reload' && viewer.actor.isAdmin) viewer.database.reload?.();
}
