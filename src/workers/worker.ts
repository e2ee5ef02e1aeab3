import { parentPort } from 'node:worker_threads';
import { toSqlError } from '../errors.js';
import { TASKS, type TaskName, type TaskReply, type TaskRequest } from './tasks.js';

/** The memory behind every typed array in a result, so that it moves instead of being copied. */
function collectBuffers(value: unknown, buffers: Set<ArrayBuffer>): Set<ArrayBuffer> {
  if (ArrayBuffer.isView(value)) buffers.add(value.buffer as ArrayBuffer);
  else if (typeof value === 'object' && value !== null) {
    for (const child of Object.values(value)) collectBuffers(child, buffers);
  }
  return buffers;
}

async function run({ name, input }: TaskRequest): Promise<TaskReply> {
  try {
    const module = (await TASKS[name]()) as unknown as Record<TaskName, (input: unknown) => unknown>;
    return { output: await module[name](input) };
  } catch (error) {
    return { error: toSqlError(error).fields };
  }
}

// Replies go out in the order of the requests.
let previous = Promise.resolve();
parentPort!.on('message', (request: TaskRequest) => {
  previous = previous.then(async () => {
    const reply = await run(request);
    parentPort!.postMessage(reply, [...collectBuffers(reply, new Set())]);
  });
});
