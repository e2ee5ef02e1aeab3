import { notSupported } from '../../../errors.js';
import { call, integerLiteral } from '../../../sql/build.js';
import type { Rule } from '../../../sql/transform.js';
import { sql } from '../../native.js';

/** FETCH FIRST n ROWS WITH TIES keeps the rows that rank within n. */
export const withTies: Rule = {
  query(query) {
    const { body, limit, offset } = query;
    if (!query.withTies || !limit) return query;
    if (body.kind !== 'select' || body.distinct)
      throw notSupported('WITH TIES after DISTINCT, UNION or VALUES', limit.position);
    const orderBy = query.orderBy.map((key) =>
      key.expr.kind === 'output' ? { ...key, expr: body.items[key.expr.index]!.expr } : key,
    );
    const rank = { ...call('rank', []), over: { partitionBy: [], orderBy } };
    const qualify = sql`${limit} > 0 AND ${rank} <= ${limit} + ${offset ?? integerLiteral(0)}`;
    return { ...query, body: { ...body, qualify }, limit: undefined, withTies: false };
  },
};
