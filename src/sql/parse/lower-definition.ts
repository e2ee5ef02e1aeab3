import type * as pg from '@pgsql/types';
import { SqlError, notSupported } from '../../errors.js';
import { quoteIdentifier } from '../../values/quoting.js';
import { TEMPORARY_SCHEMA } from '../../version.js';
import type { ObjectKind, Target } from '../statement.js';
import type { Query, TableName } from '../tree.js';
import type { Grammar } from './grammar.js';
import {
  PARTITION_FIELDS,
  lowerBound,
  lowerPartitionKey,
  type WrittenBound,
  type WrittenKey,
} from './lower-inheritance.js';
import { lowerQuery, lowerSelect, lowerTableName } from './lower-query.js';
import { lowerStorage } from './lower-storage.js';
import { PART_FIELDS, lowerTableParts, type TableParts } from './lower-table-parts.js';
import { TABLE, idle, read } from './node-fields.js';
import { nodesOf, strings, type Locate, type RawStatement } from './postgres-grammar.js';
import { isWord, tokensAfter } from './tokens.js';

/** An empty table. `text` is the whole statement. */
export type CreateTable = TableParts &
  Readonly<{
    kind: 'create-table';
    target: Target;
    text: string;
    /** Those of INHERITS, or with a `bound` that of PARTITION OF. */
    parents?: readonly TableName[];
    bound?: WrittenBound;
    partitionKey?: WrittenKey;
  }>;

/** A table with the columns of a query, and if it `hasData` with its rows. */
export type CreateTableAs = Readonly<{
  kind: 'create-table-as';
  target: Target;
  columnNames: readonly string[];
  query: Query;
  hasData: boolean;
  /** For Hive's LIKE: the table whose partition columns and, unless one is written, layout it gets. */
  like?: Readonly<{ table: TableName; hasLayout: boolean }>;
}>;

/** `queryText` is what is kept of it. */
export type CreateView = Readonly<{
  kind: 'create-view';
  target: Target;
  columnNames: readonly string[];
  query: Query;
  queryText: string;
}>;

export type Creation = CreateTable | CreateTableAs | CreateView;

const OBJECT_KINDS: Partial<Record<pg.ObjectType, ObjectKind>> = {
  OBJECT_TABLE: 'table',
  OBJECT_VIEW: 'view',
  OBJECT_MATVIEW: 'materialized view',
  OBJECT_SEQUENCE: 'sequence',
  OBJECT_INDEX: 'index',
  OBJECT_SCHEMA: 'schema',
};

export const objectKindOf = (type: pg.ObjectType | undefined): ObjectKind | undefined =>
  type && OBJECT_KINDS[type];

export const CREATE_GRAMMAR: Grammar<Creation> = {
  nodes: {
    CreateStmt: lowerCreateTable,
    SelectStmt: ({ intoClause, ...select }, { locate }) =>
      intoClause && { ...lowerInto(intoClause, false, locate), query: lowerSelect(select, locate) },
    CreateTableAsStmt: ({ objtype, into, query, if_not_exists: mayExist = false }, { locate }) =>
      objtype === 'OBJECT_TABLE'
        ? { ...lowerInto(into!, mayExist, locate), query: lowerQuery(query!, locate) }
        : undefined,
    ViewStmt({ view, aliases, query, replace, withCheckOption, options }, { tokens, part, locate }) {
      if (withCheckOption !== 'NO_CHECK_OPTION') throw notSupported('a view with a CHECK OPTION');
      const target = lowerTarget(view!, replace ? 'replace' : 'fail', locate, { options });
      const [columnNames, written] = [strings(aliases), part(tokensAfter(tokens, 'as')).text];
      const isRecursive = isWord(tokens.at(-tokensAfter(tokens, 'view').length - 2), 'recursive');
      const [name, list] = [quoteIdentifier(view!.relname!), columnNames.map(quoteIdentifier).join(', ')];
      // The parser has put its query into the same form.
      const queryText = isRecursive
        ? `WITH RECURSIVE ${name} (${list}) AS (${written}) SELECT ${list} FROM ${name}`
        : written;
      return { kind: 'create-view', target, columnNames, query: lowerQuery(query!, locate), queryText };
    },
  },
  fields: {
    ...PART_FIELDS,
    ...PARTITION_FIELDS,
    CreateStmt: {
      ...read('oncommit if_not_exists tableElts inhRelations'),
      partspec: { holds: 'PartitionSpec' },
      partbound: { holds: 'PartitionBoundSpec' },
      ...idle('options tablespacename accessMethod'),
      relation: TABLE,
    },
    CreateTableAsStmt: { ...read('query objtype if_not_exists'), into: { holds: 'IntoClause' } },
    IntoClause: {
      ...read('colNames onCommit skipData'),
      ...idle('accessMethod options tableSpaceName'),
      rel: TABLE,
    },
    // Of the options only security_invoker counts: a view cannot be written to, and is always a barrier.
    ViewStmt: { ...read('aliases query replace withCheckOption'), view: TABLE, ...idle('options') },
  },
};

const COMMIT_ACTIONS: Partial<Record<pg.OnCommitAction, Target['onCommit']>> = {
  ONCOMMIT_DROP: 'drop',
  ONCOMMIT_DELETE_ROWS: 'delete rows',
};

export function lowerTarget(
  relation: pg.RangeVar,
  ifExists: Target['ifExists'],
  locate: Locate,
  { onCommit = 'ONCOMMIT_NOOP', options }: Pick<pg.IntoClause, 'onCommit' | 'options'> = {},
): Target {
  const isTemporary = relation.relpersistence === 't' || relation.schemaname === TEMPORARY_SCHEMA;
  if (!isTemporary && onCommit !== 'ONCOMMIT_NOOP')
    throw new SqlError('invalidTableDefinition', 'ON COMMIT can only be used on temporary tables');
  return {
    table: lowerTableName(relation, locate),
    isTemporary,
    ifExists,
    storage: lowerStorage(relation, options),
    onCommit: COMMIT_ACTIONS[onCommit],
  };
}

export function lowerInto(
  { rel, colNames, onCommit, options, skipData }: pg.IntoClause,
  mayExist: boolean,
  locate: Locate,
): Omit<CreateTableAs, 'query'> {
  const target = lowerTarget(rel!, mayExist ? 'skip' : 'fail', locate, { onCommit, options });
  return { kind: 'create-table-as', target, columnNames: strings(colNames), hasData: !skipData };
}

function lowerCreateTable(node: pg.CreateStmt, source: RawStatement): CreateTable {
  if (node.ofTypename) throw notSupported('CREATE TABLE ... OF a type');
  const target = lowerTarget(node.relation!, node.if_not_exists ? 'skip' : 'fail', source.locate, {
    onCommit: node.oncommit,
    options: node.options,
  });
  return {
    kind: 'create-table',
    target,
    ...lowerTableParts(node.tableElts ?? [], source),
    text: source.text,
    parents: nodesOf('RangeVar', node.inhRelations).map((parent) => lowerTableName(parent, source.locate)),
    bound: node.partbound && lowerBound(node.partbound, source),
    partitionKey: node.partspec && lowerPartitionKey(node.partspec, source),
  };
}
