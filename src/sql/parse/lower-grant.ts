// GRANT and REVOKE of privileges, and ALTER DEFAULT PRIVILEGES.
import type * as pg from '@pgsql/types';
import { SqlError, notSupported } from '../../errors.js';
import type { Privilege } from '../rights.js';
import type { Grammar } from './grammar.js';
import { lowerFunctionNames, type FunctionName } from './lower-function.js';
import { lowerTableName } from './lower-query.js';
import { idle, read } from './node-fields.js';
import { listItems, nodesOf, strings, type RawStatement } from './postgres-grammar.js';
import type { TokenCursor } from './token-cursor.js';

export type GrantAction = Readonly<{
  isGranting: boolean;
  type: 'table' | 'sequence' | 'function' | 'schema' | 'database' | 'model';
  /** Without a `name`, all that the type has. */
  privileges: readonly Readonly<{ name?: Privilege; columns: readonly string[] }>[];
  grantees: readonly pg.RoleSpec[];
  /** WITH GRANT OPTION, or GRANT OPTION FOR. */
  isOfOption: boolean;
  isCascading: boolean;
  grantor?: pg.RoleSpec;
}>;

/** With `isOfSchemas` the names are those of schemas, and stand for all of the type in them. */
export type GrantStatement = GrantAction &
  Readonly<{ kind: 'grant'; names: readonly FunctionName[]; isOfSchemas: boolean }>;

export type AlterDefaults = GrantAction &
  Readonly<{ kind: 'alter-defaults'; owners: readonly pg.RoleSpec[]; schemas: readonly string[] }>;

const TYPES: Partial<Record<pg.ObjectType, GrantAction['type']>> = {
  OBJECT_TABLE: 'table',
  OBJECT_SEQUENCE: 'sequence',
  OBJECT_FUNCTION: 'function',
  OBJECT_ROUTINE: 'function',
  OBJECT_SCHEMA: 'schema',
  OBJECT_DATABASE: 'database',
};

const PRIVILEGE =
  /^(select|insert|update|delete|truncate|references|trigger|usage|create|execute|connect|temporary)$/;

function privilegeNamed(written: string): Privilege {
  const name = written === 'temp' ? 'temporary' : written;
  if (PRIVILEGE.test(name)) return name as Privilege;
  throw new SqlError('syntaxError', `unrecognized privilege type "${written}"`);
}

function lowerAction(node: pg.GrantStmt): GrantAction {
  const type = TYPES[node.objtype!];
  if (!type)
    throw notSupported(`a privilege on ${node.objtype!.slice('OBJECT_'.length).replaceAll('_', ' ')}`);
  const privileges = nodesOf('AccessPriv', node.privileges).map(({ priv_name: name, cols }) => ({
    name: name === undefined ? undefined : privilegeNamed(name),
    columns: strings(cols),
  }));
  return {
    isGranting: node.is_grant ?? false,
    type,
    privileges: privileges.length > 0 ? privileges : [{ columns: [] }],
    grantees: nodesOf('RoleSpec', node.grantees),
    isOfOption: node.grant_option ?? false,
    isCascading: node.behavior === 'DROP_CASCADE',
    grantor: node.grantor,
  };
}

function lowerGrant(node: pg.GrantStmt, source: RawStatement): GrantStatement {
  const { objects } = node;
  const action = lowerAction(node);
  const names = [
    ...nodesOf('RangeVar', objects).map((table) => lowerTableName(table, source.locate)),
    ...lowerFunctionNames(objects, source),
    ...nodesOf('String', objects).map(({ sval }) => ({ name: sval! })),
  ];
  return { ...action, kind: 'grant', names, isOfSchemas: node.targtype === 'ACL_TARGET_ALL_IN_SCHEMA' };
}

function parseRole(cursor: TokenCursor): pg.RoleSpec {
  if (cursor.take('current_user', 'current_role')) return { roletype: 'ROLESPEC_CURRENT_USER' };
  if (cursor.take('session_user')) return { roletype: 'ROLESPEC_SESSION_USER' };
  return { roletype: 'ROLESPEC_CSTRING', rolename: cursor.name() };
}

/** PostgreSQL's grammar has no models. A table may be called `model`, and then no name follows. */
function parseModelGrant(cursor: TokenCursor, isGranting: boolean): GrantStatement | undefined {
  const isOptionRevoked = !isGranting && cursor.takeAll('grant', 'option', 'for');
  const written = cursor.takeUntil('on');
  const preposition = isGranting ? 'to' : 'from';
  if (!cursor.takeAll('on', 'model') || cursor.isAt(preposition, ',', '.')) return undefined;
  const words = written.map(({ value }) => value.toLowerCase()).join(' ');
  if (!/^(select|all( privileges)?)$/.test(words))
    throw new SqlError('invalidGrantOperation', `invalid privilege type ${words.toUpperCase()} for model`, {
      hint: 'A model can only be read: write SELECT.',
    });
  const names = cursor.list(() => ({ name: cursor.name() }));
  cursor.expect(preposition);
  const grantees = cursor.list(() => parseRole(cursor));
  return {
    kind: 'grant',
    isGranting,
    type: 'model',
    privileges: [{ name: words === 'select' ? 'select' : undefined, columns: [] }],
    names,
    grantees,
    isOfSchemas: false,
    isOfOption: isGranting ? cursor.takeAll('with', 'grant', 'option') : isOptionRevoked,
    isCascading: !isGranting && !cursor.take('restrict') && cursor.take('cascade'),
  };
}

export const ROLE_SPEC = { holds: 'RoleSpec' } as const;
export const ROLE_FIELDS = { RoleSpec: read('roletype rolename') };

export const GRANT_GRAMMAR: Grammar<GrantStatement | AlterDefaults> = {
  nodes: {
    GrantStmt: lowerGrant,
    AlterDefaultPrivilegesStmt({ options, action }) {
      const listed = (name: string): pg.Node[] =>
        nodesOf('DefElem', options).flatMap(({ defname, arg }) => (defname === name ? listItems(arg) : []));
      const [owners, schemas] = [nodesOf('RoleSpec', listed('roles')), strings(listed('schemas'))];
      return { ...lowerAction(action!), kind: 'alter-defaults', owners, schemas };
    },
  },
  fields: {
    ...ROLE_FIELDS,
    GrantStmt: {
      ...read('is_grant targtype objtype objects privileges grantees grant_option behavior'),
      grantor: ROLE_SPEC,
    },
    AlterDefaultPrivilegesStmt: { ...read('options'), action: { holds: 'GrantStmt' } },
    AccessPriv: read('priv_name cols'),
    ObjectWithArgs: { ...read('objname objargs args_unspecified'), ...idle('objfuncargs') },
  },
  commands: {
    grant: (cursor) => parseModelGrant(cursor, true),
    revoke: (cursor) => parseModelGrant(cursor, false),
  },
};
