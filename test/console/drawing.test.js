import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { HAS_SHARED, SHARED, TEST_ROOT, cimFile, cimObject } from '../support/files.js';
import { gridObjects, loadModel } from '../support/grid.js';
import { ask } from '../support/http.js';
import { useServer } from '../support/server.js';

const SAMPLES = join(SHARED, 'cim/samples');
const server = useServer(() => ['--allow-path', TEST_ROOT, ...(HAS_SHARED ? ['--allow-path', SAMPLES] : [])]);

async function drawingOf(objects, source) {
  if (objects) await loadModel(server, cimFile(objects));
  const { json } = await ask(server, '/api/drawing', { body: { schema: 'public', source } });
  return { ...json, byId: Object.fromEntries(json.shapes.map((shape) => [shape.id, shape])) };
}

const FEEDER = gridObjects([
  ['EnergySource', 'source', 'a'],
  ['ACLineSegment', 'line', 'a b', { 'PowerSystemResource.Location': '#route' }],
  ['Breaker', 'tie', 'b c', { 'Switch.normalOpen': true }],
  ['EnergyConsumer', 'house', 'c'],
  ['EnergyConsumer', 'loose', ''],
]);
const pointsOf = (className, owner, ...points) =>
  points.map(([x, y], i) =>
    cimObject(className, `${className}${i}`, {
      [`${className}.${className === 'PositionPoint' ? 'Location' : 'DiagramObject'}`]: owner,
      [`${className}.sequenceNumber`]: 10 - i,
      [`${className}.xPosition`]: x,
      [`${className}.yPosition`]: y,
    }),
  );
const ROUTE = [
  cimObject('Location', 'route'),
  ...pointsOf('PositionPoint', '#route', [8, 47], [7.5, 46.5], [7, 46]),
];
const DIAGRAM = [
  cimObject('Diagram', 'diagram', {
    'Diagram.orientation': 'http://iec.ch/TC57/CIM100#OrientationKind.negative',
  }),
  cimObject('DiagramObject', 'figure', {
    'DiagramObject.Diagram': '#diagram',
    'DiagramObject.IdentifiedObject': '#line',
  }),
  ...pointsOf('DiagramObjectPoint', '#figure', [30, 40], [10, 20]),
  cimObject('DiagramObject', 'other', {
    'DiagramObject.Diagram': '#diagram',
    'DiagramObject.IdentifiedObject': '#a',
  }),
  ...pointsOf('DiagramObjectPoint', '#other', [10, 20]).map((text) => text.replace('Point0', 'Point9')),
];
const PLACED = [
  ...ROUTE,
  ...gridObjects([['EnergyConsumer', 'shed', '?b', { 'PowerSystemResource.Location': '#route' }]]),
];

test('position points come first, in their sequence, and place the equipment next to them', async () => {
  const { source, sources, byId, unplacedCount } = await drawingOf([...FEEDER, ...PLACED, ...DIAGRAM]);
  expect([source, sources, unplacedCount]).toEqual(['points', ['points', 'diagram', 'topology'], 1]);
  expect(byId.line.lines).toEqual([[7, 46, 7.5, 46.5, 8, 47]]);
  expect([byId.tie.isOpen, byId.line.isOpen, byId.source.island, byId.house.island]).toEqual([
    true,
    false,
    1,
    2,
  ]);
});

test('then a diagram, whose y may grow downward', async () => {
  const { source, byId } = await drawingOf([...FEEDER, ...DIAGRAM]);
  expect([source, byId.line.lines, byId.source.at, byId.house.at]).toEqual([
    'diagram',
    [[10, -20, 30, -40]],
    [10, -20],
    [30, -40],
  ]);
});

test('then a layout, in which a chain is a straight line and its parts do not overlap', async () => {
  const chain = (name) =>
    Array.from({ length: 50 }, (_, i) => ['ACLineSegment', `${name}${i}`, `${name}_${i} ${name}_${i + 1}`]);
  const { source, byId, shapes } = await drawingOf(gridObjects([...chain('a'), ...chain('b')]));
  const gap = ({ at: [x, y] }, { at }) => Math.hypot(x - at[0], y - at[1]);
  expect(source).toBe('topology');
  expect(gap(byId.a0, byId.a49) / gap(byId.a24, byId.a25) / 49).toBeCloseTo(1, 0);
  expect(Math.min(...shapes.flatMap((a, i) => shapes.slice(0, i).map((b) => gap(a, b))))).toBeGreaterThan(1);
});

test('an object comes with its references and with what refers to it', async () => {
  await loadModel(
    server,
    cimFile([...FEEDER, cimObject('Location', 'route', { 'IdentifiedObject.name': 'Main Street' })]),
  );
  expect((await ask(server, '/api/object', { body: { schema: 'public', id: 'line' } })).json).toEqual({
    ...{ id: 'line', className: 'ACLineSegment', isEquipment: true },
    attributes: [{ name: 'Location', values: ['route'], isReference: true }],
    referrers: [{ property: 'Terminal.ConductingEquipment', ids: ['line_t1', 'line_t2'], count: 2 }],
    names: [['route', 'Main Street']],
  });
});

const samples = HAS_SHARED
  ? readdirSync(SAMPLES).filter((name) => !/malformed|difference/.test(name))
  : ['the samples'];
test.skipIf(!HAS_SHARED).each(samples)('all equipment of %s is drawn or counted', async (name) => {
  await loadModel(server, join(SAMPLES, name));
  const { shapes, unplacedCount } = await drawingOf();
  const [[connected]] = await server.rows(
    "select count(*)::int from ConductingEquipment where mRID in (select ConductingEquipment from Terminal) and cim_class <> 'TransformerWinding'",
  );
  expect(shapes.length + unplacedCount).toBeGreaterThanOrEqual(connected);
  expect(shapes.length).toBeGreaterThan(unplacedCount);
  expect(shapes.flatMap(({ at, lines }) => [at, ...lines].flat()).every(Number.isFinite)).toBe(true);
  expect(
    (await ask(server, '/api/object', { body: { schema: 'public', id: shapes[0].id } })).json.className,
  ).toBe(shapes[0].className);
});
