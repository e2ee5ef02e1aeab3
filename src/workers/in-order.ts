import { setMaxListeners } from 'node:events';

/**
 * Works on up to `limit` items at a time, and gives the results in their order. The first failure, or an early end
 * of the loop over the results, stops the other work.
 */
export async function* inOrder<Item, Result>(
  items: AsyncIterable<Item>,
  limit: number,
  outer: AbortSignal,
  work: (item: Item, signal: AbortSignal) => Promise<Result>,
): AsyncGenerator<Result> {
  const stopping = new AbortController();
  const signal = AbortSignal.any([outer, stopping.signal]);
  setMaxListeners(0, signal);
  const running: Promise<Result>[] = [];
  try {
    for await (const item of items) {
      signal.throwIfAborted();
      const result = work(item, signal);
      result.catch((error: unknown) => stopping.abort(error));
      if (running.push(result) >= limit) yield await running.shift()!;
    }
    while (running.length > 0) yield await running.shift()!;
  } finally {
    stopping.abort();
    await Promise.allSettled(running);
  }
}
