import { setTimeout as sleep } from 'node:timers/promises';

const BUSY_MILLISECONDS = 50;
/** A small query needs several turns of the event loop, so a pause lasts for this share of the work before it. */
const PAUSE_SHARE = 0.2;

/** When this turn of the event loop was first asked about. */
let turnStart: number | undefined;

/** The time, by `performance.now`, from which work in this turn of the event loop keeps other connections waiting. */
export function turnDeadline(): number {
  if (turnStart === undefined) setImmediate(() => (turnStart = undefined));
  return (turnStart ??= performance.now()) + BUSY_MILLISECONDS;
}

/** Await it between the steps of long work on the main thread. Awaiting anything else lets no other connection in. */
export function pauseIfBusy(): Promise<unknown> | undefined {
  const overrun = performance.now() - turnDeadline();
  if (overrun <= 0) return undefined;
  // Those who come in during the pause must not take this work for their own, and sleep through it.
  turnStart = undefined;
  // A timer counts from the start of the turn, so the first one is already due.
  return sleep(0)
    .then(() => sleep((overrun + BUSY_MILLISECONDS) * PAUSE_SHARE))
    .then(turnDeadline);
}
