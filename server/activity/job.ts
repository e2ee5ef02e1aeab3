import type { Protocol, JobRecord } from '../../catalog/history.js';
import { FatalError, SqlError, toSqlError } from '../../src/errors.js';
import { HISTORY_CHARACTERS_MAX, HISTORY_STAGES_MAX } from '../../src/limits.js';
import type { StageReport } from '../../src/stages/stage-run.js';

export type JobOwner = Readonly<{ pid: number; user: string; door: Protocol }>;

export const cancelReason = (): SqlError =>
  new SqlError('queryCanceled', 'canceling statement due to user request');

export const stopReason = (): FatalError =>
  new FatalError('adminShutdown', 'terminating connection because the server is stopping');

export const gone = (): FatalError => new FatalError('queryCanceled', 'the client has gone');

/** A copy, since a piece of a long text would keep all of it in memory. Half a character at its end is replaced. */
export const startOf = (text: string, length: number): string =>
  Buffer.from(text.slice(0, length)).toString();

const cut = (text: string): string =>
  text.length <= HISTORY_CHARACTERS_MAX ? text : `${startOf(text, HISTORY_CHARACTERS_MAX)}…`;

/** Besides those of roles, people try the statements of other servers. The text may not parse, so all the rest goes. */
const BEFORE_SECRET =
  /(password|secret|identified by)[\w.]{0,40}(['"]?\s*=|\s+to\s|['"]?\s+(?=e?['"$])|(?='\S))|:\/\/[^\s/:]{1,200}:(?=[^\s@']{1,200}@)/i;

/** A copy, since they grow while it runs. */
function figuresOf(stage: StageReport): JobRecord['stages'][number] {
  const { title, place, inputs, rows, tasks, finishedTasks, milliseconds } = stage;
  return { title, place, inputs, rows, tasks, finishedTasks, milliseconds };
}

/** What a client has sent as one query, from its start until its last row has been read. */
export class Job {
  readonly startedAt = Date.now();
  readonly text: string;
  readonly stages: StageReport[] = [];
  rows = 0;
  /** Since when it has been waiting for its client to ask for more rows. */
  idleSince: number | undefined;
  private readonly hasSecret: boolean;
  private readonly started = performance.now();
  private readonly stopping = new AbortController();
  private ended: JobRecord | undefined;
  private workCount = 0;

  constructor(
    readonly id: number,
    readonly owner: JobOwner,
    text: string,
    private readonly onEnd: (record: JobRecord) => void,
  ) {
    const start = cut(text).replaceAll('\0', '\ufffd');
    const secret = BEFORE_SECRET.exec(start);
    this.hasSecret = secret !== null;
    this.text = secret ? `${startOf(start, secret.index + secret[0].length)}…` : start;
  }

  /** Aborts when someone other than its client cancels it. */
  get signal(): AbortSignal {
    return this.stopping.signal;
  }

  get record(): JobRecord {
    return this.ended ?? this.recordAs(this.idleSince === undefined ? 'running' : 'waiting');
  }

  cancel(reason: SqlError = cancelReason()): void {
    if (this.ended) return;
    this.stopping.abort(reason);
    if (this.idleSince !== undefined) this.end(reason);
  }

  /** For a job whose rows are asked for a part at a time. */
  async working<T>(work: () => Promise<T>): Promise<T> {
    this.workCount++;
    this.idleSince = undefined;
    try {
      return await work();
    } finally {
      if (--this.workCount === 0) this.idleSince = Date.now();
    }
  }

  /** Counts the rows that a command has changed. */
  countTag(tag: string): void {
    if (!tag.startsWith('MOVE ')) this.rows += Number(/ (\d+)$/.exec(tag)?.[1] ?? 0);
  }

  /** Only the first call counts. */
  end(error?: unknown): void {
    if (this.ended) return;
    const failure = error === undefined ? undefined : toSqlError(error);
    const isCancelled = failure?.fields.condition === 'queryCanceled';
    const record = this.recordAs(isCancelled ? 'cancelled' : failure ? 'failed' : 'finished');
    const message = this.hasSecret
      ? 'the message is not kept, since it may repeat a password'
      : failure?.message;
    this.ended = failure ? { ...record, sqlState: failure.sqlState, error: cut(message!) } : record;
    this.onEnd(this.ended);
  }

  private recordAs(state: JobRecord['state']): JobRecord {
    const {
      id,
      owner: { pid, user, door },
      text,
      startedAt,
      rows,
    } = this;
    const milliseconds = performance.now() - this.started;
    const stages = this.stages.slice(0, HISTORY_STAGES_MAX).map(figuresOf);
    return { id, pid, user, door, text, state, startedAt, milliseconds, rows, stages };
  }
}
