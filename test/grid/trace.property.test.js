// Holds traces, supply and topology to searches that are too simple to be wrong.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TEST_ROOT, cimFile } from '../support/files.js';
import { gridObjects, linesOf, loadModel } from '../support/grid.js';
import { useServer } from '../support/server.js';

const SETTINGS = {
  seed: Number(process.env.PROPERTY_SEED ?? 5),
  numRuns: Number(process.env.PROPERTY_RUNS ?? 40),
  endOnFailure: true,
};
const server = useServer(() => ['--allow-path', TEST_ROOT]);
const sorted = async (sql, values) => (await linesOf(server, sql, values)).sort();

const branch = fc.record({
  className: fc.constantFrom('ACLineSegment', 'ACLineSegment', 'Breaker', 'Fuse', 'PowerTransformer'),
  from: fc.nat(),
  to: fc.nat(),
  length: fc.integer({ min: 1, max: 50 }),
  state: fc.constantFrom('closed', 'closed', 'closed', 'closed', 'open', 'open', 'out', 'loose'),
});

/** A tree, with `extra` branches between any of its nodes, and a consumer on each node. */
const grids = (extraMax, sourcesMax) =>
  fc
    .record({
      tree: fc.array(branch, { minLength: 3, maxLength: 25, size: 'max' }),
      extra: fc.array(branch, { maxLength: extraMax, size: 'max' }),
      sources: fc.array(fc.nat(), { minLength: 1, maxLength: sourcesMax }),
      changed: fc.tuple(fc.nat(), fc.nat()),
    })
    .map(({ tree, extra, sources, changed }) => {
      const node = (number) => `n${number % (tree.length + 1)}`;
      const branches = [
        ...tree.map((own, i) => ({
          ...own,
          ends: [`n${own.from % (i + 1)}`, `n${i + 1}`].sort(() => (own.to % 2) - 0.5),
        })),
        ...extra.map((own) => ({ ...own, ends: [node(own.from), node(own.to)] })),
      ].map(({ className, length, state, ends }, i) => ({
        className,
        ends,
        id: `e${i}`,
        length: className === 'ACLineSegment' ? length : 0,
        state: state === 'open' && !/Breaker|Fuse/.test(className) ? 'closed' : state,
      }));
      const single = (className, id, own) => ({ className, id, ends: [own], length: 0, state: 'closed' });
      const [open, close] = changed.map((number) => branches[number % branches.length].id);
      return {
        whatIf: { open, close: close === open ? null : close },
        equipment: [
          ...branches,
          ...sources.map((number, i) => single('EnergySource', `s${i}`, node(number))),
          ...Array.from({ length: tree.length + 1 }, (_, i) => single('EnergyConsumer', `c${i}`, node(i))),
        ],
      };
    });

function load(equipment) {
  const entries = equipment.map(({ className, id, ends, length, state }) => [
    className,
    id,
    (state === 'loose' ? '!' : '') + ends.join(' '),
    {
      ...(length && { 'Conductor.length': length }),
      ...{ open: { 'Switch.open': true }, out: { 'Equipment.inService': false } }[state],
    },
  ]);
  return loadModel(server, cimFile(gridObjects(entries)), { do_topo: true });
}

/** Gives each piece of equipment the nodes that it touches, and says whether it passes anything on. */
const wired = (equipment, { open, close } = {}) =>
  equipment.map((own) => {
    const state = own.id === close ? 'closed' : own.state;
    return {
      ...own,
      nodes: state === 'out' ? [] : own.ends.slice(state === 'loose' ? 1 : 0),
      passes: state !== 'open' && own.id !== open,
    };
  });

const isLess = (a, b) => !b || a[0] < b[0] || (a[0] === b[0] && a[1] < b[1]);

/** Improves pairs of costs along the steps until none changes. */
function relax(costs, steps) {
  for (let hasChanged = true; hasChanged;) {
    hasChanged = false;
    for (const [from, to, next] of steps) {
      if (!costs.has(from) || !isLess(next(costs.get(from)), costs.get(to))) continue;
      costs.set(to, next(costs.get(from)));
      hasChanged = true;
    }
  }
  return costs;
}

/** For each supplied node, the transformers before it and the steps since the last. */
function levelsOf(equipment) {
  const roots = equipment
    .filter((own) => own.className === 'EnergySource' && own.passes)
    .map(({ nodes }) => [nodes[0], [0, 0]]);
  const steps = equipment
    .filter(({ passes }) => passes)
    .flatMap(({ className, nodes }) =>
      nodes.flatMap((from) =>
        nodes.map((to) => [
          from,
          to,
          ([tier, count]) => (className === 'PowerTransformer' ? [tier + 1, 0] : [tier, count + 1]),
        ]),
      ),
    );
  return relax(new Map(roots), steps);
}

function naiveTraces(equipment, direction) {
  const levels = levelsOf(equipment);
  const sidesOf = ({ className, nodes, passes }) => {
    if (direction === 'connected') return [nodes, nodes];
    const live = nodes.filter((node) => levels.has(node));
    const level = (node) => levels.get(node)[className === 'PowerTransformer' ? 0 : 1];
    const outlets = !passes
      ? []
      : live.filter(
          (node) => className === 'EnergySource' || live.some((other) => level(other) < level(node)),
        );
    const inlets = live.filter((node) => !outlets.includes(node));
    return direction === 'downstream' ? [inlets, outlets] : [outlets, inlets];
  };
  const sides = new Map(equipment.map((own) => [own, sidesOf(own)]));
  return equipment
    .flatMap((start) => {
      const steps = equipment
        .filter((from) => from.passes || from === start)
        .flatMap((from) =>
          equipment
            .filter((to) => sides.get(from)[1].some((node) => sides.get(to)[0].includes(node)))
            .map((to) => [from.id, to.id, ([depth, distance]) => [depth + 1, distance + to.length]]),
        );
      return [...relax(new Map([[start.id, [0, 0]]]), steps)].map(
        ([id, cost]) => `${start.id} ${id} ${cost.join(' ')}`,
      );
    })
    .sort();
}

test('in meshed grids with several sources, every trace from every start equals a naive one', async () => {
  await fc.assert(
    fc.asyncProperty(grids(8, 3), async ({ equipment, whatIf }) => {
      await load(equipment);
      const starts = equipment.map(({ id }) => id);
      for (const { open = null, close = null } of [{}, whatIf]) {
        const own = wired(equipment, { open, close });
        for (const direction of ['connected', 'downstream', 'upstream']) {
          const from = 'cim_trace($1, $2, $3, $4)';
          const values = [starts, direction, open, close];
          expect(await sorted(`select start, equipment, depth, distance from ${from}`, values)).toEqual(
            naiveTraces(own, direction),
          );
          const orphans = `with t as (select * from ${from}) select * from t left join t p on (p.start, p.equipment) = (t.start, t.parent)
            left join conductor c on c.mrid = t.equipment
            where t.depth > 0 and (p.depth + 1, p.distance + coalesce(c.length, 0)) is distinct from (t.depth, t.distance)`;
          expect(await sorted(orphans, values)).toEqual([]);
        }
        const levels = levelsOf(own);
        expect(await sorted('select mrid from cim_supply($1, $2) where energized', [open, close])).toEqual(
          [...levels.keys()].map((node) => node.replace('n', 'c')).sort(),
        );
      }
      const own = wired(equipment);
      expect(
        await sorted(
          "select start, equipment, depth, distance from conductingequipment e, cim_path('c0', e.mrid) where equipment = e.mrid",
        ),
      ).toEqual(naiveTraces(own, 'connected').filter((row) => row.startsWith('c0 ')));
      const together = (through) => {
        const steps = own
          .filter((one) => one.passes && through.test(one.className))
          .flatMap(({ nodes }) => nodes.flatMap((a) => nodes.map((b) => [a, b, (cost) => cost])));
        const nodes = [...new Set(own.flatMap(({ ends }) => ends))];
        return nodes
          .flatMap((a) => [...relax(new Map([[a, [0, 0]]]), steps).keys()].map((b) => `${a} ${b}`))
          .sort();
      };
      const pairs = (column) =>
        sorted(
          `select a.connectivity_node, b.connectivity_node from topology a join topology b using (${column})`,
        );
      expect([await pairs('node'), await pairs('island')]).toEqual([together(/Breaker|Fuse/), together(/./)]);
    }),
    SETTINGS,
  );
}, 600_000);

test('in radial grids, downstream is what loses supply', async () => {
  await fc.assert(
    fc.asyncProperty(grids(0, 1), async ({ equipment }) => {
      await load(equipment);
      const supplied = (whatIf) =>
        [...levelsOf(wired(equipment, whatIf)).keys()].map((node) => node.replace('n', 'c'));
      const lost = equipment
        .filter(({ id }) => !id.startsWith('c'))
        .flatMap(({ id }) =>
          supplied()
            .filter((consumer) => !supplied({ open: id }).includes(consumer))
            .map((consumer) => `${id} ${consumer}`),
        );
      expect(
        await sorted(
          "select start, equipment from conductingequipment e, cim_trace(e.mrid, 'downstream') where start not like 'c%' and equipment like 'c%'",
        ),
      ).toEqual(lost.sort());
    }),
    SETTINGS,
  );
}, 600_000);
