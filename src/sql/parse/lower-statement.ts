import type * as pg from '@pgsql/types';
import { SqlError, notSupported } from '../../errors.js';
import type { Assignment, Statement } from '../statement.js';
import { lowerConstant } from './lower-expression.js';
import { lowerQuery } from './lower-query.js';
import type { RawStatement } from './postgres-grammar.js';

export function lowerStatement({ node, text, locate }: RawStatement): Statement {
  if ('SelectStmt' in node) return { kind: 'query', query: lowerQuery(node, locate) };
  if ('ExplainStmt' in node) return lowerExplain(node.ExplainStmt, locate);
  if ('VariableShowStmt' in node) return { kind: 'show-setting', name: node.VariableShowStmt.name! };
  if ('VariableSetStmt' in node) return lowerSet(node.VariableSetStmt);
  if ('TransactionStmt' in node) {
    const statement = lowerTransaction(node.TransactionStmt);
    if (statement) return statement;
  }
  const command =
    /^(?:(?:create|alter|drop)\s+(?:or\s+replace\s+)?)?\w+/i.exec(text)?.[0] ?? 'this statement';
  throw notSupported(
    command.toUpperCase().replace(/\s+/g, ' '),
    locate(0),
    'Tables come from --load, and are read-only.',
  );
}

/** The text of a constant or bare word in a command. */
function optionText(node: pg.Node | undefined): string | undefined {
  if (!node) return undefined;
  if ('A_Const' in node) return lowerConstant(node.A_Const).text;
  if ('TypeCast' in node) return optionText(node.TypeCast.arg);
  if ('String' in node) return node.String.sval ?? '';
  if ('Integer' in node) return String(node.Integer.ival ?? 0);
  return 'Boolean' in node ? String(node.Boolean.boolval ?? false) : undefined;
}

export function lowerOptions(nodes: readonly pg.Node[] | undefined): Map<string, string | undefined> {
  return new Map(
    (nodes ?? []).flatMap((node) =>
      'DefElem' in node ? [[node.DefElem.defname!, optionText(node.DefElem.arg)]] : [],
    ),
  );
}

export function isOptionOn(options: ReadonlyMap<string, string | undefined>, name: string): boolean {
  return options.has(name) && !/^(false|off|0)$/i.test(options.get(name) ?? '');
}

function lowerExplain({ query, options: nodes }: pg.ExplainStmt, locate: RawStatement['locate']): Statement {
  const options = lowerOptions(nodes);
  const format = options.get('format') ?? 'text';
  if (format !== 'text' && format !== 'json') throw notSupported(`EXPLAIN (FORMAT ${format.toUpperCase()})`);
  const [isAnalyzed, isVerbose] = [isOptionOn(options, 'analyze'), isOptionOn(options, 'verbose')];
  return { kind: 'explain', query: lowerQuery(query!, locate), isAnalyzed, isVerbose, format };
}

function lowerSet({ kind, name = '', args = [], is_local: isLocal = false }: pg.VariableSetStmt): Statement {
  switch (kind) {
    case 'VAR_RESET_ALL':
      return { kind: 'reset-all' };
    case 'VAR_SET_MULTI': {
      if (name === 'TRANSACTION SNAPSHOT') throw notSupported('SET TRANSACTION SNAPSHOT');
      const prefix = name === 'TRANSACTION' ? '' : 'default_';
      const assignments = [...lowerOptions(args)].map(([mode, value]): Assignment => [prefix + mode, value]);
      return { kind: 'set', assignments, isLocal: name === 'TRANSACTION', tag: 'SET' };
    }
    case 'VAR_SET_VALUE': {
      const values = args.map((arg) => optionText(arg) ?? '');
      if (values.length > 1 && !['search_path', 'datestyle'].includes(name.toLowerCase())) {
        throw new SqlError('invalidParameterValue', `SET ${name} takes only one argument`);
      }
      const quoted = name.toLowerCase() === 'search_path' ? values.map(quoteUnlessPlain) : values;
      return { kind: 'set', assignments: [[name, quoted.join(', ')]], isLocal, tag: 'SET' };
    }
    case 'VAR_SET_CURRENT':
      return { kind: 'set', assignments: [], isLocal, tag: 'SET' };
    default:
      return {
        kind: 'set',
        assignments: [[name, undefined]],
        isLocal,
        tag: kind === 'VAR_RESET' ? 'RESET' : 'SET',
      };
  }
}

export function quoteUnlessPlain(name: string): string {
  return /^[a-z_][a-z\d_]*$/.test(name) ? name : `"${name.replaceAll('"', '""')}"`;
}

function lowerTransaction({
  kind,
  options,
  chain: isChained = false,
}: pg.TransactionStmt): Statement | undefined {
  const common = { kind: 'transaction', modes: [...lowerOptions(options)], isChained } as const;
  switch (kind) {
    case 'TRANS_STMT_BEGIN':
      return { ...common, action: 'begin', tag: 'BEGIN' };
    case 'TRANS_STMT_START':
      return { ...common, action: 'begin', tag: 'START TRANSACTION' };
    case 'TRANS_STMT_COMMIT':
      return { ...common, action: 'commit', tag: 'COMMIT' };
    case 'TRANS_STMT_ROLLBACK':
      return { ...common, action: 'rollback', tag: 'ROLLBACK' };
    default:
      return undefined;
  }
}
