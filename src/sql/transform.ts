import type { Expr, FrameBound, FromItem, Query, QueryBody, SortKey, Window } from './tree.js';

/** One rewrite. Each hook sees a node whose children are already rewritten, and returns it if nothing changes. */
export type Rule = Readonly<{
  expr?: (expr: Expr) => Expr;
  from?: (item: FromItem) => FromItem;
  query?: (query: Query) => Query;
}>;

/** Rewrites a query bottom-up in one pass, offering each node to the rules in turn. An expression is changed by one rule at most. */
export function applyRules(root: Query, rules: readonly Rule[]): Query {
  const optional = (node: Expr | undefined): Expr | undefined => node && expr(node);
  const sortKeys = (keys: readonly SortKey[]): SortKey[] =>
    keys.map((key) => ({ ...key, expr: expr(key.expr) }));
  const bound = (node: FrameBound): FrameBound => ({ ...node, offset: optional(node.offset) });
  const window = ({ partitionBy, orderBy, frame }: Window): Window => ({
    partitionBy: partitionBy.map(expr),
    orderBy: sortKeys(orderBy),
    frame: frame && { ...frame, start: bound(frame.start), end: bound(frame.end) },
  });

  function children(node: Expr): Expr {
    if (node.kind === 'subquery') return { ...node, args: node.args.map(expr), query: query(node.query) };
    if (node.kind !== 'call') return node.args.length === 0 ? node : { ...node, args: node.args.map(expr) };
    return {
      ...node,
      args: node.args.map(expr),
      orderBy: node.orderBy && sortKeys(node.orderBy),
      filter: optional(node.filter),
      over: node.over && window(node.over),
    };
  }

  function expr(node: Expr): Expr {
    const rewritten = children(node);
    for (const rule of rules) {
      const result = rule.expr?.(rewritten) ?? rewritten;
      if (result !== rewritten) return result;
    }
    return rewritten;
  }

  function from(node: FromItem): FromItem {
    if (node.kind === 'derived') node = { ...node, query: query(node.query) };
    // The call is a table here, so only its arguments are expressions.
    if (node.kind === 'function') node = { ...node, call: children(node.call) };
    if (node.kind === 'join')
      node = { ...node, left: from(node.left), right: from(node.right), condition: optional(node.condition) };
    return rules.reduce((result, rule) => rule.from?.(result) ?? result, node);
  }

  function body(node: QueryBody): QueryBody {
    switch (node.kind) {
      case 'values':
        return { ...node, rows: node.rows.map((row) => row.map(expr)) };
      case 'set-operation':
        return { ...node, left: query(node.left), right: query(node.right) };
      case 'select':
        return {
          ...node,
          distinct: node.distinct?.map(expr),
          items: node.items.map((item) => ({ ...item, expr: expr(item.expr) })),
          from: node.from.map(from),
          where: optional(node.where),
          groupBy: node.groupBy.map(expr),
          having: optional(node.having),
          qualify: optional(node.qualify),
        };
    }
  }

  function query(node: Query): Query {
    const rewritten: Query = {
      ...node,
      commonTables: node.commonTables.map((table) => ({ ...table, query: query(table.query) })),
      body: body(node.body),
      orderBy: sortKeys(node.orderBy),
      limit: optional(node.limit),
      offset: optional(node.offset),
    };
    return rules.reduce((result, rule) => rule.query?.(result) ?? result, rewritten);
  }

  return query(root);
}

/** For a query that is kept: its positions are in a text that later statements do not have. */
export function withoutPositions(query: Query): Query {
  const rule: Rule = {
    expr: (expr) => ({ ...expr, position: undefined }),
    from: (item) =>
      item.kind === 'table' ? { ...item, table: { ...item.table, position: undefined } } : item,
  };
  return applyRules(query, [rule]);
}
