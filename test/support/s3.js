// An S3 server on loopback: moto, which clients/install.sh installs.
import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { S3Client } from '@aws-sdk/client-s3';

const PYTHON = fileURLToPath(new URL('../../.cache/python/bin/python', import.meta.url));

/** With these the SDK looks for nothing else. */
export const AWS_ENVIRONMENT = {
  AWS_ACCESS_KEY_ID: 'dummy',
  AWS_SECRET_ACCESS_KEY: 'dummy',
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_REGION: 'us-east-1',
};

export async function startS3() {
  const moto = spawn(PYTHON, ['-m', 'moto.server', '-H', '127.0.0.1', '-p', '0']);
  const endpoint = await new Promise((resolve, reject) => {
    moto.stderr.on('data', (chunk) => {
      const [, url] = /Running on (http:\/\/127\.0\.0\.1:\d+)/.exec(chunk) ?? [];
      if (url) resolve(url);
    });
    moto.on('exit', () => reject(new Error('moto did not start')));
  });
  return { endpoint, stop: () => moto.kill() };
}

export function s3Client(endpoint) {
  Object.assign(process.env, AWS_ENVIRONMENT);
  const credentials = { accessKeyId: 'dummy', secretAccessKey: 'dummy' };
  return new S3Client({ endpoint, credentials, region: AWS_ENVIRONMENT.AWS_REGION, forcePathStyle: true });
}
