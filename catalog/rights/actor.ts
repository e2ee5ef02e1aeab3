import { replacedName } from '../../src/engine/segments.js';
import { SqlError } from '../../src/errors.js';
import type { Relation } from '../../src/sql/relation.js';
import type { Actor, Policy, Privilege } from '../../src/sql/rights.js';
import { parseBooleanText } from '../../src/values/input.js';
import { TEMPORARY_SCHEMA } from '../../src/version.js';
import type { Catalog } from '../catalog.js';
import { loadOf, type Entry } from '../entry.js';
import {
  ADMIN_ROLE,
  BUILT_IN_ROLES,
  OWNER_ROLE,
  PUBLIC,
  READER_ROLE,
  type Grant,
  type Protection,
} from '../rights-records.js';
import type { Roles } from './roles.js';
import {
  grantsOf,
  modelSecurable,
  partsOfModel,
  protectionOf,
  schemaSecurable,
  securableOf,
  type Securable,
} from './securables.js';

export const denial = ({ kind, name }: Pick<Securable, 'kind' | 'name'>): SqlError =>
  new SqlError('insufficientPrivilege', `permission denied for ${kind} ${name}`);

/** Listings and system catalogs choose their rows themselves, and what is temporary is the connection's own. */
const isGuarded = (relation: Relation): relation is Entry =>
  relation.kind !== undefined && relation.oid !== undefined && relation.schema !== TEMPORARY_SCHEMA;

/** What one role may do by one version of the catalog. Every check of a right ends here. */
export class RoleActor implements Actor {
  readonly isAdmin: boolean;
  /** A user of the command line who reads everything, and whom no grant lets write. */
  readonly isReadOnly: boolean;
  private readonly bypassesPolicies: boolean;
  /** The roles whose rights it has, with itself and PUBLIC. */
  private readonly held: ReadonlySet<string>;

  constructor(
    private readonly catalog: Catalog,
    readonly roles: Roles,
    readonly name: string,
  ) {
    const role = name === OWNER_ROLE ? undefined : roles.find(name);
    this.held = roles.membershipsOf(name, true).add(PUBLIC);
    this.isReadOnly = role?.user?.role === 'read-only';
    this.isAdmin = !this.isReadOnly && (name === OWNER_ROLE || this.held.has(ADMIN_ROLE));
    this.bypassesPolicies = this.isAdmin || role?.bypassesPolicies === true;
  }

  get isRestricted(): boolean {
    return !this.isAdmin && !this.isReadOnly;
  }

  /** The owner of what it makes. A user of the command line may have any name. */
  get ownerName(): string {
    return [PUBLIC, ...BUILT_IN_ROLES].includes(this.name) && this.isAdmin ? OWNER_ROLE : this.name;
  }

  /** What a removed user has left is the admins'. */
  as(name: string): RoleActor {
    if (name === this.name) return this;
    return new RoleActor(this.catalog, this.roles, this.roles.find(name) ? name : OWNER_ROLE);
  }

  /** What an admin has made stays the admins' when that user becomes read-only. */
  ownerOf(entry: Entry): RoleActor {
    const owner = this.as(this.protectionOf(securableOf(entry)).owner);
    return owner.isReadOnly ? this.as(OWNER_ROLE) : owner;
  }

  holds(role: string): boolean {
    return this.isAdmin || this.held.has(role);
  }

  canBecome(role: string): boolean {
    return this.isAdmin || this.roles.membershipsOf(this.name).has(role);
  }

  protectionOf(securable: Securable): Protection {
    return protectionOf(this.catalog.rights, securable);
  }

  owns(securable: Securable): boolean {
    if (securable.entry?.schema === TEMPORARY_SCHEMA) return true;
    return !this.isReadOnly && this.holds(this.protectionOf(securable).owner);
  }

  /** Those that count for it. */
  grantsOn(securable: Securable): Grant[] {
    return grantsOf(securable, this.protectionOf(securable)).filter(({ grantee }) => this.held.has(grantee));
  }

  has(privilege: Privilege, securable: Securable, column?: string): boolean {
    if (this.isAdmin) return true;
    const isReading = privilege === 'select' || (privilege === 'usage' && securable.type === 'schema');
    if (this.isReadOnly) return isReading || privilege === 'execute' || privilege === 'connect';
    if (isReading && this.held.has(READER_ROLE)) return true;
    return this.grantsOn(securable).some(
      (grant) => grant.privilege === privilege && (grant.column ?? column) === column,
    );
  }

  requireOn(privilege: Privilege, securable: Securable): void {
    if (!this.has(privilege, securable)) throw denial(securable);
  }

  may(privilege: Privilege, relation: Relation, column?: string): boolean {
    return this.isAdmin || !isGuarded(relation) || this.has(privilege, securableOf(relation), column);
  }

  mayUseAny(privilege: Privilege, relation: Relation): boolean {
    return (
      this.may(privilege, relation) ||
      this.grantsOn(securableOf(relation as Entry)).some(
        (grant) => grant.privilege === privilege && !this.isReadOnly,
      )
    );
  }

  requirePrivilege(privilege: Privilege, relation: Relation, columns: readonly string[] | 'any' = []): void {
    const isAllowed =
      columns === 'any'
        ? this.mayUseAny(privilege, relation)
        : this.may(privilege, relation) ||
          (columns.length > 0 && columns.every((column) => this.may(privilege, relation, column)));
    if (!isAllowed) throw denial(securableOf(relation as Entry));
  }

  mayUseSchema(schema: string): boolean {
    if (!this.isRestricted || schema === TEMPORARY_SCHEMA || !this.catalog.findSchema(schema)) return true;
    return this.has('usage', schemaSecurable(schema));
  }

  requireUsage(schema: string): void {
    if (!this.mayUseSchema(schema)) throw denial(schemaSecurable(schema));
  }

  /** Whether lists show it, as `information_schema` does. */
  sees(relation: Relation): boolean {
    if (!this.isRestricted || this.may('select', relation)) return true;
    const securable = securableOf(relation as Entry);
    return this.owns(securable) || this.grantsOn(securable).length > 0;
  }

  seenColumnsOf(relation: Relation): Relation['columns'] {
    if (this.may('select', relation) || this.owns(securableOf(relation as Entry))) return relation.columns;
    const grants = this.grantsOn(securableOf(relation as Entry));
    return relation.columns.filter(({ name }) => grants.some(({ column = name }) => column === name));
  }

  /** The main tables of the sources whose files, warnings and errors it may be told. Those can quote any row. */
  get wholeSources(): Entry[] {
    return this.catalog.entries.filter(
      (entry) => !this.isRestricted || (loadOf(entry)?.source.name === entry.name && this.readsWhole(entry)),
    );
  }

  /** Whether every row and column is open to it, and so what is said about them too. */
  readsWhole(relation: Relation): boolean {
    if (!this.isRestricted) return true;
    if (relation.kind === 'model') return this.readsModel(relation.schema);
    return this.mayUseSchema(relation.schema) && this.may('select', relation) && !this.policiesOn(relation);
  }

  /** A trace or a drawing tells of all of a model's tables. */
  readsModel(schema: string): boolean {
    if (!this.isRestricted) return true;
    return partsOfModel(this.catalog, schema).every((part) => this.has('select', part));
  }

  requireModel(schema: string): void {
    this.requireUsage(schema);
    if (!this.readsModel(schema)) throw denial(modelSecurable(schema));
  }

  policiesOn(relation: Relation): readonly Policy[] | undefined {
    if (this.bypassesPolicies || !isGuarded(relation) || relation.kind === 'model') return undefined;
    const source = loadOf(relation)?.source;
    const securable = securableOf(source ? { ...relation, name: source.name } : relation);
    const { hasRowSecurity, isForced, policies = [] } = this.protectionOf(securable);
    if (!hasRowSecurity || (!isForced && this.owns(securable))) return undefined;
    // A rejected row has no columns by which a policy could tell whose it is.
    if (source && relation.name !== source.name && relation.name !== replacedName(source.name)) return [];
    return policies.filter(({ roles }) => roles.some((role) => this.held.has(role)));
  }

  readerIn(view: Relation): Actor | 'invoker' {
    if (!isGuarded(view)) return this;
    const isInvokers = parseBooleanText(view.storage?.options?.security_invoker ?? 'false');
    return isInvokers ? 'invoker' : this.ownerOf(view);
  }
}
