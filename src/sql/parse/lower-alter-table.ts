import type * as pg from '@pgsql/types';
import { notSupported } from '../../errors.js';
import type { ForeignKey, RelationColumn } from '../relation.js';
import type { ObjectKind } from '../statement.js';
import type { Expr, TableName } from '../tree.js';
import type { Grammar } from './grammar.js';
import { objectKindOf } from './lower-definition.js';
import { ROLE_FIELDS, ROLE_SPEC } from './lower-grant.js';
import { PARTITION_FIELDS, lowerBound, type WrittenBound } from './lower-inheritance.js';
import { expressionLowerer, lowerTableName } from './lower-query.js';
import { lowerSequenceOptions, type SequenceOptions } from './lower-sequence.js';
import { lowerStorageChange, type StorageChange } from './lower-storage.js';
import {
  PART_FIELDS,
  deferralOf,
  lowerColumnType,
  lowerIdentity,
  lowerKeptExpression,
  lowerTableParts,
  type TableParts,
} from './lower-table-parts.js';
import { IDLE, TABLE, idle, read } from './node-fields.js';
import { listItems, nodesOf, type Nodes, type RawStatement } from './postgres-grammar.js';
import { TokenCursor } from './token-cursor.js';
import { textOf, tokensAfter, type Token } from './tokens.js';

/** `name` is that of the column or constraint which it is about. */
export type TableAction = Readonly<
  | { kind: 'add'; parts: TableParts; mayExist: boolean }
  | { kind: 'drop-column'; name: string; mayBeMissing: boolean; isCascading: boolean }
  | { kind: 'drop-constraint'; name: string; mayBeMissing: boolean; isCascading: boolean }
  | ({ kind: 'retype'; name: string; using?: Expr } & Pick<RelationColumn, 'type'>)
  | ({ kind: 'default'; name: string } & Pick<RelationColumn, 'defaultValue' | 'defaultText'>)
  | { kind: 'not-null'; name: string; isNotNull: boolean }
  | { kind: 'add-identity' | 'set-identity'; name: string; options: SequenceOptions }
  | { kind: 'drop-identity'; name: string; mayBeMissing: boolean }
  | { kind: 'drop-expression'; name: string; mayBeMissing: boolean }
  | { kind: 'validate'; name: string }
  | { kind: 'defer'; name: string; deferral: ForeignKey['deferral'] }
  /** Makes a constraint of the unique index of this `name`. */
  | { kind: 'adopt-index'; name: string; newName?: string; isPrimary: boolean }
>;

/** `other` is the partition, or for INHERIT and NO INHERIT the parent. Under ALTER INDEX it is an index. */
export type LinkAction = Readonly<{
  kind: 'attach' | 'detach' | 'inherit' | 'no inherit';
  other: TableName;
  bound?: WrittenBound;
}>;

/** Without any of its parts it has no effect, as with SET TABLESPACE. */
export type AlterTable = Readonly<{
  kind: 'alter-table';
  what: ObjectKind;
  table: TableName;
  mayBeMissing: boolean;
  actions: readonly TableAction[];
  links: readonly LinkAction[];
  storage?: readonly StorageChange[];
  owner?: pg.RoleSpec;
  rowSecurity?: readonly RowSecurityChange[];
}>;

type RowSecurityChange = Readonly<{ hasRowSecurity?: boolean; isForced?: boolean }>;

const ROW_SECURITY: Partial<Record<pg.AlterTableType, RowSecurityChange>> = {
  AT_EnableRowSecurity: { hasRowSecurity: true },
  AT_DisableRowSecurity: { hasRowSecurity: false },
  AT_ForceRowSecurity: { isForced: true },
  AT_NoForceRowSecurity: { isForced: false },
};

/** The engine chooses storage and statistics. */
const WITHOUT_EFFECT =
  /^AT_(Set(Statistics|Storage|Compression|TableSpace|AccessMethod)|(Set|Reset)Options|DropOids|ReplicaIdentity)$/;

const LINKS: Partial<Record<pg.AlterTableType, LinkAction['kind']>> = {
  AT_AttachPartition: 'attach',
  AT_DetachPartition: 'detach',
  AT_AddInherit: 'inherit',
  AT_DropInherit: 'no inherit',
};

function lowerLink({ subtype, def }: pg.AlterTableCmd, source: RawStatement): LinkAction | [] {
  const kind = LINKS[subtype!];
  if (!kind) return [];
  const { RangeVar: parent, PartitionCmd: { name = parent, bound } = {} } = def as Partial<Nodes>;
  return { kind, other: lowerTableName(name!, source.locate), bound: bound && lowerBound(bound, source) };
}

/** `written` has the action's own tokens. */
function lowerAction(
  command: pg.AlterTableCmd,
  written: readonly Token[],
  source: RawStatement,
): TableAction {
  const { subtype, name = '', missing_ok: mayBeMissing = false, behavior } = command;
  const def = command.def as Nodes & pg.Node;
  const isCascading = behavior === 'DROP_CASCADE';
  switch (subtype) {
    case 'AT_AddConstraint':
    case 'AT_AddColumn': {
      const { indexname, conname: newName, contype, deferrable } = def.Constraint ?? {};
      if (indexname !== undefined && !deferrable)
        return { kind: 'adopt-index', name: indexname, newName, isPrimary: contype === 'CONSTR_PRIMARY' };
      return { kind: 'add', parts: lowerTableParts([def], source), mayExist: mayBeMissing };
    }
    case 'AT_DropColumn':
      return { kind: 'drop-column', name, mayBeMissing, isCascading };
    case 'AT_DropConstraint':
      return { kind: 'drop-constraint', name, mayBeMissing, isCascading };
    case 'AT_AlterColumnType': {
      const using = expressionLowerer(source.locate).lowerOptional(def.ColumnDef.raw_default);
      return { kind: 'retype', name, using, ...lowerColumnType(def.ColumnDef, source) };
    }
    case 'AT_ColumnDefault': {
      if (!command.def) return { kind: 'default', name, defaultValue: undefined, defaultText: undefined };
      const offset = source.tokens[0]!.start;
      const tokens = tokensAfter(written, 'default');
      const defaultText = textOf(' '.repeat(offset) + source.text, tokens);
      return { kind: 'default', name, defaultValue: lowerKeptExpression(def), defaultText };
    }
    case 'AT_SetNotNull':
    case 'AT_DropNotNull':
      return { kind: 'not-null', name, isNotNull: subtype === 'AT_SetNotNull' };
    case 'AT_AddIdentity':
      return { kind: 'add-identity', name, options: lowerIdentity(def.Constraint) };
    case 'AT_SetIdentity':
      return { kind: 'set-identity', name, options: lowerSequenceOptions(listItems(def)) };
    case 'AT_DropIdentity':
      return { kind: 'drop-identity', name, mayBeMissing };
    case 'AT_DropExpression':
      return { kind: 'drop-expression', name, mayBeMissing };
    case 'AT_ValidateConstraint':
      return { kind: 'validate', name };
    case 'AT_AlterConstraint':
      return {
        kind: 'defer',
        name: def.ATAlterConstraint.conname!,
        deferral: deferralOf(def.ATAlterConstraint),
      };
    default: {
      const words = subtype!.slice('AT_'.length).replace(/(?<=[a-z])(?=[A-Z])/g, ' ');
      throw notSupported(`this form of ALTER TABLE (${words.toLowerCase()})`);
    }
  }
}

export const ALTER_TABLE_GRAMMAR: Grammar<AlterTable> = {
  nodes: {
    AlterTableStmt({ relation, cmds, objtype, missing_ok: mayBeMissing = false }, source) {
      const what = objectKindOf(objtype);
      if (!what) return undefined;
      const cursor = new TokenCursor(source.tokens, () => undefined);
      const written = cursor.list(() => cursor.takeUntil(','));
      const actions = nodesOf('AlterTableCmd', cmds).flatMap((command, i) =>
        WITHOUT_EFFECT.test(command.subtype!) ||
        LINKS[command.subtype!] ||
        ROW_SECURITY[command.subtype!] ||
        command.newowner ||
        lowerStorageChange(command)
          ? []
          : lowerAction(command, written[i]!, source),
      );
      return {
        kind: 'alter-table',
        what,
        table: lowerTableName(relation!, source.locate),
        mayBeMissing,
        actions,
        links: nodesOf('AlterTableCmd', cmds).flatMap((command) => lowerLink(command, source)),
        storage: nodesOf('AlterTableCmd', cmds).flatMap((command) => lowerStorageChange(command) ?? []),
        owner: nodesOf('AlterTableCmd', cmds).findLast(({ newowner }) => newowner)?.newowner,
        rowSecurity: nodesOf('AlterTableCmd', cmds).flatMap(({ subtype }) => ROW_SECURITY[subtype!] ?? []),
      };
    },
  },
  fields: {
    ...PART_FIELDS,
    ...PARTITION_FIELDS,
    ...ROLE_FIELDS,
    AlterTableStmt: { ...read('cmds objtype missing_ok'), relation: TABLE },
    AlterTableCmd: { ...read('subtype name def behavior missing_ok'), ...idle('num'), newowner: ROLE_SPEC },
    ATAlterConstraint: read('conname is_enforced alterDeferrability deferrable initdeferred'),
    ReplicaIdentityStmt: IDLE,
  },
};
