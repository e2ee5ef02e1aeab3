// A lake and a warehouse in S3, which Spark reaches through Hadoop's own connector.
import { randomBytes } from 'node:crypto';
import { CreateBucketCommand, ListObjectsV2Command, PutObjectCommand } from '@aws-sdk/client-s3';
import { expect, test } from 'vitest';
import { fileOf } from '../support/files.js';
import { AWS_ENVIRONMENT, s3Client } from '../support/s3.js';
import { serve } from '../support/server.js';
import { S3_ENDPOINT, onSpark } from './support.js';

test.skipIf(!S3_ENDPOINT)(
  'readings in a bucket are joined with a model, and get their features',
  async () => {
    const [s3, Bucket] = [s3Client(S3_ENDPOINT), 'lake'];
    await s3.send(new CreateBucketCommand({ Bucket }));
    const put = (Key, Body) => s3.send(new PutObjectCommand({ Bucket, Key, Body }));
    const keysBelow = async (Prefix) =>
      ((await s3.send(new ListObjectsV2Command({ Bucket, Prefix }))).Contents ?? []).map(({ Key }) => Key);
    for (const day of [1, 2, 3])
      await put(`meters/day=${day}/part.csv`, `house,kwh\nF1_S1_H1,${day}\nF2_S1_H1,${10 * day}\n`);
    // This does not compress, and so is uploaded in parts.
    const noise = fileOf(
      'noise.jsonl',
      Array.from({ length: 500 }, () => `{"text": "${randomBytes(60_000).toString('base64')}"}\n`).join(''),
    );
    const server = await serve(
      [
        '--demo',
        '--load',
        's3://lake/meters',
        '--load',
        noise,
        '--s3-endpoint',
        S3_ENDPOINT,
        ...onSpark({ warehouse: 's3://lake/ware house #1/' }),
      ],
      { env: AWS_ENVIRONMENT },
    );
    expect(server.stderr).not.toMatch(/meters\\" is read by the server/);
    expect(
      await server.rows(
        'select name, trend_slope(kwh order by day) from meters join EnergyConsumer on mRID = house group by 1 order by 1',
      ),
    ).toEqual([
      ['F1 S1 H1', 1],
      ['F2 S1 H1', 10],
    ]);
    expect(await server.texts('select sum(length(text)) from noise')).toEqual([['40000000']]);
    expect(await keysBelow('ware house #1/')).toContainEqual(
      expect.stringMatching(/-energyconsumer\.parquet$/),
    );
    await server.stop();
    expect(await keysBelow('ware house #1/')).toEqual([
      expect.stringMatching(/^ware house #1\/scripts\/.*\.mjs$/),
    ]);
  },
);
