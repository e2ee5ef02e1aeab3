import { SqlError } from '../errors.js';
import { TASK_ATTEMPTS_MAX } from '../limits.js';

/** A thread or process, which answers its requests in order. */
export type Helper<Request> = Readonly<{ send: (request: Request) => void; kill: () => Promise<unknown> }>;

export type HelperEvents<Reply> = Readonly<{
  onReply: (reply: Reply) => void;
  onExit: (error: SqlError) => void;
}>;

type Job<Request, Reply> = {
  readonly request: Request;
  readonly resolve: (reply: Reply) => void;
  readonly reject: (error: unknown) => void;
  attempts: number;
  isCancelled: boolean;
};

/** `jobs` are those that it has been sent and has not answered. */
type Member<Request, Reply> = Readonly<{ helper: Helper<Request>; jobs: Job<Request, Reply>[] }>;

export type PoolStatus = Readonly<{ size: number; started: number; busy: number; queued: number }>;

/** Shares jobs among up to `size` helpers, started when there is work for them. The job of one that dies is tried again. */
export class JobPool<Request, Reply> {
  private readonly members = new Set<Member<Request, Reply>>();
  private readonly waiting: Job<Request, Reply>[] = [];

  constructor(
    readonly size: number,
    private readonly jobsPerHelper: number,
    private readonly start: (events: HelperEvents<Reply>) => Helper<Request>,
  ) {}

  /** How many jobs keep every helper busy. */
  get capacity(): number {
    return this.size * this.jobsPerHelper;
  }

  get status(): PoolStatus {
    const busy = [...this.members].filter(({ jobs }) => jobs.length > 0);
    const queued = [this.waiting, ...busy.map(({ jobs }) => jobs.slice(1))]
      .flat()
      .filter((job) => !job.isCancelled);
    return { size: this.size, started: this.members.size, busy: busy.length, queued: queued.length };
  }

  /** Aborting the signal ends the helper that is at work on the job, and no other job. */
  async submit(request: Request, signal?: AbortSignal): Promise<Reply> {
    signal?.throwIfAborted();
    let job: Job<Request, Reply>;
    const cancel = (): void => {
      job.isCancelled = true;
      job.reject(signal!.reason);
      // The jobs of one statement are cancelled together, and none of them is to start a helper meanwhile.
      queueMicrotask(() => this.dispatch());
    };
    signal?.addEventListener('abort', cancel);
    try {
      return await new Promise((resolve, reject) => {
        this.waiting.push((job = { request, resolve, reject, attempts: 0, isCancelled: false }));
        this.dispatch();
      });
    } finally {
      signal?.removeEventListener('abort', cancel);
    }
  }

  /** Ends every helper, which frees its memory. Unfinished jobs fail, and later ones start new helpers. */
  async stop(): Promise<void> {
    const members = [...this.members];
    this.members.clear();
    for (const job of [this.waiting, ...members.map(({ jobs }) => jobs)].flatMap((jobs) => jobs.splice(0)))
      job.reject(new SqlError('systemError', 'the workers were stopped'));
    await Promise.all(members.map(({ helper }) => helper.kill()));
  }

  private dispatch(): void {
    for (const member of this.members) if (member.jobs[0]?.isCancelled) this.dismiss(member);
    while (this.waiting.length > 0) {
      const job = this.waiting[0]!;
      if (!job.isCancelled) {
        let [member] = [...this.members].sort((a, b) => a.jobs.length - b.jobs.length);
        if (!member || (member.jobs.length > 0 && this.members.size < this.size)) member = this.addMember();
        if (member.jobs.length === this.jobsPerHelper) return;
        member.jobs.push(job);
        member.helper.send(job.request);
      }
      this.waiting.shift();
    }
  }

  private dismiss(member: Member<Request, Reply>): void {
    this.members.delete(member);
    this.waiting.unshift(...member.jobs.splice(0));
    void member.helper.kill();
  }

  private addMember(): Member<Request, Reply> {
    const jobs: Job<Request, Reply>[] = [];
    const helper = this.start({
      onReply: (reply) => {
        jobs.shift()?.resolve(reply);
        this.dispatch();
      },
      onExit: (error) => {
        // Only the first job had begun.
        if (jobs[0] && ++jobs[0].attempts === TASK_ATTEMPTS_MAX) jobs.shift()!.reject(error);
        this.dismiss(member);
        this.dispatch();
      },
    });
    const member = { helper, jobs };
    this.members.add(member);
    return member;
  }
}
