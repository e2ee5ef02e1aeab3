// SET, RESET, SHOW and USE.
import type * as pg from '@pgsql/types';
import { SqlError, notSupported } from '../../errors.js';
import { fitInterval, parseInterval } from '../../values/interval-input.js';
import { INTERVAL_STYLES } from '../../values/interval-text.js';
import { quoteIdentifier } from '../../values/quoting.js';
import type { Assignment } from '../statement.js';
import type { CommandSource, Grammar } from './grammar.js';
import { lowerOptions, optionText } from './lower-options.js';
import { lowerType } from './lower-type.js';
import { IDLE, read } from './node-fields.js';
import type { TokenCursor } from './token-cursor.js';
import { isSymbol, type Token } from './tokens.js';

/** `fromCurrent` names a setting that is set to the value that it has. */
export type SetStatement = Readonly<{
  kind: 'set';
  assignments: readonly Assignment[];
  fromCurrent?: string;
  isLocal: boolean;
  tag: 'SET' | 'RESET';
}>;
/** The name `all` lists every setting. */
export type ShowSetting = Readonly<{ kind: 'show-setting'; name: string }>;
/** Makes a schema the whole search path. */
export type Use = Readonly<{ kind: 'use'; schema: string }>;
/** The value is as it was written, with any quotes. */
export type HiveSet = Readonly<{ kind: 'hive-set'; name: string; value: string | undefined }>;
export type HiveShowSettings = Readonly<{ kind: 'hive-show-settings'; name?: string }>;

export type SettingCommand =
  SetStatement | ShowSetting | Use | HiveSet | HiveShowSettings | { kind: 'reset-all' };

export const use = (schema: string): Use => ({ kind: 'use', schema });

export const SETTING_GRAMMAR: Grammar<SettingCommand> = {
  nodes: {
    VariableSetStmt: lowerSet,
    VariableShowStmt: ({ name }) => ({ kind: 'show-setting', name: name! }),
  },
  fields: {
    VariableSetStmt: { ...read('kind name args is_local'), jumble_args: IDLE },
    VariableShowStmt: read('name'),
  },
  commands: { use: (cursor) => use(cursor.name()) },
  hiveCommands: {
    set: parseHiveSet,
    reset: (cursor, { textOf }) =>
      cursor.remaining === 0 || cursor.take('all')
        ? { kind: 'reset-all' }
        : { kind: 'hive-set', name: textOf(cursor.takeRest()), value: undefined },
  },
};

/** The setting's own spelling of `SET TIME ZONE INTERVAL '+05:30' HOUR TO MINUTE`. */
function zoneInterval(node: pg.Node & { TypeCast: pg.TypeCast }): string {
  const { modifier: fields } = lowerType(node.TypeCast.typeName!, undefined);
  const interval = fitInterval(parseInterval(optionText(node)!, { fields }), fields);
  return `interval '${INTERVAL_STYLES.postgres(interval)}'`;
}

export function lowerSet(node: pg.VariableSetStmt): SettingCommand {
  const { kind, name = '', args = [], is_local: isLocal = false } = node;
  const set = { kind: 'set', isLocal, tag: kind === 'VAR_RESET' ? 'RESET' : 'SET' } as const;
  switch (kind) {
    case 'VAR_RESET_ALL':
      return { kind: 'reset-all' };
    case 'VAR_SET_MULTI': {
      if (name === 'TRANSACTION SNAPSHOT') throw notSupported('SET TRANSACTION SNAPSHOT');
      const prefix = name === 'TRANSACTION' ? '' : 'default_';
      const assignments = [...lowerOptions(args)].map(([mode, value]): Assignment => [prefix + mode, value]);
      return { ...set, assignments, isLocal: isLocal || name === 'TRANSACTION' };
    }
    case 'VAR_SET_VALUE': {
      const values = args.map((arg) => ('TypeCast' in arg ? zoneInterval(arg) : (optionText(arg) ?? '')));
      if (values.length > 1 && !['search_path', 'datestyle'].includes(name.toLowerCase())) {
        throw new SqlError('invalidParameterValue', `SET ${name} takes only one argument`);
      }
      const quoted = name.toLowerCase() === 'search_path' ? values.map(quoteIdentifier) : values;
      return { ...set, assignments: [[name, quoted.join(', ')]] };
    }
    case 'VAR_SET_CURRENT':
      return { ...set, assignments: [], fromCurrent: name };
    default:
      return { ...set, assignments: [[name, undefined]] };
  }
}

/** A value is the rest of the statement as it was written. PostgreSQL's own forms of SET are left to its grammar. */
function parseHiveSet(cursor: TokenCursor, { textOf }: CommandSource): SettingCommand | undefined {
  if (cursor.remaining === 0 || cursor.takeAll('-', 'v')) return { kind: 'hive-show-settings' };
  if (cursor.remaining === 3 && cursor.peek(2)!.kind === 'string' && cursor.takeAll('time', 'zone'))
    return { kind: 'hive-set', name: 'TimeZone', value: cursor.takeRest()[0]!.value };
  if (cursor.next!.kind === 'word' && ['word', 'string'].includes(cursor.peek(1)?.kind ?? ''))
    return undefined;
  const tokens = cursor.takeRest();
  const equals = tokens.findIndex((token) => isSymbol(token, '='));
  const nameOf = (part: readonly Token[]): string => (part.length === 1 ? part[0]!.value : textOf(part));
  if (equals < 0) return { kind: 'hive-show-settings', name: nameOf(tokens) };
  if (equals === 0) return undefined;
  return { kind: 'hive-set', name: nameOf(tokens.slice(0, equals)), value: textOf(tokens.slice(equals + 1)) };
}
