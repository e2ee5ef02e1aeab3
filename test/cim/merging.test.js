import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cimFile, cimObject, cimXml, folderOf } from '../support/files.js';
import { serve } from '../support/server.js';

const header = (id, scenarioTime) =>
  cimObject('md:FullModel', `urn:uuid:${id}`, {
    'md:Model.scenarioTime': scenarioTime,
    'md:Model.profile': ['p1', 'p2'],
    'md:Model.note': 'kept',
  });
const document = (...objects) => cimXml(objects.join('\n'));

const PROFILES = {
  EQ: document(
    header('eq', '2024-01-01T00:00:00Z'),
    cimObject('Breaker', '_b', { 'Switch.normalOpen': 'false' }),
    cimObject('Terminal', '_t', { 'Terminal.ConductingEquipment': 'urn:uuid:b' }),
  ),
  SSH: document(
    header('ssh', '2024-01-01T00:00:00Z'),
    cimObject('Equipment', '#_b', { 'Equipment.inService': 'true' }),
    cimObject('Switch', 'urn:uuid:b', { 'Switch.open': 'true' }),
  ),
  TP: document(
    cimObject('Terminal', '#t', { 'Terminal.TopologicalNode': '#_n' }),
    cimObject('TopologicalNode', 'urn:uuid:n'),
  ),
};

test.each([
  ['EQ', 'SSH', 'TP'],
  ['TP', 'SSH', 'EQ'],
  ['SSH', 'TP', 'EQ'],
])('statements about one id make one object: %s, %s, %s', async (...order) => {
  const server = await serve([
    '--load',
    folderOf(Object.fromEntries(order.map((name, i) => [`${i}.xml`, PROFILES[name]]))),
  ]);
  expect(await server.rows('select mRID, cim_class from elements order by 1')).toEqual([
    ['_b', 'Breaker'],
    ['_t', 'Terminal'],
    ['n', 'TopologicalNode'],
  ]);
  expect(await server.rows('select normalOpen, open, inService from breaker')).toEqual([[false, true, true]]);
  expect(await server.rows('select ConductingEquipment, TopologicalNode from terminal')).toEqual([
    ['_b', 'n'],
  ]);
  expect(await server.rows('select * from cim_issues')).toEqual([]);
  expect(
    await server.rows('select model, profile, note, objects::int from cim_files order by model'),
  ).toEqual([
    ['eq', ['p1', 'p2'], 'kept', 2],
    ['ssh', ['p1', 'p2'], 'kept', 2],
    [null, null, null, 2],
  ]);
});

test.each([
  ['a.xml', 'z.xml'],
  ['z.xml', 'a.xml'],
])('of two scenarios the later wins, and the other is listed: %s is earlier', async (earlier, later) => {
  const folder = folderOf({
    'm.xml': document(
      cimObject('EnergyConsumer', '_c', { 'EnergyConsumer.p': '1', 'EnergyConsumer.q': '2' }),
    ),
    [earlier]: document(
      header('one', '2024-01-01T10:00:00Z'),
      cimObject('EnergyConsumer', '#_c', { 'EnergyConsumer.p': '5', 'EnergyConsumer.q': '2.0' }),
    ),
    [later]: document(
      header('two', '2024-01-01T11:00:00Z'),
      cimObject('EnergyConsumer', '#_c', { 'EnergyConsumer.p': '7' }),
    ),
  });
  const server = await serve(['--load', folder]);
  expect(await server.rows('select p, q from energyconsumer')).toEqual([[7, 2]]);
  expect(await server.rows('select kind, value, file, line from cim_issues order by value')).toEqual([
    ['conflicting_value', '1', join(folder, 'm.xml'), 2],
    ['conflicting_value', '5', join(folder, earlier), 3],
  ]);
});

test('a definition settles the class, and an object without one is given the class of its properties', async () => {
  const server = await serve([
    '--load',
    cimFile([
      cimObject('Fuse', '#_x'),
      cimObject('Breaker', '_x'),
      cimObject('rdf:Description', '#_y', { 'Switch.open': 'true', 'IdentifiedObject.name': 'y' }),
    ]),
  ]);
  expect(await server.rows('select mRID, cim_class from switch order by 1')).toEqual([
    ['_x', 'Breaker'],
    ['_y', 'Switch'],
  ]);
  expect(await server.rows('select kind, mRID, value from cim_issues order by 2')).toEqual([
    ['conflicting_class', '_x', 'Fuse'],
    ['missing_class', '_y', null],
  ]);
});

test('a named model has a schema of its own', async () => {
  const server = await serve([
    '--load',
    cimFile([cimObject('Fuse', '_a')]),
    '--load',
    `022816=${cimFile([cimObject('Fuse', '_b')])}`,
    '--load',
    `Main=${cimFile([cimObject('Fuse', '_c')])}`,
  ]);
  expect(await server.rows('show databases')).toEqual([['022816'], ['main'], ['public']]);
  expect(
    await server.rows('select a.mRID, b.mRID, MAIN.fuse.mRID from fuse a, "022816".fuse b, main.fuse'),
  ).toEqual([['_a', '_b', '_c']]);
  await server.query('use 022816');
  expect(await server.rows('select mRID from switch')).toEqual([['_b']]);
  await server.query('use `default`');
  expect(await server.rows('select mRID from switch')).toEqual([['_a']]);
  expect((await server.rows("show tables in 022816 like 'f*'")).map((row) => row.slice(0, 2))).toEqual([
    ['fuse', '022816'],
  ]);
});
