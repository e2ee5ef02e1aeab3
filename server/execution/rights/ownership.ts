// Who owns what, from its creation to its drop.
import type * as pg from '@pgsql/types';
import { loadOf, type Entry } from '../../../catalog/entry.js';
import { OWNER_ROLE, defaultsKey, type Defaults, type Protection } from '../../../catalog/rights-records.js';
import { withGranted, withRoleReplaced } from '../../../catalog/rights/access-lists.js';
import {
  DATABASE,
  UNOWNED,
  initialGrants,
  modelSecurable,
  partsOfModel,
  schemaSecurable,
  securableOf,
  type Securable,
} from '../../../catalog/rights/securables.js';
import { SqlError } from '../../../src/errors.js';
import { TEMPORARY_SCHEMA } from '../../../src/version.js';
import { noSuchRole } from '../acting.js';
import type { StatementContext } from '../context.js';
import { existingRole, refuseReadOnly, rewriteRights, type Rewrite } from './recording.js';

export function requireOwnerOf({ actor }: StatementContext, securable: Securable): void {
  if (!actor.owns(securable))
    throw new SqlError('insufficientPrivilege', `must be owner of ${securable.kind} ${securable.name}`);
}

export function owned<Owned extends Entry>(context: StatementContext, entry: Owned): Owned {
  context.actor.requireUsage(entry.schema);
  requireOwnerOf(context, securableOf(entry));
  return entry;
}

/** As in PostgreSQL, the owner of a schema may drop all that is in it. */
export const droppable = (context: StatementContext, entry: Entry): Entry =>
  context.actor.owns(schemaSecurable(entry.schema)) ? entry : owned(context, entry);

/** A statement needs no right for the temporary table in which it stages its own rows. */
export function requireCreateIn({ actor }: StatementContext, schema: string, isScratch = false): void {
  if (schema !== TEMPORARY_SCHEMA) actor.requireOn('create', schemaSecurable(schema));
  else if (!isScratch && !actor.has('temporary', DATABASE))
    throw new SqlError(
      'insufficientPrivilege',
      `permission denied to create temporary tables in database "${DATABASE.name}"`,
    );
}

/** With its owner's default privileges. Undefined where nothing need be kept. */
function newProtection(
  { catalog }: StatementContext,
  securable: Securable,
  schema: string | undefined,
  owner: string,
): Protection | undefined {
  const type = (securable.type === 'model' ? 'table' : securable.type) as Defaults['type'];
  const [general, ofSchema] = [undefined, schema ?? ''].map(
    (place) =>
      (catalog.rights.get(defaultsKey({ owner, type, schema: place })) as Defaults | undefined)?.grants,
  );
  if (!general && !ofSchema) return owner === OWNER_ROLE ? undefined : { ...UNOWNED, owner };
  return {
    ...UNOWNED,
    owner,
    grants: withGranted(general ?? initialGrants(securable, owner), ofSchema ?? []),
  };
}

export async function noteCreated(
  context: StatementContext,
  securable: Securable,
  schema: string | undefined,
  owner = context.actor.ownerName,
): Promise<void> {
  if (schema === TEMPORARY_SCHEMA) return;
  // SET ROLE outlasts the role.
  if (owner === context.actor.name && !context.actor.roles.find(owner)) throw noSuchRole(owner);
  await rewriteRights(context, () => [[securable.key, newProtection(context, securable, schema, owner)]]);
}

/** A source's rights go by its name, where those of an earlier one may linger. It keeps those of what it has `replaced`. */
export async function noteLoaded(
  context: StatementContext,
  tables: readonly Entry[],
  replaced: Entry | undefined,
): Promise<void> {
  const { source, model } = loadOf(tables[0])!;
  const main = model
    ? modelSecurable(source.schema)
    : securableOf(tables.find(({ name }) => name === source.name)!);
  const kept = replaced && context.catalog.rights.get(securableOf(replaced).key);
  await forget(context, replaced ? [...tables, replaced] : tables);
  if (replaced) await rewriteRights(context, () => [[main.key, kept]]);
  else await noteCreated(context, main, source.schema);
}

/** Call it while a model that they are of is still in the catalog. */
export async function forget(context: StatementContext, entries: readonly Entry[]): Promise<void> {
  const schemas = new Set(entries.flatMap(({ kind, schema }) => (kind === 'model' ? schema : [])));
  const keys = [
    ...entries.map((entry) => securableOf(entry).key),
    ...[...schemas].flatMap((schema) => partsOfModel(context.catalog, schema).map(({ key }) => key)),
  ];
  if (keys.some((key) => context.catalog.rights.has(key)))
    await rewriteRights(context, () => keys.map((key) => [key, undefined]));
}

/** Moves what is kept of a schema to its new name, or without one drops it. */
export function moveSchemaRights(context: StatementContext, from: string, to?: string): Promise<void> {
  return rewriteRights(context, () =>
    [...context.catalog.rights].flatMap(([key, record]): Rewrite[] => {
      const isDefaults = record.kind === 'defaults' && record.schema === from;
      if (!isDefaults && key !== schemaSecurable(from).key) return [];
      if (to === undefined) return [[key, undefined]];
      const moved: Rewrite = isDefaults
        ? [defaultsKey({ ...record, schema: to }), { ...record, schema: to }]
        : [schemaSecurable(to).key, record];
      return [[key, undefined], moved];
    }),
  );
}

export const withOwner = (protection: Protection, owner: string): Protection => ({
  ...protection,
  owner,
  grants: protection.grants && withRoleReplaced(protection.grants, protection.owner, owner),
});

/** Undefined for a name that is no role on a server without users, where any such name is an admin's. */
export function newOwnerOf(
  context: StatementContext,
  spec: pg.RoleSpec,
  mayBeUnknown = true,
): string | undefined {
  const { actor, user } = context;
  const isUnknown = spec.rolename !== undefined && !actor.roles.find(spec.rolename);
  if (
    mayBeUnknown &&
    isUnknown &&
    user.roleId === undefined &&
    actor.isAdmin &&
    context.database.users.list.length === 0
  )
    return undefined;
  const owner = existingRole(context, spec);
  refuseReadOnly(context, owner, 'anything to own');
  return actor.as(owner).ownerName;
}

/** A table takes its sequences along, and a model has one owner for all its tables. */
export function changeOwner(
  context: StatementContext,
  securable: Securable,
  spec: pg.RoleSpec,
): Promise<void> {
  return rewriteRights(context, () => {
    const { actor, catalog } = context;
    const { entry, type } = securable;
    requireOwnerOf(context, securable);
    const owner = newOwnerOf(context, spec);
    if (
      owner === undefined ||
      actor.protectionOf(securable).owner === owner ||
      entry?.schema === TEMPORARY_SCHEMA
    )
      return [];
    if (!actor.canBecome(owner))
      throw new SqlError('insufficientPrivilege', `must be member of role "${owner}"`);
    if (!actor.isAdmin && entry) actor.as(owner).requireOn('create', schemaSecurable(entry.schema));
    if (!actor.isAdmin && type === 'schema') actor.requireOn('create', DATABASE);
    const all =
      entry?.kind === 'model'
        ? partsOfModel(catalog, entry.schema)
        : [securable, ...(entry ? catalog.sequencesOf(entry.oid).map(securableOf) : [])];
    return all.map((one) => [one.key, withOwner(actor.protectionOf(one), owner)]);
  });
}
