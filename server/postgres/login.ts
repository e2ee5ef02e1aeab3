import { LOGIN_MESSAGE_BYTES_MAX } from '../../src/limits.js';
import { FatalError } from '../../src/errors.js';
import type { Identity } from '../activity/activity.js';
import type { Attempt } from '../login/authenticator.js';
import { decodeUtf8 } from '../wire/text.js';
import type { FieldReader, MessageReader } from './message-reader.js';
import { Reply, type MessageWriter } from './message-writer.js';

const SASL = 10;
const SASL_CONTINUE = 11;
const SASL_FINAL = 12;

/** Undefined if the client leaves, as psql does to ask for the password. */
export async function logIn(
  { verifier, finish: settle }: Attempt,
  reader: MessageReader,
  writer: MessageWriter,
): Promise<Identity | undefined> {
  if (verifier === undefined) return settle(true);
  const { MECHANISM, startScram } = await import('../login/scram.js');
  const challenge = async (code: number, text: string): Promise<FieldReader | undefined> => {
    writer.send(Reply.Authentication, (body) => body.int32(code).ascii(text));
    await writer.flush();
    const message = await reader.read(LOGIN_MESSAGE_BYTES_MAX);
    if (message && message.type !== 'p' && message.type !== 'X')
      throw new FatalError('protocolViolation', 'expected a SASL response');
    return message?.type === 'p' ? message.fields : undefined;
  };

  const initial = await challenge(SASL, `${MECHANISM}\0\0`);
  if (!initial) return undefined;
  if (initial.string() !== MECHANISM)
    throw new FatalError('protocolViolation', `the only login mechanism is ${MECHANISM}`);
  let clientFirst = initial.value();
  // A client may leave its first message out, and is then asked for it by an empty challenge.
  if (!clientFirst) {
    const response = await challenge(SASL_CONTINUE, '');
    if (!response) return undefined;
    clientFirst = response.bytes(response.remaining);
  }
  const { serverFirst, finish } = startScram(verifier, decodeUtf8(clientFirst));
  const final = await challenge(SASL_CONTINUE, serverFirst);
  if (!final) return undefined;
  const serverFinal = finish(decodeUtf8(final.bytes(final.remaining)));
  const identity = await settle(serverFinal !== undefined);
  writer.send(Reply.Authentication, (body) => body.int32(SASL_FINAL).ascii(serverFinal!));
  return identity;
}
