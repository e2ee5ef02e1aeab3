import { Worker } from 'node:worker_threads';
import { SqlError } from '../errors.js';
import { builtFile } from '../version.js';
import type { TaskInput, TaskName, TaskOutput, TaskReply, TaskRequest } from './tasks.js';

type Job = Readonly<{ request: TaskRequest; settle: (reply: TaskReply) => void }>;

/** A worker answers in order. `jobs` are those it has been sent and has not answered. */
type Member = Readonly<{ worker: Worker; jobs: Job[] }>;

/** With a job in hand, a worker carries on while the main thread is too busy to hand out the next. */
const JOBS_PER_WORKER = 3;

/** Runs tasks on up to `size` threads, started when there is work for them. One that dies is replaced. */
export class WorkerPool {
  private readonly members = new Set<Member>();
  private readonly waiting: Job[] = [];

  constructor(readonly size: number) {}

  /** How many tasks keep every worker busy. */
  get capacity(): number {
    return this.size * JOBS_PER_WORKER;
  }

  run<Name extends TaskName>(name: Name, input: TaskInput<Name>): Promise<TaskOutput<Name>> {
    return new Promise((resolve, reject) => {
      const settle = (reply: TaskReply): void =>
        'error' in reply
          ? reject(SqlError.fromFields(reply.error))
          : resolve(reply.output as TaskOutput<Name>);
      this.waiting.push({ request: { name, input }, settle });
      this.dispatch();
    });
  }

  /** Ends every thread, which frees its memory. Unfinished tasks fail, and later ones start new threads. */
  async stop(): Promise<void> {
    fail(this.waiting, 'the workers were stopped');
    const members = [...this.members];
    this.members.clear();
    await Promise.all(members.map(({ worker }) => worker.terminate()));
  }

  private dispatch(): void {
    while (this.waiting.length > 0) {
      let [member] = [...this.members].sort((a, b) => a.jobs.length - b.jobs.length);
      if (!member || (member.jobs.length > 0 && this.members.size < this.size)) member = this.startWorker();
      if (member.jobs.length === JOBS_PER_WORKER) return;
      const job = this.waiting.shift()!;
      member.jobs.push(job);
      member.worker.postMessage(job.request);
    }
  }

  private startWorker(): Member {
    const member: Member = { worker: new Worker(builtFile('bundle/worker.js')), jobs: [] };
    let cause = 'it was ended';
    member.worker.on('message', (reply: TaskReply) => {
      member.jobs.shift()?.settle(reply);
      this.dispatch();
    });
    member.worker.on('error', (error: Error) => (cause = error.message));
    member.worker.on('exit', () => {
      this.members.delete(member);
      fail(member.jobs, `a worker thread stopped: ${cause}`);
      this.dispatch();
    });
    this.members.add(member);
    return member;
  }
}

function fail(jobs: Job[], message: string): void {
  for (const job of jobs.splice(0)) job.settle({ error: { condition: 'systemError', message } });
}
