import type { Column, Value } from '../../../values/types.js';
import { allNull, setValid, type Batch, type Vector } from '../../../values/vector.js';
import { isText, readCell } from './protocol.js';

/** The keys are decoded once for each run of rows that starts with the same cells. */
function batchOf(text: string, keys: readonly Column[], inputs: readonly Column[]): Batch {
  const keyValues = keys.map((): Value[] => []);
  const inputValues = inputs.map((): Value[] => []);
  let [prefix, key]: [string | undefined, Value[]] = [undefined, []];
  let rowCount = 0;
  for (let start = 0; start < text.length; rowCount++) {
    if (prefix === undefined || !text.startsWith(prefix, start)) {
      const cells = text.slice(start, text.indexOf('\n', start)).split('\t', keys.length);
      [prefix, key] = [
        cells.map((cell) => `${cell}\t`).join(''),
        cells.map((cell, i) => readCell(cell, keys[i]!.type)),
      ];
    }
    for (let i = 0; i < key.length; i++) keyValues[i]!.push(key[i]!);
    start += prefix.length;
    for (let i = 0; i < inputs.length; i++) {
      const end = text.indexOf(i === inputs.length - 1 ? '\n' : '\t', start);
      const cell = text.slice(start, end);
      inputValues[i]!.push(
        end === start ? null : isText(inputs[i]!.type) ? readCell(cell, inputs[i]!.type) : Number(cell),
      );
      start = end + 1;
    }
  }
  const inputVectors = inputValues.map((values, i): Vector => {
    const validity = values.includes(null) ? allNull(rowCount) : undefined;
    if (validity) values.forEach((value, row) => value !== null && setValid(validity, row));
    return isText(inputs[i]!.type)
      ? { layout: 'boxed', validity, values }
      : { layout: 'fixed', validity, values: new Float64Array(values as number[]) };
  });
  const keyVectors = keyValues.map((values): Vector => ({ layout: 'boxed', validity: undefined, values }));
  return { rowCount, vectors: [...keyVectors, ...inputVectors] };
}

export async function* readBatches(
  chunks: AsyncIterable<Buffer>,
  keys: readonly Column[],
  inputs: readonly Column[],
): AsyncGenerator<Batch> {
  let rest = '';
  for await (const chunk of chunks) {
    const text = rest + chunk.toString('latin1');
    const end = text.lastIndexOf('\n') + 1;
    rest = text.slice(end);
    if (end > 0) yield batchOf(text.slice(0, end), keys, inputs);
  }
}
