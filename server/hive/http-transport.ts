// Thrift over HTTP: each call is a POST with Basic authentication.
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { FatalError } from '../../src/errors.js';
import { MESSAGE_BYTES_MAX } from '../../src/limits.js';
import { HttpError, isForLoopback, readBytes } from '../wire/http.js';
import { errorText } from './error-text.js';
import { basicCredentials, logInByPassword, type Credentials } from '../login/password.js';
import type { HiveService } from './service.js';
import { lengthOf, readCall } from './thrift.js';

const PATH = '/cliservice';
/** Clients keep a socket between calls, and open another if it has gone. */
const KEEP_ALIVE_MILLISECONDS = 10 * 60_000;

/** It does not listen: the listener hands it the sockets that speak HTTP. */
export function createHttpTransport(service: HiveService, onLogin: (socket: Socket) => void): Server {
  const { gate } = service;
  /** Checking a password takes milliseconds, and every call brings it. */
  const logins = new WeakMap<Socket, string>();

  const identify = async ({
    socket,
    headers: { authorization: header = '' },
  }: IncomingMessage): Promise<Credentials> => {
    const credentials = basicCredentials(header) ?? { name: '', password: '' };
    if (logins.get(socket) !== header) await logInByPassword(gate, socket, credentials);
    if (gate.authenticator.findRole(credentials.name)) logins.set(socket, header);
    onLogin(socket);
    return credentials;
  };

  const serve = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    checkTarget(request, gate.access.isOpen);
    const credentials = await identify(request);
    let body = await readBytes(request, MESSAGE_BYTES_MAX);
    const take = (count: number): Buffer => {
      if (count > body.length)
        throw new FatalError('protocolViolation', 'malformed Thrift message: it is cut short');
      const bytes = body.subarray(0, count);
      body = body.subarray(count);
      return bytes;
    };
    const { message } = await service.answer(await readCall(take, MESSAGE_BYTES_MAX), {
      socket: request.socket,
      credentials,
    });
    response
      .writeHead(200, { 'Content-Type': 'application/x-thrift', 'Content-Length': lengthOf(message) })
      .end(Buffer.concat(message));
  };

  return createServer({ keepAliveTimeout: KEEP_ALIVE_MILLISECONDS }, (request, response) => {
    serve(request, response).catch((thrown: unknown) => {
      if (request.socket.destroyed) return;
      const error = gate.reportable(thrown);
      const status = error instanceof HttpError ? error.status : error.sqlState.startsWith('28') ? 401 : 400;
      const challenge = status === 401 ? { 'WWW-Authenticate': 'Basic realm="tsql-server"' } : {};
      response
        .writeHead(status, {
          'Content-Type': 'text/plain; charset=utf-8',
          'X-Content-Type-Options': 'nosniff',
          Connection: 'close',
          ...challenge,
        })
        .end(`${errorText(error)}\n`);
    });
  });
}

function checkTarget({ method, url = '', headers }: IncomingMessage, isOpen: boolean): void {
  if (url.replace(/\/?(\?.*)?$/, '').replace(/^\/+/, '/') !== PATH)
    throw new HttpError(404, `HiveServer2 is at ${PATH}`);
  if (method !== 'POST') throw new HttpError(405, 'HiveServer2 takes POST requests from a Hive driver');
  // A page in a browser on this machine could otherwise run statements, directly or by a name that it points here.
  if (headers.origin !== undefined || (isOpen && !isForLoopback(headers)))
    throw new HttpError(
      403,
      'requests from web pages, and without users those for another host than localhost, are refused',
    );
}
