import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { text as readAll } from 'node:stream/consumers';

/** Runs until it is cancelled. */
export const ENDLESS = 'select count(*) from generate_series(1, 1000000000000000) n where n % 7 = 9';

/** `fetch` would not send a Host of our choice. With a body it is a POST of JSON. */
export async function ask({ url }, path, { body, login, headers, ...options } = {}) {
  const request = (url.startsWith('https') ? https : http).request(url + path, {
    method: body === undefined ? 'GET' : 'POST',
    auth: login && `${login.user}:${login.password}`,
    headers: { 'Content-Type': 'application/json', ...headers },
    agent: false,
    ...options,
  });
  const [response] = await once(
    request.end(typeof body === 'object' ? JSON.stringify(body) : body),
    'response',
  );
  const text = await readAll(response);
  const json = response.headers['content-type'] === 'application/json' ? JSON.parse(text) : undefined;
  return { status: response.statusCode, headers: response.headers, text, json };
}

/** Gives the events of a query merged into one object, with all its rows. */
export async function askQuery(server, sql, { login, ...fields } = {}) {
  const { text } = await ask(server, '/api/query', { body: { sql, ...fields }, login });
  const events = text
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  return Object.assign({}, ...events, { rows: events.flatMap(({ rows = [] }) => rows) });
}
