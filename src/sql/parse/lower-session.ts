import { notSupported } from '../../errors.js';
import type { Statement, StatementOf } from '../statement.js';
import { expressionLowerer } from './lower-query.js';
import { lowerType } from './lower-type.js';
import type { RawStatement } from './postgres-grammar.js';
import { tokensAfter, type Token } from './tokens.js';

const CURSOR = { binary: 0x1, scroll: 0x2, hold: 0x20 } as const;
/** The parser writes ALL as the largest count. */
const ALL_ROWS = 2 ** 31 - 1;

/** Cursors, prepared statements, and what pools send to clean a connection. */
export function lowerSessionStatement(
  { node, tokens, locate }: RawStatement,
  lowerPart: (tokens: readonly Token[]) => Statement,
): Statement | undefined {
  if ('DeclareCursorStmt' in node) {
    const { portalname: name, options = 0 } = node.DeclareCursorStmt;
    if (options & CURSOR.binary)
      throw notSupported('a BINARY cursor', undefined, 'Ask for binary results when you FETCH.');
    const source = lowerPart(tokensAfter(tokens, 'for'));
    return {
      kind: 'declare',
      name: name!,
      source,
      isScrollable: Boolean(options & CURSOR.scroll),
      isHeld: Boolean(options & CURSOR.hold),
    };
  }
  if ('FetchStmt' in node) {
    const { portalname: name, howMany = 0, ismove: isMove = false } = node.FetchStmt;
    const direction = node.FetchStmt.direction!.replace(
      'FETCH_',
      '',
    ).toLowerCase() as StatementOf<'fetch'>['direction'];
    return {
      kind: 'fetch',
      name: name!,
      direction,
      count: Number(howMany) >= ALL_ROWS ? Infinity : Number(howMany),
      isMove,
    };
  }
  if ('ClosePortalStmt' in node) return { kind: 'close', name: node.ClosePortalStmt.portalname };
  if ('PrepareStmt' in node) {
    const { name, argtypes = [] } = node.PrepareStmt;
    const types = argtypes.flatMap((type) =>
      'TypeName' in type ? [lowerType(type.TypeName, locate(type.TypeName.location)).type] : [],
    );
    return { kind: 'prepare', name: name!, types, statement: lowerPart(tokensAfter(tokens, 'as')) };
  }
  if ('ExecuteStmt' in node)
    return {
      kind: 'execute',
      name: node.ExecuteStmt.name!,
      args: expressionLowerer(locate).lowerAll(node.ExecuteStmt.params),
    };
  if ('DeallocateStmt' in node) return { kind: 'deallocate', name: node.DeallocateStmt.name };
  if ('DiscardStmt' in node) {
    const what = node.DiscardStmt.target!.replace('DISCARD_', '');
    return what === 'ALL' || what === 'TEMP'
      ? { kind: 'discard', what }
      : { kind: 'no-op', tag: `DISCARD ${what}` };
  }
  if ('UnlistenStmt' in node) return { kind: 'no-op', tag: 'UNLISTEN' };
  if ('VacuumStmt' in node)
    return { kind: 'no-op', tag: node.VacuumStmt.is_vacuumcmd ? 'VACUUM' : 'ANALYZE' };
  return undefined;
}
