// The statements that Spark and this server are both asked, and the files that they read.
import { createWriteStream, mkdirSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { Readable } from 'node:stream';
import avro from 'avsc';

const here = (path) => new URL(path, import.meta.url);

/** A statement ends with a semicolon at the end of a line. One that starts with `~` may give numbers of another type. */
const statementsOf = (path) =>
  readFileSync(here(path), 'utf8')
    .replace(/^--.*\n/gm, '')
    .split(/;\n/)
    .map((text) => text.trim())
    .filter(Boolean);

export const SUITES = Object.fromEntries(
  readdirSync(here('statements')).map((name) => [
    name.replace('.sql', ''),
    statementsOf(`statements/${name}`),
  ]),
);

export const recordingOf = (suite) => here(`recorded/${suite}.jsonl`);

/** The same numbers on every machine. */
function drawing(seed) {
  let state = seed;
  return (count) => Math.floor(((state = (state * 48_271) % 2_147_483_647) / 2_147_483_647) * count);
}

const MAIL = {
  type: 'record',
  name: 'Mail',
  fields: [
    { name: 'id', type: 'long' },
    { name: 'user', type: 'string' },
    { name: 'folder', type: 'string' },
    { name: 'subject', type: ['null', 'string'] },
    { name: 'recipients', type: { type: 'array', items: 'string' } },
    { name: 'headers', type: { type: 'map', values: 'string' } },
  ],
};

function mails() {
  const draw = drawing(7);
  return Array.from({ length: 3000 }, (_, id) => {
    const user = draw(60);
    return {
      id,
      user: `user${user}`,
      folder: `folder${draw(1 + ((user * user) % 17))}`,
      subject: id % 7 === 0 ? null : `Re: outage ${draw(20)}`,
      recipients: Array.from({ length: draw(4) }, () => `user${draw(60)}`),
      headers: { priority: String(draw(3)), ...(id % 2 === 0 && { thread: `t${draw(9)}` }) },
    };
  });
}

function pageViews(country) {
  const draw = drawing(country.charCodeAt(0));
  const lineOf = () => {
    const page = `http://example.com/${['', 'tariffs', 'outages/map', 'bill'][draw(4)]}?ref=${draw(3)}`;
    return `${1_711_750_000 + draw(400_000)}\t${draw(40)}\t${page}\t${draw(5) === 0 ? '\\N' : `10.0.0.${draw(9)}`}\n`;
  };
  return Array.from({ length: 500 }, lineOf).join('');
}

const FILES = {
  'docs/a.txt': 'the meter reads the load\nthe load  rises, and the meter turns\n\nLoad falls at night\n',
  'docs/b.txt': 'a feeder feeds the meter\r\nthe end',
  'views/country=ch/part-00000': pageViews('ch'),
  'views/country=de/part-00000': pageViews('de'),
  'staff/data.txt': [
    '1,Ada,ops,5200.50,2019-03-01,sql|r,de:3|fr:1,Bern|3000',
    '2,Ben,ops,4100.00,2021-11-15,sql,en:2,Chur|7000',
    '3,Zoë,grid,6100.25,2015-01-31,,,Bern|3011',
    '4,Dev,grid,\\N,2020-02-29,cim|sql|r,de:2|it:1,Sion|\\N',
    '5,Eli,\\N,3900.75,\\N,\\N,\\N,\\N',
    '6,,sales,4100.00,2023-07-04,excel,fr:,Genf',
  ].join('\n'),
  'odd/data.txt': [
    'id;n;flag;at',
    '1;12;true;2024-01-02 03:04:05',
    '2;x;FALSE;never',
    '3;;;',
    '4;7',
    '5;1.9;true;2024-01-02 03:04:05.25;extra',
    'total',
  ].join('\n'),
  'escaped/data.txt': 'a\\,b,c\\\\d\nplain,-\n',
  'quoted/data.csv': 'name,note\n"Meier, H.","said ""no"""\nOtt,plain\n',
  'instants.csv': 'at\n2024-03-31T00:30:00Z\n2024-10-27T00:30:00Z\n2024-10-27T01:30:00Z\n',
  'plain/000000_0': '1\x01a\x02b\x01k\x031\x02l\x032\n2\x01\x01\n',
};

export async function writeData(folder) {
  mkdirSync(join(folder, 'mail'));
  for (const [name, text] of Object.entries(FILES)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  await pipeline(
    Readable.from(mails()),
    new avro.streams.BlockEncoder(MAIL, { codec: 'deflate' }),
    createWriteStream(join(folder, 'mail/mail.avro')),
  );
}

export async function loadData(client, folder) {
  await client.query(`set hivevar:data=${folder}`);
  for (const statement of statementsOf('fixture.sql')) await client.query(statement);
}

/** Of a statement that is no query, only whether it fails. Rows without ORDER BY are sorted here. */
export async function answerOf(client, entry) {
  const statement = entry.replace(/^~/, '');
  try {
    const { types, rows } = await client.query(statement);
    if (
      /^(create|insert|drop|load|set \S+=|use|truncate|msck|alter|from \w+\s+insert|cache|uncache)/i.test(
        statement,
      )
    )
      return {};
    const texts = rows.map((row) =>
      row.map((value) => (typeof value === 'number' && !Number.isFinite(value) ? String(value) : value)),
    );
    const key = (row) => JSON.stringify(row);
    return {
      types,
      rows: /\b(order|sort|cluster) by [^()]*$/i.test(statement)
        ? texts
        : texts.sort((a, b) => (key(a) < key(b) ? -1 : 1)),
    };
  } catch (error) {
    if (error.statusCode === undefined) throw error;
    return Object.defineProperties(
      { fails: true },
      { message: { value: error.message }, sqlState: { value: error.sqlState } },
    );
  }
}
