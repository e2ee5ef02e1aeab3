// Spark's statements about tables that are loaded from files.
import { SqlError, notSupported } from '../../errors.js';
import type { Statement } from '../statement.js';
import type { Query } from '../tree.js';
import type { TokenCursor } from './token-cursor.js';
import type { Token } from './tokens.js';

export type QueryParser = (tokens: readonly Token[]) => Readonly<{ query: Query; queryText: string }>;

/** Undefined for any other statement. */
export function parseSourceCommand(cursor: TokenCursor, parseQuery: QueryParser): Statement | undefined {
  if (cursor.takeAll('show', 'partitions')) return { kind: 'show-partitions', table: cursor.tableName() };
  if (cursor.takeAll('refresh', 'table')) return { kind: 'refresh', table: cursor.tableName() };
  if (cursor.takeAll('uncache', 'table'))
    return { kind: 'uncache', mayBeMissing: cursor.takeAll('if', 'exists'), table: cursor.tableName() };
  if (cursor.takeAll('cache', 'table') || cursor.takeAll('cache', 'lazy', 'table')) {
    const table = cursor.tableName();
    const options = cursor.take('options') ? parseOptions(cursor) : {};
    const hasQuery = cursor.take('as') || cursor.remaining > 0;
    return {
      kind: 'cache',
      table,
      options,
      definition: hasQuery ? parseQuery(cursor.takeRest()) : undefined,
    };
  }
  return cursor.attempt(() => parseCreateSource(cursor));
}

function parseCreateSource(cursor: TokenCursor): Statement | undefined {
  if (!cursor.take('create')) return undefined;
  const isReplacing = cursor.takeAll('or', 'replace');
  const isTemporary = cursor.take('temporary', 'temp');
  if (!cursor.take('table', 'view')) return undefined;
  const mayExist = cursor.takeAll('if', 'not', 'exists');
  const isUsingAt = (index: number): boolean =>
    cursor.rest[index]?.kind === 'word' && /^using$/i.test(cursor.rest[index].value);
  if (!isUsingAt(cursor.rest[1]?.value === '.' ? 3 : 1)) {
    const close = cursor.rest.findIndex(
      (token, i) =>
        token.value === ')' && isUsingAt(i + 1) && /^options$/i.test(cursor.rest[i + 3]?.value ?? ''),
    );
    if (close < 0) return undefined;
    throw notSupported('a list of columns before USING', undefined, 'Give the options columns and types.');
  }
  const table = cursor.tableName();
  cursor.take('using');
  const format = dottedName(cursor);
  const options = cursor.take('options') ? parseOptions(cursor) : {};
  if (cursor.take('location')) options.path = optionValue(cursor);
  let partitionColumn: string | undefined;
  if (cursor.takeAll('partitioned', 'by')) {
    cursor.expect('(');
    partitionColumn = cursor.name();
    if (cursor.isAt(',')) throw notSupported('PARTITIONED BY with more than one column');
    cursor.expect(')');
  }
  return {
    kind: 'create-source',
    target: { table, isTemporary, ifExists: isReplacing ? 'replace' : mayExist ? 'skip' : 'fail' },
    format,
    options,
    partitionColumn,
  };
}

function dottedName(cursor: TokenCursor): string {
  const parts = [cursor.name()];
  while (cursor.take('.')) parts.push(cursor.name());
  return parts.join('.');
}

function optionValue(cursor: TokenCursor): string {
  return cursor.optionalString() ?? cursor.name();
}

function parseOptions(cursor: TokenCursor): Record<string, string> {
  const options = new Map<string, string>();
  cursor.expect('(');
  do {
    const name = (cursor.optionalString() ?? dottedName(cursor)).toLowerCase();
    cursor.take('=');
    if (options.has(name)) throw new SqlError('syntaxError', `option "${name}" is given twice`);
    options.set(name, optionValue(cursor));
  } while (cursor.take(','));
  cursor.expect(')');
  return Object.fromEntries(options);
}
