import type * as pg from '@pgsql/types';
import { SqlError, notSupported } from '../../errors.js';
import { selectOf } from '../build.js';
import type { CopyFormat, Statement } from '../statement.js';
import type { Expr } from '../tree.js';
import { isOptionOn, lowerOptions } from './lower-options.js';
import { lowerTableName } from './lower-query.js';
import { listItems, strings, type RawStatement } from './postgres-grammar.js';
import { tokensAfter, type Token } from './tokens.js';

const OPTIONS = [
  'format',
  'delimiter',
  'null',
  'header',
  'quote',
  'escape',
  'force_quote',
  'encoding',
  'freeze',
];

export function lowerCopy(
  node: pg.CopyStmt,
  { tokens, locate }: RawStatement,
  lowerPart: (tokens: readonly Token[]) => Statement,
): Statement {
  if (node.is_program)
    throw new SqlError('insufficientPrivilege', 'permission denied: COPY cannot run a program');
  if (node.filename !== undefined)
    throw notSupported(
      'COPY with a file of the server',
      undefined,
      "Use STDIN or STDOUT, as psql's \\copy does.",
    );
  if (node.whereClause) throw notSupported('COPY with WHERE');
  const format = lowerFormat(node.options ?? []);
  if (!node.relation) {
    // The query stands between the parentheses that follow COPY and precede TO.
    return {
      kind: 'copy-out',
      source: lowerPart(tokens.slice(2, -tokensAfter(tokens, 'to').length - 2)),
      format,
    };
  }
  const [table, columns] = [lowerTableName(node.relation, locate), strings(node.attlist)];
  if (node.is_from) return { kind: 'copy-in', table, columns, format };
  const items: Expr[] =
    columns.length > 0
      ? columns.map((name) => ({ kind: 'name', parts: [name], args: [] }))
      : [{ kind: 'star', parts: [], args: [] }];
  return {
    kind: 'copy-out',
    source: {
      kind: 'query',
      query: selectOf(
        items.map((expr) => ({ expr })),
        [{ kind: 'table', table }],
      ),
    },
    format,
  };
}

function lowerFormat(nodes: readonly pg.Node[]): CopyFormat {
  const options = lowerOptions(nodes);
  const unknown = [...options.keys()].find((name) => !OPTIONS.includes(name));
  if (unknown) throw notSupported(`COPY option "${unknown}"`);
  const format = options.get('format') ?? 'text';
  if (format !== 'text' && format !== 'csv' && format !== 'binary')
    throw new SqlError('invalidParameterValue', `COPY format "${format}" not recognized`);
  if (!/^utf-?8$/i.test(options.get('encoding') ?? 'utf8'))
    throw notSupported('COPY in an encoding other than UTF8');
  const character = (name: string, otherwise: string): string => {
    const value = options.get(name) ?? otherwise;
    if (Buffer.byteLength(value) !== 1 || /[\r\n]/.test(value))
      throw new SqlError('featureNotSupported', `COPY ${name} must be a single one-byte character`);
    return value;
  };
  const quote = character('quote', '"');
  const forced = nodes.flatMap((node) =>
    'DefElem' in node && node.DefElem.defname === 'force_quote' ? [node.DefElem.arg!] : [],
  )[0];
  return {
    format,
    delimiter: character('delimiter', format === 'csv' ? ',' : '\t'),
    nullText: options.get('null') ?? (format === 'csv' ? '' : '\\N'),
    hasHeader: isOptionOn(options, 'header'),
    quote,
    escape: character('escape', quote),
    quoted: forced && 'A_Star' in forced ? 'all' : strings(listItems(forced)),
  };
}
