import type { Entry, UserTable } from '../../../catalog/entry.js';
import { SqlError } from '../../../src/errors.js';
import { sameName } from '../../../src/names.js';
import { targetColumns } from '../../../src/sql/bind/bind-modification.js';
import { lowerFunctionNames, type FunctionName } from '../../../src/sql/parse/lower-function.js';
import { tableNameOf } from '../../../src/sql/parse/lower-query.js';
import { IDLE, read } from '../../../src/sql/parse/node-fields.js';
import { listItems, nodesOf, strings } from '../../../src/sql/parse/postgres-grammar.js';
import { constraintsOf, withParts } from '../constraints.js';
import type { Handler, StatementContext, StatementDefinition } from '../context.js';
import { lockDefinitions } from '../definition-locks.js';
import { enumNamed, functionNamed, indexedTable, usersObject } from '../objects.js';
import { owned } from '../rights/ownership.js';
import { writeCommand } from '../writing.js';

/** `part` is the name of a column, constraint or index. No `comment` removes it. */
type Comment = Readonly<{
  kind: 'comment';
  on: 'relation' | 'column' | 'constraint' | 'index' | 'function' | 'type';
  name: FunctionName;
  part?: string;
  comment?: string;
}>;

function holderOf(context: StatementContext, { on, name }: Comment): Entry {
  if (on === 'index') return indexedTable(context, name);
  if (on === 'function') return functionNamed(context, name);
  return on === 'type' ? enumNamed(context, name) : usersObject(context, 'table', name);
}

function commented(entry: Entry, { on, part, comment }: Comment): Entry {
  if (part === undefined) return { ...entry, comment };
  if (on === 'column') {
    const [target] = targetColumns(entry, [part]);
    return {
      ...entry,
      columns: entry.columns.map((column) => (column === target ? { ...column, comment } : column)),
    };
  }
  const table = entry as UserTable;
  if (on === 'constraint' && !constraintsOf(table).some(({ name }) => sameName(name!, part)))
    throw new SqlError('undefinedObject', `constraint "${part}" for table "${table.name}" does not exist`);
  return withParts(table, part, on === 'index' ? { indexComment: comment } : { comment });
}

const planComment: Handler<Comment> = (context, statement) =>
  writeCommand(context, 'COMMENT', async () => {
    const [holder] = await lockDefinitions(
      context,
      () => [owned(context, holderOf(context, statement))] as const,
    );
    await context.transaction.writer();
    context.transaction.record({
      kind: 'put',
      schema: holder.schema,
      entry: commented(holder, statement),
      keepsRows: true,
    });
  });

export const COMMENT: StatementDefinition<Comment> = {
  nodes: {
    CommentStmt({ objtype, object, comment }, source) {
      const parts = strings(nodesOf('TypeName', [object!])[0]?.names ?? listItems(object));
      const common = { kind: 'comment', comment, name: tableNameOf(parts) } as const;
      if (objtype === 'OBJECT_COLUMN' || objtype === 'OBJECT_TABCONSTRAINT') {
        const on = objtype === 'OBJECT_COLUMN' ? 'column' : 'constraint';
        return { ...common, on, name: tableNameOf(parts.slice(0, -1)), part: parts.at(-1) };
      }
      if (objtype === 'OBJECT_INDEX') return { ...common, on: 'index', part: parts.at(-1) };
      if (objtype === 'OBJECT_TYPE') return { ...common, on: 'type' };
      if (objtype === 'OBJECT_FUNCTION')
        return { ...common, on: 'function', name: lowerFunctionNames([object!], source)[0]! };
      return /^OBJECT_(TABLE|VIEW|MATVIEW|SEQUENCE)$/.test(objtype!)
        ? { ...common, on: 'relation' }
        : undefined;
    },
  },
  fields: { CommentStmt: read('objtype object comment'), ObjectWithArgs: IDLE },
  handlers: { comment: planComment },
};
