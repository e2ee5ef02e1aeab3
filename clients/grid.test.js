import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { writeDemo } from '../test/support/demo.js';
import { HAS_SHARED, SHARED, folderOf } from '../test/support/files.js';
import { useServer } from '../test/support/server.js';
import { here, runExample, sections } from './support.js';

const CLIENTS = {
  psql: () => ['psql', ['-X', '-q', '-v', 'ON_ERROR_STOP=1', '-f', here('psql/grid.sql')]],
  pg: () => [process.execPath, [here('pg/grid.js')]],
  pgJDBC: (port) => [
    'java',
    [
      '-cp',
      here('../.cache/jdbc/*'),
      here('jdbc/Grid.java'),
      `jdbc:postgresql://127.0.0.1:${port}/tsql`,
      here('switches.sql'),
    ],
  ],
};

const NIS_DEMO = join(SHARED, 'cim/samples/nis-demo/DemoData.rdf');

describe.each([
  {
    name: 'a generated grid',
    path: async () => (await writeDemo(folderOf()))[0],
    switches: 29,
    isPresent: true,
  },
  { name: "CIMReader's demo", path: () => NIS_DEMO, switches: 100, isPresent: HAS_SHARED },
])('$name', ({ path, switches, isPresent }) => {
  describe.skipIf(!isPresent)('from', () => {
    let xs;
    const server = useServer(async () => {
      const file = await path();
      xs = [...readFileSync(file, 'utf8').matchAll(/xPosition>([\d.]+)/g)]
        .map((match) => Number(match[1]))
        .sort();
      return ['--load', file];
    });

    test.each(Object.keys(CLIENTS))('%s', async (client) => {
      const output = sections(await runExample(server, ...CLIENTS[client](server.port)));
      expect(output.tables.map(([name]) => name)).toEqual(
        expect.arrayContaining(['fuse', 'points', 'switch']),
      );
      expect(output.columns).toEqual([
        ['id', 'text', ''],
        ['x', 'double precision', ''],
        ['y', 'double precision', ''],
      ]);
      expect(output.points.map(([, x]) => Number(x)).sort()).toEqual(xs);
      expect(output.count).toEqual([[String(xs.length)]]);
      expect(output.switches).toHaveLength(switches);
    });
  });
});
