import type { Plan } from '../../sql/plan.js';
import type { ExplainOptions } from '../engine.js';
import type { ConnectionPool, Lease } from './connections.js';
import { queryRows } from './small-query.js';
import { resultSql } from './statements.js';

export async function explain(
  pool: ConnectionPool,
  lease: Lease,
  { query }: Plan,
  options: ExplainOptions,
  signal: AbortSignal,
): Promise<string[]> {
  const { text } = resultSql(query);
  const rows = await queryRows(
    pool,
    lease,
    `EXPLAIN (${options.isAnalyzed ? 'ANALYZE, ' : ''}FORMAT ${options.format}) ${text}`,
    signal,
  );
  const plan = rows[0]![1] as string;
  if (options.format === 'json') return [plan];
  // A profile starts by repeating the statement.
  const lines = plan.slice(Math.max(0, plan.lastIndexOf('\n┌', plan.lastIndexOf('Total Time')))).split('\n');
  return [
    ...lines.filter((line) => line.trim() !== ''),
    ...(options.isVerbose ? [`Engine SQL: ${text}`] : []),
  ];
}
