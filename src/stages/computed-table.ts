import { setImmediate } from 'node:timers/promises';
import { notSupported } from '../errors.js';
import { columnOf, derived, predicate, selectOf, tableItem } from '../sql/build.js';
import type { Computation } from '../sql/computation.js';
import type { FromItem } from '../sql/tree.js';
import { BIGINT } from '../values/types.js';
import { fixedVector, sliceBatch, valueAt, type Batch } from '../values/vector.js';
import { inOrderOfItem } from './row-order.js';
import type { StageRun } from './stage-run.js';
import { decorrelate, standAlone, type OuterScope } from './outer-scope.js';
import { callerOf, type Compute } from './table-functions.js';

const NUMBER = { name: '#number', type: BIGINT };

async function computeFor(computation: Computation, { context }: StageRun): Promise<Compute> {
  if (computation.kind === 'call') return callerOf(computation, context.tableFunction(computation), context);
  const { runTransform } = await import('../scripts/transform.js');
  return (input, onTask) => runTransform(computation.transform, input, context, onTask);
}

/** Computes the table, and gives the item that reads it. */
export async function runComputedTable(
  run: StageRun,
  { computation, input, alias }: Extract<FromItem, { kind: 'computed' }>,
  scope: OuterScope,
): Promise<FromItem> {
  const { label, inputs } = computation;
  const [isCall, compute] = [computation.kind === 'call', await computeFor(computation, run)];
  const outputs = computation.outputs.map(({ type }, i) => ({ name: alias.columns[i]!, type }));
  const dependence = await decorrelate(run, input, scope);
  if (dependence && !isCall) throw notSupported(`${label} that refers to an outer query`);
  const whole = standAlone(dependence?.input ?? input, scope);
  const query = isCall ? whole : await inOrderOfItem(run, await run.broughtHere(whole, label));
  const rows = await run.scan(`${isCall ? 'Arguments' : 'Input'} of ${label}`, {
    query,
    columns: dependence ? [NUMBER, ...inputs] : inputs,
  });
  const report = run.report(label, isCall ? 'server' : 'processes');
  const onTask = (): void => void (report.finishedTasks = report.tasks++);
  if (!dependence)
    return { kind: 'table', table: await run.receive(report, outputs, () => compute(rows, onTask)), alias };

  async function* forEachRow(): AsyncGenerator<Batch> {
    for await (const { rowCount, vectors } of rows) {
      for (let row = 0; row < rowCount; row++) {
        const number = valueAt(vectors[0]!, BIGINT, row) as bigint;
        const args = sliceBatch({ rowCount, vectors: vectors.slice(1) }, row, row + 1);
        for await (const batch of compute([args], onTask)) {
          const numbers = fixedVector(new BigInt64Array(batch.rowCount).fill(number));
          yield { ...batch, vectors: [numbers, ...batch.vectors] };
        }
        await setImmediate();
        run.context.signal.throwIfAborted();
      }
    }
  }
  const table = await run.receive(report, [NUMBER, ...outputs], forEachRow);
  const range = run.newRange();
  const isOwn = predicate('=', [columnOf(range, NUMBER.name, BIGINT), dependence.number]);
  const values = outputs.map(({ name, type }) => columnOf(range, name, type));
  return derived(selectOf(values, [tableItem(table, range)], isOwn), alias.name, alias.columns, true);
}
