// What the recorder and the test share: the statements, the data, and the form of an answer.
import { readFileSync, readdirSync } from 'node:fs';
import { tpchSql } from './tpch-data.js';

const here = (path) => new URL(path, import.meta.url);

/**
 * By file name. An entry is a line with its indented continuation. It may hold several statements, and the last
 * one's answer counts. `~` in front allows a numeric to differ beyond 12 significant digits and in trailing zeros.
 */
export const SUITES = Object.fromEntries(
  readdirSync(here('statements')).map((name) => [
    name.replace('.sql', ''),
    readFileSync(here(`statements/${name}`), 'utf8')
      .replace(/^--.*\n/gm, '')
      .trim()
      .split(/\n+(?=\S)/),
  ]),
);

export const recordingOf = (suite) => here(`recorded/${suite}.jsonl`);

export async function loadData(client) {
  await client.query(readFileSync(here('fixture.sql'), 'utf8'));
  await client.query(tpchSql());
}

const AS_TEXT = { getTypeParser: () => (text) => text };

/** Runs an entry in a transaction that is then rolled back. */
export async function answerOf(client, entry) {
  await client.query('begin');
  try {
    const { fields, rows, command, rowCount } = [
      await client.query({ text: entry.replace(/^~/, ''), rowMode: 'array', types: AS_TEXT }),
    ]
      .flat()
      .at(-1);
    if (!/order by[^)]*$/i.test(entry)) rows.sort((a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1));
    return {
      names: fields.map(({ name }) => name),
      types: fields.map(({ dataTypeID }) => dataTypeID),
      rows,
      tag: `${command} ${rowCount}`,
    };
  } catch (error) {
    return Object.defineProperty({ sqlState: error.code }, 'message', { value: error.message });
  } finally {
    await client.query('rollback');
  }
}

const [FLOAT4, FLOAT8, NUMERIC] = [700, 701, 1700];

/** Puts the expected text in the place of a number that is close enough. A float's last digits depend on the order of a sum. */
export function withinTolerance(actual, expected, isInexact) {
  const toleranceOf = (type) =>
    type === FLOAT4 ? 1e-6 : type === FLOAT8 || (isInexact && type === NUMERIC) ? 1e-12 : undefined;
  const rows = actual.rows?.map((row, i) =>
    row.map((text, j) => {
      const wanted = expected.rows?.[i]?.[j];
      const difference = text && wanted ? Math.abs(text - wanted) : NaN;
      // The same float must have the same text.
      const isAllowed =
        difference <= toleranceOf(actual.types[j]) * Math.abs(wanted) &&
        (difference > 0 || actual.types[j] === NUMERIC);
      return isAllowed ? wanted : text;
    }),
  );
  return rows ? { ...actual, rows } : actual;
}
