// The tests of the shared suites that do not run on the cluster, each with its reason. The report lists them as skipped.
import { beforeEach } from 'vitest';

const LEFT_OUT = [
  [/^over parted /, 'the cluster has no hash-partitioned tables, so these would repeat those over r'],
  [/^EXPLAIN shows the stages/, 'the stages differ; placement.test.js has those of the cluster'],
  [/the entropies, at lengths around/, 'its 120 queries test the kernel, which is the same code'],
];

beforeEach(({ task, skip }) => {
  const name = `${task.suite?.name ?? ''} ${task.name}`.trim();
  const [, reason] = LEFT_OUT.find(([pattern]) => pattern.test(name)) ?? [];
  if (reason) skip(reason);
});
