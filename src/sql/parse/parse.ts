import { SqlError } from '../../errors.js';
import { QUERY_CHARACTERS_MAX } from '../../limits.js';
import type { Statement, StatementOf } from '../statement.js';
import { withoutPositions } from '../transform.js';
import type { Query } from '../tree.js';
import { parseCommand } from './commands.js';
import { lowerQuery } from './lower-query.js';
import { lowerStatement } from './lower-statement.js';
import { loadGrammar, parseRaw, type RawStatement } from './postgres-grammar.js';
import type { IsOwnTable } from './system-catalogs.js';
import { TokenCursor } from './token-cursor.js';
import { positionFinder, splitStatements, tokenize, type Token } from './tokens.js';

/**
 * Parses every statement of a query, so that a syntax error anywhere stops all of them, as in PostgreSQL.
 * Each is lowered when its turn comes: what is valid but unsupported fails only then.
 */
export async function parse(query: string): Promise<((isOwnTable: IsOwnTable) => Statement)[]> {
  if (query.length > QUERY_CHARACTERS_MAX) {
    throw new SqlError(
      'programLimitExceeded',
      `query is longer than the limit of ${QUERY_CHARACTERS_MAX} characters`,
    );
  }
  await loadGrammar();
  const positionOf = positionFinder(query);
  const raw = (tokens: readonly Token[]): RawStatement => parseRaw(query, tokens, positionOf);
  return splitStatements(tokenize(query)).map((tokens) => {
    const command = parseCommand(new TokenCursor(tokens, positionOf), (rest) => {
      const { node, locate, text } = raw(rest);
      return { query: lowerQuery(node, locate), queryText: text };
    });
    if (command) return () => command;
    if (isReplacingTable(new TokenCursor(tokens, positionOf))) {
      // PostgreSQL's grammar has no OR REPLACE for tables.
      const creation = raw(tokens.toSpliced(1, 2));
      return (isOwnTable: IsOwnTable) => {
        const own = lowerStatement(creation, isOwnTable) as StatementOf<'create-table' | 'create-table-as'>;
        return { ...own, target: { ...own.target, ifExists: 'replace' } };
      };
    }
    const statement = raw(tokens);
    return (isOwnTable: IsOwnTable) => lowerStatement(statement, isOwnTable);
  });
}

function isReplacingTable(cursor: TokenCursor): boolean {
  if (!cursor.takeAll('create', 'or', 'replace')) return false;
  cursor.take('temporary', 'temp');
  return cursor.take('table') && !cursor.takeAll('if', 'not', 'exists');
}

/** For the text of a query that was kept, or that is our own. */
export async function lowerStoredQuery(text: string): Promise<Query> {
  await loadGrammar();
  const { node, locate } = parseRaw(text, tokenize(text), positionFinder(text));
  return withoutPositions(lowerQuery(node, locate));
}
