import { Worker } from 'node:worker_threads';
import { SqlError, messageOf } from '../errors.js';
import { JobPool, type Helper, type HelperEvents } from './job-pool.js';
import type { TaskInput, TaskName, TaskOutput, TaskReply, TaskRequest } from './tasks.js';

/** With a job in hand, a worker carries on while the main thread is too busy to hand out the next. */
const JOBS_PER_WORKER = 3;

function startWorker(file: URL, { onReply, onExit }: HelperEvents<TaskReply>): Helper<TaskRequest> {
  const worker = new Worker(file);
  let cause = 'it was ended';
  worker.on('message', onReply);
  worker.on('error', (error: unknown) => (cause = messageOf(error)));
  worker.on('exit', () => onExit(new SqlError('systemError', `a worker thread stopped: ${cause}`)));
  return { send: (request) => worker.postMessage(request), kill: () => worker.terminate() };
}

export class WorkerPool extends JobPool<TaskRequest, TaskReply> {
  constructor(size: number, file: URL) {
    super(size, JOBS_PER_WORKER, (events) => startWorker(file, events));
  }

  async run<Name extends TaskName>(
    name: Name,
    input: TaskInput<Name>,
    signal?: AbortSignal,
  ): Promise<TaskOutput<Name>> {
    const reply = await this.submit({ name, input }, signal);
    if ('error' in reply) throw SqlError.fromFields(reply.error);
    return reply.output as TaskOutput<Name>;
  }
}
