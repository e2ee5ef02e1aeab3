import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { unzipSync } from 'fflate';
import { describe, expect, test } from 'vitest';
import { HAS_SHARED, SHARED, TEST_ROOT, folderOf } from '../support/files.js';
import { linesOf, loadModel } from '../support/grid.js';
import { useServer } from '../support/server.js';

const CIM = join(SHARED, 'cim');
const EXPECTED = HAS_SHARED ? JSON.parse(readFileSync(join(CIM, 'expected.json'), 'utf8')) : {};
const sample = (name) => join(CIM, 'samples', name);
const TOPOLOGY = { do_topo_islands: true, make_edges: true };

describe.skipIf(!HAS_SHARED)('real models', () => {
  const server = useServer(() => ['--allow-path', SHARED, '--allow-path', TEST_ROOT]);
  const count = async (from) => Number((await server.rows(`select count(*) from ${from}`))[0][0]);
  const setsOf = (table, column, where = 'true') =>
    linesOf(
      server,
      `select string_agg(connectivity_node, ',' order by connectivity_node) from ${table} where ${where} group by ${column}`,
    );

  test.each(Object.entries(EXPECTED).filter(([, { topology }]) => topology))(
    '%s has the expected topology, and survives being written',
    async (name, { paths, topology }) => {
      const files = paths.map((path) => join(CIM, path));
      await loadModel(server, files, {}, 'plain');
      await loadModel(server, files, TOPOLOGY);
      expect(await count('topologicalisland')).toBe(topology.islands);
      expect(await count('(select distinct island from topology) t')).toBe(topology.islands);
      expect(await count('topology')).toBe(
        topology.connectivity_nodes ?? (await count('plain.topologicalnode')),
      );
      expect(await count('topologicalnode')).toBe(topology.nodes ?? (await count('topology')));
      expect(await count('(select distinct node from topology) t')).toBe(await count('topologicalnode'));
      if (topology.tp) {
        const shipped = await setsOf('shipped_topology', 'node');
        const computed = await setsOf(
          'topology',
          'node',
          'connectivity_node in (select connectivity_node from shipped_topology)',
        );
        expect({
          covered: await count('shipped_topology'),
          computed: computed.length,
          shipped: shipped.length,
          identical: computed.filter((set) => shipped.includes(set)).length,
          equal: computed.sort().join() === shipped.sort().join(),
        }).toEqual(topology.tp);
      }
      if (topology.sv)
        expect(await count('topologicalisland join plain.topologicalisland using (mrid)')).toBe(
          topology.sv.identical,
        );

      const file = join(folderOf(), `${name}.xml`);
      expect((await server.query(`copy elements to '${file}'`)).rowCount).toBe(await count('elements'));
      await loadModel(server, file, {}, 'written');
      expect(await server.rows("select * from cim_diff('public', 'written') limit 5")).toEqual([]);
      expect(await count('written.topologicalisland')).toBe(topology.islands);
      await loadModel(server, file, TOPOLOGY, 'written');
      expect(await server.rows("select * from cim_diff('public', 'written') limit 5")).toEqual([]);
    },
    120_000,
  );

  test("nis-demo gives CIMSpark's figures", async () => {
    const load = (options) =>
      loadModel(
        server,
        sample('nis-demo'),
        Object.fromEntries(
          Object.entries(options).map(([name, value]) => [`ch.ninecode.cim.${name}`, value]),
        ),
      );
    await load({ make_edges: true });
    expect([await count('elements'), await count('edges')]).toEqual([1742, 260]);
    await load(TOPOLOGY);
    expect([await count('edges'), await count('topologicalnode'), await count('topologicalisland')]).toEqual([
      169, 60, 4,
    ]);
    await load({ do_topo: true, force_retain_switches: 'ForceTrue', force_retain_fuses: 'ForceTrue' });
    expect([await count('topologicalnode'), await count('topologicalisland')]).toEqual([151, 0]);
  });

  test.each([
    ['cim100-ieee13', 11],
    ['cgmes2-microgrid-nb', 17],
    ['cgmes3-microgrid', 17],
  ])("%s has %i nodes by CIMReader's rule", async (name, nodes) => {
    await loadModel(server, sample(name), { do_topo: true, topology_rule: 'cimreader' });
    // The figures count the nodes without terminals too.
    expect((await count('topologicalnode')) + (await count('topology where node is null'))).toBe(nodes);
  });

  test('ganged transformers both feed their consumers', async () => {
    await loadModel(server, sample('nis-demo-mv'));
    const consumersOf = (id) =>
      linesOf(
        server,
        "select equipment from cim_trace($1, 'downstream') where cim_class = 'EnergyConsumer' order by 1",
        [id],
      );
    const shared = await linesOf(
      server,
      "select mrid from cim_supply where transformers = '{TX0002,TX0003}' order by 1",
    );
    expect(shared.length).toBeGreaterThan(0);
    expect([await consumersOf('TX0002'), await consumersOf('TX0003')]).toEqual([shared, shared]);
    expect(await count("cim_supply(open => 'TX0002') where not energized")).toBe(0);
  });

  test("the five differences turn BC_BE's EQ into T1_BE's", async () => {
    const unpack = (archive, pattern) => {
      const entries = Object.entries(unzipSync(readFileSync(join(sample('cgmes2-difference'), archive))));
      return folderOf(Object.fromEntries(entries.filter(([name]) => pattern.test(name))));
    };
    const before = unpack('CGMES_v2.4.15_MicroGridTestConfiguration_BC_BE_v2.zip', /_EQ_/);
    await loadModel(
      server,
      unpack('CGMES_v2.4.15_MicroGridTestConfiguration_T1_BE_Complete_v2.zip', /_EQ_/),
      {},
      'written',
    );
    await loadModel(server, before);
    expect(await count("cim_diff('public', 'written')")).toBeGreaterThan(50);
    await loadModel(server, [before, unpack('T1_BE_Difference_v2.zip', /_EQ_DIFF/)]);
    expect(await server.rows("select * from cim_diff('public', 'written')")).toEqual([]);
    expect(
      await linesOf(
        server,
        "select count(*), bool_and(file like '%DIFF_3.xml') from cim_issues where kind <> 'dangling_reference'",
      ),
    ).toEqual(['4 t']);
    // The same again without cim_diff.
    for (const [table] of await server.rows('show tables in written')) {
      if (table.startsWith('cim_')) continue;
      const [own, wanted] = await Promise.all(
        ['public', 'written'].map((schema) =>
          linesOf(server, `select * from ${schema}."${table}" order by 1`),
        ),
      );
      expect(own, table).toEqual(wanted);
    }
  });
});
