import { SqlError, notSupported } from '../../src/errors.js';
import type { OutputColumn } from '../../src/sql/bind/scope.js';
import type { Statement } from '../../src/sql/statement.js';
import type { SqlType } from '../../src/values/types.js';
import { Portal } from '../session/portal.js';
import type { PreparedStatement, Session } from '../session/session.js';
import { readBinary } from './binary-format.js';
import { decodeUtf8, type FieldReader } from './message-reader.js';
import { Reply, type MessageWriter } from './message-writer.js';
import { oidOf, typeOfOid } from './type-oids.js';

const UNSPECIFIED_OIDS = [0, 705];

/** What the protocol adds to a portal. */
type Binding = Readonly<{ statement: Statement | undefined; areBinary: readonly boolean[] }>;

/** The messages Parse, Bind, Describe, Execute and Close. */
export class ExtendedQuery {
  private readonly bindings = new WeakMap<Portal, Binding>();

  constructor(
    private readonly session: Session,
    private readonly writer: MessageWriter,
  ) {}

  async parse(fields: FieldReader): Promise<void> {
    const { statements } = this.session;
    const [name, text] = [fields.string(), fields.string()];
    const types = fields.list(() => parameterType(fields.int32()));
    fields.expectEnd();
    if (name === '') statements.delete(name);
    if (statements.has(name))
      throw new SqlError('duplicatePreparedStatement', `prepared statement "${name}" already exists`);
    statements.set(name, await this.session.prepare(text, types));
    this.writer.send(Reply.ParseComplete);
  }

  async bind(fields: FieldReader): Promise<void> {
    const { session } = this;
    const [portalName, statementName] = [fields.string(), fields.string()];
    const parameterFormats = fields.list(() => fields.int16());
    const rawValues = fields.list(() => fields.value());
    const resultFormats = fields.list(() => fields.int16());
    fields.expectEnd();

    const { statement, parameterTypes, columns } = this.statementNamed(statementName);
    if (rawValues.length !== parameterTypes.length) {
      const message = `bind message supplies ${rawValues.length} parameters, but prepared statement "${statementName}" requires ${parameterTypes.length}`;
      throw new SqlError('protocolViolation', message);
    }
    const values = expandFormats(parameterFormats, rawValues.length, 'parameter').map((isBinary, i) => {
      const bytes = rawValues[i] ?? null;
      return bytes && (isBinary ? readBinary(parameterTypes[i]!, bytes) : decodeUtf8(bytes));
    });
    if (portalName === '') session.closePortal(portalName);
    if (session.portals.has(portalName))
      throw new SqlError('duplicateCursor', `cursor "${portalName}" already exists`);

    const portal = statement
      ? await session.open(statement, parameterTypes, values)
      : new Portal({ start: () => ({ tag: '' }) });
    // The client decodes rows by what it was told at Parse.
    if (typesKey(portal.columns) !== typesKey(columns))
      throw new SqlError('featureNotSupported', 'cached plan must not change result type');
    this.bindings.set(portal, {
      statement,
      areBinary: columns ? expandFormats(resultFormats, columns.length, 'result') : [],
    });
    session.portals.set(portalName, portal);
    this.writer.send(Reply.BindComplete);
  }

  describe(fields: FieldReader): void {
    const { isStatement, name } = readTarget(fields);
    if (isStatement) {
      const { parameterTypes, columns } = this.statementNamed(name);
      this.writer.send(Reply.ParameterDescription, (body) => {
        body.int16(parameterTypes.length);
        for (const type of parameterTypes) body.int32(oidOf(type));
      });
      this.describeRows(columns, []);
    } else {
      const portal = this.portalNamed(name);
      this.describeRows(portal.columns, this.bindings.get(portal)!.areBinary);
    }
  }

  async execute(fields: FieldReader): Promise<void> {
    const { session, writer } = this;
    const [name, rowLimit] = [fields.string(), fields.int32()];
    fields.expectEnd();
    const portal = this.portalNamed(name);
    const { statement, areBinary } = this.bindings.get(portal)!;
    if (!statement) return writer.send(Reply.EmptyQuery);
    session.admit(statement);
    const sink = writer.rowSink(portal.columns ?? [], areBinary, session.settings.textStyle);
    const tag = await session.cancellably((signal) =>
      portal.run(rowLimit > 0 ? rowLimit : Infinity, sink, signal),
    );
    if (tag === undefined) writer.send(Reply.PortalSuspended);
    else writer.sendCommandComplete(tag);
  }

  close(fields: FieldReader): void {
    const { isStatement, name } = readTarget(fields);
    if (isStatement) this.session.statements.delete(name);
    else this.session.closePortal(name);
    this.writer.send(Reply.CloseComplete);
  }

  private describeRows(columns: readonly OutputColumn[] | undefined, areBinary: readonly boolean[]): void {
    if (columns) this.writer.sendRowDescription(columns, areBinary);
    else this.writer.send(Reply.NoData);
  }

  private statementNamed(name: string): PreparedStatement {
    const prepared = this.session.statements.get(name);
    if (!prepared) throw new SqlError('invalidStatementName', `prepared statement "${name}" does not exist`);
    return prepared;
  }

  private portalNamed(name: string): Portal {
    const portal = this.session.portals.get(name);
    if (!portal) throw new SqlError('invalidCursorName', `portal "${name}" does not exist`);
    return portal;
  }
}

function parameterType(oid: number): SqlType | undefined {
  const type = typeOfOid(oid);
  if (!type && !UNSPECIFIED_OIDS.includes(oid)) throw notSupported(`a parameter of the type with OID ${oid}`);
  return type;
}

function readTarget(fields: FieldReader): { isStatement: boolean; name: string } {
  const [kind, name] = [String.fromCharCode(fields.byte()), fields.string()];
  fields.expectEnd();
  if (kind !== 'S' && kind !== 'P')
    throw new SqlError('protocolViolation', `invalid message subtype ${kind.charCodeAt(0)}`);
  return { isStatement: kind === 'S', name };
}

/** No code means text for all, and a single code holds for all. */
function expandFormats(codes: readonly number[], count: number, what: string): boolean[] {
  if (codes.length > 1 && codes.length !== count) {
    throw new SqlError(
      'protocolViolation',
      `bind message has ${codes.length} ${what} formats, but needs ${count}`,
    );
  }
  const unknown = codes.find((code) => code !== 0 && code !== 1);
  if (unknown !== undefined)
    throw new SqlError('invalidParameterValue', `unsupported format code: ${unknown}`);
  return Array.from({ length: count }, (_, i) => (codes[i] ?? codes[0]) === 1);
}

function typesKey(columns: readonly OutputColumn[] | undefined): string | undefined {
  return columns?.map(({ type }) => oidOf(type)).join();
}
