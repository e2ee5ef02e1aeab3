// The statements of docs/cimreader.md, as a program for CIMReader's Thrift server sends them.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { writeDemo } from '../support/demo.js';
import { TEST_ROOT, folderOf } from '../support/files.js';
import { hiveSession } from '../support/hive.js';
import { serve } from '../support/server.js';

const PAGE = readFileSync(new URL('../../docs/cimreader.md', import.meta.url), 'utf8');

test("the page's statements load a model, which another connection queries", async () => {
  const [model] = await writeDemo(folderOf());
  const server = await serve(['--allow-path', TEST_ROOT]);
  const [load, query] = /```sql\n([^`]*)```/.exec(PAGE)[1].replace('/data/grid.rdf', model).split(';');
  await (await hiveSession(server)).query(load);

  const hive = await hiveSession(server);
  const { names, rows } = await hive.query(query);
  expect(names).toEqual(['mRID', 'name', 'open', 'no', 'xPosition', 'yPosition']);
  const switches = [
    ...readFileSync(model, 'utf8').matchAll(/<cim:(?:\w*Switch|Breaker|Fuse|Disconnector) rdf:ID="([^"]+)"/g),
  ];
  expect(rows.map(([id]) => id).sort()).toEqual(switches.map(([, id]) => id).sort());
  expect(await hive.rows('select count(1) > 0, every(id_seq_1 rlike "_topo") from edges')).toEqual([
    [true, true],
  ]);

  await hive.query('create database north');
  await hive.query(load.replace('elements', 'north.elements'));
  expect(await hive.rows('select count(*) from north.Switch')).toEqual([[String(switches.length)]]);
});
