// GRANT and REVOKE of privileges, and ALTER DEFAULT PRIVILEGES.
import { isTableOrView, type Entry } from '../../../catalog/entry.js';
import {
  ADMIN_ROLE,
  OWNER_ROLE,
  PUBLIC,
  defaultsKey,
  type Defaults,
  type Grant,
} from '../../../catalog/rights-records.js';
import { withGranted, withRevoked } from '../../../catalog/rights/access-lists.js';
import { denial } from '../../../catalog/rights/actor.js';
import {
  COLUMN_PRIVILEGES,
  DATABASE,
  PRIVILEGES,
  grantsOf,
  initialGrants,
  partsOfModel,
  schemaSecurable,
  securableOf,
  type Securable,
} from '../../../catalog/rights/securables.js';
import { SqlError, notSupported } from '../../../src/errors.js';
import { namesOf } from '../../../src/names.js';
import { targetColumns } from '../../../src/sql/bind/bind-modification.js';
import type { FunctionName } from '../../../src/sql/parse/lower-function.js';
import {
  GRANT_GRAMMAR,
  type AlterDefaults,
  type GrantAction,
  type GrantStatement,
} from '../../../src/sql/parse/lower-grant.js';
import { isSystemTable } from '../../../src/sql/parse/system-catalogs.js';
import type { Privilege } from '../../../src/sql/rights.js';
import { TEMPORARY_SCHEMA } from '../../../src/version.js';
import { seesTable, type Handler, type StatementContext, type StatementDefinition } from '../context.js';
import { shareDefinitions } from '../definition-locks.js';
import { functionNamed, wrongKind } from '../objects.js';
import { existingRole, refuseReadOnly, rewriteRights, type Rewrite } from '../rights/recording.js';
import { writeCommand } from '../writing.js';

type Wanted = Pick<Grant, 'privilege' | 'column'>;

function allIn(context: StatementContext, type: GrantAction['type'], written: string): Securable[] {
  const { name, entries } = context.catalog.requireSchema(written);
  const isOfType = (entry: Entry): boolean =>
    type === 'table' ? isTableOrView(entry) && entry.kind !== 'model' : entry.kind === type;
  context.actor.requireUsage(name);
  const ofModel =
    type === 'table' && context.catalog.modelIn(name) ? partsOfModel(context.catalog, name) : [];
  return [...[...entries.values()].filter(isOfType).map(securableOf), ...ofModel];
}

function named(
  context: StatementContext,
  type: GrantAction['type'],
  name: FunctionName,
): Securable | Securable[] {
  const { catalog, searchPath } = context;
  if (type === 'function') return securableOf(functionNamed(context, name));
  if (type === 'database') {
    if (name.name === DATABASE.name) return DATABASE;
    throw new SqlError('invalidCatalogName', `database "${name.name}" does not exist`, {
      hint: `The one database is "${DATABASE.name}".`,
    });
  }
  if (type === 'schema') return schemaSecurable(catalog.requireSchema(name.name).name);
  if (type === 'model') {
    const schema = catalog.requireSchema(name.name).name;
    if (catalog.modelIn(schema)) return partsOfModel(context.catalog, schema);
    throw new SqlError('undefinedObject', `schema "${schema}" has no model`);
  }
  if (isSystemTable(name, seesTable(context)))
    throw notSupported('a privilege on a system catalog', name.position);
  const entry = catalog.resolve(name, searchPath);
  context.actor.requireUsage(entry.schema);
  if (entry.kind !== 'sequence' && (type === 'sequence' || !isTableOrView(entry)))
    throw wrongKind(entry, type);
  return securableOf(entry);
}

function wantedOn({ type, entry }: Pick<Securable, 'type' | 'entry'>, { privileges }: GrantAction): Wanted[] {
  return privileges.flatMap(({ name, columns }): Wanted[] => {
    const isOfColumns = columns.length > 0;
    if (isOfColumns && (type !== 'table' || !entry))
      throw new SqlError(
        'invalidGrantOperation',
        'column privileges are only valid for a table or view that is named',
      );
    const valid: readonly Privilege[] = isOfColumns ? COLUMN_PRIVILEGES : PRIVILEGES[type];
    if (name && !valid.includes(name))
      throw new SqlError(
        'invalidGrantOperation',
        `invalid privilege type ${name.toUpperCase()} for ${isOfColumns ? 'column' : type}`,
      );
    const names = isOfColumns ? namesOf(targetColumns(entry!, [...new Set(columns)])) : [undefined];
    return (name ? [name] : valid).flatMap((privilege) => names.map((column) => ({ privilege, column })));
  });
}

/** Admins can do it all anyway, and a dump names them. */
function granteesOf(context: StatementContext, action: GrantAction): string[] {
  const { actor, notices } = context;
  if (action.grantor && existingRole(context, action.grantor) !== actor.name)
    throw notSupported('a grantor other than the current user');
  const names = action.grantees.map((spec) => existingRole(context, spec, true));
  if (action.isGranting && action.isOfOption && names.includes(PUBLIC))
    throw new SqlError('invalidGrantOperation', 'grant options can only be granted to roles');
  const isReading = action.privileges.every(
    ({ name }) =>
      /^(select|execute|connect)$/.test(name ?? '') || (name === 'usage' && action.type === 'schema'),
  );
  for (const name of names) {
    if (action.isGranting && (!isReading || action.isOfOption))
      refuseReadOnly(context, name, 'more than reading');
    if (!action.isGranting && actor.roles.find(name)?.user)
      notices.warn(`"${name}" keeps this privilege, like every admin and read-only user`);
  }
  return names.filter((name) => name !== ADMIN_ROLE);
}

/** In whose name the role can grant it. */
function grantorOf({ actor }: StatementContext, securable: Securable, wanted: Wanted): string | undefined {
  if (actor.owns(securable)) return actor.protectionOf(securable).owner;
  const held = actor
    .grantsOn(securable)
    .filter(
      ({ privilege, column = wanted.column, mayGrant }) =>
        mayGrant && privilege === wanted.privilege && column === wanted.column,
    );
  return (held.find(({ grantee }) => grantee === actor.name) ?? held[0])?.grantee;
}

function applied(
  grants: readonly Grant[],
  action: GrantAction,
  given: readonly Grant[],
  owner: string,
): Grant[] {
  return action.isGranting
    ? withGranted(grants, given)
    : withRevoked(grants, given, owner, action.isCascading);
}

function rewriteOf(
  context: StatementContext,
  securable: Securable,
  action: GrantAction,
  grantees: readonly string[],
): Rewrite {
  const { actor, notices } = context;
  const [protection, wanted] = [actor.protectionOf(securable), wantedOn(securable, action)];
  const allowed = wanted.flatMap((one) => {
    const grantor = grantorOf(context, securable, one);
    return grantor === undefined ? [] : { ...one, grantor, mayGrant: action.isOfOption || undefined };
  });
  const isWanted = ({ column }: Grant): boolean =>
    column === undefined || wanted.some((one) => one.column === column);
  if (allowed.length === 0 && !actor.grantsOn(securable).some(isWanted)) throw denial(securable);
  if (
    allowed.length === 0 ||
    (allowed.length < wanted.length && action.privileges.every(({ name }) => name))
  ) {
    const [amount, verb] = [
      allowed.length === 0 ? 'no' : 'not all',
      action.isGranting ? 'were granted' : 'could be revoked',
    ];
    const condition = action.isGranting ? 'privilegeNotGranted' : 'privilegeNotRevoked';
    notices.warn(new SqlError(condition, `${amount} privileges ${verb} for "${securable.name}"`));
  }
  const given = grantees.flatMap((grantee) => allowed.map((grant) => ({ ...grant, grantee })));
  if (given.length === 0) return [securable.key, context.catalog.rights.get(securable.key)];
  return [
    securable.key,
    { ...protection, grants: applied(grantsOf(securable, protection), action, given, protection.owner) },
  ];
}

const planGrant: Handler<GrantStatement> = (context, statement) =>
  writeCommand(context, statement.isGranting ? 'GRANT' : 'REVOKE', async () => {
    const { type, names, isOfSchemas } = statement;
    await context.database.refreshCatalog();
    const find = (): Securable[] =>
      names
        .flatMap((name) => (isOfSchemas ? allIn(context, type, name.name) : named(context, type, name)))
        .filter(({ entry }) => entry?.schema !== TEMPORARY_SCHEMA);
    await shareDefinitions(
      context,
      find().flatMap(({ entry }) => entry ?? []),
    );
    await rewriteRights(context, () => {
      const grantees = granteesOf(context, statement);
      return find().map((securable) => rewriteOf(context, securable, statement, grantees));
    });
  });

function rewriteDefaults(
  context: StatementContext,
  action: AlterDefaults,
  place: Omit<Defaults, 'kind' | 'grants'>,
  grantees: readonly string[],
): Rewrite {
  const { owner, type, schema } = place;
  const [key, mayGrant] = [defaultsKey(place), action.isOfOption || undefined];
  const initial = schema === undefined ? initialGrants({ type, name: '' }, owner) : [];
  const given = grantees.flatMap((grantee) =>
    wantedOn({ type }, action).map((wanted) => ({ ...wanted, grantee, grantor: owner, mayGrant })),
  );
  const before = (context.catalog.rights.get(key) as Defaults | undefined)?.grants ?? initial;
  const grants = applied(before, action, given, owner);
  const isInitial =
    grants.length === initial.length &&
    withGranted(initial, grants).length === initial.length &&
    !grants.some((grant) => grant.mayGrant);
  return [key, isInitial ? undefined : { kind: 'defaults', ...place, grants }];
}

const planAlterDefaults: Handler<AlterDefaults> = (context, statement) =>
  writeCommand(context, 'ALTER DEFAULT PRIVILEGES', () =>
    rewriteRights(context, () => {
      const { actor, catalog } = context;
      const type = statement.type as Defaults['type'];
      if (type === 'schema' && statement.schemas.length > 0)
        throw new SqlError(
          'invalidGrantOperation',
          'cannot use IN SCHEMA clause when using GRANT/REVOKE ON SCHEMAS',
        );
      const owners = statement.owners.map((spec) => existingRole(context, spec));
      const other = owners.find((owner) => !actor.canBecome(owner));
      if (other !== undefined)
        throw new SqlError('insufficientPrivilege', `must be member of role "${other}"`);
      const schemas = statement.schemas.map((name) => catalog.requireSchema(name).name);
      const grantees = granteesOf(context, statement);
      return (owners.length > 0 ? owners : [actor.ownerName]).flatMap((name) =>
        (schemas.length > 0 ? schemas : [undefined]).map((schema) =>
          rewriteDefaults(
            context,
            statement,
            { owner: name === ADMIN_ROLE ? OWNER_ROLE : name, schema, type },
            grantees,
          ),
        ),
      );
    }),
  );

export const GRANTS: StatementDefinition<GrantStatement | AlterDefaults> = {
  ...GRANT_GRAMMAR,
  handlers: { grant: planGrant, 'alter-defaults': planAlterDefaults },
};
