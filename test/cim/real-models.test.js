import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { HAS_SHARED, SHARED, folderOf } from '../support/files.js';
import { loadError, serve, useServer } from '../support/server.js';

const sample = (name) => join(SHARED, 'cim', 'samples', name);
const expected = HAS_SHARED
  ? JSON.parse(readFileSync(join(SHARED, 'cim', 'expected.json'), 'utf8'))
  : { none: {} };

describe.skipIf(!HAS_SHARED)('real models', () => {
  test.each(Object.entries(expected))('%s gives its counts and sums', async (name, model) => {
    const server = await serve(model.paths.flatMap((path) => ['--load', join(SHARED, 'cim', path)]));
    const classes = await server.rows('select cim_class, count(*)::int from elements group by 1');
    expect(Object.fromEntries(classes)).toEqual(model.classes);
    expect(await server.rows('select count(*)::int, count(distinct mRID)::int from elements')).toEqual([
      [model.total_objects, model.total_objects],
    ]);
    expect(await server.rows('select count(*)::int, count(model)::int from cim_files')).toEqual([
      [model.files, model.headers],
    ]);
    for (const [className, count] of Object.entries(model.classes)) {
      expect(
        await server.rows(`select count(*)::int from "${className}" where cim_class = $1`, [className]),
      ).toEqual([[count]]);
    }
    expect(
      await server.rows(
        'select count(*)::int from Terminal t join elements e on e.mRID = t.ConductingEquipment',
      ),
    ).toEqual([[model.terminals_with_equipment]]);

    // The expected figure leaves out CIM14's Conductor.r, which is column r here. For that model the file itself is read.
    let resistance = model.aclinesegment_r;
    if (name === 'cim14-m7buses') {
      const values = [
        ...readFileSync(sample(`${name}/m7buses_EQ.xml`), 'utf8').matchAll(/<cim:Conductor\.r>([^<]+)/g),
      ].map((match) => Number(match[1]));
      resistance = { count: values.length, sum: values.reduce((a, b) => a + b) };
    }
    const [[count, sum]] = await server.rows('select count(r)::int, coalesce(sum(r), 0) from ACLineSegment');
    expect(count).toBe(resistance.count);
    expect(sum).toBeCloseTo(resistance.sum, 6);
  });

  test('names the file and line of XML that is not well-formed', async () => {
    expect(await loadError('--load', sample('malformed'))).toMatch(
      /Telemark-120-LV1_SSH\.xml": line 129: <cim:Breaker> is closed by <\/cim:Fuse>/,
    );
  });

  test('gives the same tables whatever the split size, worker count and order of files', async () => {
    const folder = sample('cgmes3-microgrid');
    const names = readdirSync(folder).sort().reverse();
    const reversed = folderOf(
      Object.fromEntries(names.map((name, i) => [`${i}.xml`, readFileSync(join(folder, name))])),
    );
    const contents = async (...flags) => {
      const server = await serve(flags);
      const tables = (await server.rows('show tables'))
        .map(([table]) => table)
        .filter((table) => !table.startsWith('cim_'));
      const dump = {};
      for (const table of tables)
        dump[table] = [
          await server.rows(`describe ${table}`),
          (await server.texts(`select * from "${table}"`)).map(String).sort(),
        ];
      return dump;
    };
    const whole = await contents('--load', folder, '--workers', '1');
    expect(Object.keys(whole).length).toBeGreaterThan(80);
    expect(await contents('--load', reversed, '--workers', '3', '--split-maxsize', '1000')).toEqual(whole);
  });
});

describe.skipIf(!HAS_SHARED)("CIMReader's demo model", () => {
  const server = useServer(() => ['--load', sample('nis-demo')]);

  test("runs CIMReader's own query", async () => {
    const { rows, fields } = await server.query(
      `select s.sup.sup.sup.sup.mRID mRID, s.sup.sup.sup.sup.name name, open, normalOpen no, l.CoordinateSystem cs, p.xPosition, p.yPosition
       from Switch s, Location l, PositionPoint p
       where s.sup.sup.sup.Location = l.sup.mRID and s.sup.sup.sup.Location = p.Location and p.sequenceNumber = 1`,
    );
    expect(rows).toHaveLength(100);
    expect(fields.map(({ name }) => name)).toEqual([
      'mrid',
      'name',
      'open',
      'no',
      'cs',
      'xPosition',
      'yPosition',
    ]);
    expect(rows.find(([id]) => id === 'SW0001').slice(0, 5)).toEqual([
      'SW0001',
      'SW0001',
      null,
      null,
      'pseudo_wgs84',
    ]);
  });

  test('has a point for each position point', async () => {
    expect(await server.rows('select count(1)::int, count(x)::int from points')).toEqual([[457, 457]]);
    expect(await server.rows("select * from points where id = 'STA0001_location'")).toEqual([
      ['STA0001_location', 5.269343965172595, 51.47266301428485],
    ]);
  });
});
