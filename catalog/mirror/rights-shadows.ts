// Roles, owners, grants and policies in the mirror. Most are written straight into its catalogs, where GRANT would
// need an order, and would tie each role to its objects.
import { namesOf, quoteName, valueOrNew } from '../../src/names.js';
import { HIVEQL_MARK } from '../../src/sql/dialect.js';
import { columnNumber } from '../../src/sql/relation.js';
import type { Policy, Privilege } from '../../src/sql/rights.js';
import { quoteLiteral } from '../../src/values/quoting.js';
import { TimeZone } from '../../src/values/time-zone.js';
import { postgresTypeName } from '../../src/values/type-oids.js';
import { DEFAULT_SCHEMA, TEMPORARY_SCHEMA } from '../../src/version.js';
import { FIRST_OID, type Catalog } from '../catalog.js';
import { objectKindOf, type Entry } from '../entry.js';
import {
  ADMIN_ROLE,
  BUILT_IN_ROLES,
  OWNER_ROLE,
  PUBLIC,
  type Defaults,
  type Grant,
  type Protection,
} from '../rights-records.js';
import type { Role } from '../rights/roles.js';
import {
  DATABASE,
  PRIVILEGES,
  UNOWNED,
  grantsOf,
  protectionOf,
  schemaSecurable,
  securableOf,
  type Securable,
} from '../rights/securables.js';
import { firstOf, functionSignature, joined, opaque, type Shadow } from './entry-shadows.js';
import { GUEST_ROLE } from './setup.js';
import { fits, fitted } from './shadow-names.js';

const LETTERS: Readonly<Record<Privilege, string>> = {
  insert: 'a',
  select: 'r',
  update: 'w',
  delete: 'd',
  truncate: 'D',
  references: 'x',
  trigger: 't',
  execute: 'X',
  usage: 'U',
  create: 'C',
  temporary: 'T',
  connect: 'c',
};
const DEFAULTS_TYPES = { table: 'r', sequence: 'S', function: 'f', schema: 'n' };

export function roleOf(user: string): string {
  const isUsable = fits(user) && !/^(pg_|(public|none)$)/.test(user) && !BUILT_IN_ROLES.includes(user);
  return isUsable ? user : GUEST_ROLE;
}

const idOf = (role: string): string => `${quoteLiteral(quoteName(role))}::regrole`;

function roleShadow(name: string, role: Role): Shadow {
  const id = idOf(name);
  const until = role.validUntil === undefined ? 'NULL' : `to_timestamp(${role.validUntil / 1000})`;
  const settings = Object.entries(role.settings).map(([key, value]) => quoteLiteral(`${key}=${value}`));
  const clearing = `DELETE FROM pg_db_role_setting WHERE setrole = ${id}`;
  return {
    create: `CREATE ROLE ${quoteName(name)}`,
    drop: `${clearing}; DELETE FROM pg_authid WHERE oid = ${id}`,
    adjust: joined([
      `UPDATE pg_authid SET rolcanlogin = ${role.canLogin}, rolinherit = ${role.inherits}, rolvaliduntil = ${until},
        rolbypassrls = ${role.bypassesPolicies && role.user?.role !== 'admin'}, rolconnlimit = ${role.connectionLimit ?? -1} WHERE oid = ${id}`,
      clearing,
      settings.length > 0 && `INSERT INTO pg_db_role_setting VALUES (0, ${id}, ARRAY[${settings.join()}])`,
    ]),
  };
}

/** Far from the ids of both the mirror and the catalog. */
const [FIRST_MEMBERSHIP_OID, FIRST_DEFAULTS_OID] = [FIRST_OID * 0.8, FIRST_OID * 0.9];

/** No client is a superuser here, so admins are members of every role instead. */
function membershipShadow(roles: ReadonlyMap<string, Role>, known: ReadonlySet<string>): Shadow {
  const rows = [...roles].flatMap(([name, { memberships, inherits }]) => [
    [idOf(name), idOf(ADMIN_ROLE), false, true],
    ...memberships
      .filter(({ role }) => known.has(role))
      .map(({ role, mayGrant = false }) => [
        idOf(role),
        idOf(name),
        mayGrant,
        inherits || role === ADMIN_ROLE,
      ]),
  ]);
  const values = rows.map(
    ([role, member, mayGrant, inherits], i) =>
      `(${FIRST_MEMBERSHIP_OID + i}, ${role}, ${member}, 10, ${mayGrant}, ${inherits}, true)`,
  );
  return {
    create: values.length > 0 ? `INSERT INTO pg_auth_members VALUES ${values.join()}` : '',
    drop: `DELETE FROM pg_auth_members WHERE oid >= ${FIRST_MEMBERSHIP_OID}`,
  };
}

/** Adds them first, since all else may name them. Gives the names that the mirror has. */
export function addRoles(shadows: Map<string, Shadow>, roles: readonly Role[]): Set<string> {
  const byName = new Map(roles.map((role) => [roleOf(role.name), role]));
  const known = new Set([...BUILT_IN_ROLES, ...byName.keys()]);
  for (const [name, role] of byName) shadows.set(`role ${name}`, roleShadow(name, role));
  shadows.set('memberships', membershipShadow(byName, known));
  return known;
}

/** Writes the rights of everything but roles, for the roles that the mirror knows. */
export class RightsShadows {
  constructor(
    private readonly shadows: Map<string, Shadow>,
    private readonly catalog: Catalog,
    private readonly known: ReadonlySet<string>,
    /** The read-only users, who own nothing, even if they did as admins. */
    private readonly readers: ReadonlySet<string>,
    /** Quoted, by a schema's own name. */
    private readonly schemas: ReadonlyMap<string, string>,
  ) {}

  addAll(nameOf: (entry: Entry) => string): void {
    const { shadows, catalog, schemas } = this;
    this.addPreset(DATABASE, 'pg_database', 'datdba', 'datacl', `datname = ${quoteLiteral(DATABASE.name)}`);
    for (const [name, schema] of schemas) {
      const [securable, where] = [schemaSecurable(name), `oid = ${quoteLiteral(schema)}::regnamespace`];
      if (name === DEFAULT_SCHEMA) this.addPreset(securable, 'pg_namespace', 'nspowner', 'nspacl', where);
      else
        this.add(
          securable,
          `UPDATE pg_namespace SET (nspowner, nspacl) = (${this.valuesOf(securable)}) WHERE ${where}`,
          shadows.get(`schema ${schema}`)!,
        );
    }
    for (const entry of catalog.objects) this.addEntry(entry, nameOf(entry));
    const defaults = [...catalog.rights.values()].filter((record) => record.kind === 'defaults');
    for (const [i, record] of defaults.entries()) this.addDefaults(record, FIRST_DEFAULTS_OID + i);
  }

  private add({ key }: Securable, create: string, on: Shadow, drop = ''): void {
    this.shadows.set(`rights ${key}`, { create, drop, on: [on] });
  }

  /** For what the mirror has from its start, and gets back once the catalog says nothing of it. */
  private addPreset(securable: Securable, table: string, owner: string, list: string, where: string): void {
    if (!this.catalog.rights.has(securable.key)) return;
    const setting = `UPDATE ${table} SET (${owner}, ${list}) =`;
    this.shadows.set(`rights ${securable.key}`, {
      create: `${setting} (${this.valuesOf(securable)}) WHERE ${where}`,
      drop: `${setting} (SELECT owner, list FROM tsql_presets WHERE name = '${table}') WHERE ${where}`,
    });
  }

  private addEntry(entry: Entry, name: string): void {
    const [securable, { oid }] = [securableOf(entry), entry];
    const [shadow, values] = [this.shadows.get(`entry ${oid}`)!, this.valuesOf(securable)];
    const protection = protectionOf(this.catalog.rights, securable);
    const owner = idOf(this.ownerOf(protection));
    if (entry.kind === 'function') {
      const signature = functionSignature(entry, this.schemas.get(entry.schema) ?? quoteName(entry.schema));
      const where = `oid = to_regprocedure(${quoteLiteral(signature)})`;
      return this.add(
        securable,
        `UPDATE pg_proc SET (proowner, proacl) = (${values}) WHERE ${where}`,
        shadow,
      );
    }
    if (entry.kind === 'enum') {
      const where = `oid = ${quoteLiteral(postgresTypeName(entry.type))}::regtype`;
      return this.add(securable, `UPDATE pg_type SET typowner = ${owner} WHERE ${where}`, shadow);
    }
    const { hasRowSecurity = false, isForced = false, grants = [], policies = [] } = protection;
    const ofColumns = namesOf(grants.some(({ column }) => column) ? entry.columns : []).flatMap(
      (column, i) => {
        const own = grants.filter((grant) => grant.column === column);
        const where = `attrelid = ${oid} AND attnum = ${columnNumber(entry, i)}`;
        return own.length > 0 ? `UPDATE pg_attribute SET attacl = ${this.listOf(own)} WHERE ${where}` : [];
      },
    );
    const indexOwning = (role: string): string =>
      `UPDATE pg_class SET relowner = ${role} WHERE oid IN (SELECT indexrelid FROM pg_index WHERE indrelid = ${oid})`;
    const isUnowned = protection === UNOWNED;
    const create = joined([
      `UPDATE pg_class SET (relowner, relacl, relrowsecurity, relforcerowsecurity) = (${values}, ${hasRowSecurity}, ${isForced}) WHERE oid = ${oid}`,
      !isUnowned && indexOwning(owner),
      ...ofColumns,
    ]);
    const clearing = `UPDATE pg_attribute SET attacl = NULL WHERE attrelid = ${oid} AND attacl IS NOT NULL`;
    this.add(securable, create, shadow, isUnowned ? '' : joined([clearing, indexOwning(idOf(OWNER_ROLE))]));
    for (const [i, policy] of policies.entries()) this.addPolicy(entry, name, policy, i);
  }

  private addPolicy(entry: Entry, table: string, policy: Policy, index: number): void {
    const { shadows, catalog, known } = this;
    const { command, isRestrictive, using, check, searchPath, dependencies } = policy;
    const name = quoteName(fitted(policy.name, `~p${index}`));
    const roles = policy.roles.filter((role) => role === PUBLIC || known.has(role));
    const creation = (textOf: (text: string) => string): string =>
      [
        `CREATE POLICY ${name} ON ${table} AS ${isRestrictive ? 'RESTRICTIVE' : 'PERMISSIVE'} FOR ${command}`,
        `TO ${roles.map((role) => (role === PUBLIC ? role : quoteName(role))).join(', ') || OWNER_ROLE}`,
        using ? `USING (${textOf(using.text)})` : '',
        check ? `WITH CHECK (${textOf(check.text)})` : '',
      ].join(' ');
    // These mean something else there.
    const isHive = [using, check].some(
      (part) => part?.text.startsWith(HIVEQL_MARK) && /["\\/%^|!]/.test(part.text.slice(HIVEQL_MARK.length)),
    );
    const path = searchPath.flatMap((schema) => this.schemas.get(schema) ?? []).join(', ') || "''";
    const read = dependencies.flatMap((one) => shadows.get(`entry ${catalog.find(one, [])?.oid}`) ?? []);
    shadows.set(`policy ${entry.oid} ${policy.name}`, {
      create: joined([
        `SET search_path = ${path}; SET TimeZone = ${quoteLiteral(TimeZone.find(policy.timeZone)!.postgresName)}`,
        firstOf(
          !isHive && creation((text) => text.replace(HIVEQL_MARK, '')),
          creation((text) => opaque(text, 'boolean')),
        ),
        'RESET search_path; RESET TimeZone',
      ]),
      drop: `DROP POLICY IF EXISTS ${name} ON ${table}`,
      on: [shadows.get(`entry ${entry.oid}`)!, ...read],
    });
  }

  private addDefaults({ owner, schema, type, grants }: Defaults, oid: number): void {
    const name = schema === undefined ? undefined : this.schemas.get(schema);
    if (!this.known.has(owner) || (schema !== undefined && !name)) return;
    const namespace = name ? `${quoteLiteral(name)}::regnamespace` : 0;
    // Those of the mirror's own owner would be given to each new shadow.
    const role = idOf(owner === OWNER_ROLE ? ADMIN_ROLE : owner);
    this.shadows.set(`defaults ${oid}`, {
      create: `INSERT INTO pg_default_acl VALUES (${oid}, ${role}, ${namespace}, '${DEFAULTS_TYPES[type]}', ${this.listOf(grants)})`,
      drop: `DELETE FROM pg_default_acl WHERE oid = ${oid}`,
      on: name ? [this.shadows.get(`schema ${name}`) ?? []].flat() : [],
    });
  }

  private ownerOf({ owner }: Protection): string {
    return this.known.has(owner) && !this.readers.has(owner) ? owner : OWNER_ROLE;
  }

  /** The owner and the access list. Admins are no members of the mirror's own owner, and so get grants of it. */
  private valuesOf(securable: Securable): string {
    const protection = protectionOf(this.catalog.rights, securable);
    const [owner, { entry, type }] = [this.ownerOf(protection), securable];
    if (owner !== OWNER_ROLE && !protection.grants) return `${idOf(owner)}, NULL`;
    const isWritten =
      !entry || type === 'sequence' || (entry.kind === 'table' && objectKindOf(entry) === 'table');
    const privileges: readonly Privilege[] = isWritten
      ? PRIVILEGES[type]
      : type === 'table'
        ? ['select']
        : [];
    const grantee = entry?.schema === TEMPORARY_SCHEMA ? PUBLIC : ADMIN_ROLE;
    const ofAdmins =
      owner === OWNER_ROLE ? privileges.map((privilege) => ({ grantee, grantor: owner, privilege })) : [];
    if (ofAdmins.length === 0 && !protection.grants) return `${idOf(owner)}, NULL`;
    const own = grantsOf(securable, protection).filter(
      ({ column, grantee }) => column === undefined && (grantee !== protection.owner || grantee === owner),
    );
    return `${idOf(owner)}, ${this.listOf([...own, ...ofAdmins])}`;
  }

  private listOf(grants: readonly Grant[]): string {
    const items = new Map<string, Grant[]>();
    const quoted = (role: string): string => quoteName(this.known.has(role) ? role : OWNER_ROLE);
    for (const grant of grants) {
      if (grant.grantee !== PUBLIC && !this.known.has(grant.grantee)) continue;
      const ends = JSON.stringify([
        grant.grantee === PUBLIC ? '' : quoted(grant.grantee),
        quoted(grant.grantor),
      ]);
      valueOrNew(items, ends, () => []).push(grant);
    }
    const texts = [...items].map(([ends, own]) => {
      const [grantee, grantor] = JSON.parse(ends) as [string, string];
      const letters = own.map(({ privilege, mayGrant }) => LETTERS[privilege] + (mayGrant ? '*' : ''));
      return quoteLiteral(`${grantee}=${letters.join('')}/${grantor}`);
    });
    return `ARRAY[${texts.join()}]::aclitem[]`;
  }
}
