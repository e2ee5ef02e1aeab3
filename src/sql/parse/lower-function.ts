import type * as pg from '@pgsql/types';
import { SqlError, notSupported } from '../../errors.js';
import type { SqlType } from '../../values/types.js';
import type { TableName } from '../tree.js';
import type { UserFunction } from '../user-function.js';
import type { Grammar } from './grammar.js';
import { tableNameOf } from './lower-query.js';
import { lowerKeptExpression } from './lower-table-parts.js';
import { lowerType } from './lower-type.js';
import { IDLE, TYPE, idle, read } from './node-fields.js';
import { listItems, nodesOf, strings, type Nodes, type RawStatement } from './postgres-grammar.js';
import { TokenCursor } from './token-cursor.js';
import { isSymbol, isWord, postgresTokens, textOf, tokensAfter, type Token } from './tokens.js';

/** Its body is still text. */
export type CreateFunction = Readonly<{
  kind: 'create-function';
  schema?: string;
  isReplacing: boolean;
  routine: Omit<UserFunction, 'body'>;
}>;

/** Without `types`, there must be one function of the name. */
export type FunctionName = TableName & Readonly<{ types?: readonly SqlType[] }>;

export type DropFunction = Readonly<{
  kind: 'drop-function';
  names: readonly FunctionName[];
  mayBeMissing: boolean;
  isCascading: boolean;
}>;

const typeOf = (node: pg.TypeName, { locate }: RawStatement): SqlType =>
  lowerType(node, locate(node.location)).type;

/** The one statement of a body, which the parser of PostgreSQL leaves as a string. */
function statementIn(body: string): string {
  const tokens = [...postgresTokens(body)];
  while (isSymbol(tokens.at(-1), ';')) tokens.pop();
  if (tokens.length === 0 || tokens.some((token) => isSymbol(token, ';')))
    throw notSupported('a function whose body is not one query');
  return textOf(body, tokens);
}

function lowerFunction(node: pg.CreateFunctionStmt, source: RawStatement): CreateFunction {
  if (node.is_procedure) throw notSupported('CREATE PROCEDURE');
  const { tokens } = source;
  const written = (part: readonly Token[]): string =>
    textOf(' '.repeat(tokens[0]!.start) + source.text, part);
  const options = new Map(
    nodesOf('DefElem', node.options).map(({ defname, arg }) => [defname!, arg as Nodes & pg.Node]),
  );
  const language = options.get('language')?.String.sval ?? (node.sql_body && 'sql');
  if (language === undefined) throw new SqlError('invalidFunctionDefinition', 'no language specified');
  if (language.toLowerCase() !== 'sql')
    throw notSupported(`a function in the language ${language}`, undefined, 'Use LANGUAGE sql.');
  const unknown = [...options.keys()].find(
    (name) => !/^(language|as|volatility|strict|parallel|cost|rows|leakproof|security)$/.test(name),
  );
  if (unknown ?? options.get('security')?.Boolean.boolval)
    throw notSupported(`${unknown?.toUpperCase() ?? 'SECURITY DEFINER'} on a function`);
  if (options.has('as') === Boolean(node.sql_body))
    throw new SqlError('invalidFunctionDefinition', 'a function needs one body');
  if (node.sql_body && !('ReturnStmt' in node.sql_body))
    throw notSupported('BEGIN ATOMIC', undefined, 'Write the query after AS, in quotes.');

  const all = nodesOf('FunctionParameter', node.parameters);
  if (all.some(({ mode }) => !/DEFAULT|_IN$|TABLE/.test(mode!)))
    throw notSupported('an OUT, INOUT or VARIADIC parameter');
  if (!node.returnType)
    throw new SqlError('invalidFunctionDefinition', 'function result type must be specified');
  const repeated = all.find(
    ({ name }, i) => name !== undefined && all.findIndex((other) => other.name === name) < i,
  );
  if (repeated)
    throw new SqlError('invalidFunctionDefinition', `parameter name "${repeated.name}" used more than once`);
  const cursor = new TokenCursor(
    tokens.slice(tokens.findIndex((token) => isSymbol(token, '(')) + 1),
    () => undefined,
  );
  const lists = cursor.list(() => cursor.takeUntil(','));
  const parameters = all
    .filter(({ mode }) => mode !== 'FUNC_PARAM_TABLE')
    .map(({ name, argType, defexpr }, i) => {
      const start = lists[i]!.findIndex((token) => isWord(token, 'default') || isSymbol(token, '=')) + 1;
      const initial = defexpr && {
        defaultValue: lowerKeptExpression(defexpr),
        defaultText: written(lists[i]!.slice(start)),
      };
      return { name, type: typeOf(argType!, source), ...initial };
    });
  if (
    parameters.some(
      ({ defaultText }, i) => defaultText === undefined && parameters[i - 1]?.defaultText !== undefined,
    )
  )
    throw new SqlError(
      'invalidFunctionDefinition',
      'input parameters after one with a default value must also have defaults',
    );
  const columns = all
    .slice(parameters.length)
    .map(({ name, argType }) => ({ name: name!, type: typeOf(argType!, source) }));
  const { schema, name } = tableNameOf(strings(node.funcname));
  const routine = {
    name: name.toLowerCase(),
    parameters,
    results: columns.length > 0 ? columns : [{ name: '', type: typeOf(node.returnType, source) }],
    isSet: node.returnType.setof ?? false,
    isStrict: options.get('strict')?.Boolean.boolval ?? false,
    volatility: (options.get('volatility')?.String.sval ?? 'volatile') as UserFunction['volatility'],
    callees: node.sql_body && [],
    bodyText: node.sql_body
      ? `SELECT ${written(tokensAfter(tokens, 'return'))}`
      : statementIn(strings(listItems(options.get('as')))[0]!),
  };
  return { kind: 'create-function', schema, isReplacing: node.replace ?? false, routine };
}

export function lowerFunctionNames(
  objects: readonly pg.Node[] | undefined,
  source: RawStatement,
): FunctionName[] {
  return nodesOf('ObjectWithArgs', objects).map(({ objname, objargs, args_unspecified: isAny }) => ({
    ...tableNameOf(strings(objname)),
    types: isAny ? undefined : nodesOf('TypeName', objargs).map((type) => typeOf(type, source)),
  }));
}

export const FUNCTION_GRAMMAR: Grammar<CreateFunction | DropFunction> = {
  nodes: {
    CreateFunctionStmt: lowerFunction,
    DropStmt: ({ removeType, objects, behavior, missing_ok: mayBeMissing = false }, source) =>
      removeType === 'OBJECT_FUNCTION'
        ? {
            kind: 'drop-function',
            names: lowerFunctionNames(objects, source),
            mayBeMissing,
            isCascading: behavior === 'DROP_CASCADE',
          }
        : undefined,
  },
  fields: {
    // The result type is the one that may have SETOF.
    CreateFunctionStmt: { ...read('replace funcname parameters options sql_body'), returnType: IDLE },
    FunctionParameter: { ...read('name mode defexpr'), argType: TYPE },
    ReturnStmt: read('returnval'),
    DropStmt: read('objects removeType behavior missing_ok'),
    ObjectWithArgs: { ...read('objname objargs args_unspecified'), ...idle('objfuncargs') },
  },
};
