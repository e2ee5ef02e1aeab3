import type * as pg from '@pgsql/types';
import { notSupported } from '../../errors.js';
import { queryOf } from '../build.js';
import type { Statement } from '../statement.js';
import type { FromItem } from '../tree.js';
import { expressionLowerer, lowerFromItem, lowerQuery, lowerTableName } from './lower-query.js';
import type { RawStatement } from './postgres-grammar.js';

function refuseExtras({ withClause, returningClause, onConflictClause }: pg.InsertStmt): void {
  if (withClause)
    throw notSupported('WITH before INSERT, UPDATE or DELETE', undefined, 'Put it inside the query.');
  if (returningClause) throw notSupported('RETURNING');
  if (onConflictClause) throw notSupported('ON CONFLICT');
}

function targetsOf(nodes: readonly pg.Node[] | undefined): pg.ResTarget[] {
  const targets = (nodes ?? []).flatMap((node) => ('ResTarget' in node ? [node.ResTarget] : []));
  if (targets.some((target) => target.indirection)) throw notSupported('assigning to a part of a column');
  return targets;
}

/** INSERT, UPDATE, DELETE and TRUNCATE. */
export function lowerModification({ node, locate }: RawStatement): Statement | undefined {
  const expressions = expressionLowerer(locate);
  const fromOf = (relation: pg.RangeVar | undefined, others: readonly pg.Node[] = []): FromItem[] =>
    [{ RangeVar: relation! }, ...others].map((item) => lowerFromItem(item, expressions, locate));
  if ('InsertStmt' in node) {
    refuseExtras(node.InsertStmt);
    const { relation, cols, selectStmt } = node.InsertStmt;
    const query = selectStmt ? lowerQuery(selectStmt, locate) : queryOf({ kind: 'values', rows: [[]] });
    return {
      kind: 'insert',
      table: lowerTableName(relation!, locate),
      columns: targetsOf(cols).map(({ name }) => name!),
      query,
    };
  }
  if ('UpdateStmt' in node) {
    refuseExtras(node.UpdateStmt);
    const { relation, targetList, fromClause, whereClause } = node.UpdateStmt;
    const assignments = targetsOf(targetList).map(
      ({ name, val }) => [name!, expressions.lower(val!)] as const,
    );
    return {
      kind: 'update',
      from: fromOf(relation, fromClause),
      assignments,
      where: expressions.lowerOptional(whereClause),
    };
  }
  if ('DeleteStmt' in node) {
    refuseExtras(node.DeleteStmt);
    const { relation, usingClause, whereClause } = node.DeleteStmt;
    return {
      kind: 'delete',
      from: fromOf(relation, usingClause),
      where: expressions.lowerOptional(whereClause),
    };
  }
  if (!('TruncateStmt' in node)) return undefined;
  return {
    kind: 'truncate',
    tables: node.TruncateStmt.relations!.flatMap((table) =>
      'RangeVar' in table ? [lowerTableName(table.RangeVar, locate)] : [],
    ),
  };
}
