// Reading a request and writing a response.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { SqlError } from '../../src/errors.js';
import { HttpError, isForLoopback, readBytes } from '../wire/http.js';
import type { Failure } from './api.js';

/** The editor writes its own style elements. Nothing else may come from anywhere but here. */
export const SAFETY_HEADERS = {
  'Content-Security-Policy':
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'X-Content-Type-Options': 'nosniff',
  'Cross-Origin-Resource-Policy': 'same-origin',
  'Referrer-Policy': 'no-referrer',
  'Cache-Control': 'no-store',
};

/** A page of another site can send requests here, and can make its own name point here. */
export function refuseOtherSites({ headers }: IncomingMessage, isOpen: boolean): void {
  const { host = '', origin } = headers;
  if (isOpen && !isForLoopback(headers))
    throw new HttpError(403, 'without users, the server answers only to localhost');
  if (origin !== undefined && origin.replace(/^https?:\/\//, '').toLowerCase() !== host.toLowerCase())
    throw new HttpError(403, 'the server answers no page of another site');
}

export type Body = Readonly<Record<string, unknown>>;

/** A form of another site cannot send JSON under its proper type. */
export async function readBody(request: IncomingMessage, bytesMax: number): Promise<Body> {
  if (!/^application\/json\b/i.test(request.headers['content-type'] ?? ''))
    throw new HttpError(415, 'the request must be application/json');
  try {
    const body: unknown = JSON.parse((await readBytes(request, bytesMax)).toString());
    if (typeof body === 'object' && body !== null) return body as Body;
    throw new HttpError(400, 'the request is not a JSON object');
  } catch (error) {
    throw error instanceof HttpError ? error : new HttpError(400, 'the request is not JSON');
  }
}

export function textIn(body: Body, name: string): string {
  const value = body[name];
  if (typeof value === 'string' && !value.includes('\0')) return value;
  throw new HttpError(400, `the request needs the text "${name}"`);
}

export function numberIn(body: Body, name: string): number {
  const value = body[name];
  if (typeof value === 'number') return value;
  throw new HttpError(400, `the request needs the number "${name}"`);
}

export function send(response: ServerResponse, status: number, type: string, content: string | Buffer): void {
  response
    .writeHead(status, { 'Content-Type': type, 'Content-Length': Buffer.byteLength(content) })
    .end(content);
}

export const sendJson = (response: ServerResponse, value: unknown, status = 200): void =>
  send(response, status, 'application/json', JSON.stringify(value ?? null));

export function failureOf({ fields: { message, detail, hint, position }, sqlState }: SqlError): Failure {
  return { message, detail, hint, position, sqlState };
}

export function statusOf(error: SqlError): number {
  if (error instanceof HttpError) return error.status;
  const statuses = {
    invalidPassword: 401,
    invalidAuthorization: 403,
    insufficientPrivilege: 403,
    cannotConnectNow: 503,
    tooManyConnections: 503,
    internalError: 500,
  };
  return statuses[error.fields.condition as keyof typeof statuses] ?? 400;
}
