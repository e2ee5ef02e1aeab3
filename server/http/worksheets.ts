// The console's queries. A page keeps one session, so that its settings, temporary tables and transaction last.
import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { SqlError } from '../../src/errors.js';
import {
  CONSOLE_CHARACTERS_MAX,
  CONSOLE_ROWS_MAX,
  CONSOLE_SESSIONS_MAX,
  CONSOLE_SESSION_MILLISECONDS,
} from '../../src/limits.js';
import { typeOfOid } from '../../src/values/type-oids.js';
import { isDateOrTimestamp, isNumber, typeName, type Column, type SqlType } from '../../src/values/types.js';
import { rowsOf } from '../../src/values/vector.js';
import type { Identity } from '../activity/activity.js';
import { gone, stopReason } from '../activity/job.js';
import type { ConnectionGate } from '../connection-gate.js';
import { cellTexts } from '../result-formats.js';
import { Session, type ResultSink } from '../session/index.js';
import { drained } from '../wire/sockets.js';
import type { QueryEvent, ResultColumn } from './api.js';
import { HttpError } from '../wire/http.js';
import { failureOf, textIn, type Body } from './exchange.js';
import { tokenOf } from './logins.js';

type Worksheet = {
  readonly session: Session;
  /** Of the login that opened it, or empty. */
  readonly token: string;
  running?: Promise<void>;
  write?: (event: QueryEvent) => unknown;
  timer?: NodeJS.Timeout;
};

function describe({ name, type: given }: Column): ResultColumn {
  const type = (given.kind === 'foreign' && typeOfOid(given.oid)) || given;
  return { name, type: typeName(type), kind: kindOf(type) };
}

function kindOf(type: SqlType): ResultColumn['kind'] {
  if (isNumber(type)) return 'number';
  return isDateOrTimestamp(type) ? 'time' : type.kind === 'text' ? 'text' : 'other';
}

/** Settles once the client can take more, or has gone. A response that waits behind another is not told of that. */
function writeTo(response: ServerResponse, event: QueryEvent): Promise<void> | undefined {
  const { socket } = response.req;
  if (socket.destroyed || response.write(`${JSON.stringify(event)}\n`)) return undefined;
  return drained(response, socket);
}

/** A page holds its result whole, so a large one is cut. */
function sinkFor({ settings, transaction }: Session, response: ServerResponse): ResultSink {
  let [rowCount, characters, surplus] = [0, 0, 0];
  return {
    begin(columns) {
      const { textStyle } = settings;
      const texts = cellTexts(columns, textStyle);
      [rowCount, characters] = [0, 0];
      void writeTo(response, { columns: columns.map(describe), timeZone: textStyle.timeZone.id });
      return (batch) => {
        const rows = [];
        for (const row of rowsOf(batch, columns)) {
          if (rowCount === CONSOLE_ROWS_MAX || characters > CONSOLE_CHARACTERS_MAX) break;
          const cells = texts(row);
          characters += cells.reduce((sum, cell) => sum + 1 + (cell?.length ?? 0), 0);
          rows.push(cells);
          rowCount++;
        }
        surplus = batch.rowCount - rows.length;
        return writeTo(response, { rows });
      };
    },
    surplus: () => surplus,
    complete(tag) {
      const isCut = surplus > 0;
      const event = {
        tag: isCut ? tag.replace(/\d+$/, String(rowCount)) : tag,
        isCut,
        ...(transaction.hasWrites && { hasWrites: true }),
      };
      surplus = 0;
      return writeTo(response, event);
    },
  };
}

export class Worksheets {
  /** The one that was used last is last. */
  private readonly sheets = new Map<string, Worksheet>();

  constructor(private readonly gate: ConnectionGate) {}

  async run(user: Identity, body: Body, request: IncomingMessage, response: ServerResponse): Promise<void> {
    const sql = textIn(body, 'sql');
    const key = body.session === undefined ? await this.open(user, request) : textIn(body, 'session');
    const sheet = this.find(user, key);
    // Running the statement in a new session would hide that a transaction or a setting is gone.
    if (!sheet) throw new HttpError(410, 'the session has ended, with its settings and any open transaction');
    if (sheet.running) throw new HttpError(409, 'the session is running another statement');
    clearTimeout(sheet.timer);
    this.sheets.delete(key);
    this.sheets.set(key, sheet);
    await (sheet.running = sheet.session.idleTimer.pausedFor(() => this.answer(sheet, key, sql, response)));
    sheet.running = sheet.write = undefined;
    if (body.keepsSession !== true) await this.end(key);
    else sheet.timer = setTimeout(() => void this.end(key), CONSOLE_SESSION_MILLISECONDS).unref();
    response.end();
  }

  async leave(user: Identity, key: string): Promise<void> {
    if (this.find(user, key)) await this.end(key);
  }

  /** Once its login is gone, a page could no longer leave. */
  async logOut(request: IncomingMessage): Promise<void> {
    const ofLogin = [...this.sheets].filter(([, { token }]) => token !== '' && token === tokenOf(request));
    await Promise.all(ofLogin.map(([key]) => this.end(key)));
  }

  async close(): Promise<void> {
    await Promise.all([...this.sheets.keys()].map((key) => this.end(key, stopReason())));
  }

  private find({ name, role }: Identity, key: string): Worksheet | undefined {
    const sheet = this.sheets.get(key);
    return sheet?.session.user.name === name && sheet.session.user.role === role ? sheet : undefined;
  }

  private async open(user: Identity, request: IncomingMessage): Promise<string> {
    const address = request.socket.remoteAddress;
    const idle = [...this.sheets].filter(
      ([, { session, running }]) => session.user.name === user.name && !running,
    );
    if (idle.length >= CONSOLE_SESSIONS_MAX) await this.end(idle[0]![0]);
    const notify = ({ message }: SqlError): unknown => sheet.write?.({ notice: message });
    const key = randomUUID();
    const end = (reason: SqlError): void => void this.end(key, reason);
    const sheet: Worksheet = {
      session: new Session(this.gate.admit(user), user, { protocol: 'console', address, notify, end }),
      token: tokenOf(request),
    };
    sheet.session.applyRoleSettings();
    this.gate.enter(sheet.session);
    this.sheets.set(key, sheet);
    return key;
  }

  private async answer(sheet: Worksheet, key: string, sql: string, response: ServerResponse): Promise<void> {
    const { session } = sheet;
    const write = (sheet.write = (event: QueryEvent) => writeTo(response, event));
    response.writeHead(200, { 'Content-Type': 'application/x-ndjson' });
    const running = session.runQuery(sql, sinkFor(session, response));
    const job = session.job!;
    const [{ socket }, cancel] = [response.req, (): void => job.cancel()];
    if (socket.destroyed) cancel();
    socket.on('close', cancel);
    void write({ id: job.id, session: key });
    await running.catch((error: unknown) => write({ error: failureOf(this.gate.reportable(error)) }));
    socket.off('close', cancel);
    void write({ isDone: true, isInTransaction: session.transaction.status !== 'idle' });
  }

  private async end(key: string, reason: SqlError = gone()): Promise<void> {
    const sheet = this.sheets.get(key);
    if (!sheet) return;
    this.sheets.delete(key);
    clearTimeout(sheet.timer);
    sheet.session.interrupt(reason);
    await sheet.running;
    await this.gate.dismiss(sheet.session);
  }
}
