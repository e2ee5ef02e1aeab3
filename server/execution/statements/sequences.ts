import type { Sequence } from '../../../catalog/entry.js';
import { SqlError, notSupported } from '../../../src/errors.js';
import { lowerTarget } from '../../../src/sql/parse/lower-definition.js';
import { lowerTableName } from '../../../src/sql/parse/lower-query.js';
import { lowerSequenceOptions, type SequenceOptions } from '../../../src/sql/parse/lower-sequence.js';
import { TABLE, read } from '../../../src/sql/parse/node-fields.js';
import type { Target } from '../../../src/sql/statement.js';
import type { TableName } from '../../../src/sql/tree.js';
import { columnOfTable } from '../columns.js';
import type { StatementContext, StatementDefinition } from '../context.js';
import { lockDefinitions, shareDefinitions } from '../definition-locks.js';
import { isSkipped, usersObject } from '../objects.js';
import { owned } from '../rights/ownership.js';
import { alterSequence, createSequence } from '../sequences.js';
import { schemaFor } from '../tables.js';
import { writableTable, writeCommand } from '../writing.js';

type CreateSequence = Readonly<{ kind: 'create-sequence'; target: Target; options: SequenceOptions }>;
type AlterSequence = Readonly<{
  kind: 'alter-sequence';
  name: TableName;
  mayBeMissing: boolean;
  options: SequenceOptions;
}>;

async function ownerOf(
  context: StatementContext,
  schema: string,
  { ownedBy, name }: SequenceOptions,
): Promise<Sequence['owner']> {
  if (name) throw new SqlError('syntaxError', 'invalid sequence option SEQUENCE NAME');
  if (!ownedBy) return undefined;
  const table = owned(context, writableTable(context, ownedBy.table));
  if (table.schema !== schema)
    throw new SqlError(
      'objectNotInPrerequisiteState',
      'sequence must be in same schema as table it is linked to',
    );
  await shareDefinitions(context, [table]);
  return { oid: table.oid, column: columnOfTable(table, ownedBy.column).name };
}

export const SEQUENCES: StatementDefinition<CreateSequence | AlterSequence> = {
  nodes: {
    CreateSeqStmt: ({ sequence, options, if_not_exists: mayExist }, { locate }) => ({
      kind: 'create-sequence',
      target: lowerTarget(sequence!, mayExist ? 'skip' : 'fail', locate),
      options: lowerSequenceOptions(options),
    }),
    AlterSeqStmt: ({ sequence, options, missing_ok: mayBeMissing = false }, { locate }) => ({
      kind: 'alter-sequence',
      name: lowerTableName(sequence!, locate),
      mayBeMissing,
      options: lowerSequenceOptions(options),
    }),
  },
  fields: {
    CreateSeqStmt: { ...read('options if_not_exists'), sequence: TABLE },
    AlterSeqStmt: { ...read('options missing_ok'), sequence: TABLE },
  },
  handlers: {
    'create-sequence': (context, { target, options }) =>
      writeCommand(context, 'CREATE SEQUENCE', async () => {
        await createSequence(
          context,
          target,
          options,
          await ownerOf(context, schemaFor(context, target), options),
        );
      }),
    'alter-sequence': (context, { name, mayBeMissing, options }) =>
      writeCommand(context, 'ALTER SEQUENCE', async () => {
        if (isSkipped(context, 'sequence', name, mayBeMissing)) return;
        const [sequence] = await lockDefinitions(
          context,
          () => [usersObject(context, 'sequence', name) as Sequence] as const,
        );
        const owner = await ownerOf(context, sequence.schema, options);
        if (options.ownedBy === undefined) return alterSequence(context, sequence, options);
        if (sequence.owner?.isIdentity) throw notSupported('changing the owner of an identity sequence');
        await alterSequence(context, { ...sequence, owner }, options);
      }),
  },
};
