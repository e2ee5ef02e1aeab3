// Each of these took a time that grew with the square of its length: up to minutes, while every client waited.
import { expect, test } from 'vitest';
import { TEST_ROOT, cimObject, cimXml, fileOf } from '../support/files.js';
import { useServer } from '../support/server.js';

const server = useServer(() => ['--allow-path', TEST_ROOT]);
const LENGTH = 200_000;
const run = (piece) => piece.repeat(LENGTH / piece.length);
const codeOf = (result) =>
  result.then(
    () => 'none',
    ({ code }) => code,
  );

test.each([
  ['digits before a letter', 'hive', `select ${run('1')}x`, '42703'],
  ['words between wide spaces', 'hive', `select ${run('a\u00a0')}`, '42601'],
  ['comments that are never closed', 'postgres', `select ${run('/*')}`, '42601'],
  ['comments in a row', 'postgres', `select ${run('/**/')} 1`, 'none'],
  ['signs', 'postgres', `select ${run('+')}1`, '54001'],
  ['declared columns', 'postgres', `create table t (${run('a b,')}) using csv options (path 'a')`, '42601'],
])('a statement with a run of %s', async (_, dialect, statement, code) => {
  const client = await server.connect({ options: `-c dialect=${dialect}` });
  expect(await codeOf(client.query(statement))).toBe(code);
});

const fuse = (current) => cimObject('Fuse', '_f', { 'Switch.ratedCurrent': current });

test.each([
  ['character references', 'cim', `<!DOCTYPE a [<!ENTITY a "${run('&#')}">]>${cimXml(fuse(1))}`],
  ['letters in its base', 'cim', cimXml(fuse(1), `xml:base="${run('a')}/"`)],
  ['digits in a value', 'cim', cimXml(fuse(`${run('1')}x`))],
  ['blanks in a name', 'csv', `a${run(' ')}b,c\n1,2\n`],
])('a file with a run of %s', async (_, format, content) => {
  const path = fileOf(format === 'cim' ? 'a.xml' : 'a.csv', content);
  await server.query(`create or replace table ${format} using ${format} options (path '${path}')`);
});
