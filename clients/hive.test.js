import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { sparkHome } from '../scripts/spark.js';
import { makeCertificate } from '../test/support/certificate.js';
import { writeDemo } from '../test/support/demo.js';
import { HAS_SHARED, SHARED, folderOf } from '../test/support/files.js';
import { runCli, serve, useServer } from '../test/support/server.js';
import { PASSWORD, USER, here, runExample, sections } from './support.js';

const PYTHON = here('../.cache/python/bin/python');
const COLUMNS = [
  ['id', 'string'],
  ['x', 'double'],
  ['y', 'double'],
];

const ascending = (numbers) => numbers.map(Number).sort((a, b) => a - b);
const coordinatesIn = (file, axis) =>
  ascending(
    [...readFileSync(file, 'utf8').matchAll(new RegExp(`${axis}Position>([\\d.]+)`, 'g'))].map(
      (match) => match[1],
    ),
  );

function expectPoints({ points }, file) {
  expect(ascending(points.map((row) => row[1]))).toEqual(coordinatesIn(file, 'x'));
  expect(ascending(points.map((row) => row[2]))).toEqual(coordinatesIn(file, 'y'));
}

let [spark, model] = [];
beforeAll(() => void (spark = sparkHome()), 600_000);
const open = useServer(async () => ['--load', (model = (await writeDemo(folderOf()))[0])]);

const certificate = folderOf(makeCertificate());
const guarded = useServer(async () => {
  const data = ['--data-dir', folderOf()];
  await runCli(['user', 'add', USER, '--role', 'admin', ...data], { env: { TSQL_PASSWORD: PASSWORD } });
  const tls = ['--tls-cert', join(certificate, 'cert'), '--tls-key', join(certificate, 'key')];
  return [...data, ...tls, '--load', (await writeDemo(folderOf()))[0]];
});

const run = async (server, command, ...args) =>
  sections(await runExample(server, command, args.map(String), { SPARK_HOME: spark }));
const urlOf = ({ hivePort }, options = '') => `jdbc:hive2://localhost:${hivePort}/default${options}`;
const java = (server, jars, ...args) => run(server, 'java', '-cp', jars, 'hive-jdbc/Points.java', ...args);
const DRIVER = here('../.cache/hive-jdbc/*');

describe('Hive JDBC', () => {
  test.each([
    ['4.1 with SASL', () => DRIVER, ''],
    ['4.1 without SASL', () => DRIVER, ';auth=noSasl'],
    ['4.1 over HTTP', () => DRIVER, ';transportMode=http;httpPath=cliservice'],
    ["2.3, which is Spark's", () => join(spark, 'jars/*'), ''],
  ])('%s', async (_, jars, options) => {
    const printed = await java(open, jars(), urlOf(open, options));
    expectPoints(printed, model);
    expect(printed.tables.flat()).toEqual(expect.arrayContaining(['points', 'switch', 'elements']));
    expect(printed['type info']).toEqual(
      expect.arrayContaining([
        ['STRING', '12'],
        ['DOUBLE', '8'],
      ]),
    );
    expect(printed).toMatchObject({
      columns: COLUMNS,
      count: [[String(printed.points.length)]],
      prepared: [["it's", '3.5']],
      product: [['Spark SQL']],
      catalogs: [],
      schemas: [['default']],
      'table types': [['TABLE'], ['VIEW']],
      views: [['default', 'points', 'VIEW']],
      'view columns': [
        ['id', '12', 'STRING', '1'],
        ['x', '8', 'DOUBLE', '2'],
        ['y', '8', 'DOUBLE', '3'],
      ],
      functions: [['collect_list'], ['collect_set']],
      'primary keys': [],
      references: [],
      cancel: [[expect.stringMatching(/cancel/i)]],
      error: [['42P01']],
    });
    expect(printed.types.map((row) => row.join(' '))).toEqual([
      'boolean Boolean true',
      'smallint Short 1',
      'int Integer 2',
      'bigint Long 3',
      'float Double 0.1',
      'double Double 0.25',
      'decimal BigDecimal 1.50',
      'string String é',
      'string String ab',
      'date Date 2024-02-29',
      'timestamp Timestamp 2024-02-29 01:02:03.5',
      'array String [1,2]',
      'map String {"k":1}',
      'struct String {"a":"x"}',
      'int  null',
    ]);
  });

  test.each(['', ';transportMode=http;httpPath=cliservice'])('logs in over TLS%s', async (options) => {
    const store = join(folderOf(), 'trusted.jks');
    execFileSync(
      'keytool',
      [
        '-importcert',
        '-noprompt',
        '-file',
        join(certificate, 'cert'),
        '-keystore',
        store,
        '-storepass',
        'secret',
      ],
      { stdio: 'pipe' },
    );
    const url = urlOf(guarded, `;ssl=true;sslTrustStore=${store};trustStorePassword=secret${options}`);
    expectPoints(await java(guarded, DRIVER, url, USER, PASSWORD), model);
    await expect(java(guarded, DRIVER, url, USER, 'wrong')).rejects.toThrow(
      /password authentication failed|401/,
    );
  });

  test.skipIf(!HAS_SHARED)("reads CIMReader's demo", async () => {
    const file = join(SHARED, 'cim/samples/nis-demo/DemoData.rdf');
    const server = await serve(['--load', file]);
    expectPoints(await java(server, DRIVER, urlOf(server)), file);
  });
});

test('beeline', async () => {
  const flags = ['--silent=true', '--showHeader=false', '--outputformat=dsv', '-f', 'beeline/points.sql'];
  const lines = await runExample(
    open,
    join(spark, 'bin/beeline'),
    ['-u', urlOf(open), '-n', 'hive', ...flags],
    { SPARK_HOME: spark },
  );
  // Even when it is silent, beeline redraws a prompt, which is then the word null.
  const printed = sections(lines.map((line) => line.replace(/^.*\r(null)?/s, '')).filter(Boolean));
  expectPoints(printed, model);
  expect(printed.tables).toEqual([['points', 'false']]);
  expect(printed.columns.map((row) => row.slice(0, 2))).toEqual(COLUMNS);
  expect(printed.count).toEqual([[String(printed.points.length)]]);
  expect(printed.browsed.map((row) => row[3])).toEqual(['id', 'x', 'y']);
});

test.each([
  ['without users', open, []],
  ['with a login', guarded, [USER, PASSWORD]],
])('PyHive and its SQLAlchemy dialect, %s', async (_, server, login) => {
  const printed = await run(server, PYTHON, 'pyhive/points.py', server.hivePort, ...login);
  const count = String(printed.points.length);
  expectPoints(printed, model);
  expect(printed.tables).toContainEqual(['points', 'False']);
  expect(printed).toMatchObject({
    values: [
      [String.raw`"it's a \\"`, "Decimal('1.50')", 'datetime.datetime(2024, 2, 29, 1, 2, 3, 500000)', 'None'],
    ],
    schemas: [['default']],
    columns: [
      ['id', 'VARCHAR'],
      ['x', 'FLOAT'],
      ['y', 'FLOAT'],
    ],
    'has table': [['True', 'False']],
    count: [[count]],
    frame: [[count, '3']],
  });
});

test.each([
  ['nosasl', open, []],
  ['sasl', guarded, [USER, PASSWORD]],
  ['http', guarded, [USER, PASSWORD]],
])('impyla by %s', async (transport, server, login) => {
  const printed = await run(server, PYTHON, 'impyla/points.py', server.hivePort, transport, ...login);
  expectPoints(printed, model);
  expect(printed.tables).toContainEqual(['points']);
  expect(printed).toMatchObject({
    ping: [['True']],
    columns: COLUMNS.map(([name, type]) => [name, type.toUpperCase()]),
    count: [['25000']],
    log: [[expect.stringContaining('"nothing" does not exist, skipping')]],
    error: [[expect.stringContaining('relation "no_such_table" does not exist')]],
  });
});

test('hive-driver', async () => {
  const printed = await run(open, process.execPath, 'hive-driver/points.js', open.hivePort);
  expectPoints(printed, model);
  expect(printed.tables).toContainEqual(['points', 'false']);
  expect(printed.columns.map((row) => row.slice(0, 2))).toEqual(COLUMNS);
  expect(printed).toMatchObject({ count: [[String(printed.points.length)]], schemas: [['default', '']] });
});
