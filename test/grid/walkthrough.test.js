import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { writeDemo } from '../../dist/src/demo/demo.js';
import { folderOf } from '../support/files.js';
import { serve } from '../support/server.js';

const page = readFileSync(new URL('../../docs/walkthrough.md', import.meta.url), 'utf8');

/** From the files' text alone: a house's id names its station. */
async function expectedPeaks() {
  const [grid, readings] = (await writeDemo(folderOf())).map((path) => readFileSync(path, 'utf8'));
  const loads = new Map();
  for (const line of readings.trim().split('\n').slice(1)) {
    const [house, time, kwh] = line.split(',');
    const key = `${house.replace(/H\d+$/, 'transformer')} ${time}`;
    loads.set(key, (loads.get(key) ?? 0) + 4 * Number(kwh));
  }
  const peaks = new Map(
    [...loads]
      .sort(([, a], [, b]) => a - b)
      .map(([key, kw]) => [key.split(' ')[0], [new Date(key.split(' ')[1]), kw]]),
  );
  return [...peaks.keys()].sort().map((id) => {
    const [time, kw] = peaks.get(id);
    const rating = Number(new RegExp(`"${id}_end1"[^]*?ratedS>(\\d+)`).exec(grid)[1]);
    return [id, time, expect.closeTo(kw, 0.9), expect.closeTo((kw * 1e5) / rating, 0.9)];
  });
}

test('the walkthrough gives what it says', async () => {
  const server = await serve(/^tsql-server (.*)$/m.exec(page)[1].split(' '));
  const results = [];
  for (const [, sql] of page.matchAll(/```sql\n([^]*?)```/g)) results.push(await server.rows(sql));
  const houses = (station) => Array.from({ length: 10 }, (_, i) => `${station}_H${i + 1}`).sort();
  const [whole, meters, way, peaks, outage, restored, worst] = results;
  expect(whole).toEqual([['1', true]]);
  expect(meters).toEqual(houses('F1_S2').map((id) => [id, 'F1', 'F1_S2']));
  expect([way[0][0], way.at(-1)[0]]).toEqual(['F1_S2_H3', 'infeed']);
  expect(peaks).toEqual(await expectedPeaks());
  expect(outage).toEqual(
    [1, 2, 3, 4].flatMap((n) => houses(`F1_S${n}`).map((id) => [id, `F1_S${n}_transformer`])),
  );
  expect(restored).toEqual([
    ['F1', '20'],
    ['F2', '60'],
    ['F3', '40'],
  ]);
  expect(worst.map((row) => row.join(' '))).toEqual([
    'F1_breaker 40',
    'F2_breaker 40',
    'F3_breaker 40',
    'F1_S1_fuse 10',
    'F1_S1_switch 10',
  ]);
  expect(
    await server.rows("select table_type from information_schema.tables where table_name = 'cim_supply'"),
  ).toEqual([['VIEW']]);
});
