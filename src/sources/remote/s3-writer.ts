import { open } from 'node:fs/promises';
import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  DeleteObjectCommand,
  PutObjectCommand,
  UploadPartCommand,
  paginateListObjectsV2,
} from '@aws-sdk/client-s3';
import { s3Client } from './s3.js';
import type { RemoteSettings } from './store.js';

/** A part is held whole, so that the SDK can send it again. */
const PART_BYTES = 32 * 1024 * 1024;
const PARTS_MAX = 10_000;

export type BucketWriter = Readonly<{
  /** The object appears whole, or not at all. */
  upload: (path: string, key: string, signal: AbortSignal) => Promise<void>;
  removeAll: (prefix: string) => Promise<void>;
}>;

export function openBucketForWriting(Bucket: string, settings: RemoteSettings): BucketWriter {
  const client = s3Client(settings);
  async function inParts(Key: string, parts: AsyncIterable<Buffer>, abortSignal: AbortSignal): Promise<void> {
    const { UploadId } = await client.send(new CreateMultipartUploadCommand({ Bucket, Key }), {
      abortSignal,
    });
    const upload = { Bucket, Key, UploadId };
    try {
      const Parts = [];
      for await (const Body of parts) {
        const PartNumber: number = Parts.length + 1;
        const { ETag } = await client.send(new UploadPartCommand({ ...upload, PartNumber, Body }), {
          abortSignal,
        });
        Parts.push({ PartNumber, ETag });
      }
      await client.send(new CompleteMultipartUploadCommand({ ...upload, MultipartUpload: { Parts } }), {
        abortSignal,
      });
    } catch (error) {
      await client.send(new AbortMultipartUploadCommand(upload)).catch(() => undefined);
      throw error;
    }
  }
  return {
    async upload(path, Key, abortSignal) {
      const file = await open(path);
      try {
        const { size } = await file.stat();
        const highWaterMark = Math.max(PART_BYTES, Math.ceil(size / PARTS_MAX));
        if (size > PART_BYTES)
          return await inParts(Key, file.createReadStream({ highWaterMark, autoClose: false }), abortSignal);
        await client.send(new PutObjectCommand({ Bucket, Key, Body: await file.readFile() }), {
          abortSignal,
        });
      } finally {
        await file.close();
      }
    },
    async removeAll(Prefix) {
      for await (const { Contents = [] } of paginateListObjectsV2({ client }, { Bucket, Prefix }))
        await Promise.all(Contents.map(({ Key }) => client.send(new DeleteObjectCommand({ Bucket, Key }))));
    },
  };
}
