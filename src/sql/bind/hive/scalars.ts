// Hive's scalar functions that stand for other expressions.
import { notSupported } from '../../../errors.js';
import { byNames } from '../../../names.js';
import { hiveTypeName } from '../../../values/hive-types.js';
import {
  BIGINT,
  DATE,
  DOUBLE,
  INTEGER,
  TEXT,
  TIMESTAMP,
  arrayOf,
  type SqlType,
} from '../../../values/types.js';
import { DEFAULT_SCHEMA } from '../../../version.js';
import {
  NULL,
  call as plainCall,
  cast,
  constantText,
  integerLiteral,
  nullTest,
  operation,
  stringLiteral,
} from '../../build.js';
import { HIVE_TYPES_BY_NAME } from '../../hive/types.js';
import type { Call, Expr } from '../../tree.js';
import type { BindContext } from '../context.js';
import { typeCall } from '../functions.js';
import { typeOperator } from '../operators.js';
import { asText, boundCall, hiveCast, promoted } from './conversions.js';
import { taking, type Expansion } from './expansion.js';
import { typeBySignature, typeHiveCall } from './functions.js';
import { typeHiveExpression } from './operators.js';

const choice = (context: BindContext, args: readonly Expr[]): ReturnType<Expansion> =>
  typeHiveExpression(context, { kind: 'case', args });
const infix = (context: BindContext, operator: string, args: readonly Expr[]): ReturnType<Expansion> =>
  typeHiveExpression(context, operation(operator, args));
const renamed = (context: BindContext, call: Call, name: string, args = call.args): Expr =>
  typeBySignature(context, { ...call, name, args });
const asOperator = (operator: string, count: number): Expansion =>
  taking(count, count, (context, args) => infix(context, operator, args));
const withDefault =
  (count: number, last: Expr): Expansion =>
  (context, call) =>
    renamed(context, call, call.name, call.args.length === count - 1 ? [...call.args, last] : call.args);
const castOrParse = (type: SqlType): Expansion =>
  taking(1, 2, (context, [value, pattern], call) =>
    pattern && value.type?.kind === 'text'
      ? renamed(context, call, call.name)
      : hiveCast(context, value, type),
  );

const DATE_PARTS: Readonly<Record<string, string>> = {
  ...Object.fromEntries(
    'year quarter month day hour minute dayofweek'.split(' ').map((name) => [name, name]),
  ),
  week: 'weekofyear',
  dow: 'dayofweek',
  doy: 'dayofyear',
};

export const SCALAR_FUNCTIONS = byNames<Expansion>({
  if: taking(3, 3, choice),
  nvl2: taking(3, 3, (context, [test, ...results]) => choice(context, [nullTest(test, true), ...results])),
  'coalesce greatest least': (context, call) =>
    typeCall(context, { ...call, args: promoted(context, call.args) }),
  nullif: taking(2, 2, async (context, args) =>
    choice(context, [(await infix(context, '=', args))!, NULL, args[0]]),
  ),
  'isnull isnotnull': taking(1, 1, (_, [arg], { name }) => nullTest(arg, name === 'isnotnull')),
  elt: taking(2, Infinity, async (context, [index, ...texts]) =>
    typeHiveExpression(context, {
      kind: 'subscript',
      args: [
        { kind: 'array', args: texts.map((text) => asText(context, text)), type: arrayOf(TEXT) },
        (await infix(context, '-', [hiveCast(context, index, INTEGER), integerLiteral(1)]))!,
      ],
    }),
  ),
  'boolean tinyint smallint int bigint float double decimal string binary date timestamp': taking(
    1,
    1,
    (context, [arg], { name }) => hiveCast(context, arg, HIVE_TYPES_BY_NAME.get(name)!),
  ),
  typeof: taking(1, 1, (context, [arg]) => {
    // The argument stays, so that an aggregate in it still makes one row.
    const shown = stringLiteral(arg.type ? hiveTypeName(arg.type) : 'void');
    return choice(context, [nullTest(arg, false), shown, shown]);
  }),

  negative: asOperator('-', 1),
  positive: asOperator('+', 1),
  mod: asOperator('%', 2),
  shiftleft: asOperator('<<', 2),
  shiftright: asOperator('>>', 2),
  'round bround': withDefault(2, integerLiteral(0)),
  log: (context, call) => renamed(context, call, call.args.length === 1 ? 'ln' : 'log'),
  rand: taking(0, 1, (context, [seed], { position }) => {
    if (seed)
      throw notSupported(
        'rand with a seed',
        position,
        'TABLESAMPLE ... REPEATABLE gives the same sample each time.',
      );
    return typeCall(context, plainCall('random', []));
  }),
  uuid: taking(0, 0, async (context) =>
    cast(await typeCall(context, plainCall('gen_random_uuid', [])), TEXT),
  ),

  'like ilike': taking(2, 3, async (context, args, { name }) => {
    const [text, ...pattern] = args.map((arg) => asText(context, arg)) as [Expr, Expr, Expr?];
    const escaped =
      pattern.length === 1
        ? pattern[0]
        : await typeCall(context, plainCall('like_escape', pattern as Expr[]));
    return typeOperator(context, operation(name === 'like' ? '~~' : '~~*', [text, escaped]));
  }),
  instr: taking(2, 2, (context, [text, part], call) => renamed(context, call, 'locate', [part, text])),
  'regexp_extract regexp_extract_all': withDefault(3, integerLiteral(1)),
  concat: taking(1, Infinity, async (context, args, call) => {
    if (!args.every(({ type }) => type?.kind === 'array')) return renamed(context, call, 'concat');
    const all = await typeHiveCall(context, plainCall('array', args));
    return typeHiveCall(context, plainCall('flatten', [all]));
  }),
  concat_ws: taking(1, Infinity, (context, args) =>
    boundCall(
      'concat_ws',
      args.map((arg, i) =>
        i > 0 && arg.type?.kind === 'array' ? hiveCast(context, arg, arrayOf(TEXT)) : asText(context, arg),
      ),
      TEXT,
    ),
  ),

  to_date: castOrParse(DATE),
  to_timestamp: castOrParse(TIMESTAMP),
  timestamp_seconds: taking(1, 1, (context, [seconds]) => hiveCast(context, seconds, TIMESTAMP)),
  unix_timestamp: async (context, call) =>
    call.args.length > 0
      ? renamed(context, call, call.name)
      : hiveCast(context, await typeCall(context, plainCall('now', [])), BIGINT),
  date_part: taking(2, 2, (context, [field, value], call) => {
    const name = DATE_PARTS[constantText(field)?.toLowerCase().replace(/s$/, '') ?? ''];
    if (typeof name === 'string' && value.type?.kind !== 'interval')
      return renamed(context, call, name, [value]);
    return typeCall(
      context,
      plainCall('extract', [
        field,
        value.type?.kind === 'text' ? hiveCast(context, value, TIMESTAMP) : value,
      ]),
    );
  }),
  current_database: taking(0, 0, ({ environment }) => {
    const [schema = DEFAULT_SCHEMA] = environment.session.searchPath;
    return stringLiteral(schema === DEFAULT_SCHEMA ? 'default' : schema);
  }),
  current_timezone: taking(0, 0, ({ environment }) => stringLiteral(environment.session.setting('TimeZone'))),
  try_divide: taking(2, 2, (context, args) =>
    infix(
      context,
      '/',
      args.map((arg) => hiveCast(context, arg, DOUBLE)),
    ),
  ),
});
