import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { connect as connectTls } from 'node:tls';
import { describe, expect, test } from 'vitest';
import { makeCertificate } from '../support/certificate.js';
import { fileOf, folderOf } from '../support/files.js';
import { runCli, serve, useServer } from '../support/server.js';
import { ADMIN, READER, addUser } from '../support/users.js';
import { int32, message, openWire, serialize, summary } from '../support/wire.js';

describe('with users', () => {
  const dataDir = folderOf();
  const readings = fileOf('readings.csv', 'kwh\n1\n');
  const { cert, key } = makeCertificate();
  const server = useServer(
    async () => {
      await addUser(dataDir, ADMIN.user, ADMIN.password, '--role', 'admin');
      await addUser(dataDir, READER.user, READER.password);
      return [
        '--data-dir',
        dataDir,
        '--load',
        readings,
        '--tls-cert',
        fileOf('cert.pem', cert),
        '--tls-key',
        fileOf('key.pem', key),
      ];
    },
    { login: ADMIN },
  );

  test('SCRAM lets the right password in, and tells nothing about the others', async () => {
    expect(await server.rows('select current_user')).toEqual([['ada']]);
    for (const user of ['ada', 'nobody']) {
      await expect(server.connect({ user, password: 'wrong-guess' })).rejects.toMatchObject({
        code: '28P01',
        message: `password authentication failed for user "${user}"`,
      });
    }
  });

  test('a query cannot stand in for the login', async () => {
    const wire = await openWire(server.port, { startup: null });
    wire.send(serialize.startup({ user: 'ada' }), serialize.query('select 1'));
    expect((await wire.until()).map(summary)).toEqual(['authenticationSASL', 'error 08P01']);
  });

  test('TLS presents the certificate, and carries a large result', async () => {
    const client = await server.connect({ ssl: { ca: cert, servername: 'localhost' } });
    expect(client.connection.stream.authorized).toBe(true);
    expect((await client.query('select n from generate_series(1, 100000) n')).rowCount).toBe(100_000);
  });

  test('TLS may begin without a request, if ALPN names the protocol', async () => {
    const ssl = { ca: cert, servername: 'localhost' };
    const client = await server.connect({ ssl, sslnegotiation: 'direct' });
    expect(client.connection.stream.alpnProtocol).toBe('postgresql');
    expect((await client.query('select n from generate_series(1, 100000) n')).rowCount).toBe(100_000);
    const unnamed = connectTls({ host: '127.0.0.1', port: server.port, ...ssl });
    unnamed.write(serialize.startup({ user: 'ada' }));
    expect(String(Buffer.concat(await unnamed.toArray()))).toContain('C08P01');
  });

  test('a SASL login without an initial response gets an empty challenge', async () => {
    const wire = await openWire(server.port, { startup: null });
    wire.send(
      serialize.startup({ user: 'ada' }),
      message('p', 'SCRAM-SHA-256\0', int32(-1)),
      message('p', 'n,,n=,r=abc'),
    );
    const challenge = async () => (await wire.until('authenticationSASLContinue')).at(-1).data;
    expect([await challenge(), await challenge()]).toEqual(['', expect.stringMatching(/^r=abc.+,i=4096$/)]);
  });

  test('bytes sent ahead of the TLS handshake are refused', async () => {
    const startup = Buffer.concat([serialize.requestSsl(), serialize.startup({ user: 'ada' })]);
    expect((await openWire(server.port, { startup })).greeting.map(summary)).toEqual(['error 08P01']);
  });

  test('a read-only user changes nothing and reads no file', async () => {
    await server.query(
      `create table own (a int); insert into own values (1); create view from_file as select * from read_csv('${readings}')`,
    );
    const reader = await server.connect(READER);
    await reader.query('set default_transaction_read_only = off');
    for (const sql of [
      'insert into own values (2)',
      'update own set a = 2',
      'delete from own',
      'truncate own',
      'drop table own',
      'copy own from stdin',
      'create table t (a int)',
      'create temp table t (a int)',
      'select 1 into t',
      'create view v as select 1',
      'create schema s',
      "comment on table own is 'x'",
      'prepare p as delete from own',
      `select * from read_csv('${readings}')`,
      `explain select * from read_text('${readings}')`,
      `describe select * from read_csv('${readings}')`,
      `copy (select * from glob('${readings}')) to stdout`,
      'select * from from_file',
      "select pg_read_file('PG_VERSION')",
      'select * from pg_authid',
    ]) {
      await expect(reader.query(sql), sql).rejects.toMatchObject({ code: '42501' });
    }
    await expect(
      reader.query(`select json_serialize_plan('from read_csv(''${readings}'')')`),
    ).rejects.toMatchObject({ code: '42883' });
    expect((await reader.query('select * from own, readings')).rows).toHaveLength(1);
    expect((await reader.query("select has_table_privilege('own', 'insert') as may")).rows).toEqual([
      { may: false },
    ]);
    expect(await server.rows("select has_table_privilege('own', 'insert')")).toEqual([[true]]);
  });

  test('users are listed, changed and removed while the server runs', async () => {
    await addUser(dataDir, 'eve', 'first');
    await addUser(dataDir, 'eve', 'second');
    expect((await runCli(['user', 'list'], { env: { TSQL_DATA_DIR: dataDir } })).stdout).toBe(
      'ada\tadmin\neve\tread-only\nrex\tread-only\n',
    );
    await expect(server.connect({ user: 'eve', password: 'first' })).rejects.toMatchObject({ code: '28P01' });
    await server.connect({ user: 'eve', password: 'second' });
    await runCli(['user', 'remove', 'eve', '--data-dir', dataDir]);
    await expect(server.connect({ user: 'eve', password: 'second' })).rejects.toMatchObject({
      code: '28P01',
    });
    expect(await runCli(['user', 'remove', 'eve', '--data-dir', dataDir])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^error: user "eve" does not exist\n.*DROP ROLE/),
    });
  });

  test('no password reaches the log or the data directory', async () => {
    await server.connect({ user: 'typed-a-secret-here', password: 'wrong-guess' }).catch(() => {});
    await server.query("create user x password 'wrong-guess'");
    await server.error("create user x password 'wrong-guess'");
    const kept = readdirSync(dataDir, { withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map(({ name }) => readFileSync(join(dataDir, name), 'utf8'))
      .join('');
    expect(kept).toContain('SCRAM-SHA-256$4096:');
    expect(server.stderr).toContain('a login from 127.0.0.1 failed');
    expect(kept + server.stdout + server.stderr).not.toMatch(
      /pässword|only-reading|wrong-guess|typed-a-secret/,
    );
  });
});

test('removing the last user does not open the server', async () => {
  const dataDir = folderOf();
  await addUser(dataDir, 'ada', 'x');
  const server = await serve(['--data-dir', dataDir]);
  await runCli(['user', 'remove', 'ada', '--data-dir', dataDir]);
  await expect(server.connect({ user: 'ada', password: 'x' })).rejects.toMatchObject({ code: '28P01' });
});

test('without users, another address is refused with the command that mends it', async () => {
  const { code, stderr } = await runCli(['--host', '0.0.0.0', '--port', '0']);
  expect(code).toBe(1);
  expect(stderr).toMatch(
    /cannot listen on 0\.0\.0\.0 without a user[^]*tsql-server user add NAME --data-dir/,
  );
});

test('a client of protocol 3.2 is told to speak 3.0', async () => {
  const { port } = await serve();
  const body = Buffer.from('user\0u\0_pq_.novelty\0on\0\0');
  const { socket } = await openWire(port, { startup: null });
  // pg's parser does not know this message.
  socket
    .removeAllListeners('data')
    .write(Buffer.concat([int32(body.length + 8), int32((3 << 16) + 2), body]));
  const reply = await new Promise((resolve) => socket.once('data', resolve));
  const expected = Buffer.concat([
    Buffer.from('v'),
    int32(25),
    int32(3 << 16),
    int32(1),
    Buffer.from('_pq_.novelty\0R'),
  ]);
  expect(reply.subarray(0, expected.length)).toEqual(expected);
});

test('the connection after the limit is refused, until one leaves', async () => {
  const server = await serve();
  const wires = [];
  for (let i = 0; i < 500; i++) wires.push(await openWire(server.port));
  expect(summary(wires.at(-1).greeting.at(-1))).toBe('readyForQuery I');
  expect((await openWire(server.port)).greeting.map(summary)).toEqual(['error 53300']);
  wires[0].send(serialize.end());
  await wires[0].until();
  await expect
    .poll(async () => summary((await openWire(server.port)).greeting.at(-1)))
    .toBe('readyForQuery I');
});
