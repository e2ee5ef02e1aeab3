// What GRANT, REVOKE and a change of owner make of a list of grants.
import { SqlError } from '../../src/errors.js';
import type { Grant, RightsRecord } from '../rights-records.js';

const isSame = (a: Grant, b: Grant): boolean =>
  a.grantee === b.grantee && a.grantor === b.grantor && a.privilege === b.privilege && a.column === b.column;

export function withGranted(grants: readonly Grant[], added: readonly Grant[]): Grant[] {
  const result = [...grants];
  for (const grant of added) {
    const index = result.findIndex((other) => isSame(other, grant));
    if (index < 0) result.push(grant);
    else if (grant.mayGrant) result[index] = grant;
  }
  return result;
}

/** Those that lead back to the owner, by grantors who may still grant. */
export function foundedGrants(grants: readonly Grant[], owner: string): Grant[] {
  const founded = new Set(grants.filter(({ grantor }) => grantor === owner));
  // A set visits what is added while it is being iterated.
  for (const { grantee, privilege, column, mayGrant } of founded)
    for (const other of mayGrant ? grants : [])
      if (
        other.grantor === grantee &&
        other.privilege === privilege &&
        (column ?? other.column) === other.column
      )
        founded.add(other);
  return grants.filter((grant) => founded.has(grant));
}

/** A privilege on a table goes from its columns too. One with `mayGrant` loses only that. */
export function withRevoked(
  grants: readonly Grant[],
  revoked: readonly Grant[],
  owner: string,
  isCascading: boolean,
): Grant[] {
  const left = grants.flatMap((grant) => {
    const found = revoked.find((other) => isSame({ ...other, column: other.column ?? grant.column }, grant));
    return !found ? grant : found.mayGrant ? { ...grant, mayGrant: undefined } : [];
  });
  const founded = foundedGrants(left, owner);
  if (founded.length === left.length || isCascading) return founded;
  throw new SqlError('dependentObjectsStillExist', 'dependent privileges exist', {
    hint: 'Use CASCADE to revoke them too.',
  });
}

/** The grants from and to one role, as those of another. */
export function withRoleReplaced(grants: readonly Grant[], from: string, to: string): Grant[] {
  const replace = (role: string): string => (role === from ? to : role);
  return withGranted(
    [],
    grants.map((grant) => ({ ...grant, grantee: replace(grant.grantee), grantor: replace(grant.grantor) })),
  );
}

/** The record with another name wherever it has that of a role. */
export function withRoleRenamed<Changed extends RightsRecord>(
  record: Changed,
  from: string,
  to: string,
): Changed {
  const rename = (role: string): string => (role === from ? to : role);
  if (record.kind === 'role') {
    const memberships = record.memberships.map((one) => ({ ...one, role: rename(one.role) }));
    return { ...record, memberships };
  }
  const grants = record.grants && withRoleReplaced(record.grants, from, to);
  const policies =
    record.kind === 'protection'
      ? record.policies?.map((policy) => ({ ...policy, roles: policy.roles.map(rename) }))
      : undefined;
  return { ...record, owner: rename(record.owner), grants, policies };
}

/** The record without what it gives to a role. A policy for that role alone goes too. */
export function withoutRole<Changed extends RightsRecord>(record: Changed, name: string): Changed {
  if (record.kind === 'role')
    return { ...record, memberships: record.memberships.filter(({ role }) => role !== name) };
  const others = record.grants?.filter(({ grantee }) => grantee !== name);
  const policies =
    record.kind === 'protection'
      ? record.policies
          ?.map((policy) => ({ ...policy, roles: policy.roles.filter((role) => role !== name) }))
          .filter(({ roles }) => roles.length > 0)
      : undefined;
  return { ...record, grants: others && foundedGrants(others, record.owner), policies };
}
