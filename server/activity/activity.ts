import { EventEmitter } from 'node:events';
import { History, type Protocol, type JobRecord } from '../../catalog/history.js';
import type { Metastore, UserRole } from '../../catalog/metastore.js';
import { SqlError, type FatalError } from '../../src/errors.js';
import { Job, type JobOwner } from './job.js';

/** Who has logged in. Only an admin who was taken on trust has no `roleId`, and is then none of the roles. */
export type Identity = Readonly<{ name: string; role: UserRole | 'restricted'; roleId?: string }>;

export type TransactionStatus = 'idle' | 'open' | 'failed';

export type BackendState = Readonly<{
  protocol: Protocol;
  address: string | undefined;
  applicationName: string;
  transactionStatus: TransactionStatus;
  /** In milliseconds since 1970. */
  transactionStart: number | undefined;
  /** The process ids of those for whose locks it waits. */
  blockers: readonly number[];
}>;

/** A session, as those who watch the server see it. */
export interface Backend {
  readonly processId: number;
  readonly user: Identity;
  readonly startedAt: number;
  /** What it is working on, or did last. */
  readonly job: Job | undefined;
  readonly state: BackendState;
  /** Stops what it runs, and closes it. */
  end(reason: FatalError): void;
}

export const maySee = ({ name, role }: Identity, owner: string): boolean =>
  role === 'admin' || name === owner;

/** The figures of the others could count hidden rows. */
const withLastStage = (record: JobRecord): JobRecord => ({
  ...record,
  stages:
    record.state === 'finished' ? record.stages.slice(-1).map((stage) => ({ ...stage, inputs: [] })) : [],
});

/** The sessions and statements of all protocols. */
export class Activity extends EventEmitter<{ end: [JobRecord]; unsaved: [unknown] }> {
  readonly sessions = new Set<Backend>();
  readonly jobs = new Map<number, Job>();
  readonly history: History;
  /** Once set, only transactions that are open can go on. */
  isStopping = false;
  /** Work that is part of no job, which a stop waits for too: preparing a statement, or the commit after it. */
  unlistedCount = 0;
  private lastId: number;

  constructor(metastore: Metastore | undefined) {
    super();
    this.history = new History(metastore, (error) => this.emit('unsaved', error));
    this.lastId = this.history.records.reduce((most, { id }) => Math.max(most, id), 0);
  }

  begin(owner: JobOwner, text: string): Job {
    const job = new Job(++this.lastId, owner, text, (record) => {
      this.jobs.delete(record.id);
      this.history.add(record);
      this.emit('end', record);
    });
    this.jobs.set(job.id, job);
    return job;
  }

  /** The newest first. */
  visibleTo(user: Identity): JobRecord[] {
    return [...this.history.records, ...[...this.jobs.values()].map(({ record }) => record)]
      .filter((record) => maySee(user, record.user))
      .map((record) => (user.role === 'restricted' ? withLastStage(record) : record))
      .sort((a, b) => b.id - a.id);
  }

  /** Returns whether it was still going on. */
  cancel(user: Identity, id: number): boolean {
    const job = this.jobs.get(id);
    if (job && !maySee(user, job.owner.user))
      throw new SqlError('insufficientPrivilege', "permission denied to cancel another user's statement");
    job?.cancel();
    return job !== undefined;
  }

  jobsOf(pid: number): Job[] {
    return [...this.jobs.values()].filter(({ owner }) => owner.pid === pid);
  }
}
