// Preloaded into a server: each line on its standard input lets so many milliseconds pass, for what waits ten minutes or more.
const { createInterface } = require('node:readline');
const { isMainThread } = require('node:worker_threads');

const LONG_MILLISECONDS = 600_000;
const real = { now: Date.now, setTimeout, clearTimeout };
const waiting = new Set();
let passed = 0;

Date.now = () => real.now() + passed;
globalThis.setTimeout = (work, delay, ...args) => {
  if (!(delay >= LONG_MILLISECONDS)) return real.setTimeout(work, delay, ...args);
  const timer = { work, due: passed + delay, unref: () => timer };
  waiting.add(timer);
  return timer;
};
globalThis.clearTimeout = (timer) => waiting.delete(timer) || real.clearTimeout(timer);

if (isMainThread)
  createInterface(process.stdin).on('line', (line) => {
    passed += Number(line);
    for (const timer of waiting) if (timer.due <= passed && waiting.delete(timer)) timer.work();
    console.log(`passed ${passed}.`);
  });
