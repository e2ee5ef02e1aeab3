/** PostgreSQL's error codes, under the condition names of its manual. */
export const SQLSTATE = {
  successfulCompletion: '00000',
  privilegeNotRevoked: '01006',
  privilegeNotGranted: '01007',
  connectionFailure: '08006',
  protocolViolation: '08P01',
  featureNotSupported: '0A000',
  invalidGrantOperation: '0LP01',
  cardinalityViolation: '21000',
  dataException: '22000',
  stringDataRightTruncation: '22001',
  numericValueOutOfRange: '22003',
  nullValueNotAllowed: '22004',
  invalidDatetimeFormat: '22007',
  datetimeFieldOverflow: '22008',
  invalidTimeZoneDisplacement: '22009',
  substringError: '22011',
  divisionByZero: '22012',
  invalidPrecedingOrFollowingSize: '22013',
  invalidArgumentForNtile: '22014',
  intervalFieldOverflow: '22015',
  invalidRegularExpression: '2201B',
  invalidArgumentForLogarithm: '2201E',
  invalidArgumentForPower: '2201F',
  invalidArgumentForWidthBucket: '2201G',
  invalidRowCountInLimit: '2201W',
  invalidRowCountInOffset: '2201X',
  characterNotInRepertoire: '22021',
  invalidParameterValue: '22023',
  invalidEscapeSequence: '22025',
  sequenceGeneratorLimitExceeded: '2200H',
  invalidXmlDocument: '2200M',
  invalidTextRepresentation: '22P02',
  invalidBinaryRepresentation: '22P03',
  badFileFormat: '22P04',
  notNullViolation: '23502',
  foreignKeyViolation: '23503',
  uniqueViolation: '23505',
  checkViolation: '23514',
  activeTransaction: '25001',
  readOnlyTransaction: '25006',
  noActiveTransaction: '25P01',
  inFailedTransaction: '25P02',
  idleInTransactionSessionTimeout: '25P03',
  invalidStatementName: '26000',
  invalidAuthorization: '28000',
  invalidPassword: '28P01',
  dependentObjectsStillExist: '2BP01',
  invalidCursorName: '34000',
  externalRoutineException: '38000',
  invalidSavepoint: '3B001',
  invalidCatalogName: '3D000',
  invalidSchemaName: '3F000',
  serializationFailure: '40001',
  deadlockDetected: '40P01',
  insufficientPrivilege: '42501',
  syntaxError: '42601',
  invalidName: '42602',
  invalidColumnDefinition: '42611',
  duplicateColumn: '42701',
  ambiguousColumn: '42702',
  undefinedColumn: '42703',
  undefinedObject: '42704',
  duplicateObject: '42710',
  duplicateAlias: '42712',
  duplicateFunction: '42723',
  ambiguousFunction: '42725',
  invalidForeignKey: '42830',
  groupingError: '42803',
  datatypeMismatch: '42804',
  wrongObjectType: '42809',
  cannotCoerce: '42846',
  undefinedFunction: '42883',
  generatedAlways: '428C9',
  reservedName: '42939',
  undefinedTable: '42P01',
  undefinedParameter: '42P02',
  duplicateCursor: '42P03',
  duplicatePreparedStatement: '42P05',
  duplicateSchema: '42P06',
  duplicateTable: '42P07',
  invalidColumnReference: '42P10',
  invalidCursorDefinition: '42P11',
  invalidTableDefinition: '42P16',
  invalidObjectDefinition: '42P17',
  invalidFunctionDefinition: '42P13',
  indeterminateDatatype: '42P18',
  invalidRecursion: '42P19',
  windowingError: '42P20',
  diskFull: '53100',
  outOfMemory: '53200',
  tooManyConnections: '53300',
  programLimitExceeded: '54000',
  statementTooComplex: '54001',
  tooManyColumns: '54011',
  objectNotInPrerequisiteState: '55000',
  objectInUse: '55006',
  cannotChangeRuntimeParameter: '55P02',
  lockNotAvailable: '55P03',
  queryCanceled: '57014',
  adminShutdown: '57P01',
  cannotConnectNow: '57P03',
  idleSessionTimeout: '57P05',
  systemError: '58000',
  ioError: '58030',
  undefinedFile: '58P01',
  internalError: 'XX000',
  dataCorrupted: 'XX001',
} as const;

export type Condition = keyof typeof SQLSTATE;

/** The message is lower case without a period. Detail and hint are whole sentences. */
export type ErrorFields = Readonly<{
  condition: Condition;
  message: string;
  detail?: string;
  hint?: string;
  /** The code of an error that real PostgreSQL raised, which need not be among the conditions here. */
  sqlState?: string;
  /** Counts characters of the client's query text, from 1. */
  position?: number;
}>;

type Extras = Omit<ErrorFields, 'condition' | 'message'>;

/** The one error that users see. Post `fields` between threads: cloning an Error drops them. */
export class SqlError extends Error {
  readonly fields: ErrorFields;

  constructor(condition: Condition, message: string, extras: Extras = {}, options?: ErrorOptions) {
    super(message, options);
    this.fields = { ...extras, condition, message };
  }

  static fromFields(fields: ErrorFields): SqlError {
    return new SqlError(fields.condition, fields.message, fields);
  }

  get sqlState(): string {
    return this.fields.sqlState ?? SQLSTATE[this.fields.condition];
  }
}

/** A fault after which the connection must end, as when the next message cannot be found. */
export class FatalError extends SqlError {}

export function notSupported(what: string, position?: number, hint?: string): SqlError {
  return new SqlError('featureNotSupported', `${what} is not supported`, { position, hint });
}

export function isDiskFull(error: unknown): boolean {
  return ['ENOSPC', 'EDQUOT', 'SQLITE_FULL'].includes(systemErrorCode(error) ?? '');
}

/** `what` could not be done, as in `could not write "x"`. */
export function writeFailure(what: string, error: unknown): SqlError {
  if (error instanceof SqlError) return error;
  return isDiskFull(error)
    ? new SqlError('diskFull', `${what}: no space is left on the disk`)
    : new SqlError('ioError', `${what}: ${messageOf(error)}`);
}

/** But for a full disk, anything that is not already a SqlError is a bug of ours, and keeps its cause for the log. */
export function toSqlError(error: unknown): SqlError {
  if (error instanceof SqlError) return error;
  if (isDiskFull(error)) return writeFailure('could not write a temporary file', error);
  return new SqlError('internalError', `internal error: ${messageOf(error)}`, {}, { cause: error });
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function systemErrorCode(error: unknown): string | undefined {
  return error instanceof Error ? (error as NodeJS.ErrnoException).code : undefined;
}
