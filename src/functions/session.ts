// Functions whose answer the connection knows. They become constants when the statement is bound.
import { sql } from '../engine/native.js';
import { notSupported } from '../errors.js';
import { assume, requireType } from '../sql/bind/coercion.js';
import type { BindContext, SessionFacts } from '../sql/bind/context.js';
import { castToRegclass } from '../sql/bind/relation-ids.js';
import {
  NULL,
  booleanLiteral,
  cast,
  constantNumber,
  constantText,
  integerLiteral,
  nullTest,
  stringLiteral,
} from '../sql/build.js';
import type { Routine } from '../sql/function-registry.js';
import type { Call, Expr } from '../sql/tree.js';
import { formatTimestamp } from '../values/datetime-text.js';
import { normalizeInput } from '../values/input.js';
import { VOID_OID } from '../values/type-oids.js';
import {
  BOOLEAN,
  DATE,
  NAME,
  TEXT,
  TIME,
  TIMESTAMP,
  TIMESTAMPTZ,
  arrayOf,
  type SqlType,
} from '../values/types.js';
import { DATABASE_NAME, versionText } from '../version.js';
import { pg } from './define.js';

const isTrue = (flag: Expr | undefined): boolean =>
  flag?.kind === 'literal' && flag.form !== 'null' && normalizeInput(flag.text, BOOLEAN) === 'true';

type Answer = (session: SessionFacts, call: Call, context: BindContext) => Expr;

const FOLLOWING_SETTINGS = /^(user|session_user|current_setting|pg_has_role)\b/;

const answered = (names: string, signatures: string, summary: string, answer: Answer): Routine[] =>
  pg.scalar(names, signatures, summary, {
    volatility: 'stable',
    followsSettings: FOLLOWING_SETTINGS.test(names) || undefined,
    bind: (context, _, call) => answer(context.environment.session, call, context),
  });

const instant = (microseconds: bigint): Expr =>
  stringLiteral(`${formatTimestamp(microseconds)}+00`, TIMESTAMPTZ);

const transactionTime =
  (type: SqlType): Answer =>
  (session, { args }) => {
    const unit = 10n ** BigInt(6 - Math.min(constantNumber(args[0]) ?? 6, 6));
    const time = instant(((session.transactionTime + unit / 2n) / unit) * unit);
    return type === TIMESTAMPTZ ? time : cast(time, type);
  };

/** `pg_has_role([user,] role, privilege)`. The role may be a column, as in a policy. */
const hasRole: Answer = (session, { args, position }, context) => {
  const [privilege, role, user = stringLiteral(session.user)] = args
    .map((arg) => requireType(context, arg, TEXT, 'pg_has_role'))
    .reverse();
  const [mode, name] = [constantText(privilege)?.toLowerCase() ?? '', constantText(user)];
  if (name === undefined || !/^(member|usage)$/.test(mode))
    throw notSupported(
      'pg_has_role with a computed user, or a privilege other than MEMBER and USAGE,',
      position,
    );
  const roles = session.rolesOf?.(name, mode === 'usage');
  if (!roles) return nullTest(role!, true);
  return { kind: 'in', args: [role!, ...roles.map((own) => stringLiteral(own))], type: BOOLEAN };
};

const START = 'The start of the transaction.';

export const SESSION = [
  answered('now transaction_timestamp', '-> timestamptz', START, transactionTime(TIMESTAMPTZ)),
  answered('current_timestamp', 'int4? -> timestamptz', START, transactionTime(TIMESTAMPTZ)),
  answered('localtimestamp', 'int4? -> timestamp', START, transactionTime(TIMESTAMP)),
  answered('current_date|curdate', '-> date', START, transactionTime(DATE)),
  answered('current_time localtime', 'int4? -> time', START, transactionTime(TIME)),
  answered('statement_timestamp', '-> timestamptz', 'The start of the statement.', (session) =>
    instant(session.statementTime),
  ),
  answered('clock_timestamp', '-> timestamptz', 'The time, read once for a statement.', () =>
    instant(BigInt(Date.now()) * 1000n),
  ),
  answered('user current_user current_role', '-> name', 'The role whose rights count.', ({ user }) =>
    stringLiteral(user, NAME),
  ),
  answered('session_user', '-> name', "The user's name, whatever SET ROLE says.", ({ sessionUser }) =>
    stringLiteral(sessionUser, NAME),
  ),
  answered('pg_has_role', 'text, text, text? -> bool', 'Whether a user is a member of a role.', hasRole),
  answered('current_database current_catalog', '-> name', "The database's name.", () =>
    stringLiteral(DATABASE_NAME, NAME),
  ),
  answered('current_schema', '-> name', 'The first schema of the search path.', ({ searchPath: [first] }) =>
    first === undefined ? { ...NULL, type: NAME } : stringLiteral(first, NAME),
  ),
  answered('current_schemas', 'bool -> name[]', 'The search path.', ({ searchPath }, call) => {
    const implicit = isTrue(call.args[0]) ? ['pg_catalog'] : [];
    const args = [...implicit, ...searchPath].map((name) => stringLiteral(name, NAME));
    return { kind: 'array', args, type: arrayOf(NAME) };
  }),
  answered('current_setting', 'text, bool? -> text', "A setting's value.", (session, { args, position }) => {
    const [written, mayBeMissing] = args;
    const name = constantText(written);
    if (written?.kind === 'parameter') return { ...NULL, type: TEXT };
    if (name === undefined) throw notSupported('current_setting of a computed name', position);
    try {
      return stringLiteral(session.setting(name));
    } catch (error) {
      if (isTrue(mayBeMissing)) return { ...NULL, type: TEXT };
      throw error;
    }
  }),
  answered('set_config', 'text, text, bool -> text', 'Changes a setting.', (_, call, context) => {
    const { args, position } = call;
    const [name, value, isLocal] = args.map((arg, i) => assume(context, arg, i < 2 ? TEXT : BOOLEAN));
    if (args.some((arg) => arg.kind === 'parameter')) return { ...NULL, type: TEXT };
    if (name?.kind !== 'literal' || value?.kind !== 'literal' || isLocal?.kind !== 'literal') {
      throw notSupported('set_config with computed arguments', position);
    }
    context.settingChanges.push({
      name: name.text,
      value: constantText(value),
      isLocal: isTrue(isLocal),
    });
    return value;
  }),
  answered('version', '-> text', "The server's version.", () => stringLiteral(versionText())),
  answered('pg_backend_pid', '-> int4', "The connection's id.", ({ processId }) => integerLiteral(processId)),
  answered('pg_is_in_recovery', '-> bool', 'False.', () => booleanLiteral(false)),
  answered('pg_client_encoding', '-> name', 'UTF8.', () => stringLiteral('UTF8', NAME)),
  pg.scalar('regclass', 'text|int8 -> int8', 'The id of a relation, which is printed as its name.', {
    volatility: 'stable',
    bind: (context, [value], { args }) => (args.length === 1 ? castToRegclass(context, value) : undefined),
  }),
  pg.scalar('pg_sleep', 'float8 -> text', 'Waits for this many seconds.', {
    sentOid: VOID_OID,
    duckdb: ([seconds]) => sql`coalesce(CAST(sleep_ms(CAST(${seconds} * 1000 AS BIGINT)) AS VARCHAR), '')`,
  }),
];
