import type * as pg from '@pgsql/types';
import { defaultName } from '../../../catalog/default-names.js';
import { spellingOf, type UserTable } from '../../../catalog/entry.js';
import { SqlError, notSupported } from '../../../src/errors.js';
import { targetColumns } from '../../../src/sql/bind/bind-modification.js';
import { mapInOrder } from '../../../src/sql/bind/context.js';
import { dottedName } from '../../../src/sql/build.js';
import type { NodeSource } from '../../../src/sql/parse/grammar.js';
import { lowerTableName } from '../../../src/sql/parse/lower-query.js';
import { lowerKeptExpression, requireByteOrder } from '../../../src/sql/parse/lower-table-parts.js';
import { IDLE } from '../../../src/sql/parse/node-fields.js';
import { nodesOf, strings } from '../../../src/sql/parse/postgres-grammar.js';
import { TokenCursor } from '../../../src/sql/parse/token-cursor.js';
import { isSymbol, isWord, textOf, tokensAfter, type Token } from '../../../src/sql/parse/tokens.js';
import type { RowExpression, Uniqueness } from '../../../src/sql/relation.js';
import type { TableName } from '../../../src/sql/tree.js';
import { quoteIdentifier } from '../../../src/values/quoting.js';
import { typeName, type SqlType } from '../../../src/values/types.js';
import { immutableExpression } from '../columns.js';
import { takenNames } from '../constraints.js';
import type { Handler, StatementContext, StatementDefinition } from '../context.js';
import { addition, alterFamily, lockFamily } from '../inheritance/alter.js';
import { addIndexes } from '../inheritance/indexes.js';
import { command } from '../portal.js';
import { owned } from '../rights/ownership.js';
import { writeCommand } from '../writing.js';

type CreateIndex = Readonly<{
  kind: 'create-index';
  table: TableName;
  name?: string;
  mayExist: boolean;
  /** Undefined for an expression. */
  columns: readonly (string | undefined)[];
  /** What its default name is made of. */
  labels: readonly string[];
  text: string;
  unique?: Uniqueness;
}>;

/** `list` starts with the bracket before the index's elements. */
function lowerUniqueness(
  node: pg.IndexStmt,
  list: readonly Token[],
  { tokens, text }: NodeSource,
): Uniqueness {
  const { whereClause, nulls_not_distinct: nullsNotDistinct } = node;
  if (whereClause && nullsNotDistinct) throw notSupported('NULLS NOT DISTINCT together with WHERE');
  const expressionOf = (expr: pg.Node, written: readonly Token[]): RowExpression => ({
    expr: lowerKeptExpression(expr),
    text: textOf(' '.repeat(tokens[0]!.start) + text, written),
  });
  const cursor = new TokenCursor(list.slice(1), () => undefined);
  const written = cursor.list(() => cursor.takeUntil(','));
  const parts = nodesOf('IndexElem', node.indexParams).map(({ name, expr, collation }, i) => {
    requireByteOrder(collation, 'a unique index');
    if (!expr) return { expr: dottedName([name!]), text: quoteIdentifier(name!) };
    // Only an order, a collation and an operator class can follow its last bracket.
    const own = written[i]!;
    return expressionOf(expr, own.slice(0, own.findLastIndex((token) => isSymbol(token, ')')) + 1 || 1));
  });
  return {
    parts,
    nullsNotDistinct,
    where: whereClause && expressionOf(whereClause, tokensAfter(list, 'where')),
  };
}

function lowerIndex(node: pg.IndexStmt, source: NodeSource): CreateIndex {
  const { tokens, text, locate } = source;
  const elements = nodesOf('IndexElem', node.indexParams);
  const rest = tokensAfter(tokens, 'on');
  const first = rest.find((token) => isSymbol(token, '(') || isWord(token, 'using'))!;
  const list = rest.slice(rest.findIndex((token) => isSymbol(token, '(')));
  return {
    kind: 'create-index',
    table: lowerTableName(node.relation!, locate),
    name: node.idxname,
    mayExist: node.if_not_exists ?? false,
    columns: elements.map(({ name }) => name),
    labels: elements.map(
      ({ name, expr }) => name ?? ('FuncCall' in expr! ? strings(expr.FuncCall.funcname).at(-1)! : 'expr'),
    ),
    text: text.slice(first.start - tokens[0]!.start),
    unique: node.unique ? lowerUniqueness(node, list, source) : undefined,
  };
}

async function checkedUniqueness(
  context: StatementContext,
  table: UserTable,
  written: Uniqueness,
): Promise<Uniqueness> {
  const checked = async (
    part: RowExpression,
    place: string,
    refuse: (type: SqlType) => SqlError | false,
  ): Promise<RowExpression> => {
    const { type, ...expression } = await immutableExpression(context, table, part, place);
    const error = refuse(type);
    if (error) throw error;
    return expression;
  };
  const parts = await mapInOrder(written.parts, (part) =>
    checked(
      part,
      'index expression',
      (type) =>
        /^(json|struct|map)$/.test(type.kind) &&
        notSupported(`a unique index on an expression of type ${typeName(type)}`),
    ),
  );
  const where =
    written.where &&
    (await checked(
      written.where,
      'index predicate',
      (type) =>
        type.kind !== 'boolean' &&
        new SqlError(
          'datatypeMismatch',
          `argument of WHERE must be type boolean, not type ${typeName(type)}`,
        ),
    ));
  return { ...written, parts, where };
}

const planCreateIndex: Handler<CreateIndex> = (context, statement) => {
  const { name, mayExist, columns, labels, text, unique } = statement;
  const find = (): UserTable => {
    const table = context.catalog.resolve(statement.table, context.searchPath);
    if (table.kind === 'table') return owned(context, table);
    throw new SqlError(
      'wrongObjectType',
      `cannot create a unique index on "${table.name}", which is not a table of your own`,
    );
  };
  const found = context.catalog.find(statement.table, context.searchPath);
  if (found && found.kind !== 'table' && !unique)
    return command('CREATE INDEX', () =>
      context.notices.note('no index was created: tables are scanned by column'),
    );
  return writeCommand(context, 'CREATE INDEX', async () => {
    const [table] = await lockFamily(context, find);
    const taken = takenNames(context.catalog, table);
    if (name !== undefined && taken.has(name.toLowerCase())) {
      if (mayExist) return context.notices.note(`relation "${name}" already exists, skipping`);
      throw new SqlError('duplicateTable', `relation "${name}" already exists`);
    }
    if (unique && !unique.where && !columns.includes(undefined)) {
      const key = {
        nullsNotDistinct: unique.nullsNotDistinct,
        name,
        isPrimary: false,
        isIndex: true,
        columns: columns as string[],
      };
      return alterFamily(context, find, addition({ keys: [key] }), statement.table.isOnly);
    }
    for (const column of columns) if (column !== undefined) targetColumns(table, [column]);
    const index = {
      name: name ?? defaultName(spellingOf(table), labels, 'idx', taken),
      text,
      unique: unique && (await checkedUniqueness(context, table, unique)),
    };
    await addIndexes(context, table, [index], statement.table.isOnly);
  });
};

export const CREATE_INDEX: StatementDefinition<CreateIndex> = {
  nodes: { IndexStmt: lowerIndex },
  // What could change the meaning of a unique one is read or refused above, and any other is only listed.
  fields: { IndexStmt: IDLE },
  handlers: { 'create-index': planCreateIndex },
};
