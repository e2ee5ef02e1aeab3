import type * as pg from '@pgsql/types';
import { checkSchemaName } from '../../../catalog/catalog.js';
import { DATABASE, schemaSecurable } from '../../../catalog/rights/securables.js';
import { SqlError } from '../../../src/errors.js';
import { ROLE_FIELDS, ROLE_SPEC } from '../../../src/sql/parse/lower-grant.js';
import { read } from '../../../src/sql/parse/node-fields.js';
import type { Handler, StatementDefinition } from '../context.js';
import { newOwnerOf, noteCreated } from '../rights/ownership.js';
import { createSchema } from '../tables.js';
import { writeCommand } from '../writing.js';

/** Without a `name`, it has its owner's. */
type CreateSchema = Readonly<{
  kind: 'create-schema';
  name?: string;
  mayExist: boolean;
  owner?: pg.RoleSpec;
}>;

const planCreateSchema: Handler<CreateSchema> = (context, statement) => {
  return writeCommand(context, 'CREATE SCHEMA', async () => {
    const { actor, settings } = context;
    const name = statement.name ?? statement.owner!.rolename ?? settings.currentRole;
    const owner = statement.owner && newOwnerOf(context, statement.owner);
    actor.requireOn('create', DATABASE);
    if (owner !== undefined && !actor.canBecome(owner))
      throw new SqlError('insufficientPrivilege', `must be member of role "${owner}"`);
    checkSchemaName(name);
    if (context.catalog.findSchema(name)) {
      if (statement.mayExist) return context.notices.note(`schema "${name}" already exists, skipping`);
      throw new SqlError('duplicateSchema', `schema "${name}" already exists`);
    }
    await createSchema(context, name.toLowerCase());
    await noteCreated(context, schemaSecurable(name.toLowerCase()), undefined, owner);
  });
};

export const CREATE_SCHEMA: StatementDefinition<CreateSchema> = {
  nodes: {
    CreateSchemaStmt: ({ schemaname: name, schemaElts, authrole: owner, if_not_exists: mayExist = false }) =>
      schemaElts ? undefined : { kind: 'create-schema', name, mayExist, owner },
  },
  fields: { ...ROLE_FIELDS, CreateSchemaStmt: { ...read('schemaname if_not_exists'), authrole: ROLE_SPEC } },
  commands: {
    // Hive's databases are schemas.
    'create database'(cursor) {
      const [mayExist, name] = [cursor.takeAll('if', 'not', 'exists'), cursor.name()];
      if (cursor.take('comment')) cursor.string();
      return { kind: 'create-schema', name, mayExist };
    },
  },
  handlers: { 'create-schema': planCreateSchema },
};
