// The tests of the shared suites that do not run on the cluster, each with its reason. The report lists them as skipped.
import { beforeEach } from 'vitest';

const LEFT_OUT = [
  [/^over parted /, 'the cluster has no hash-partitioned tables, so these would repeat those over r'],
  [/^EXPLAIN shows the stages/, 'the stages differ; placement.test.js has those of the cluster'],
  [/the entropies, at lengths around/, 'its 120 queries test the kernel, which is the same code'],
  [/^the features equal R's with three workers/, 'it would repeat the run with one worker'],
  [
    /^an aggregate is merged from its parts in order/,
    "it varies the server's threads, which executors do not use",
  ],
  [
    /^no group is split or mixed, and the processes stay/,
    "it counts the server's R processes, and each task has its own",
  ],
  [
    /^a process that dies is replaced, and one that hangs/,
    'it reads a file in the folder of scripts, of which executors have a copy',
  ],
];

beforeEach(({ task, skip }) => {
  const name = `${task.suite?.name ?? ''} ${task.name}`.trim();
  const [, reason] = LEFT_OUT.find(([pattern]) => pattern.test(name)) ?? [];
  if (reason) skip(reason);
});
