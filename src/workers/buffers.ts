// The memory behind the typed arrays of a task's result.
import { MessageChannel, type MessagePort } from 'node:worker_threads';

function collect(value: unknown, buffers: Set<ArrayBuffer>): Set<ArrayBuffer> {
  if (ArrayBuffer.isView(value)) buffers.add(value.buffer as ArrayBuffer);
  else if (typeof value === 'object' && value !== null)
    for (const child of Object.values(value)) collect(child, buffers);
  return buffers;
}

/** As a transfer list, so that they move instead of being copied. */
export const buffersOf = (value: unknown): ArrayBuffer[] => [...collect(value, new Set())];

let closedPort: MessagePort | undefined;

/** Frees them at once, and leaves the arrays empty. Left to the collector, each result would take fresh pages. */
export function freeBuffers(value: unknown): void {
  if (!closedPort) (closedPort = new MessageChannel().port1).close();
  closedPort.postMessage(undefined, buffersOf(value));
}
