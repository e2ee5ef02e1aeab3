import {
  GetObjectCommand,
  HeadObjectCommand,
  S3Client,
  S3ServiceException,
  paginateListObjectsV2,
} from '@aws-sdk/client-s3';
import { SqlError } from '../../errors.js';
import { REMOTE_ATTEMPTS_MAX, REMOTE_SILENCE_MILLISECONDS_MAX } from '../../limits.js';
import type { RemoteSettings, RemoteStore } from './store.js';

/** Credentials, region and endpoint come from wherever the AWS SDK looks for them. It also retries. */
export function s3Client({ s3Endpoint }: RemoteSettings): S3Client {
  const endpoint = s3Endpoint ?? process.env.AWS_ENDPOINT_URL_S3 ?? process.env.AWS_ENDPOINT_URL;
  // The warning is about later versions of the SDK than the one that is pinned.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  return new S3Client({
    endpoint,
    // Other servers than Amazon's seldom have a host name per bucket.
    forcePathStyle: endpoint !== undefined,
    region: process.env.AWS_REGION ?? process.env.AWS_DEFAULT_REGION ?? 'us-east-1',
    followRegionRedirects: true,
    maxAttempts: REMOTE_ATTEMPTS_MAX,
    requestHandler: {
      connectionTimeout: REMOTE_SILENCE_MILLISECONDS_MAX,
      socketTimeout: REMOTE_SILENCE_MILLISECONDS_MAX,
    },
  });
}

export function openBucket(Bucket: string, settings: RemoteSettings): RemoteStore {
  const client = s3Client(settings);
  const statusOf = (error: unknown): number | undefined =>
    error instanceof S3ServiceException ? error.$metadata.httpStatusCode : undefined;
  const refusal = (error: unknown): never => {
    throw statusOf(error) === 403
      ? new SqlError('insufficientPrivilege', 'S3 denied access with these credentials')
      : error;
  };

  return {
    async list(path, abortSignal) {
      let denial: unknown;
      if (path !== '' && !path.endsWith('/')) {
        // Someone who may read one object need not be allowed to list the bucket.
        const head = await client
          .send(new HeadObjectCommand({ Bucket, Key: path }), { abortSignal })
          .catch((error: unknown) => {
            // Someone who may list only a folder is denied its name as a key, rather than told that there is none.
            if (statusOf(error) === 403) denial = error;
            else if (statusOf(error) !== 404) throw error;
            return undefined;
          });
        if (head?.ContentLength) return [{ path, size: head.ContentLength, version: head.ETag }];
      }
      const files = [];
      let isTruncated = false;
      try {
        for await (const { Contents = [], IsTruncated = false } of paginateListObjectsV2(
          { client },
          { Bucket, Prefix: path.replace(/(?<=[^/])$/, '/') },
          { abortSignal },
        )) {
          isTruncated = IsTruncated;
          files.push(
            ...Contents.filter(({ Key }) => !/(\/|_\$folder\$)$/.test(Key!)).map(({ Key, Size, ETag }) => ({
              path: Key!,
              size: Size!,
              version: ETag,
            })),
          );
        }
      } catch (error) {
        if (statusOf(error) !== 404) refusal(error);
      }
      // The SDK ends quietly at a page without a token, which a server of the older listing sends.
      if (isTruncated) throw new SqlError('ioError', 'S3 gave only a part of the listing');
      return files.length === 0 && denial ? refusal(denial) : files;
    },
    async read(Key, abortSignal) {
      const { Body } = await client
        .send(new GetObjectCommand({ Bucket, Key }), { abortSignal })
        .catch(refusal);
      return Body as AsyncIterable<Uint8Array>;
    },
  };
}
