// Habits of particular exporters and CIM versions.
import { expect, test } from 'vitest';
import { CIM, RDF, cimFile, cimObject, cimXml, fileOf, folderOf } from '../support/files.js';
import { serve } from '../support/server.js';

const ACME = 'xmlns:acme="http://acme.example/x#"';
const load = (objects, ...options) => serve(['--load', cimFile(objects, ACME), ...options]);
const loadFiles = (files) =>
  serve([
    '--load',
    folderOf(
      Object.fromEntries(
        Object.entries(files).map(([name, objects]) => [name, cimXml(objects.join('\n'), ACME)]),
      ),
    ),
  ]);
const issuesOf = (server) => server.rows('select kind, value from cim_issues order by 1, 2');

test('a month-day, a duration and a flag that was once an integer keep their values', async () => {
  const server = await load([
    cimObject('Season', '_s', { 'Season.startDate': '--11-01', 'Season.endDate': '--03-31' }),
    cimObject('Period', '_p', { 'Period.resolution': 'PT15M' }),
    cimObject('GovGAST2', '_a', { 'GovGAST2.z': 'true' }),
    cimObject('GovGAST2', '_b', { 'GovGAST2.z': '0' }),
  ]);
  expect(await server.rows('select startDate, endDate, resolution from season, period')).toEqual([
    ['--11-01', '--03-31', 'PT15M'],
  ]);
  expect(await server.rows('select z from govgast2 order by mRID')).toEqual([[true], [false]]);
  expect(await issuesOf(server)).toEqual([]);
});
