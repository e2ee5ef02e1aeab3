// Requests to the server.
import type { Failure, QueryEvent, Row } from '../../server/http/api.js';

const TOKEN = 'tsql token';
const logins = new EventTarget();

export class RequestError extends Error {
  constructor(
    readonly failure: Failure,
    readonly status?: number,
  ) {
    super(failure.message);
  }
}

export const failureOf = (error: unknown): Failure =>
  error instanceof RequestError
    ? error.failure
    : { message: error instanceof Error ? error.message : String(error) };

const unreachable = (): never => {
  throw new RequestError({ message: 'the server does not answer', hint: 'Check that it is still running.' });
};

/** Gives the function that stops listening. */
export function onLoginEnd(listener: () => void): () => void {
  logins.addEventListener('end', listener);
  return () => logins.removeEventListener('end', listener);
}

function endLogin(): void {
  sessionStorage.removeItem(TOKEN);
  logins.dispatchEvent(new Event('end'));
}

async function send(path: string, body?: object, init?: RequestInit): Promise<Response> {
  const token = sessionStorage.getItem(TOKEN);
  const response = await fetch(path, {
    ...init,
    method: body ? 'POST' : 'GET',
    headers: { 'Content-Type': 'application/json', ...(token && { Authorization: `Bearer ${token}` }) },
    body: body && JSON.stringify(body),
  }).catch(unreachable);
  if (response.ok) return response;
  if (response.status === 401) endLogin();
  // A proxy may answer in the server's place.
  const { error } = (await response.json().catch(() => ({}))) as { error?: Failure };
  throw new RequestError(error ?? { message: `the answer had status ${response.status}` }, response.status);
}

export const get = async <T>(path: string): Promise<T> => (await send(path)).json() as Promise<T>;

export const post = async <T>(path: string, body: object, init?: RequestInit): Promise<T> =>
  (await send(path, body, init)).json() as Promise<T>;

export async function logIn(name: string, password: string): Promise<void> {
  sessionStorage.setItem(TOKEN, await post<string>('api/login', { name, password }));
}

export async function logOut(): Promise<void> {
  await post('api/logout', {}).catch(() => undefined);
  endLogin();
}

/** Throws if the answer ends early, since rows that are cut off must not pass for a result. */
export async function* queryEvents(
  body: Readonly<{ sql: string; session?: string; keepsSession?: boolean }>,
): AsyncGenerator<QueryEvent> {
  const reader = (await send('api/query', body)).body!.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = ''; ;) {
    const { value = unreachable() } = await reader.read().catch(unreachable);
    const lines = value.split('\n');
    lines[0] = rest + lines[0];
    rest = lines.pop()!;
    for (const line of lines) {
      const event = JSON.parse(line) as QueryEvent;
      yield event;
      if ('isDone' in event) return;
    }
  }
}

/** Runs one statement in a session of its own. */
export async function queryRows(sql: string): Promise<Row[]> {
  const parts: (readonly Row[])[] = [];
  for await (const event of queryEvents({ sql })) {
    if ('error' in event) throw new RequestError(event.error);
    if ('tag' in event && event.isCut)
      throw new RequestError({ message: 'the result is too large for the console' });
    if ('rows' in event) parts.push(event.rows);
  }
  return parts.flat();
}
