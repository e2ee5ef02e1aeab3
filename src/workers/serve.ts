import { parentPort } from 'node:worker_threads';
import { toSqlError } from '../errors.js';
import { buffersOf } from './buffers.js';
import type { TaskName, TaskReply, TaskRequest } from './tasks.js';

type Tasks = Readonly<Partial<Record<TaskName, () => Promise<unknown>>>>;

async function run(tasks: Tasks, { name, input }: TaskRequest): Promise<TaskReply> {
  try {
    const module = (await tasks[name]!()) as Record<TaskName, (input: unknown) => unknown>;
    return { output: await module[name](input) };
  } catch (error) {
    return { error: toSqlError(error).fields };
  }
}

/** Answers this thread's requests, in their order. */
export function serveTasks(tasks: Tasks): void {
  let previous = Promise.resolve();
  parentPort!.on('message', (request: TaskRequest) => {
    previous = previous.then(async () => {
      const reply = await run(tasks, request);
      parentPort!.postMessage(reply, buffersOf(reply));
    });
  });
}
