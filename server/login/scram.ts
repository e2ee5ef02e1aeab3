// SCRAM-SHA-256 (RFC 5802 and 7677), the server's side.
import { createHash, createHmac, pbkdf2, pbkdf2Sync, randomBytes, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';
import saslprep from '@mongodb-js/saslprep';
import { SqlError, notSupported } from '../../src/errors.js';
import { SCRAM_ITERATIONS_MAX } from '../../src/limits.js';

export const MECHANISM = 'SCRAM-SHA-256';
/** PostgreSQL's number. Clients repeat this work at every connection. */
const ITERATIONS = 4096;
const SALT_BYTES = 16;

const hmac = (key: Buffer, text: string): Buffer => createHmac('sha256', key).update(text).digest();
const sha256 = (bytes: Buffer): Buffer => createHash('sha256').update(bytes).digest();

function formatVerifier(salt: Buffer, storedKey: Buffer, serverKey: Buffer): string {
  return `${MECHANISM}$${ITERATIONS}:${salt.toString('base64')}$${storedKey.toString('base64')}:${serverKey.toString('base64')}`;
}

type Verifier = Readonly<{ iterations: number; salt: Buffer; storedKey: Buffer; serverKey: Buffer }>;

function parseVerifier(verifier: string): Verifier {
  const [, iterations, ...encoded] = verifier.split(/[$:]/);
  const [salt, storedKey, serverKey] = encoded.map((text) => Buffer.from(text, 'base64'));
  return { iterations: Number(iterations), salt: salt!, storedKey: storedKey!, serverKey: serverKey! };
}

/** Clients fall back to the password as typed where it cannot be normalised, and so does this. */
function normalized(password: string): string {
  try {
    return saslprep(password);
  } catch {
    return password;
  }
}

export function makeVerifier(password: string): string {
  const salt = randomBytes(SALT_BYTES);
  const salted = pbkdf2Sync(normalized(password), salt, ITERATIONS, 32, 'sha256');
  return formatVerifier(salt, sha256(hmac(salted, 'Client Key')), hmac(salted, 'Server Key'));
}

/** What CREATE ROLE keeps of its PASSWORD, which a client such as psql has hashed already. */
export function verifierFrom(password: string): string {
  if (/^md5[\da-f]{32}$/.test(password))
    throw notSupported(
      'a password that is hashed with MD5',
      undefined,
      'Give it as it is, or hashed with SCRAM-SHA-256.',
    );
  if (!/^SCRAM-SHA-256\$\d+:[\w+/=]+\$[\w+/]{43}=:[\w+/]{43}=$/.test(password)) return makeVerifier(password);
  const { iterations } = parseVerifier(password);
  if (iterations >= 1 && iterations <= SCRAM_ITERATIONS_MAX) return password;
  throw new SqlError('programLimitExceeded', `a hashed password has 1 to ${SCRAM_ITERATIONS_MAX} iterations`);
}

/** For a protocol whose clients send the password itself. */
export async function fitsVerifier(verifier: string, password: string): Promise<boolean> {
  const { iterations, salt, storedKey } = parseVerifier(verifier);
  const salted = await promisify(pbkdf2)(normalized(password), salt, iterations, 32, 'sha256');
  return timingSafeEqual(sha256(hmac(salted, 'Client Key')), storedKey);
}

const DECOY_KEY = randomBytes(32);

/** For a name that is no user's: the exchange looks the same, and no password fits. */
export function decoyVerifier(name: string): string {
  return formatVerifier(hmac(DECOY_KEY, name).subarray(0, SALT_BYTES), randomBytes(32), randomBytes(32));
}

function malformed(): SqlError {
  return new SqlError('protocolViolation', 'malformed SCRAM message');
}

/** Answers the client's first message. `finish` answers its last, or gives undefined if the password is wrong. */
export function startScram(
  verifier: string,
  clientFirst: string,
): { serverFirst: string; finish: (clientFinal: string) => string | undefined } {
  const { iterations, salt, storedKey, serverKey } = parseVerifier(verifier);
  const [, header, bare, clientNonce] = /^([ny],,)(n=[^,]*,r=([^,]+)(?:,.*)?)$/s.exec(clientFirst) ?? [];
  if (!header) throw malformed();
  const nonce = clientNonce + randomBytes(18).toString('base64');
  const serverFirst = `r=${nonce},s=${salt.toString('base64')},i=${iterations}`;

  const finish = (clientFinal: string): string | undefined => {
    const [, withoutProof, binding, echoedNonce, proofText = ''] =
      /^(c=([^,]*),r=([^,]*)(?:,.*)?),p=([^,]*)$/s.exec(clientFinal) ?? [];
    const proof = Buffer.from(proofText, 'base64');
    if (
      binding !== Buffer.from(header).toString('base64') ||
      echoedNonce !== nonce ||
      proof.length !== storedKey.length
    )
      throw malformed();
    const transcript = `${bare},${serverFirst},${withoutProof}`;
    const clientKey = Buffer.from(hmac(storedKey, transcript).map((byte, i) => byte ^ proof[i]!));
    return timingSafeEqual(sha256(clientKey), storedKey)
      ? `v=${hmac(serverKey, transcript).toString('base64')}`
      : undefined;
  };
  return { serverFirst, finish };
}
