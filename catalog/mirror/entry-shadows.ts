// The SQL that makes an entry's empty copy in the mirror.
import { namesOf, quoteName } from '../../src/names.js';
import { columnsNamed } from '../../src/sql/bind/scope.js';
import { HIVEQL_MARK } from '../../src/sql/dialect.js';
import { columnNumber, type ForeignKey, type RelationColumn } from '../../src/sql/relation.js';
import { columnsIn } from '../../src/sql/rewrite-text.js';
import { quoteLiteral } from '../../src/values/quoting.js';
import { oidOf, postgresTypeName } from '../../src/values/type-oids.js';
import { enumOf, innermostType, type SqlType } from '../../src/values/types.js';
import type { Counters } from '../counters.js';
import {
  keptQueryOf,
  objectKindOf,
  type Entry,
  type EntryOf,
  type KeptQuery,
  type Sequence,
} from '../entry.js';
import { columnNamesOf, fitted } from './shadow-names.js';

/**
 * Something that exists in the mirror. It is made again whenever `create` changes, or that of a shadow which it rests
 * `on`. `adjust` alone is cheaper.
 */
export type Shadow = Readonly<{ create: string; drop: string; adjust?: string; on?: readonly Shadow[] }>;

const TEXT_LENGTH_MAX = 10_485_760;
const PAGE_BYTES = 8192;
/** For the estimate of a table's size. */
const VALUE_BYTES = 8;
/** Shown in place of the shadow's own query, which selects NULLs. */
const BUILT_IN_VIEW = '/* built into the server */';

export const joined = (statements: readonly (string | false | undefined)[]): string =>
  statements.filter(Boolean).join(';\n');

/** A length that PostgreSQL does not allow is left out. */
function declared({ type }: RelationColumn): string {
  const inner = innermostType(type);
  const name = postgresTypeName(type);
  return inner.kind === 'text' && (inner.length ?? 0) > TEXT_LENGTH_MAX ? name.replace(/\(\d+\)/, '') : name;
}

/** Runs the first that PostgreSQL takes, if any. It lacks some of our functions, and indexes such as one on json. */
export const firstOf = (...statements: (string | false)[]): string =>
  `CALL tsql_try(${statements.flatMap((statement) => (statement ? quoteLiteral(statement) : [])).join(', ')})`;

/** Shows an expression that PostgreSQL cannot read. */
export const opaque = (text: string, type: string): string =>
  `tsql_expression(${quoteLiteral(text.replace(HIVEQL_MARK, ''))}, NULL::${type})`;

/** PostgreSQL holds on to a new relation's id until its transaction ends. */
const renumbering = (name: string, oid: number): string =>
  `COMMIT; CALL tsql_renumber(${quoteLiteral(name)}::regclass, ${oid})`;

function commenting(entry: Entry): string | false {
  const { oid, comment, columns } = entry;
  const rows = [{ comment }, ...columns].flatMap((part, i) =>
    part.comment
      ? [`(${oid}, 'pg_class'::regclass, ${i && columnNumber(entry, i - 1)}, ${quoteLiteral(part.comment)})`]
      : [],
  );
  return rows.length > 0 && `INSERT INTO pg_description VALUES ${rows.join(', ')}`;
}

/** `thing` is as COMMENT ON names it. */
const commentOn = (thing: string, comment: string | undefined): string | undefined =>
  comment && firstOf(`COMMENT ON ${thing} IS ${quoteLiteral(comment)}`);

/** A query that gives the view's own columns on any search path, and ends as pg_dump expects. */
function dumpedQuery({ columns }: Entry, { view, queryText, qualifiedText = queryText }: KeptQuery): string {
  const [names, outputs] = [namesOf(columns).map(quoteName), view.outputNames.map(quoteName)];
  if (!view.widths && names.join() === outputs.join()) return `${qualifiedText};`;
  if (new Set(outputs).size < outputs.length)
    return `SELECT * FROM (${qualifiedText}) v (${names.join(', ')});`;
  return `SELECT ${outputs.map((output, i) => `${output} AS ${names[i]}`).join(', ')} FROM (${qualifiedText}) v;`;
}

function viewCreation(entry: Entry, name: string, names: ReadonlyMap<string, string>): string {
  const [kind, kept] = [objectKindOf(entry), keptQueryOf(entry)];
  const items = entry.columns.map((column) => `NULL::${declared(column)} AS ${names.get(column.name)}`);
  const texts = kept ? [kept.queryText, dumpedQuery(entry, kept)] : [BUILT_IN_VIEW, `${BUILT_IN_VIEW};`];
  return joined([
    `CREATE ${kind} ${name} AS SELECT ${items.join(', ')}`,
    entry.kind === 'table' && `REFRESH ${kind} ${name} WITH NO DATA`,
    renumbering(name, entry.oid),
    entry.kind === 'table' &&
      `UPDATE pg_class SET relispopulated = ${!entry.isUnpopulated} WHERE oid = ${entry.oid}`,
    `INSERT INTO tsql_views VALUES (${entry.oid}, ${texts.map(quoteLiteral).join(', ')})`,
  ]);
}

function tableCreation(entry: Entry, name: string, names: ReadonlyMap<string, string>): string {
  const { oid, columns, checks = [], partitionKey, droppedNumbers = [] } = entry;
  const gapName = (number: number): string => `"~dropped ${number}"`;
  const creation = (expressionOf: (text: string, type: string) => string): string => {
    const definitions = columns.map((column) => {
      const [type, { generated }] = [declared(column), column];
      return `${names.get(column.name)} ${type}${generated ? ` GENERATED ALWAYS AS (${expressionOf(generated.text, type)}) STORED` : ''}`;
    });
    for (const number of droppedNumbers) definitions.splice(number - 1, 0, `${gapName(number)} integer`);
    const parts = partitionKey?.parts.map(({ expr, text, type }) => {
      const column = names.get(columnsNamed(columns, columnsIn(expr)[0]!)[0]!.name)!;
      if (expr.kind === 'name') return column;
      // PostgreSQL takes no constant as a key.
      const shown = expressionOf(text, postgresTypeName(type));
      return shown === text ? `(${text})` : `(CASE WHEN ${column} IS NOT NULL THEN ${shown} END)`;
    });
    const partitioning = parts ? ` PARTITION BY ${partitionKey!.strategy} (${parts.join(', ')})` : '';
    return `CREATE TABLE ${name} (${definitions.join(', ')})${partitioning}`;
  };
  const plain = creation((text) => text);
  const settings = columns.flatMap((column, i) => {
    const { isNotNull, identity, defaultText } = column;
    const setDefault = `ALTER TABLE ${name} ALTER ${names.get(column.name)} SET DEFAULT`;
    return [
      // ALTER TABLE would also list a constraint, which PostgreSQL 15 does not.
      isNotNull &&
        `UPDATE pg_attribute SET attnotnull = true, attidentity = '${identity ? (identity === 'always' ? 'a' : 'd') : ''}'
          WHERE attrelid = ${oid} AND attnum = ${columnNumber(entry, i)}`,
      defaultText !== undefined &&
        !identity &&
        firstOf(
          !defaultText.includes('"') || !defaultText.startsWith(HIVEQL_MARK)
            ? `${setDefault} ${defaultText}`
            : false,
          `${setDefault} ${opaque(defaultText, declared(column))}`,
        ),
    ];
  });
  const constraints = checks.flatMap(({ name: own, text, isNotValid, isNoInherit, comment }, i) => {
    const constraint = `CONSTRAINT ${quoteName(fitted(own, `~c${i}`))}`;
    const addition = (condition: string): string =>
      `ALTER TABLE ${name} ADD ${constraint} CHECK (${condition})${isNoInherit ? ' NO INHERIT' : ''}${isNotValid ? ' NOT VALID' : ''}`;
    return [
      firstOf(addition(text), addition(opaque(text, 'boolean'))),
      commentOn(`${constraint} ON ${name}`, comment),
    ];
  });
  const hasExpressions = partitionKey ?? columns.some(({ generated }) => generated);
  return joined([
    hasExpressions ? firstOf(plain, creation(opaque)) : plain,
    renumbering(name, oid),
    ...droppedNumbers.map((number) => `ALTER TABLE ${name} DROP ${gapName(number)}`),
    ...settings,
    ...constraints,
  ]);
}

function indexCreations(
  entry: Entry,
  name: string,
  names: ReadonlyMap<string, string>,
  indexNames: readonly string[],
): (string | undefined)[] {
  const { keys = [] } = entry;
  const indexes = (entry.kind === 'table' && entry.indexes) || [];
  const ofKeys = keys.map(({ isPrimary, isIndex, columns, nullsNotDistinct }, i) => {
    const list = `(${columns.map((column) => names.get(column)).join(', ')})`;
    const nulls = nullsNotDistinct && !isPrimary ? ' NULLS NOT DISTINCT' : '';
    return isIndex
      ? `CREATE UNIQUE INDEX ${indexNames[i]} ON ${name} ${list}${nulls}`
      : `ALTER TABLE ${name} ADD CONSTRAINT ${indexNames[i]} ${isPrimary ? 'PRIMARY KEY' : 'UNIQUE'}${nulls} ${list}`;
  });
  const others = indexes.map(({ text, unique }, i) =>
    firstOf(
      ...[text, `((${opaque(text, 'text')}))`].map(
        (rest) => `CREATE ${unique ? 'UNIQUE ' : ''}INDEX ${indexNames[keys.length + i]} ON ${name} ${rest}`,
      ),
    ),
  );
  const schema = /^("[^"]*")+/.exec(name)![0];
  const comments = [...keys, ...indexes].flatMap(({ comment, indexComment, isClustered }, i) => [
    isClustered ? firstOf(`ALTER TABLE ${name} CLUSTER ON ${indexNames[i]}`) : undefined,
    commentOn(`CONSTRAINT ${indexNames[i]} ON ${name}`, comment),
    commentOn(`INDEX ${schema}.${indexNames[i]}`, indexComment),
  ]);
  return [...ofKeys.map((statement) => firstOf(statement)), ...others, ...comments];
}

export function relationShadow(entry: Entry, name: string, indexNames: readonly string[]): Shadow {
  const [{ oid, rowCount, columns }, kind, names] = [entry, objectKindOf(entry), columnNamesOf(entry)];
  const pageCount = Math.ceil(((rowCount ?? 0) * columns.length * VALUE_BYTES) / PAGE_BYTES);
  return {
    create: joined([
      (kind === 'table' ? tableCreation : viewCreation)(entry, name, names),
      ...indexCreations(entry, name, names, indexNames),
      ...Object.entries(entry.storage?.options ?? {}).map(
        ([option, value]) =>
          value && firstOf(`ALTER TABLE ${name} SET (${quoteName(option)} = ${quoteLiteral(value)})`),
      ),
      `CALL tsql_as_announced(${oid})`,
      commenting(entry),
    ]),
    drop: `DROP ${kind} ${name}; DELETE FROM tsql_views WHERE id = ${oid}`,
    adjust:
      rowCount === undefined
        ? undefined
        : `UPDATE pg_class SET reltuples = ${rowCount}, relpages = ${pageCount} WHERE oid = ${oid}`,
  };
}

export function sequenceShadow(sequence: Sequence, name: string, counters: Counters): Shadow {
  const { oid, settings } = sequence;
  const { value, isCalled } = counters.positionOf(sequence);
  const { type, start, increment, max, min, cache, cycles } = settings;
  return {
    create: joined([`CREATE SEQUENCE ${name}`, renumbering(name, oid), commenting(sequence)]),
    drop: `DROP SEQUENCE ${name} CASCADE`,
    adjust: `UPDATE pg_sequence SET (seqtypid, seqstart, seqincrement, seqmax, seqmin, seqcache, seqcycle) =
      (${[oidOf(type), start, increment, max, min, cache, cycles].join(', ')}) WHERE seqrelid = ${oid};
      ${firstOf(`SELECT setval(${oid}, '${value}', ${isCalled})`)}`,
  };
}

export function enumShadow({ type, comment }: EntryOf<'enum'>): Shadow {
  const [name, labels] = [postgresTypeName(type), enumOf(type)!.labels.map(quoteLiteral)];
  return {
    create: joined([
      `CREATE TYPE ${name} AS ENUM (${labels.join(', ')})`,
      commentOn(`TYPE ${name}`, comment),
    ]),
    drop: `DROP TYPE ${name} CASCADE`,
  };
}

export const functionSignature = ({ routine }: EntryOf<'function'>, schema: string): string =>
  `${schema}.${quoteName(routine.name)}(${routine.parameters.map(({ type }) => postgresTypeName(type)).join(', ')})`;

/** It is only listed: a query that calls it is not sent to the mirror. */
export function functionShadow(entry: EntryOf<'function'>, schema: string): Shadow {
  const { routine, comment } = entry;
  const { parameters, results, isSet, isStrict, volatility, bodyText } = routine;
  const name = `${schema}.${quoteName(routine.name)}`;
  const typed = ({ name: own, type }: Readonly<{ name?: string; type: SqlType }>): string =>
    `${own ? quoteName(own) : ''} ${postgresTypeName(type)}`;
  const list = parameters.map(
    (one) => typed(one) + (one.defaultText === undefined ? '' : ` DEFAULT ${one.defaultText}`),
  );
  const result = results[0]!.name
    ? `TABLE (${results.map(typed).join(', ')})`
    : `${isSet ? 'SETOF' : ''} ${typed(results[0]!)}`;
  const signature = functionSignature(entry, schema);
  const creation = `CREATE FUNCTION ${name} (${list.join(', ')}) RETURNS ${result} LANGUAGE sql ${volatility} ${isStrict ? 'STRICT' : ''}`;
  return {
    create: joined([
      firstOf(`${creation} AS ${quoteLiteral(bodyText)}`),
      commentOn(`FUNCTION ${signature}`, comment),
    ]),
    drop: `DROP FUNCTION IF EXISTS ${signature} CASCADE`,
  };
}

/** Ties a sequence to its column. */
export function ownerLink({ oid, owner }: Sequence, table: Entry): Shadow {
  const number = columnNumber(table, namesOf(table.columns).indexOf(owner!.column));
  const classId = "'pg_class'::regclass";
  return {
    create: `INSERT INTO pg_depend VALUES (${classId}, ${oid}, 0, ${classId}, ${table.oid}, ${number}, '${owner!.isIdentity ? 'i' : 'a'}')`,
    drop: `DELETE FROM pg_depend WHERE objid = ${oid} AND refobjid = ${table.oid}`,
  };
}

/** Marks a table as UNLOGGED, with its sequences and indexes. */
export function unloggedLink(entries: readonly Entry[]): Shadow {
  const marking = (persistence: string): string =>
    `WITH own AS (SELECT unnest(ARRAY[oid, reltoastrelid]) id FROM pg_class WHERE oid IN (${entries.map(({ oid }) => oid).join()}))
      UPDATE pg_class SET relpersistence = '${persistence}'
      WHERE oid IN (TABLE own UNION SELECT indexrelid FROM pg_index JOIN own ON indrelid = id)`;
  return { create: marking('u'), drop: marking('p') };
}

/** dbt and pg_dump read from this which views need a relation. */
export function viewLink(view: Entry, oid: number): Shadow {
  const rule = `(SELECT oid FROM pg_rewrite WHERE ev_class = ${view.oid})`;
  return {
    create: `INSERT INTO pg_depend VALUES ('pg_rewrite'::regclass, ${rule}, 0, 'pg_class'::regclass, ${oid}, 0, 'n')`,
    drop: `DELETE FROM pg_depend WHERE objid = ${rule} AND refobjid = ${oid}`,
  };
}

export function foreignKeyLink(
  child: Entry,
  key: ForeignKey,
  parent: Entry,
  nameOf: (entry: Entry) => string,
): Shadow {
  const listOf = (table: Entry, columns: readonly string[]): string => {
    const names = columnNamesOf(table);
    return columns.map((column) => names.get(column)).join(', ');
  };
  const name = quoteName(fitted(key.name, `~f${child.foreignKeys!.indexOf(key)}`));
  const clauses = [
    `ALTER TABLE ${nameOf(child)} ADD CONSTRAINT ${name} FOREIGN KEY (${listOf(child, key.columns)})`,
    `REFERENCES ${nameOf(parent)} (${listOf(parent, key.parentColumns)})`,
    key.isMatchFull && 'MATCH FULL',
    `ON DELETE ${key.onDelete} ON UPDATE ${key.onUpdate}`,
    key.deferral && `DEFERRABLE INITIALLY ${key.deferral}`,
    key.isNotValid && 'NOT VALID',
  ];
  return {
    create: joined([
      firstOf(clauses.filter(Boolean).join(' ')),
      commentOn(`CONSTRAINT ${name} ON ${nameOf(child)}`, key.comment),
    ]),
    drop: `ALTER TABLE ${nameOf(child)} DROP CONSTRAINT IF EXISTS ${name}`,
  };
}
