// Answers that the S3 API allows, and that moto never gives.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll, expect, test } from 'vitest';
import { AWS_ENVIRONMENT } from '../support/s3.js';
import { useServer } from '../support/server.js';

const CONTENT = 'kwh\n1\n';
const KEYS = ['parts', 'parts/1.csv', 'parts/2.csv', 'folder/1.csv'];

/** Each bucket holds the same keys, and its name tells how it answers. */
const s3 = createServer((request, response) => {
  const { pathname, searchParams } = new URL(request.url, 'http://127.0.0.1');
  const [, bucket, key] = /^\/([^/]*)\/?(.*)/.exec(pathname);
  if (KEYS.includes(key)) return response.setHeader('Content-Length', CONTENT.length).end(CONTENT);
  if (key !== '') return response.writeHead(bucket === 'guarded' ? 403 : 404).end();
  if (searchParams.has('continuation-token'))
    return response.writeHead(404).end('<Error><Code>NoSuchBucket</Code></Error>');
  const contents = KEYS.filter((own) => own.startsWith(searchParams.get('prefix'))).map(
    (own) => `<Contents><Key>${own}</Key><Size>${CONTENT.length}</Size></Contents>`,
  );
  const more = {
    tokenless: '<IsTruncated>true</IsTruncated>',
    vanishing: '<IsTruncated>true</IsTruncated><NextContinuationToken>2</NextContinuationToken>',
  }[bucket];
  response.end(`<ListBucketResult>${contents.join('')}${more ?? ''}</ListBucketResult>`);
});
afterAll(() => s3.close());

const server = useServer(
  async () => {
    await once(s3.listen(0, '127.0.0.1'), 'listening');
    const buckets = ['plain', 'guarded', 'tokenless', 'vanishing'];
    const endpoint = `http://127.0.0.1:${s3.address().port}`;
    return ['--s3-endpoint', endpoint, ...buckets.flatMap((name) => ['--allow-path', `s3://${name}`])];
  },
  { env: AWS_ENVIRONMENT },
);
const create = (path) => `create or replace table t using csv options (path 's3://${path}')`;

test.each([
  ['a pattern below a name that is also an object', 'plain/parts/*.csv', 2],
  ['a folder that may be listed, though its name is denied as a key', 'guarded/folder', 1],
])('%s', async (_, path, count) => {
  await server.query(create(path));
  expect(await server.rows('select count(*)::int from t')).toEqual([[count]]);
});

test('a denied key is not called missing', async () => {
  expect((await server.error(create('guarded/other.csv'))).code).toBe('42501');
});

test.each(['tokenless', 'vanishing'])('a part of a listing is not loaded: %s', async (bucket) => {
  expect((await server.error(create(`${bucket}/parts/`))).message).toMatch(/only a part of the listing/);
});
