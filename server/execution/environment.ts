import { qualifiedName } from '../../catalog/catalog.js';
import {
  loadOf,
  objectKindOf,
  sqlNameOf,
  withCurrentStorage,
  type Entry,
  type UserTable,
} from '../../catalog/entry.js';
import { findListing, type Listings } from '../../catalog/listings.js';
import type { MirrorClient, MirrorQuery } from '../../catalog/mirror/mirror.js';
import type { MirrorResult } from '../../catalog/mirror/replies.js';
import { readSystemTable } from '../../catalog/mirror/system-table.js';
import { ADMIN_ROLE, BUILT_IN_ROLES, OWNER_ROLE } from '../../catalog/rights-records.js';
import { newRole } from '../../catalog/rights/roles.js';
import { sourceListings } from '../../catalog/sources/listings.js';
import { SqlError } from '../../src/errors.js';
import type { BindEnvironment } from '../../src/sql/bind/context.js';
import { findFunction } from '../../src/sql/function-registry.js';
import { targetColumns } from '../../src/sql/bind/bind-modification.js';
import { isSystemTable, type KnownNames } from '../../src/sql/parse/system-catalogs.js';
import type { Relation } from '../../src/sql/relation.js';
import type { TableName } from '../../src/sql/tree.js';
import { quoteIdentifier } from '../../src/values/quoting.js';
import { sessionRoleOf, viewerOf } from './acting.js';
import { activityListings } from './activity-listings.js';
import { backendsFor, serveRequest } from './backends.js';
import { seesTable, type StatementContext } from './context.js';
import { StaleSnapshot } from './isolation.js';

const SHARED_SETTINGS = ['application_name', 'extra_float_digits', 'default_transaction_isolation'];

function rolesForMirror(context: StatementContext): Pick<MirrorClient, 'roles' | 'user' | 'role'> {
  const { actor, settings } = context;
  const [roles, own] = [actor.roles.all, sessionRoleOf(context)];
  const shown = (name: string): string => (name === OWNER_ROLE ? ADMIN_ROLE : name);
  let user = settings.get('session_authorization');
  if (own === OWNER_ROLE && (actor.roles.find(user) ?? !user)) user = ADMIN_ROLE;
  else if (own === OWNER_ROLE)
    roles.push({ ...newRole(user), canLogin: true, memberships: [{ role: ADMIN_ROLE }] });
  // A role that was set outlasts the membership, and even the role.
  if (!actor.roles.find(actor.name)) roles.push(newRole(actor.name));
  if (actor.name === own) return { roles, user };
  const isMember = actor.as(own).canBecome(actor.name) && !BUILT_IN_ROLES.includes(actor.name);
  return isMember ? { roles, user, role: actor.name } : { roles, user: shown(actor.name) };
}

export async function askMirror(
  context: StatementContext,
  query: MirrorQuery,
  signal = context.signal,
  /** Further settings that it is to follow. */
  settingNames: readonly string[] = [],
): Promise<MirrorResult> {
  const { settings, catalog, processId } = context;
  const mirrorSettings = {
    ...Object.fromEntries(
      [...SHARED_SETTINGS, ...settingNames, ...settings.customNames].map((name) => [
        name,
        settings.get(name),
      ]),
    ),
    TimeZone: settings.textStyle.timeZone.postgresName,
    search_path: context.searchPath.map(quoteIdentifier).join(', '),
    'tsql.process_id': String(processId),
    'tsql.backends':
      query.values && /activity|backend|blocking/i.test(query.text)
        ? JSON.stringify(backendsFor(context))
        : '',
    'tsql.settings': JSON.stringify(
      Object.fromEntries(settings.list().map(([name, value]) => [name!.toLowerCase(), value])),
    ),
  };
  const mirror = await context.database.mirror();
  const client = { ...rolesForMirror(context), catalog, settings: mirrorSettings };
  const result = await mirror.query(query, client, signal);
  for (const request of result.requests) serveRequest(context, request);
  return result;
}

function requireShapeOfSnapshot({ transaction }: StatementContext, table: UserTable): void {
  if (table.isReshaped && transaction.isolation.has('dropped', qualifiedName(table)))
    throw new StaleSnapshot();
}

function descendantsOf(context: StatementContext, relation: Relation): UserTable[] {
  const descendants =
    relation.kind === 'table' ? context.catalog.familyOf(relation as UserTable).slice(1) : [];
  for (const table of descendants) requireShapeOfSnapshot(context, table);
  return descendants;
}

function resolveLoaded(context: StatementContext, name: TableName, searchPath: readonly string[]): Entry {
  const entry = context.catalog.resolve(name, searchPath);
  if (entry.kind === 'function' || entry.kind === 'enum')
    throw new SqlError('wrongObjectType', `"${entry.name}" is a ${objectKindOf(entry)}`);
  if (entry.kind === 'sequence') {
    const { value, isCalled } = context.database.counters.positionOf(entry);
    return { ...entry, contents: [`["${value}"]`, '[0]', `[${isCalled}]`] };
  }
  if (entry.kind === 'table') requireShapeOfSnapshot(context, entry);
  const load = loadOf(entry);
  context.holds.add(load);
  if (load?.failure === undefined) return withCurrentStorage(entry, context.settings.hasFastPaths);
  throw new SqlError(
    'objectNotInPrerequisiteState',
    `source "${entry.name}" is not loaded: ${load.failure}`,
    {
      hint: 'Run REFRESH TABLE once its files are back, or DROP TABLE.',
    },
  );
}

/** Tries again after listing the lake, where another program may just have created the table. */
async function resolveAnew(
  context: StatementContext,
  name: TableName,
  searchPath: readonly string[],
): Promise<Entry> {
  try {
    return resolveLoaded(context, name, searchPath);
  } catch {
    await context.database.refreshCatalog();
    return resolveLoaded(context, name, searchPath);
  }
}

function requirePopulated(entry: Entry): Entry {
  if (entry.kind !== 'table' || !entry.isUnpopulated) return entry;
  throw new SqlError(
    'objectNotInPrerequisiteState',
    `materialized view "${entry.name}" has not been populated`,
    {
      hint: 'Use the REFRESH MATERIALIZED VIEW command.',
    },
  );
}

/**
 * What the binder may know. A system catalog that a query joins with data is copied from the mirror. A statement that
 * `isDefining` something may name a materialized view without data, and reads all rows of the tables that it names itself.
 */
export function bindEnvironment(context: StatementContext, isDefining = false): BindEnvironment {
  const { catalog, database, actor, settings } = context;
  const { scripts } = database.parts;
  const listingsFor = (role = actor.name): Listings => {
    // A read-only user has every view without a grant, and so gets no more by one.
    const reader = actor.isRestricted ? actor.as(role) : actor;
    return {
      ...sourceListings(catalog, reader.wholeSources),
      ...activityListings(database, viewerOf(context, reader)),
    };
  };
  return {
    relations: {
      resolve: (table, searchPath, role) =>
        isSystemTable(table, seesTable(context))
          ? readSystemTable(table, (query) => askMirror(context, query))
          : (findListing(catalog, table, () => listingsFor(role)) ??
            resolveAnew(context, table, searchPath).then(isDefining ? undefined : requirePopulated)),
    },
    descendantsOf: (relation) => descendantsOf(context, relation),
    findEnum: (name, searchPath) => context.catalog.findEnum(name, searchPath),
    findFunctions: (schemas, name) => context.catalog.findFunctions(schemas, name),
    sequenceOf(name, written) {
      const table = context.catalog.resolve(name, context.searchPath);
      const [column] = targetColumns(table, [written]);
      const sequence = context.catalog
        .sequencesOf(table.oid)
        .find(({ owner }) => owner!.column === column!.name);
      return sequence && sqlNameOf(sequence);
    },
    scripts: {
      list: scripts.list,
      find: (name) => scripts.find(name, context.signal),
      program: (name) => scripts.program(name),
    },
    signal: context.signal,
    describe: (query) => database.engine.describe(query),
    actor,
    firstActor: isDefining ? actor.as(OWNER_ROLE) : undefined,
    session: {
      user: settings.currentRole,
      sessionUser: settings.get('session_authorization'),
      rolesOf(name, isInherited) {
        const asked = name === settings.currentRole ? actor : actor.roles.find(name) && actor.as(name);
        return asked?.isAdmin ? undefined : [...actor.roles.membershipsOf(name, isInherited)];
      },
      mayReadFiles: actor.isAdmin,
      processId: context.processId,
      searchPath: context.searchPath,
      transactionTime: context.transaction.ensureStarted(),
      statementTime: BigInt(Date.now()) * 1000n,
      setting: (name) => settings.get(name),
      settingsState: () => settings.state,
    },
  };
}

export const knownNames = (context: StatementContext): KnownNames => ({
  isOwnTable: seesTable(context),
  readsData: (name) =>
    /^(next|curr|last|set)val$/.test(name) ||
    context.catalog.findFunctions(context.catalog.schemaNames, name).length > 0 ||
    /^(table|template)$/.test(findFunction('postgres', name)?.kind ?? ''),
  // The mirror knows more forms of it.
  isSessionFunction: (name) => name !== 'pg_has_role' && findFunction('postgres', name) !== undefined,
});

/** For SQL that is kept, and only checked now. The rights that count are those at each use. */
export const unguarded = (environment: BindEnvironment): BindEnvironment => ({
  ...environment,
  actor: undefined,
  firstActor: undefined,
});
