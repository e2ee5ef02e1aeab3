import { isUtf8 } from 'node:buffer';
import { SqlError } from '../../src/errors.js';

export function decodeUtf8(bytes: Buffer): string {
  if (!isUtf8(bytes) || bytes.includes(0))
    throw new SqlError('characterNotInRepertoire', 'invalid byte sequence for encoding "UTF8"');
  return bytes.toString('utf8');
}
