import { SqlError, notSupported } from '../../../src/errors.js';
import { cast, dottedName } from '../../../src/sql/build.js';
import { tableNameOf } from '../../../src/sql/parse/lower-query.js';
import { OTHER_POSTGRES_TYPES } from '../../../src/sql/parse/lower-type.js';
import { read } from '../../../src/sql/parse/node-fields.js';
import { nodesOf, strings } from '../../../src/sql/parse/postgres-grammar.js';
import type { TableName } from '../../../src/sql/tree.js';
import { TYPES_BY_NAME } from '../../../src/values/type-names.js';
import { TEXT, enumOf, withInnermost, type SqlType } from '../../../src/values/types.js';
import type { Handler, StatementDefinition } from '../context.js';
import { lockDefinitions } from '../definition-locks.js';
import { dropAll } from '../dropping.js';
import { hasEnum, usersOfEnum } from '../enums.js';
import { lockTables } from '../locking.js';
import { enumNamed } from '../objects.js';
import { rebuild } from '../rebuild.js';
import { droppable, owned } from '../rights/ownership.js';
import { amend, createRelation, replace } from '../tables.js';
import { writeCommand } from '../writing.js';

type CreateEnum = Readonly<{ kind: 'create-enum'; name: TableName; labels: readonly string[] }>;

/** Without a `neighbour` the label comes last. */
type AddLabel = Readonly<{
  kind: 'add-label';
  name: TableName;
  label: string;
  neighbour?: string;
  isAfter?: boolean;
  mayExist?: boolean;
}>;

type DropEnum = Readonly<{
  kind: 'drop-enum';
  names: readonly TableName[];
  mayBeMissing: boolean;
  isCascading: boolean;
}>;

const LABEL_BYTES_MAX = 63;

function checkLabels(labels: readonly string[]): void {
  if (labels.length === 0) throw notSupported('an enum type without labels');
  const repeated = labels.find((label, i) => labels.indexOf(label) < i);
  if (repeated !== undefined)
    throw new SqlError('duplicateObject', `enum label "${repeated}" already exists`);
  const long = labels.find((label) => Buffer.byteLength(label) > LABEL_BYTES_MAX);
  if (long)
    throw new SqlError('invalidName', `invalid enum label "${long}"`, {
      detail: `Labels must be ${LABEL_BYTES_MAX} bytes or less.`,
    });
}

const planCreate: Handler<CreateEnum> = (context, { name: table, labels }) =>
  writeCommand(context, 'CREATE TYPE', async () => {
    checkLabels(labels);
    const isBuiltIn = TYPES_BY_NAME.has(table.name) || OTHER_POSTGRES_TYPES.test(table.name);
    if (isBuiltIn || context.catalog.find(table, context.searchPath.slice(0, 1)))
      throw new SqlError('duplicateObject', `type "${table.name}" already exists`);
    const target = { table, isTemporary: false, ifExists: 'fail' } as const;
    const entry = (await createRelation(context, target, { kind: 'enum', columns: [], type: TEXT }))!;
    const { oid, schema } = entry;
    await amend(context, {
      ...entry,
      type: { kind: 'text', enum: { oid, schema, name: table.name, labels } },
    });
  });

/** The engine's type is its list of labels, so each table that has it is written again. */
const planAddLabel: Handler<AddLabel> = (context, { name, label, neighbour, isAfter, mayExist }) =>
  writeCommand(context, 'ALTER TYPE', async () => {
    const [entry, ...users] = await lockDefinitions(context, () => {
      const found = owned(context, enumNamed(context, name));
      return [found, ...usersOfEnum(context.catalog, found.oid)] as const;
    });
    const old = enumOf(entry.type)!;
    if (mayExist && old.labels.includes(label))
      return context.notices.note(`enum label "${label}" already exists, skipping`);
    const index = neighbour === undefined ? old.labels.length - 1 : old.labels.indexOf(neighbour);
    if (index < 0)
      throw new SqlError('invalidParameterValue', `"${neighbour}" is not an existing enum label`);
    const labels = old.labels.toSpliced(
      index + Number(neighbour === undefined || Boolean(isAfter)),
      0,
      label,
    );
    checkLabels(labels);
    await lockTables(context, users, 'replace rows');
    const type: SqlType = { kind: 'text', enum: { ...old, labels } };
    const widened = <Part extends Readonly<{ type: SqlType }>>(parts: readonly Part[]): Part[] =>
      parts.map((part) =>
        hasEnum(part, entry.oid) ? { ...part, type: withInnermost(part.type, type) } : part,
      );
    for (const user of usersOfEnum(context.catalog, entry.oid)) {
      const columns = widened(user.columns);
      if (user.kind === 'function') {
        const { parameters, results } = user.routine;
        await amend(context, {
          ...user,
          routine: { ...user.routine, parameters: widened(parameters), results: widened(results) },
        });
      } else if (user.kind === 'table') {
        const changed = columns.filter((column) => hasEnum(column, entry.oid));
        const sources = changed.map(
          (one) =>
            [one.name, cast(cast(dottedName([one.name]), withInnermost(one.type, TEXT)), one.type)] as const,
        );
        const after = { ...user, columns, isReshaped: true };
        await rebuild(context, user, after, new Map(sources));
        await replace(context, user, after);
      } else await amend(context, { ...user, columns });
    }
    await amend(context, { ...entry, type });
  });

const planDrop: Handler<DropEnum> = (context, { names, mayBeMissing, isCascading }) =>
  writeCommand(context, 'DROP TYPE', async () => {
    const present = names.filter((name) => !mayBeMissing || context.catalog.find(name, context.searchPath));
    for (const { name } of names.filter((one) => !present.includes(one)))
      context.notices.note(`type "${name}" does not exist, skipping`);
    await dropAll(
      context,
      () => present.map((name) => droppable(context, enumNamed(context, name))),
      isCascading,
    );
  });

export const ENUMS: StatementDefinition<CreateEnum | AddLabel | DropEnum> = {
  nodes: {
    CreateEnumStmt: ({ typeName, vals }) => ({
      kind: 'create-enum',
      name: tableNameOf(strings(typeName)),
      labels: strings(vals),
    }),
    AlterEnumStmt({
      typeName,
      oldVal,
      newVal: label = '',
      newValNeighbor: neighbour,
      newValIsAfter: isAfter,
      skipIfNewValExists: mayExist,
    }) {
      if (oldVal !== undefined)
        throw notSupported(
          'RENAME VALUE',
          undefined,
          'Make a new type, and change the columns to it with USING.',
        );
      return { kind: 'add-label', name: tableNameOf(strings(typeName)), label, neighbour, isAfter, mayExist };
    },
    DropStmt({ removeType, objects, behavior, missing_ok: mayBeMissing = false }) {
      if (removeType !== 'OBJECT_TYPE') return undefined;
      const names = nodesOf('TypeName', objects).map((type) => tableNameOf(strings(type.names)));
      return { kind: 'drop-enum', names, mayBeMissing, isCascading: behavior === 'DROP_CASCADE' };
    },
  },
  fields: {
    CreateEnumStmt: read('typeName vals'),
    AlterEnumStmt: read('typeName newVal newValNeighbor newValIsAfter skipIfNewValExists'),
    DropStmt: read('objects removeType behavior missing_ok'),
  },
  handlers: { 'create-enum': planCreate, 'add-label': planAddLabel, 'drop-enum': planDrop },
};
