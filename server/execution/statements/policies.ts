// CREATE, ALTER and DROP POLICY.
import type * as pg from '@pgsql/types';
import { loadOf, objectKindOf, type Entry } from '../../../catalog/entry.js';
import { PUBLIC } from '../../../catalog/rights-records.js';
import { securableOf } from '../../../catalog/rights/securables.js';
import { SqlError, notSupported } from '../../../src/errors.js';
import { refuseCallsOverRows } from '../../../src/sql/bind/bind-modification.js';
import { bindPolicyCondition } from '../../../src/sql/bind/bind-policies.js';
import { mapInOrder, type BindContext } from '../../../src/sql/bind/context.js';
import { selectOf } from '../../../src/sql/build.js';
import { HIVEQL_MARK } from '../../../src/sql/dialect.js';
import { ROLE_FIELDS } from '../../../src/sql/parse/lower-grant.js';
import { lowerTableName, tableNameOf } from '../../../src/sql/parse/lower-query.js';
import { IDLE, TABLE, read } from '../../../src/sql/parse/node-fields.js';
import { listItems, nodesOf, strings, type RawStatement } from '../../../src/sql/parse/postgres-grammar.js';
import { TokenCursor } from '../../../src/sql/parse/token-cursor.js';
import { textOf } from '../../../src/sql/parse/tokens.js';
import { lowerStoredExpression } from '../../../src/sql/parser.js';
import { planWith } from '../../../src/sql/plan.js';
import type { RowExpression } from '../../../src/sql/relation.js';
import type { Policy, PolicyReading } from '../../../src/sql/rights.js';
import type { TableName } from '../../../src/sql/tree.js';
import type { Handler, StatementContext, StatementDefinition } from '../context.js';
import { lockDefinitions, shareDefinitions } from '../definition-locks.js';
import { bindEnvironment, unguarded } from '../environment.js';
import { isShared } from '../isolation.js';
import { wrongKind } from '../objects.js';
import { owned } from '../rights/ownership.js';
import { existingRole, protect } from '../rights/recording.js';
import { writeCommand } from '../writing.js';

type Named = Readonly<{ name: string; table: TableName }>;
/** What CREATE and ALTER have in common. The conditions are as they were written. */
type Clauses = Readonly<{ roles: readonly pg.RoleSpec[]; using?: string; check?: string }>;

type CreatePolicy = Named &
  Clauses &
  Pick<Policy, 'command' | 'isRestrictive'> &
  Readonly<{ kind: 'create-policy' }>;
type AlterPolicy = Named & Clauses & Readonly<{ kind: 'alter-policy'; newName?: string }>;
type DropPolicy = Named & Readonly<{ kind: 'drop-policy'; mayBeMissing: boolean }>;

/** Locks a table of the role's own that can have policies. */
export async function lockForPolicies(context: StatementContext, name: TableName): Promise<Entry> {
  await context.database.refreshCatalog();
  const find = (): readonly [Entry] => {
    const table = owned(context, context.catalog.resolve(name, context.searchPath));
    const source = loadOf(table)?.source;
    if (table.kind === 'model')
      throw notSupported("row security on a model's table", name.position, 'Grant a view of it instead.');
    if (objectKindOf(table) !== 'table') throw wrongKind(table, 'table');
    if (!isShared(table)) throw notSupported('row security on a temporary table', name.position);
    if (source && source.name !== table.name)
      throw new SqlError('wrongObjectType', `"${table.name}" follows the row security of "${source.name}"`);
    return [table];
  };
  return (await lockDefinitions(context, find))[0];
}

const policiesOf = ({ actor }: StatementContext, table: Entry): readonly Policy[] =>
  actor.protectionOf(securableOf(table)).policies ?? [];

const setPolicies = (context: StatementContext, table: Entry, policies: readonly Policy[]): Promise<void> =>
  protect(context, securableOf(table), (protection) => ({ ...protection, policies }));

function requireNew(context: StatementContext, table: Entry, name: string): void {
  if (policiesOf(context, table).some((policy) => policy.name === name))
    throw new SqlError('duplicateObject', `policy "${name}" for table "${table.name}" already exists`);
}

const missing = ({ name, table }: Named): SqlError =>
  new SqlError('undefinedObject', `policy "${name}" for table "${table.name}" does not exist`);

const readingNow = ({ settings, searchPath }: StatementContext, { schema, name }: Entry): PolicyReading => ({
  table: { schema, name },
  searchPath,
  timeZone: settings.get('TimeZone'),
  widths: {},
  dependencies: [],
});

/** Checks the conditions, and notes what they read. One that stays goes on meaning what it did. */
async function withConditions(
  context: StatementContext,
  table: Entry,
  old: Policy,
  clauses: Clauses,
): Promise<Policy> {
  const { settings } = context;
  const parse = async (written: string | undefined): Promise<RowExpression | undefined> => {
    const text = written && (settings.dialect === 'hive' ? HIVEQL_MARK : '') + written;
    return text ? { text, expr: await lowerStoredExpression(text) } : undefined;
  };
  const [using, check] = [await parse(clauses.using), await parse(clauses.check)];
  if (check && /^(select|delete)$/.test(old.command))
    throw new SqlError('syntaxError', 'WITH CHECK cannot be applied to SELECT or DELETE');
  if (using && old.command === 'insert')
    throw new SqlError('syntaxError', 'only WITH CHECK expression allowed for INSERT');
  const isKept = (!using && old.using) || (!check && old.check);
  const reading = isKept ? old : readingNow(context, table);
  const policy = { ...old, ...reading, using: using ?? old.using, check: check ?? old.check };
  const bind = async (binder: BindContext): Promise<object> => {
    const conditions = await mapInOrder([policy.using ?? [], policy.check ?? []].flat(), ({ expr }) =>
      bindPolicyCondition(binder, table, binder.rangeNames.claim(table.name), policy, expr),
    );
    refuseCallsOverRows(selectOf(conditions), 'policy expressions');
    return conditions;
  };
  const plan = await planWith(bind, unguarded(bindEnvironment(context, true)));
  const relations = [...plan.relations];
  if (plan.settingChanges.length > 0 || plan.locksRows)
    throw notSupported('set_config or FOR UPDATE in a policy');
  if (!relations.every(isShared)) throw notSupported('a policy that reads a temporary table');
  await shareDefinitions(context, relations);
  const widths = Object.fromEntries(
    relations.flatMap(({ oid, columns }) => (oid ? [[oid, columns.length]] : [])),
  );
  const dependencies = relations.map((one) => ({ oid: one.oid, schema: one.schema, name: one.name }));
  return { ...policy, widths: { ...widths, ...reading.widths }, dependencies };
}

function rolesOf(context: StatementContext, specs: readonly pg.RoleSpec[]): string[] {
  const names = new Set(specs.map((spec) => existingRole(context, spec, true)));
  for (const name of names)
    if (context.actor.roles.find(name)?.user)
      context.notices.warn(`"${name}" sees every row, like every admin and read-only user`);
  return names.has(PUBLIC) ? [PUBLIC] : [...names];
}

const planCreate: Handler<CreatePolicy> = (context, statement) =>
  writeCommand(context, 'CREATE POLICY', async () => {
    const { name, command, isRestrictive } = statement;
    const table = await lockForPolicies(context, statement.table);
    requireNew(context, table, name);
    const bare = { name, command, isRestrictive, roles: rolesOf(context, statement.roles) };
    const policy = await withConditions(
      context,
      table,
      { ...bare, ...readingNow(context, table) },
      statement,
    );
    await setPolicies(context, table, [...policiesOf(context, table), policy]);
  });

const planAlter: Handler<AlterPolicy> = (context, statement) =>
  writeCommand(context, 'ALTER POLICY', async () => {
    const { name, newName, roles, using, check } = statement;
    const table = await lockForPolicies(context, statement.table);
    const old = policiesOf(context, table).find((policy) => policy.name === name);
    if (!old) throw missing(statement);
    if (newName !== undefined) requireNew(context, table, newName);
    const changed = {
      ...((using ?? check) ? await withConditions(context, table, old, statement) : old),
      name: newName ?? name,
      roles: roles.length > 0 ? rolesOf(context, roles) : old.roles,
    };
    await setPolicies(
      context,
      table,
      policiesOf(context, table).map((policy) => (policy.name === name ? changed : policy)),
    );
  });

const planDrop: Handler<DropPolicy> = (context, statement) =>
  writeCommand(context, 'DROP POLICY', async () => {
    const { name, mayBeMissing } = statement;
    const isGone = mayBeMissing && !context.catalog.find(statement.table, context.searchPath);
    const table = isGone ? undefined : await lockForPolicies(context, statement.table);
    const policies = table ? policiesOf(context, table) : [];
    const others = policies.filter((policy) => policy.name !== name);
    if (others.length < policies.length) return setPolicies(context, table!, others);
    if (!mayBeMissing) throw missing(statement);
    context.notices.note(`${missing(statement).message}, skipping`);
  });

function lowerClauses(node: pg.AlterPolicyStmt, { tokens, text, locate }: RawStatement): Named & Clauses {
  const textAfter = (word: string): string | undefined => {
    const cursor = new TokenCursor(tokens, () => undefined);
    cursor.takeUntil(word);
    return cursor.takeAll(word, '(')
      ? textOf(' '.repeat(tokens[0]!.start) + text, cursor.takeUntil())
      : undefined;
  };
  return {
    name: node.policy_name!,
    table: lowerTableName(node.table!, locate),
    roles: nodesOf('RoleSpec', node.roles),
    using: node.qual && textAfter('using'),
    check: node.with_check && textAfter('check'),
  };
}

const CLAUSE_FIELDS = { ...read('policy_name roles qual with_check'), table: TABLE };

export const POLICIES: StatementDefinition<CreatePolicy | AlterPolicy | DropPolicy> = {
  nodes: {
    CreatePolicyStmt: (node, source) => ({
      ...lowerClauses(node, source),
      kind: 'create-policy',
      command: node.cmd_name as Policy['command'],
      isRestrictive: !node.permissive,
    }),
    AlterPolicyStmt: (node, source) => ({ ...lowerClauses(node, source), kind: 'alter-policy' }),
    RenameStmt: ({ renameType, relation, subname, newname: newName }, { locate }) =>
      renameType === 'OBJECT_POLICY'
        ? {
            kind: 'alter-policy',
            name: subname!,
            table: lowerTableName(relation!, locate),
            roles: [],
            newName,
          }
        : undefined,
    DropStmt({ removeType, objects = [], missing_ok: mayBeMissing = false }) {
      if (removeType !== 'OBJECT_POLICY') return undefined;
      const parts = strings(listItems(objects[0]));
      return {
        kind: 'drop-policy',
        name: parts.at(-1)!,
        table: tableNameOf(parts.slice(0, -1)),
        mayBeMissing,
      };
    },
  },
  fields: {
    ...ROLE_FIELDS,
    CreatePolicyStmt: { ...CLAUSE_FIELDS, ...read('cmd_name permissive') },
    AlterPolicyStmt: CLAUSE_FIELDS,
    RenameStmt: { ...read('renameType relationType subname newname behavior'), relation: TABLE },
    // Nothing depends on a policy.
    DropStmt: { ...read('objects removeType missing_ok'), behavior: IDLE },
  },
  handlers: { 'create-policy': planCreate, 'alter-policy': planAlter, 'drop-policy': planDrop },
};
