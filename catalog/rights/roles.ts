// The roles that SQL has made, together with the users of the command line and the built-in roles.
import type { User } from '../metastore.js';
import {
  ADMIN_ROLE,
  BUILT_IN_ROLES,
  READER_ROLE,
  roleKey,
  type Rights,
  type RoleRecord,
} from '../rights-records.js';

/** A user of the command line has `user`, and the membership that stands for that user's role. */
export type Role = RoleRecord & Readonly<{ user?: User }>;

export const newRole = (name: string): RoleRecord => ({
  kind: 'role',
  name,
  canLogin: false,
  inherits: true,
  bypassesPolicies: false,
  memberships: [],
  settings: {},
});

export class Roles {
  constructor(
    private readonly rights: Rights,
    private readonly users: readonly User[],
  ) {}

  /** Without the built-in ones. */
  get all(): Role[] {
    const made = [...this.rights.values()].flatMap((record) =>
      record.kind === 'role' && record.id ? record : [],
    );
    return [...new Set([...this.users, ...made].map(({ name }) => name))].map((name) => this.find(name)!);
  }

  /** What is stored of it. That of a user who has been removed may linger. */
  recordOf(name: string): RoleRecord | undefined {
    return this.rights.get(roleKey(name)) as RoleRecord | undefined;
  }

  find(name: string): Role | undefined {
    const [record, user] = [this.recordOf(name), this.users.find((other) => other.name === name)];
    if (!user) return record?.id ? record : BUILT_IN_ROLES.includes(name) ? newRole(name) : undefined;
    const isAdmin = user.role === 'admin';
    // `user add` is how a locked-out admin gets in again.
    const added = record && !record.id && record.replacedVerifier === user.verifier ? record : undefined;
    return {
      ...(added ?? { ...newRole(name), canLogin: true, settings: record?.settings ?? {} }),
      user,
      verifier: added ? added.verifier : user.verifier,
      bypassesPolicies: true,
      memberships: [{ role: isAdmin ? ADMIN_ROLE : READER_ROLE }],
    };
  }

  /** The role and all that it can become. With `isInherited`, only those whose rights it has without that. */
  membershipsOf(name: string, isInherited = false): Set<string> {
    const names = new Set([name]);
    // A set visits what is added while it is being iterated.
    for (const member of names) {
      const role = this.find(member);
      for (const { role: other } of role?.memberships ?? [])
        if ((!isInherited || role!.inherits || other === ADMIN_ROLE) && !this.isUser(other)) names.add(other);
    }
    return names;
  }

  /** A user of the command line has no members, even after taking the name of a role that had. */
  private isUser(name: string): boolean {
    return !BUILT_IN_ROLES.includes(name) && this.users.some((user) => user.name === name);
  }
}
