import { notSupported } from '../../errors.js';
import { formatTimestamp } from '../../values/datetime-text.js';
import { normalizeInput } from '../../values/input.js';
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
} from '../../values/types.js';
import { DATABASE_NAME, versionText } from '../../version.js';
import {
  NULL,
  booleanLiteral,
  cast,
  constantNumber,
  constantText,
  integerLiteral,
  stringLiteral,
} from '../build.js';
import type { Call, Expr } from '../tree.js';
import { assume } from './coercion.js';
import type { BindContext, SessionFacts } from './context.js';

const isTrue = (flag: Expr | undefined): boolean =>
  flag?.kind === 'literal' && flag.form !== 'null' && normalizeInput(flag.text, BOOLEAN) === 'true';

type Answer = (session: SessionFacts, call: Call, context: BindContext) => Expr;

const instant = (microseconds: bigint): Expr =>
  stringLiteral(`${formatTimestamp(microseconds)}+00`, TIMESTAMPTZ);
const user: Answer = (session) => stringLiteral(session.user, NAME);
const database: Answer = () => stringLiteral(DATABASE_NAME, NAME);

const transactionTime =
  (type: SqlType): Answer =>
  (session, { args }) => {
    const unit = 10n ** BigInt(6 - Math.min(constantNumber(args[0]) ?? 6, 6));
    const time = instant(((session.transactionTime + unit / 2n) / unit) * unit);
    return type === TIMESTAMPTZ ? time : cast(time, type);
  };

/** Functions whose answer the connection knows. They become constants. */
export const SESSION_FUNCTIONS: ReadonlyMap<string, Answer> = new Map(
  Object.entries<Answer>({
    now: transactionTime(TIMESTAMPTZ),
    transaction_timestamp: transactionTime(TIMESTAMPTZ),
    current_timestamp: transactionTime(TIMESTAMPTZ),
    localtimestamp: transactionTime(TIMESTAMP),
    current_date: transactionTime(DATE),
    current_time: transactionTime(TIME),
    localtime: transactionTime(TIME),
    statement_timestamp: (session) => instant(session.statementTime),
    clock_timestamp: () => instant(BigInt(Date.now()) * 1000n),
    user,
    current_user: user,
    current_role: user,
    session_user: user,
    current_database: database,
    current_catalog: database,
    version: () => stringLiteral(versionText()),
    pg_backend_pid: (session) => integerLiteral(session.processId),
    pg_is_in_recovery: () => booleanLiteral(false),
    pg_client_encoding: () => stringLiteral('UTF8', NAME),
    // Pools call this on every connection that they take back. There are no such locks to release.
    pg_advisory_unlock_all: () => stringLiteral(''),
    set_config(_, { args, position }, context) {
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
    },
    current_schema: ({ searchPath: [first] }) =>
      first === undefined ? { ...NULL, type: NAME } : stringLiteral(first, NAME),
    current_schemas: ({ searchPath }, { args: [withImplicit] }) => {
      const implicit = isTrue(withImplicit) ? ['pg_catalog'] : [];
      return {
        kind: 'array',
        args: [...implicit, ...searchPath].map((name) => stringLiteral(name, NAME)),
        type: arrayOf(NAME),
      };
    },
    current_setting: (session, { args: [written, mayBeMissing], position }) => {
      const name = constantText(written);
      if (written?.kind === 'parameter') return { ...NULL, type: TEXT };
      if (name === undefined) throw notSupported('current_setting of a computed name', position);
      try {
        return stringLiteral(session.setting(name));
      } catch (error) {
        if (isTrue(mayBeMissing)) return { ...NULL, type: TEXT };
        throw error;
      }
    },
  }),
);
