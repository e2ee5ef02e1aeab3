import { parentPort } from 'node:worker_threads';
import { toSqlError } from '../errors.js';
import { TASKS, type TaskReply, type TaskRequest } from './tasks.js';

/** The memory behind every typed array in a result, so that it moves instead of being copied. */
function collectBuffers(value: unknown, buffers: Set<ArrayBuffer>): Set<ArrayBuffer> {
  if (ArrayBuffer.isView(value)) buffers.add(value.buffer as ArrayBuffer);
  else if (typeof value === 'object' && value !== null) {
    for (const child of Object.values(value)) collectBuffers(child, buffers);
  }
  return buffers;
}

function run({ name, input }: TaskRequest): TaskReply {
  try {
    return { output: TASKS[name](input) };
  } catch (error) {
    return { error: toSqlError(error).fields };
  }
}

parentPort!.on('message', (request: TaskRequest) => {
  const reply = run(request);
  parentPort!.postMessage(reply, [...collectBuffers(reply, new Set())]);
});
