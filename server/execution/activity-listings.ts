// The tables of the schema tsql that tell what the server is doing.
import type { JobRecord } from '../../catalog/history.js';
import type { Listings } from '../../catalog/listings.js';
import { denial } from '../../catalog/rights/actor.js';
import { arrayOf, BIGINT, DOUBLE, INTEGER, TEXT, TIMESTAMPTZ, type SqlType } from '../../src/values/types.js';
import type { Identity } from '../activity/activity.js';
import type { Database } from '../database.js';

/** By column: its type, and its value for one of the things that are listed. */
type Columns<Row> = Readonly<Record<string, readonly [SqlType, (row: Row) => unknown]>>;

function tableOf<Row>(rows: readonly Row[], columns: Columns<Row>): ReturnType<Listings[string]> {
  const types = Object.fromEntries(Object.entries(columns).map(([name, [type]]) => [name, type]));
  return [types, rows.map((row) => Object.values(columns).map(([, valueOf]) => valueOf(row)))];
}

const stagesOf = ({
  id,
  stages,
}: JobRecord): (JobRecord['stages'][number] & { id: number; number: number })[] =>
  stages.map((stage, i) => ({ ...stage, id, number: i + 1 }));

export const activityListings = (database: Database, user: Identity): Listings => ({
  audit() {
    if (user.role !== 'admin') throw denial({ kind: 'table', name: 'audit' });
    return tableOf(database.audit.latest, {
      time: [TIMESTAMPTZ, (event) => event.time],
      event: [TEXT, (event) => event.event],
      user_name: [TEXT, (event) => event.user],
      address: [TEXT, (event) => event.address],
      door: [TEXT, (event) => event.door],
      pid: [INTEGER, (event) => event.pid],
      detail: [TEXT, (event) => event.detail],
      query: [TEXT, (event) => event.query],
    });
  },
  statements: () =>
    tableOf(database.activity.visibleTo(user), {
      id: [BIGINT, (job) => job.id],
      pid: [INTEGER, (job) => job.pid],
      user_name: [TEXT, (job) => job.user],
      door: [TEXT, (job) => job.door],
      state: [TEXT, (job) => job.state],
      started_at: [TIMESTAMPTZ, (job) => new Date(job.startedAt)],
      milliseconds: [DOUBLE, (job) => job.milliseconds],
      rows: [BIGINT, (job) => job.rows],
      sql_state: [TEXT, (job) => job.sqlState],
      error: [TEXT, (job) => job.error],
      query: [TEXT, (job) => job.text],
    }),
  stages: () =>
    tableOf(database.activity.visibleTo(user).flatMap(stagesOf), {
      statement: [BIGINT, (stage) => stage.id],
      stage: [INTEGER, (stage) => stage.number],
      title: [TEXT, (stage) => stage.title],
      place: [TEXT, (stage) => stage.place],
      inputs: [arrayOf(INTEGER), (stage) => stage.inputs],
      rows: [BIGINT, (stage) => stage.rows],
      tasks: [INTEGER, (stage) => stage.tasks],
      finished_tasks: [INTEGER, (stage) => stage.finishedTasks],
      milliseconds: [DOUBLE, (stage) => stage.milliseconds],
    }),
  loads: () =>
    tableOf(database.loadsSeenBy(user), {
      what: [TEXT, (load) => load.label],
      started_at: [TIMESTAMPTZ, (load) => new Date(load.startedAt)],
      bytes: [BIGINT, (load) => load.totalBytes],
      done_bytes: [BIGINT, (load) => load.doneBytes],
    }),
  workers: () => [
    { pool: TEXT, size: INTEGER, started: INTEGER, busy: INTEGER, queued_tasks: INTEGER },
    database.pools.map(({ pool, size, started, busy, queued }) => [pool, size, started, busy, queued]),
  ],
});
