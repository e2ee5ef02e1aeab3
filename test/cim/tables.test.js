import { describe, expect, test } from 'vitest';
import { CIM, RDF, cimFile, cimObject, fileOf } from '../support/files.js';
import { serve, useServer } from '../support/server.js';

const typesOf = async (server, table) =>
  Object.fromEntries((await server.rows(`describe ${table}`)).map(([name, type]) => [name, type]));
const point = (id, location, sequenceNumber, x, y) =>
  cimObject('PositionPoint', id, {
    'PositionPoint.Location': location,
    'PositionPoint.sequenceNumber': sequenceNumber,
    'PositionPoint.xPosition': x,
    'PositionPoint.yPosition': y,
  });

describe('class tables', () => {
  const server = useServer(() => [
    '--load',
    cimFile(
      [
        cimObject('Fuse', '_f1', {
          'IdentifiedObject.name': ' Fuse one ',
          'Switch.open': 'True',
          'Switch.ratedCurrent': '1.2E2',
          'PowerSystemResource.Location': '#_loc',
        }),
        cimObject('Breaker', '_b1', {
          'IdentifiedObject.mRID': 'b1',
          'Switch.open': '0',
          'Switch.ratedCurrent': '',
          'acme:Switch.open': 'ajar',
          'acme:Switch.cycles': '12',
        }),
        cimObject('ACLineSegment', '_l1', {
          'IdentifiedObject.mRID': 'other',
          'Conductor.length': '9.',
          'Conductor.r': '0.5',
          'ACLineSegment.x': 'high',
        }),
        cimObject('Terminal', '_t1', {
          'Terminal.ConductingEquipment': '#_f1',
          'Terminal.phases': `${CIM}PhaseCode.ABC`,
          'Terminal.ConnectivityNode': '#_gone',
        }),
        cimObject('Location', '_loc', { 'Location.type': 'geographic' }),
        cimObject('Location', '_path'),
        point('_p0', '#_loc', 1, '7.5', '47'),
        point('_p10', '#_path', 10, '3', '4'),
        point('_p2', '#_path', 2, '1', '2.5'),
        cimObject('TopologicalIsland', '_i1', {
          'TopologicalIsland.TopologicalNodes': ['#_n2', '#_n1', '#_n2'],
        }),
        cimObject('TopologicalIsland', '_i2'),
        cimObject('TopologicalNode', '_n1'),
        cimObject('TopologicalNode', '_n2'),
        cimObject('acme:SmartFuse', '_s1', {
          'Switch.normalOpen': 'false',
          'acme:SmartFuse.serial': '007',
          'acme:SmartFuse.tag': ['a', 'b,c'],
          'acme:SmartFuse.mode': 'http://acme.example/x#Mode.auto',
        }),
        cimObject('Facility', '_fa', { 'Asset.kind': `${CIM}AssetKind.other`, 'Facility.kind': 'depot' }),
        cimObject('Status', '_st', { 'Status.dateTime': '2024-03-31T02:30:00.25+02:00' }),
        cimObject('CurveData', '_c1', {
          'CurveData.xvalue': '0.1234567890123456789',
          'CurveData.y1value': '-0.000001',
          'CurveData.y2value': 'INF',
        }),
        cimObject('DiagramObject', '_d1', { 'DiagramObject.drawingOrder': '9007199254740993' }),
        cimObject('PhotovoltaicUnit', '_pv'),
      ],
      'xmlns:acme="http://acme.example/x#"',
    ),
  ]);

  test('an object is a row of its class and of every ancestor', async () => {
    for (const table of [
      'fuse',
      'switch',
      'conductingequipment',
      'equipment',
      'powersystemresource',
      'identifiedobject',
      'elements',
    ]) {
      expect(await server.rows(`select cim_class, name from ${table} where mRID = '_f1'`)).toEqual([
        ['Fuse', 'Fuse one'],
      ]);
    }
    expect(await server.rows('select mRID from protectedswitch')).toEqual([['_b1']]);
  });

  test('values are typed, and what is missing or empty is NULL', async () => {
    expect(await server.rows('select mRID, open, ratedCurrent, normalOpen from switch order by 1')).toEqual([
      ['_b1', false, null, null],
      ['_f1', true, 120, null],
      ['_s1', null, null, false],
    ]);
    expect(await server.rows('select xvalue, y1value, y2value from curvedata')).toEqual([
      [Number('0.1234567890123456789'), -0.000001, Infinity],
    ]);
    expect(await server.texts('select dateTime from status')).toEqual([['2024-03-31 00:30:00.25+00']]);
    expect(await server.texts('select drawingOrder from diagramobject')).toEqual([['9007199254740993']]);
    expect(await server.rows('select phases from terminal')).toEqual([['ABC']]);
  });

  test('a many-valued property is an array without repeats', async () => {
    expect(await server.rows('select mRID, TopologicalNodes from topologicalisland order by 1')).toEqual([
      ['_i1', ['_n2', '_n1']],
      ['_i2', null],
    ]);
  });

  test('a known class without instances answers, but is not listed', async () => {
    expect(await server.rows('select mRID, open, ratedCurrent + 1 from Disconnector')).toEqual([]);
    expect(await typesOf(server, 'Disconnector')).toMatchObject({ open: 'boolean', Location: 'text' });
    expect(await server.rows("show tables like 'disconnector'")).toEqual([]);
  });

  test("a vendor's class joins the hierarchy that its properties imply, and keeps them all", async () => {
    expect(await server.rows('select serial, tag, mode from smartfuse')).toEqual([
      ['007', ['a', 'b,c'], 'auto'],
    ]);
    expect(await server.rows("select open, acme_open, cycles from switch where mRID = '_b1'")).toEqual([
      [false, 'ajar', 12],
    ]);
  });

  test("an older version's attribute fills the column of its name", async () => {
    expect(await server.rows('select r, length from aclinesegment')).toEqual([[0.5, 9]]);
  });

  test('an mRID element is kept only where it differs from the id', async () => {
    expect(
      await server.rows(
        'select mRID, IdentifiedObject_mRID from identifiedobject where IdentifiedObject_mRID is not null',
      ),
    ).toEqual([['_l1', 'other']]);
  });

  test('two attributes of one name are both kept', async () => {
    expect(
      await server.rows('select kind, Asset_kind, f.Asset.kind, f.sup.sup.kind from facility f'),
    ).toEqual([['depot', 'other', 'other', 'other']]);
    expect(await server.rows('select kind from asset')).toEqual([['other']]);
  });

  test("a class keeps the file's spelling", async () => {
    expect(await server.rows('select cim_class from PowerElectronicsUnit')).toEqual([['PhotovoltaicUnit']]);
  });

  test('cim_issues lists what does not fit, with file and line', async () => {
    expect(
      await server.rows(
        "select kind, mRID, property, value, file like '%model.xml', line from cim_issues order by line",
      ),
    ).toEqual([
      ['invalid_value', '_l1', 'ACLineSegment.x', 'high', true, 4],
      ['dangling_reference', '_t1', 'Terminal.ConnectivityNode', '_gone', true, 5],
    ]);
    expect(await server.rows('select x from aclinesegment')).toEqual([[null]]);
    expect(server.stdout).toMatch(
      /Loaded 19 CIM objects and 0 rows into \d+ tables with 2 warnings in [\d.]+ s/,
    );
  });

  test('points and lines are views of the position points', async () => {
    expect(await typesOf(server, 'points')).toEqual({
      id: 'text',
      x: 'double precision',
      y: 'double precision',
    });
    expect(await server.rows('select * from points order by x')).toEqual([
      ['_path', 1, 2.5],
      ['_path', 3, 4],
      ['_loc', 7.5, 47],
    ]);
    expect(await server.rows('select * from lines')).toEqual([['_path', 'LINESTRING (1 2.5, 3 4)']]);
  });

  test.each([
    ['select s.sup.sup.sup.sup.sup.mRID from Fuse s', '_f1'],
    ['select sup.sup.sup.sup.Location from Fuse', '_loc'],
    ['select s.Switch.ConductingEquipment.Equipment.PowerSystemResource.Location from Fuse s', '_loc'],
    ['select t.ConductingEquipment from Terminal t', '_f1'],
    ['select t.ACDCTerminal.IdentifiedObject.mRID from Terminal t', '_t1'],
    ['select x.sup.sup.name from (select * from Fuse) x', 'Fuse one'],
    [
      'select (select count(*)::int from Terminal t where t.ConductingEquipment = f.sup.sup.mRID) from Fuse f',
      1,
    ],
    ['select l.sup.len from ACLineSegment l', 9],
    ['select typ from Location where typ is not null', 'geographic'],
  ])("CIMReader's paths: %s", async (sql, value) => {
    expect(await server.rows(sql)).toEqual([[value]]);
  });

  test('a path must lead through ancestors to an attribute', async () => {
    expect(await server.error('select s.Terminal.name from Fuse s')).toMatchObject({ code: '42703' });
    expect(await server.error('select s.sup from Fuse s')).toMatchObject({
      code: '42703',
      hint: expect.stringContaining('flat'),
    });
    expect(await typesOf(server, 'fuse')).not.toHaveProperty('sup');
  });
});

test("--schema adds a user's classes and types", async () => {
  const schema = fileOf(
    'acme.rdfs',
    `<rdf:RDF xmlns:rdf="${RDF}" xmlns:rdfs="http://www.w3.org/2000/01/rdf-schema#" xml:base="http://acme.example/x">
      <rdfs:Class rdf:about="#Pylon"><rdfs:subClassOf rdf:resource="${CIM}Structure"/></rdfs:Class>
      <rdf:Property rdf:about="#Pylon.code"><rdfs:domain rdf:resource="#Pylon"/><rdfs:range rdf:resource="http://www.w3.org/2001/XMLSchema#string"/></rdf:Property>
      <rdf:Property rdf:about="#span"><rdfs:domain rdf:resource="#Pylon"/><rdfs:range rdf:resource="${CIM}Length"/></rdf:Property>
    </rdf:RDF>`,
  );
  const model = cimFile(
    [cimObject('acme:Pylon', '_p', { 'acme:Pylon.code': '12', 'acme:span': '300' })],
    'xmlns:acme="http://acme.example/x#"',
  );
  const server = await serve(['--load', model, '--schema', schema]);
  expect(await typesOf(server, 'pylon')).toMatchObject({ code: 'text', span: 'double precision' });
  expect(await server.rows('select p.code, p.span from pylon p join asset a using (mRID)')).toEqual([
    ['12', 300],
  ]);
});

test('a column of many rows keeps every value in its row', async () => {
  const names = Array.from({ length: 5000 }, (_, i) => (i % 7 === 0 ? null : `é${'x'.repeat(i % 40)}${i}`));
  const lists = names.map((_, i) =>
    i % 3 === 0 ? null : Array.from({ length: 1 + (i % 4) }, (_, j) => `_island_number_${(i + j) % 5000}`),
  );
  const objects = names.map((name, i) =>
    cimObject('TopologicalIsland', `_island_number_${i}`, {
      'IdentifiedObject.name': name ?? [],
      'TopologicalIsland.TopologicalNodes': lists[i]?.map((id) => `#${id}`) ?? [],
    }),
  );
  const server = await serve(['--load', cimFile(objects)]);
  expect(await server.rows('select name, TopologicalNodes from topologicalisland')).toEqual(
    names.map((name, i) => [name, lists[i]]),
  );
});
