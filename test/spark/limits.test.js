import { once } from 'node:events';
import { truncateSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { MiB, SLOW, expectEdge } from '../support/limits.js';
import { scriptFolder, withNotices } from '../support/scripts.js';
import { serve } from '../support/server.js';
import { FALLBACK, onSpark } from './support.js';

describe('with a cluster', () => {
  test.runIf(SLOW)('the folder of --scripts', () =>
    expectEdge(
      64 * MiB,
      async (n) => {
        const script = 'export const size = (values) => values.length;';
        const folder = scriptFolder({ 'size.js': script, 'data.bin': '' });
        truncateSync(join(folder, 'data.bin'), n - script.length);
        const server = await serve(['--demo', '--scripts', folder, ...onSpark()]);
        await server.query('select size(kwh) from readings group by consumer');
      },
      '54000',
    ),
  );

  // The file is only listed, and found to be cut short once its size has passed.
  test('what the server downloads', async () => {
    const mock = createServer(({ url }, response) => {
      const length = Number(/\d+(?=\.xml)/.exec(url)[0]);
      const FileStatus = [{ pathSuffix: '', type: 'FILE', length }];
      if (url.includes('LISTSTATUS')) response.end(JSON.stringify({ FileStatuses: { FileStatus } }));
      else response.end('<a>');
    });
    await once(mock.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => mock.close());
    const store = `hdfs://127.0.0.1:${mock.address().port}`;
    const server = await serve(['--allow-path', `${store}/`, ...onSpark()]);
    const load = (n) => server.error(`create table m using cim options (path '${store}/${n}.xml')`);
    expect((await load(16 * 1024 * MiB)).code).toMatch(/^58/);
    expect((await load(16 * 1024 * MiB + 1)).code).toBe('54000');
  });

  // A tab is sent as an escape of several characters, so a statement of an allowed length can pass the limit.
  test.runIf(SLOW)('one expression', async () => {
    const server = await serve(['--demo', ...onSpark()]);
    const count = (text) =>
      withNotices(server, `select count(*)::int from readings where consumer <> '${text}'`);
    expect(await count('x'.repeat(MiB - 100))).toEqual({ rows: [[80_640]], notices: [] });
    expect(await count('\t'.repeat(MiB - 100))).toEqual({
      rows: [[80_640]],
      notices: [expect.stringMatching(FALLBACK)],
    });
  });
});
