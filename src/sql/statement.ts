import type { Query, TableName } from './tree.js';

export type TransactionAction = 'begin' | 'commit' | 'rollback';

/** A setting's name with its new value, or undefined for the default. */
export type Assignment = readonly [name: string, value: string | undefined];

export type Statement =
  | Readonly<{ kind: 'query'; query: Query }>
  | Readonly<{
      kind: 'explain';
      query: Query;
      isAnalyzed: boolean;
      isVerbose: boolean;
      format: 'text' | 'json';
    }>
  | Readonly<{ kind: 'show-tables'; schema?: string; pattern?: string }>
  | Readonly<{ kind: 'show-schemas'; pattern?: string }>
  | Readonly<{ kind: 'describe-table'; table: TableName }>
  | Readonly<{ kind: 'describe-query'; query: Query }>
  | Readonly<{ kind: 'use'; schema: string }>
  | Readonly<{ kind: 'set'; assignments: readonly Assignment[]; isLocal: boolean; tag: 'SET' | 'RESET' }>
  | Readonly<{ kind: 'reset-all' }>
  /** The name `all` lists every setting. */
  | Readonly<{ kind: 'show-setting'; name: string }>
  | Readonly<{
      kind: 'transaction';
      action: TransactionAction;
      modes: readonly Assignment[];
      isChained: boolean;
      tag: string;
    }>;
