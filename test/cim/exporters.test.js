// Habits of particular exporters and CIM versions.
import { zipSync } from 'fflate';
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

test.each([
  ['a.xml', 'z.xml'],
  ['z.xml', 'a.xml'],
])('an update by absolute URI beats the definition in %s', async (eq, ssh) => {
  const status = (value) =>
    `<cim:Location.status><cim:Status cim:Status.value="${value}"/></cim:Location.status>`;
  const server = await loadFiles({
    [eq]: [
      cimObject('Breaker', '_b', { 'Switch.open': 'false' }),
      cimObject('acme:Relay', 'urn:uuid:r', { 'IdentifiedObject.name': 'r' }),
      `<cim:Location rdf:ID="_l">${status('old')}</cim:Location>`,
    ],
    [ssh]: [
      cimObject('Breaker', 'urn:uuid:b', { 'Switch.open': 'true' }),
      cimObject('Equipment', 'urn:uuid:r', { 'Equipment.inService': 'true' }),
      `<cim:Location rdf:about="#_l">${status('new')}</cim:Location>`,
    ],
  });
  expect(await server.rows('select open, value from breaker, status')).toEqual([[true, 'new']]);
  expect(await server.rows('select cim_class from equipment where inService')).toEqual([['Relay']]);
  expect(await issuesOf(server)).toEqual([
    ['conflicting_value', 'false'],
    ['conflicting_value', 'old'],
  ]);
});

test('the times of dcat headers settle conflicts', async () => {
  const scenario = (id, time, p) => [
    `<Dataset xmlns="http://www.w3.org/ns/dcat#" rdf:about="urn:uuid:${id}"><startDate>${time}</startDate></Dataset>`,
    cimObject('EnergyConsumer', '#_c', { 'EnergyConsumer.p': p }),
  ];
  const server = await loadFiles({
    'a.xml': scenario('a', '2024-01-02T00:00:00Z', 2),
    'z.xml': scenario('z', '2024-01-01T00:00:00Z', 1),
  });
  expect(await server.rows('select p from energyconsumer')).toEqual([[2]]);
});

test('a second rdf:type does not take an object out of its class', async () => {
  const server = await load([
    cimObject('rdf:Description', '_a', {
      'rdf:type': ['http://www.w3.org/2002/07/owl#NamedIndividual', `${CIM}Terminal`],
    }),
    cimObject('Terminal', '_b', { 'rdf:type': 'http://acme.example/x#Monitored' }),
  ]);
  expect(await server.rows('select mRID from terminal order by 1')).toEqual([['_a'], ['_b']]);
  expect(await issuesOf(server)).toEqual([['conflicting_class', 'Monitored']]);
});

test('an extension that a class and its subclass both use is one column', async () => {
  const server = await load([
    cimObject('Breaker', '_b', { 'acme:colour': 'red', 'Switch.open': 'true' }),
    cimObject('Switch', '_s', { 'acme:colour': 'blue' }),
  ]);
  expect(await server.rows('select colour from switch order by mRID')).toEqual([['red'], ['blue']]);
});

test('a property does not fill a column of its name but of another type', async () => {
  const server = await load([
    cimObject('Location', '_l', { 'OldLocation.status': 'surveyed' }),
    cimObject('RatioTapChanger', '_a', { 'RatioTapChanger.normalStep': '1' }),
    cimObject('RatioTapChanger', '_b', { 'RatioTapChanger.normalStep': '1.5' }),
  ]);
  expect(await server.rows('select OldLocation_status from location')).toEqual([['surveyed']]);
  expect(await server.rows('select RatioTapChanger_normalStep from ratiotapchanger order by 1')).toEqual([
    [1],
    [1.5],
  ]);
  expect(await issuesOf(server)).toEqual([]);
});

test("an exporter's own CIM namespace may stand beside a standard extension", async () => {
  const model = cimXml(
    cimObject('Fuse', '_f', { 'IdentifiedObject.name': 'f', 'eu:IdentifiedObject.shortName': 's' }),
    `xmlns:eu="http://iec.ch/TC57/CIM100-European#"`,
  ).replace(CIM, 'http://utility.example/model#');
  const server = await serve(['--load', fileOf('m.xml', model)]);
  expect(await server.rows('select name, shortName from fuse')).toEqual([['f', 's']]);
});

test('an enumeration is its short name however its namespace is written', async () => {
  const forms = [
    'cim:PhaseCode.AB',
    'http://utility.example/cim/PhaseCode.AB',
    '#PhaseCode.AB',
    'urn:acme:x#PhaseCode.AB',
  ];
  const server = await load([
    ...forms.map(
      (uri, i) =>
        `<cim:Terminal rdf:ID="_${i}"><cim:Terminal.phases rdf:resource="${uri}"/><acme:Terminal.wired rdf:resource="${uri}"/></cim:Terminal>`,
    ),
    cimObject('Analog', '_a', {
      'Measurement.unitSymbol': `${CIM}UnitSymbol.V/VAr`,
      'Measurement.Terminal': '#Bus.T1',
    }),
  ]);
  expect(await server.rows('select distinct phases, wired from terminal')).toEqual([['AB', 'AB']]);
  expect(await server.rows('select unitSymbol from analog')).toEqual([['V/VAr']]);
  expect(await issuesOf(server)).toEqual([['dangling_reference', 'Bus.T1']]);
});

test('a padded id matches its references', async () => {
  const server = await load([
    cimObject('Fuse', 'F 1  '),
    cimObject('Terminal', '_t', { 'Terminal.ConductingEquipment': '#F 1  ' }),
  ]);
  expect(
    await server.rows('select f.mRID from fuse f join terminal t on t.ConductingEquipment = f.mRID'),
  ).toEqual([['F 1']]);
});

test('two compounds under properties of one name stay apart', async () => {
  const status = (prefix) =>
    `<${prefix}:Location.status><cim:Status cim:Status.value="${prefix}"/></${prefix}:Location.status>`;
  const server = await load([`<cim:Location rdf:ID="_l">${status('cim')}${status('acme')}</cim:Location>`]);
  expect(
    await server.rows(
      'select a.value, b.value from location l, status a, status b where a.mRID = l.status and b.mRID = l.acme_status',
    ),
  ).toEqual([['cim', 'acme']]);
});

test('what a schema leaves open, the values decide, and two schemas may declare one property', async () => {
  const XSD = 'http://www.w3.org/2001/XMLSchema#';
  const property = (name, range) =>
    `<rdf:Property rdf:about="#Pylon.${name}"><rdfs:domain rdf:resource="#Pylon"/>${range ? `<rdfs:range rdf:resource="${XSD}${range}"/>` : ''}</rdf:Property>`;
  const schema = `<rdf:RDF xmlns:rdf="${RDF}" xmlns:rdfs="http://www.w3.org/2000/01/rdf-schema#" xml:base="http://acme.example/x">
    <rdfs:Class rdf:about="#Pylon"><rdfs:subClassOf rdf:resource="http://www.w3.org/2002/07/owl#Thing"/><rdfs:subClassOf rdf:resource="${CIM}Structure"/></rdfs:Class>
    ${property('tag', 'string')}${property('arms', 'unsignedInt')}${property('span')}</rdf:RDF>`;
  const server = await load(
    [
      cimObject('acme:Pylon', '_p', {
        'acme:Pylon.tag': ['1', '2'],
        'acme:Pylon.arms': 3,
        'acme:Pylon.span': 2.5,
      }),
    ],
    '--schema',
    folderOf({ 'eq.rdf': schema, 'ssh.rdf': schema }),
  );
  expect(await server.rows('select tag, arms, span from pylon join structure using (mRID)')).toEqual([
    [['1', '2'], 3, 2.5],
  ]);
  expect((await server.rows('describe pylon')).filter(([name]) => name.endsWith('arms'))).toHaveLength(1);
  expect(await issuesOf(server)).toEqual([]);
});

test('zip entries load whatever their paths, and UTF-8 names need no flag', async () => {
  const names = ['/abs/a.xml', '../up/b.xml', 'C:\\out\\c.xml', 'Z__rich.xml'];
  const zip = zipSync(
    Object.fromEntries(names.map((name, i) => [name, Buffer.from(cimXml(cimObject('Fuse', `_${i}`)))])),
  );
  const unflagged = Buffer.from(
    Buffer.from(zip).toString('latin1').replaceAll('Z__rich', 'Z\xc3\xbcrich'),
    'latin1',
  );
  const server = await serve(['--load', fileOf('m.zip', unflagged)]);
  const files = await server.rows('select file from cim_files');
  expect(files.map(([file]) => file.split('m.zip/')[1]).sort()).toEqual([
    'C:/out/c.xml',
    'Zürich.xml',
    'abs/a.xml',
    'up/b.xml',
  ]);
});

test('a header with several types and nested parts stays out of the objects, and loses nothing', async () => {
  const server = await load([
    `<rdf:Description rdf:about="urn:uuid:ssh" xmlns:dct="http://purl.org/dc/terms/" xmlns:dcat="http://www.w3.org/ns/dcat#">
      <rdf:type rdf:resource="http://www.w3.org/ns/prov#Entity"/><rdf:type rdf:resource="http://www.w3.org/ns/dcat#Dataset"/>
      <md:Model.description>winter</md:Model.description><dct:description>winter</dct:description>
      <dct:temporal><dct:PeriodOfTime><dcat:startDate>2024-01-01</dcat:startDate></dct:PeriodOfTime></dct:temporal>
      <md:Model.DependentOn><md:FullModel rdf:about="urn:uuid:eq"/></md:Model.DependentOn>
    </rdf:Description>`,
    cimObject('Fuse', '_f'),
  ]);
  expect(await server.rows('select mRID from elements')).toEqual([['_f']]);
  expect(
    await server.rows("select description, startDate, DependentOn from cim_files where model = 'ssh'"),
  ).toEqual([['winter', '2024-01-01', ['eq']]]);
});
