// OWNER TO of what is no relation, REASSIGN OWNED and DROP OWNED.
import type * as pg from '@pgsql/types';
import { entriesOfLoad, loadOf, type Entry } from '../../../catalog/entry.js';
import { ADMIN_ROLE, OWNER_ROLE, rolesNamedBy } from '../../../catalog/rights-records.js';
import { withoutRole } from '../../../catalog/rights/access-lists.js';
import {
  DATABASE,
  schemaSecurable,
  securableOf,
  type Securable,
} from '../../../catalog/rights/securables.js';
import { SqlError } from '../../../src/errors.js';
import { lowerFunctionNames, type FunctionName } from '../../../src/sql/parse/lower-function.js';
import { ROLE_FIELDS, ROLE_SPEC } from '../../../src/sql/parse/lower-grant.js';
import { tableNameOf } from '../../../src/sql/parse/lower-query.js';
import { idle, read } from '../../../src/sql/parse/node-fields.js';
import { listItems, nodesOf, strings } from '../../../src/sql/parse/postgres-grammar.js';
import { DEFAULT_SCHEMA, TEMPORARY_SCHEMA } from '../../../src/version.js';
import type { Handler, StatementContext, StatementDefinition } from '../context.js';
import { dropAll, requireCascade } from '../dropping.js';
import { enumNamed, functionNamed } from '../objects.js';
import { changeOwner, newOwnerOf, withOwner } from '../rights/ownership.js';
import { existingRole, rewriteRights, type Rewrite } from '../rights/recording.js';
import { writeCommand } from '../writing.js';
import { dropWholeSchema } from './drop.js';

type AlterOwner = Readonly<{ kind: 'alter-owner'; what: string; name: FunctionName; owner: pg.RoleSpec }>;
type ReassignOwned = Readonly<{ kind: 'reassign-owned'; roles: readonly pg.RoleSpec[]; owner: pg.RoleSpec }>;
type DropOwned = Readonly<{ kind: 'drop-owned'; roles: readonly pg.RoleSpec[]; isCascading: boolean }>;

function securableNamed(context: StatementContext, { what, name }: AlterOwner): Securable {
  if (what === 'SCHEMA') return schemaSecurable(context.catalog.requireSchema(name.name).name);
  if (what !== 'DATABASE') return securableOf((what === 'TYPE' ? enumNamed : functionNamed)(context, name));
  if (name.name === DATABASE.name) return DATABASE;
  throw new SqlError('invalidCatalogName', `database "${name.name}" does not exist`);
}

function heldRoles(context: StatementContext, specs: readonly pg.RoleSpec[]): string[] {
  const names = specs.map((spec) => existingRole(context, spec));
  if (names.includes(OWNER_ROLE) || names.includes(ADMIN_ROLE))
    throw new SqlError(
      'dependentObjectsStillExist',
      'what the admins own together cannot be dropped or given away at once',
    );
  const other = names.find((name) => !context.actor.holds(name));
  if (other !== undefined) throw new SqlError('insufficientPrivilege', `must be member of role "${other}"`);
  return names;
}

const planReassign: Handler<ReassignOwned> = (context, statement) =>
  writeCommand(context, 'REASSIGN OWNED', () =>
    rewriteRights(context, () => {
      const [roles, owner] = [
        heldRoles(context, statement.roles),
        newOwnerOf(context, statement.owner, false)!,
      ];
      if (!context.actor.holds(owner))
        throw new SqlError('insufficientPrivilege', `must be member of role "${owner}"`);
      return [...context.catalog.rights].flatMap(([key, record]): Rewrite[] =>
        record.kind === 'protection' && roles.includes(record.owner) ? [[key, withOwner(record, owner)]] : [],
      );
    }),
  );

const planDropOwned: Handler<DropOwned> = (context, { roles: specs, isCascading }) =>
  writeCommand(context, 'DROP OWNED', async () => {
    const roles = heldRoles(context, specs);
    const isOwned = (securable: Securable): boolean =>
      roles.includes(context.actor.protectionOf(securable).owner);
    const find = (): Entry[] => {
      const { objects } = context.catalog;
      return objects.flatMap((entry) => {
        const load = loadOf(entry);
        if (entry.schema === TEMPORARY_SCHEMA || entry.kind === 'external' || !isOwned(securableOf(entry)))
          return [];
        return !load ? entry : load.source.name === entry.name ? entriesOfLoad(objects, load) : [];
      });
    };
    await dropAll(context, find, isCascading);
    for (const name of context.catalog.schemaNames.filter(
      (one) => one !== DEFAULT_SCHEMA && isOwned(schemaSecurable(one)),
    )) {
      const [other] = context.catalog.requireSchema(name).entries.keys();
      if (other !== undefined) requireCascade(isCascading, name, `"${other}"`);
      await dropWholeSchema(context, name, isCascading);
    }
    for (const name of roles)
      await rewriteRights(context, () =>
        [...context.catalog.rights].flatMap(([key, record]): Rewrite[] => {
          if (record.kind === 'role' || !rolesNamedBy(record).includes(name)) return [];
          if (record.owner === name) return record.kind === 'defaults' ? [[key, undefined]] : [];
          // A role could otherwise rid itself of a restrictive policy, or change what others have granted.
          return context.actor.holds(record.owner) ? [[key, withoutRole(record, name)]] : [];
        }),
      );
  });

export const OWNERS: StatementDefinition<AlterOwner | ReassignOwned | DropOwned> = {
  nodes: {
    AlterOwnerStmt({ objectType = '', object, newowner }, source) {
      const what = /^OBJECT_(SCHEMA|DATABASE|TYPE|FUNCTION)$/.exec(objectType)?.[1];
      if (!what) return undefined;
      const parts = strings('List' in object! ? listItems(object) : [object!]);
      const name = lowerFunctionNames([object!], source)[0] ?? tableNameOf(parts);
      return { kind: 'alter-owner', what, name, owner: newowner! };
    },
    ReassignOwnedStmt: ({ roles, newrole }) => ({
      kind: 'reassign-owned',
      roles: nodesOf('RoleSpec', roles),
      owner: newrole!,
    }),
    DropOwnedStmt: ({ roles, behavior }) => ({
      kind: 'drop-owned',
      roles: nodesOf('RoleSpec', roles),
      isCascading: behavior === 'DROP_CASCADE',
    }),
  },
  fields: {
    ...ROLE_FIELDS,
    AlterOwnerStmt: { ...read('objectType object'), newowner: ROLE_SPEC },
    ReassignOwnedStmt: { ...read('roles'), newrole: ROLE_SPEC },
    DropOwnedStmt: read('roles behavior'),
    ObjectWithArgs: { ...read('objname objargs args_unspecified'), ...idle('objfuncargs') },
  },
  handlers: {
    'alter-owner': (context, statement) =>
      writeCommand(context, `ALTER ${statement.what}`, () =>
        changeOwner(context, securableNamed(context, statement), statement.owner),
      ),
    'reassign-owned': planReassign,
    'drop-owned': planDropOwned,
  },
};
