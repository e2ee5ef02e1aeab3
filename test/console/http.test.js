import { describe, expect, test } from 'vitest';
import { makeCertificate } from '../support/certificate.js';
import { fileOf } from '../support/files.js';
import { ENDLESS, ask, askQuery } from '../support/http.js';
import { serve, useServer } from '../support/server.js';
import { ADMIN, READER, addUser, folderWithUsers } from '../support/users.js';

describe('without users', () => {
  const server = useServer(() => ['--demo']);

  test.each([
    ['a foreign Host', { Host: 'grid.example' }, 403],
    ['a Host that only starts like ours', { Host: '127.0.0.1.grid.example' }, 403],
    ['a foreign Origin', { Origin: 'https://grid.example' }, 403],
    ['the Origin of another port', { Origin: 'http://127.0.0.1:1' }, 403],
    ['the Origin of a sandbox', { Origin: 'null' }, 403],
    ['a form', { 'Content-Type': 'text/plain' }, 415],
    ['a body over the limit', { 'Content-Length': 16 * 1024 ** 2 + 1 }, 413],
  ])('refuses %s', async (_, headers, status) => {
    expect(
      (await ask(server, '/api/query', { headers, body: { sql: 'create table made (n int)' } })).status,
    ).toBe(status);
    expect((await server.error('table made')).code).toBe('42P01');
  });

  test.each([
    ['/api/query', '{"sql"', 400],
    ['/api/query', { sql: 1 }, 400],
    ['/api/object', { schema: 'public', id: 'nothing' }, 400],
    ['/api/drawing', { schema: 'nothing' }, 400],
    ['/%2e%2e/package.json', undefined, 404],
  ])('%s with %j gets a message', async (path, body, status) => {
    expect(await ask(server, path, { body })).toMatchObject({
      status,
      json: { error: { message: expect.any(String) } },
    });
  });

  test('the page may load nothing from elsewhere', async () => {
    expect((await ask(server, '/')).headers['content-security-policy']).toMatch(
      /^default-src 'none'; script-src 'self';/,
    );
  });

  test('values are the text that a Postgres client gets', async () => {
    const sql = `select 9007199254740993, 0.1::float8, 1.50, null, '', true, array['a b'], '{"a":1}'::json, min(read_at) from readings`;
    expect((await askQuery(server, sql)).rows).toEqual(await server.texts(sql));
  });

  test.each([
    [200_000, false],
    [200_001, true],
    [1e15, true],
  ])('of %d rows, the first 200,000 are sent, and a cut is told', async (count, isCut) => {
    const answer = await askQuery(server, `select n from generate_series(1, ${count}) n`);
    expect([answer.rows.length, answer.rows.at(-1), answer.isCut, answer.error]).toEqual([
      200_000,
      ['200000'],
      isCut,
      undefined,
    ]);
  });

  test('a session keeps its transaction, and one that has ended is not replaced in silence', async () => {
    await server.query('create table kept (n int)');
    const { session } = await askQuery(server, 'begin; insert into kept values (1)', { keepsSession: true });
    expect(await askQuery(server, 'table kept', { session, keepsSession: true })).toMatchObject({
      rows: [['1']],
      isInTransaction: true,
    });
    await ask(server, '/api/leave', { body: { session } });
    expect((await ask(server, '/api/query', { body: { sql: 'commit', session } })).status).toBe(410);
    expect(await server.rows('table kept')).toEqual([]);
  });

  test('a page that goes takes its query along', async () => {
    const leaving = new AbortController();
    const asked = ask(server, '/api/query', { body: { sql: ENDLESS }, signal: leaving.signal }).catch(
      () => {},
    );
    const state = () => server.rows('select state from tsql.statements where query = $1', [ENDLESS]);
    await expect.poll(state, { timeout: 60_000 }).toEqual([['running']]);
    leaving.abort();
    await asked;
    await expect.poll(state, { timeout: 60_000 }).toEqual([['cancelled']]);
  });

  test('every starter runs, and gives rows', async () => {
    const { starters } = (await ask(server, '/api/catalog')).json;
    expect(starters.length).toBeGreaterThan(5);
    for (const { sql } of starters.filter((own) => !own.sql.includes('kept')))
      expect((await server.rows(sql)).length, sql).toBeGreaterThan(0);
  });
});

describe('with users', () => {
  let dataDir;
  const server = useServer(async () => ['--data-dir', (dataDir = await folderWithUsers())], { login: ADMIN });
  const logIn = ({ user, password }) => ask(server, '/api/login', { body: { name: user, password } });
  const withToken = (token, path, body) =>
    ask(server, path, { body, headers: { Authorization: `Bearer ${token}` } });

  test('only the probes and the page itself need no login', async () => {
    const statusOf = async (path, body) => (await ask(server, path, { body })).status;
    for (const path of ['/', '/console.js', '/healthz', '/readyz'])
      expect(await statusOf(path), path).toBe(200);
    for (const path of ['/metrics', '/api/catalog', '/api/jobs'])
      expect(await statusOf(path), path).toBe(401);
    for (const path of ['query', 'cancel', 'drawing', 'object', 'leave'])
      expect(await statusOf(`/api/${path}`, {}), path).toBe(401);
    expect((await ask(server, '/metrics', { login: READER })).status).toBe(200);
  });

  test('a wrong password and an unknown user are refused alike', async () => {
    for (const user of ['ada', 'nobody'])
      expect(await logIn({ user, password: 'wrong' })).toMatchObject({
        status: 401,
        json: { error: { sqlState: '28P01' } },
      });
  });

  test('a login ends at logout, and when its password is changed', async () => {
    await addUser(dataDir, 'eve', 'first password');
    const tokens = [
      (await logIn({ user: 'eve', password: 'first password' })).json,
      (await logIn({ user: 'eve', password: 'first password' })).json,
    ];
    const statuses = () =>
      Promise.all(tokens.map(async (token) => (await withToken(token, '/api/jobs')).status));
    await withToken(tokens[0], '/api/logout', {});
    expect(await statuses()).toEqual([401, 200]);
    await addUser(dataDir, 'eve', 'second password');
    expect(await statuses()).toEqual([401, 401]);
  });

  test("a read-only user cannot write, nor use another's session", async () => {
    expect((await askQuery(server, 'create table t (n int)', { login: READER })).error.sqlState).toBe(
      '42501',
    );
    const { session } = await askQuery(server, 'select 1', { login: ADMIN, keepsSession: true });
    expect(
      (await ask(server, '/api/query', { login: READER, body: { sql: 'select 1', session } })).status,
    ).toBe(410);
  });
});

test('with a certificate it speaks HTTPS', async () => {
  const { cert, key } = makeCertificate();
  const server = await serve(['--tls-cert', fileOf('cert.pem', cert), '--tls-key', fileOf('key.pem', key)]);
  expect(server.url).toMatch(/^https:/);
  expect(
    (await ask(server, '/api/query', { body: { sql: 'select 41 + 1' }, ca: cert, servername: 'localhost' }))
      .text,
  ).toContain('[["42"]]');
});
