import { describe, expect, test } from 'vitest';
import { TEST_ROOT, cimFile, cimObject } from '../support/files.js';
import { gridObjects, linesOf, loadModel } from '../support/grid.js';
import { columnsOf, loadError, runCli, useServer } from '../support/server.js';

const server = useServer(() => ['--allow-path', TEST_ROOT]);
const lines = (sql, values) => linesOf(server, sql, values);
const load = (entries, options, more = []) =>
  loadModel(server, cimFile([...gridObjects(entries), ...more]), options);
const groups = (column) =>
  lines(
    `select string_agg(connectivity_node, '' order by connectivity_node) from topology where node is not null group by ${column} order by 1`,
  );
const CABLE = { 'Conductor.length': 10, 'ACLineSegment.r': 0.1 };

const CHAIN = [
  ['EnergySource', 'source', 'a'],
  ['Disconnector', 'closed', 'a b'],
  ['Breaker', 'retained', 'b c', { 'Switch.retained': true }],
  ['ACLineSegment', 'jumper', 'c d'],
  ['ACLineSegment', 'cable', 'd e', CABLE],
  ['PowerTransformer', 'tx', 'e f'],
  ['Fuse', 'reclosed', 'f g', { 'Switch.normalOpen': true, 'Switch.open': false }],
  ['Fuse', 'open', 'g h', { 'Switch.normalOpen': true }],
  ['Switch', 'out', 'h i', { 'Equipment.inService': false }],
  ['Switch', 'loose', 'i !j'],
];

describe('rules', () => {
  test.each([
    [{ do_topo_islands: true }, 'ab c d e fg h i j', 'abcdefg h i j'],
    [{ 'ch.ninecode.cim.do_topo_islands': true }, 'ab cd e fg hij', 'abcde fg hij'],
    [
      { 'ch.ninecode.cim.do_topo_islands': true, topology_rule: 'cgmes' },
      'ab c d e fg h i j',
      'abcdefg h i j',
    ],
    [{ do_topo: true, topology_rule: 'CIMReader' }, 'ab cd e fg hij', 'abcde fg hij'],
    [{ do_topo: true, force_retain_fuses: 'ForceFalse' }, 'abc d e fg h i j', 'abcdefg h i j'],
    [
      { do_topo: true, force_retain_switches: 'ForceTrue', force_retain_fuses: 'Unforced' },
      'a b c d e fg h i j',
      'abcdefg h i j',
    ],
    [{ do_topo: true, force_fuse_separate_islands: 'ForceTrue' }, 'ab c d e fg h i j', 'ab cdefg h i j'],
    [{ do_topo: true, force_fuse_separate_islands: 'ForceFalse' }, 'ab c d e fg h i j', 'abcdefgh i j'],
    [
      { do_topo: true, force_retain_switches: true, force_switch_separate_islands: true },
      'a b c d e fg h i j',
      'a bcdefg h i j',
    ],
    [{ do_topo: true, default_switch_open_state: true }, 'a b c d e fg h i j', 'a b cdefg h i j'],
  ])('%j', async (options, nodes, islands) => {
    await load(CHAIN, options);
    expect([(await groups('node')).join(' '), (await groups('island')).join(' ')]).toEqual([nodes, islands]);
  });

  test('nodes and islands are objects, and are referred to', async () => {
    await load(CHAIN, { do_topo_islands: true });
    expect(
      await lines("select * from topology where connectivity_node in ('b', 'g', 'h') order by 1"),
    ).toEqual(['b a_topo a_island t', 'g f_topo a_island t', 'h h_topo h_island f']);
    expect(
      await lines(`select t.mrid, c.TopologicalNode, n.TopologicalIsland, cardinality(i.TopologicalNodes)
      from terminal t join connectivitynode c on c.mrid = t.ConnectivityNode join topologicalnode n on n.mrid = t.TopologicalNode
      join topologicalisland i on i.mrid = n.TopologicalIsland where t.mrid = 'closed_t2'`),
    ).toEqual(['closed_t2 a_topo a_island 5']);
  });

  test('the order of objects changes no id', async () => {
    for (const topology_rule of ['cgmes', 'cimreader']) {
      const options = { do_topo_islands: true, topology_rule };
      await load(CHAIN, options);
      await loadModel(server, cimFile(gridObjects(CHAIN).reverse()), options, 'reversed');
      expect(await lines("select * from cim_diff('public', 'reversed')")).toEqual([]);
    }
  });

  test("CIMReader's names", async () => {
    const entries = [
      ['PowerTransformer', 'T1', 'hv_node lv_node_fuse'],
      ['PowerTransformer', 'T2', 'hv_node x'],
      ['PowerTransformer', 'T3', 'hv_node x'],
      ['EnergyConsumer', 'x_topo', 'x'],
    ];
    await load(entries, { 'ch.ninecode.cim.do_topo_islands': true }, [
      cimObject('ConnectivityNode', 'unused'),
    ]);
    expect(await lines('select connectivity_node, node, island from topology order by 1')).toEqual([
      'hv_node hv_topo hv_node_island',
      'lv_node_fuse lv_fuse_topo T1_t2_island',
      'unused - -',
      'x x_topo_2 T2_T3_terminal_2_island',
    ]);
  });

  test('a shipped node stays where it is confirmed, and all are listed for comparison', async () => {
    const shipped = Object.entries({ a: 'N1', b: 'N1', c: 'N2', d: 'N2' }).map(([node, bus]) =>
      cimObject('ConnectivityNode', `#${node}`, { 'ConnectivityNode.TopologicalNode': `#${bus}` }),
    );
    const buses = ['N1', 'N2'].map((bus) =>
      cimObject('TopologicalNode', bus, { 'IdentifiedObject.name': `bus ${bus}` }),
    );
    await load(CHAIN.slice(0, 4), { do_topo: true }, [...shipped, ...buses]);
    expect(await lines('select mrid, name from topologicalnode order by 1')).toEqual([
      'N1 bus N1',
      'c_topo -',
      'd_topo -',
    ]);
    expect(
      await lines(
        'select connectivity_node, t.node, s.node, s.node_name from topology t join shipped_topology s using (connectivity_node) where t.node <> s.node order by 1',
      ),
    ).toEqual(['c c_topo N2 bus N2', 'd d_topo N2 bus N2']);
  });

  test('a bus-branch model keeps its buses', async () => {
    const terminal = (id, owner, bus) =>
      cimObject('Terminal', id, {
        'Terminal.ConductingEquipment': `#${owner}`,
        'Terminal.TopologicalNode': `#${bus}`,
      });
    const objects = [
      ...['A', 'B', 'C'].map((bus) => cimObject('TopologicalNode', bus)),
      ...[cimObject('Breaker', 'tie'), terminal('t1', 'tie', 'A'), terminal('t2', 'tie', 'B')],
      ...[cimObject('SynchronousMachine', 'g'), terminal('t3', 'g', 'B')],
    ];
    await load([], { do_topo_islands: true }, objects);
    expect(await lines('select * from topology order by 2')).toEqual([
      '- A A_island t',
      '- B A_island t',
      '- C C_island f',
    ]);
  });

  test("references written on the other side count, and a vendor's do not", async () => {
    const objects = [
      cimObject('Breaker', 's', {
        'ConductingEquipment.Terminals': ['#t1', '#t2'],
        'acme:Switch.open': true,
      }),
      ...[1, 2].flatMap((n) => [
        cimObject('Terminal', `t${n}`),
        cimObject('ConnectivityNode', `n${n}`, { 'ConnectivityNode.Terminals': `#t${n}` }),
      ]),
    ];
    await loadModel(server, cimFile(objects, 'xmlns:acme="http://acme.example/#"'), { do_topo: true });
    expect(await groups('node')).toEqual(['n1n2']);
  });

  test('an update of a switch beats its definition', async () => {
    const objects = [
      cimObject('Breaker', '#s', { 'Switch.open': true }),
      ...gridObjects([['Breaker', 's', 'a b', { 'Switch.open': false }]]),
    ];
    await load([], { do_topo: true }, objects);
    expect(await groups('node')).toEqual(['a', 'b']);
  });
});

test('faults of wiring are listed, and stop nothing', async () => {
  const entries = [
    ['EnergySource', 'source', 'a'],
    ['ACLineSegment', 'one', 'a b'],
    ['ACLineSegment', 'two', 'a b'],
    ['ACLineSegment', 'knot', 'b b'],
    ['ACLineSegment', 'stub', 'b ?absent'],
    ['Fuse', 'spare'],
  ];
  const more = [
    cimObject('Terminal', 'orphan', { 'Terminal.ConnectivityNode': '#a' }),
    cimObject('Bay', 'bay', { 'Bay.VoltageLevel': '#bay' }),
  ];
  await load(entries, { do_topo_islands: true, make_edges: true }, more);
  expect(await lines('select kind, mrid, property, value, line from cim_issues order by 1, 2')).toEqual([
    'dangling_reference stub_t2 Terminal.ConnectivityNode absent 15',
    'dangling_terminal orphan Terminal.ConductingEquipment - 19',
    'dangling_terminal stub_t2 Terminal.ConnectivityNode - 15',
    'loop two - b 7',
    'no_terminals spare - - 16',
    'self_loop knot - b 10',
  ]);
  expect(await lines("select equipment from cim_trace('source', 'downstream') order by 1")).toEqual([
    'knot',
    'one',
    'source',
    'stub',
    'two',
  ]);
  expect(await lines("select equipment from cim_trace('spare')")).toEqual(['spare']);
});

describe('edges', () => {
  const entries = [
    ['PowerTransformer', 'tx', 'a b c'],
    [
      'LoadBreakSwitch',
      'lbs',
      'b d',
      { 'Switch.normalOpen': false, 'Switch.ratedCurrent': 400, 'Equipment.EquipmentContainer': '#bay' },
    ],
    [
      'ACLineSegment',
      'cable',
      'd e',
      {
        ...CABLE,
        'IdentifiedObject.name': 'K1',
        'PowerSystemResource.Location': '#route',
        'ConductingEquipment.BaseVoltage': '#lv',
        'Equipment.EquipmentContainer': '#line',
      },
    ],
    ['PowerElectronicsConnection', 'inverter', 'e'],
  ];
  const point = (number, x) =>
    cimObject('PositionPoint', `p${number}`, {
      'PositionPoint.Location': '#route',
      'PositionPoint.sequenceNumber': number,
      'PositionPoint.xPosition': x,
      'PositionPoint.yPosition': '47.0',
    });
  const more = [
    cimObject('Bay', 'bay', { 'Bay.VoltageLevel': '#level' }),
    cimObject('VoltageLevel', 'level', { 'VoltageLevel.Substation': '#station' }),
    ...[
      cimObject('Substation', 'station'),
      cimObject('Line', 'line'),
      cimObject('BaseVoltage', 'lv'),
      cimObject('Location', 'route'),
    ],
    ...[point(10, '7.3'), point(1, '7.1'), point(2, '7.2')],
    cimObject('Asset', 'drum', { 'Asset.PowerSystemResources': '#cable', 'Asset.lifecycleDate': '#dates' }),
    cimObject('LifecycleDate', 'dates', { 'LifecycleDate.installationDate': '1999-04-01' }),
    cimObject('SvStatus', 'state', { 'SvStatus.ConductingEquipment': '#cable' }),
    cimObject('PhotoVoltaicUnit', 'roof', {
      'PowerElectronicsUnit.maxP': 5000,
      'PowerElectronicsUnit.PowerElectronicsConnection': '#inverter',
    }),
  ];

  test('have the columns of CIMReader', async () => {
    await load(entries, { make_edges: true }, more);
    expect((await columnsOf(server, 'edges')).map((column) => column.split(' ')[0]).join(' ')).toBe(
      'id_seq_1 id_seq_2 id_equ clazz name aliasName description container length voltage normalOpen ratedCurrent power installationDate receivedDate status x1 y1 x2 y2',
    );
    expect(await lines('select * from edges order by id_equ, id_seq_2')).toEqual([
      'd e cable ACLineSegment K1 - - line 10 lv - - - 1999-04-01 - state 7.1 47.0 7.3 47.0',
      'e  inverter PowerElectronicsConnection - - - - - - - - 5000 - - - - - - -',
      'b d lbs LoadBreakSwitch - - - station - - f 400 - - - - - - - -',
      'a b tx PowerTransformer - - - - - - - - - - - - - - - -',
      'a c tx PowerTransformer - - - - - - - - - - - - - - - -',
    ]);
  });

  test("with topology lose the merged switches, and with CIMReader's prefix get its fillers", async () => {
    await load(
      entries,
      { 'ch.ninecode.cim.make_edges': true, 'ch.ninecode.cim.do_topo_islands': true },
      more,
    );
    const { fields, rows } = await server.query("select * from edges where id_equ in ('inverter', 'lbs')");
    expect(fields.slice(0, 5).map(({ name }) => name)).toEqual([
      'id_seq_1',
      'id_island_1',
      'id_seq_2',
      'id_island_2',
      'id_equ',
    ]);
    expect(rows.map((row) => [...row.slice(0, 5), ...row.slice(-7)])).toEqual([
      ['e_topo', 'tx_t2_island', '', '', 'inverter', '', '', null, '0.0', '0.0', '0.0', '0.0'],
    ]);
  });
});

describe('on the command line', () => {
  const file = cimFile(gridObjects(CHAIN));
  const answer = async (...flags) =>
    (
      await runCli([
        'query',
        '--format',
        'csv',
        '--load',
        file,
        ...flags,
        'select count(*) from topologicalnode',
      ])
    ).stdout;

  test('options are taken with and without the prefix', async () => {
    expect(await answer('--topology')).toBe('count\n8\n');
    expect(await answer('--topology', '--load-option', 'topology_rule=cimreader')).toBe('count\n5\n');
    expect(
      await answer('--load-option', 'ch.ninecode.cim.do_topo=true', '--load-option', 'do_about=true'),
    ).toBe('count\n5\n');
    expect(await answer('--load-option', 'public.ch.ninecode.cim.do_topo=true')).toBe('count\n5\n');
    expect(await answer('--load-option', 'public.do_topo=true')).toBe('count\n8\n');
  });

  test('an unknown option names the nearest', async () => {
    expect(await loadError('--load', file, '--load-option', 'ch.ninecode.cim.do_topo_island=true')).toMatch(
      /Did you mean "do_topo_islands"/,
    );
    expect(await loadError('--load', file, '--load-option', 'force_retain_fuses=maybe')).toMatch(/ForceTrue/);
    expect(await loadError('--load', file, '--load-option', 'sources=nobody')).toMatch(
      /no equipment has the id "nobody"/,
    );
  });
});

test('a terminal keeps its reference to a bus of a boundary file that is not loaded', async () => {
  const terminal = (id, bus) =>
    cimObject('Terminal', id, {
      'Terminal.ConductingEquipment': '#tie',
      'Terminal.TopologicalNode': `#${bus}`,
    });
  await load([], { do_topo_islands: true }, [
    cimObject('ACLineSegment', 'tie'),
    cimObject('TopologicalNode', 'home'),
    terminal('t1', 'home'),
    terminal('t2', 'border'),
  ]);
  expect(await lines('select mrid, TopologicalNode from terminal order by 1')).toEqual([
    't1 home',
    't2 border',
  ]);
});
