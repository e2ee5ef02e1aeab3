import { randomBytes, timingSafeEqual } from 'node:crypto';
import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { setImmediate } from 'node:timers/promises';
import { FatalError, notSupported, type SqlError } from '../../src/errors.js';
import { STARTUP_MILLISECONDS_MAX } from '../../src/limits.js';
import { gone } from '../activity/job.js';
import { requireTls } from '../login/password.js';
import type { ConnectionGate } from '../connection-gate.js';
import { Session } from '../session/index.js';
import { LINGER_MILLISECONDS, TLS_HANDSHAKE } from '../wire/sockets.js';
import { CopyChannel } from './copy.js';
import { logIn } from './login.js';
import { ExtendedQuery } from './extended-query.js';
import { MessageReader, type FieldReader, type Message } from './message-reader.js';
import { MessageWriter, Reply } from './message-writer.js';
import {
  applyStartupSettings,
  isProtocolOption,
  readStartupMessage,
  type StartupMessage,
} from './startup.js';

const STATUS_CODES = { idle: 'I', open: 'T', failed: 'E' } as const;
const ALPN_NAME = 'postgresql';
/** A long pipeline of cheap messages gives other connections a turn this often. */
const MESSAGES_PER_TURN = 256;

/** One client of the Postgres protocol, from its first byte to its last. */
export class PostgresConnection {
  private session: Session | undefined;
  private readonly secret = randomBytes(4);
  private readonly reader: MessageReader;
  private readonly writer: MessageWriter;
  private readonly reportedSettings = new Map<string, string>();
  private endReason: SqlError | undefined;

  constructor(
    private socket: Socket,
    private readonly gate: ConnectionGate,
    private readonly cancelOther: (processId: number, secret: Buffer) => void,
  ) {
    this.reader = new MessageReader(socket);
    this.writer = new MessageWriter(socket);
    socket.on('error', () => socket.destroy());
    socket.on('close', () => this.session?.interrupt(gone()));
  }

  /** Settles when the connection has ended. It never rejects. */
  async serve(): Promise<void> {
    const timer = setTimeout(
      () => this.end(new FatalError('protocolViolation', 'the startup took too long')),
      STARTUP_MILLISECONDS_MAX,
    );
    try {
      const session = await this.startUp();
      clearTimeout(timer);
      if (session) await this.serveMessages(session);
    } catch (error) {
      this.endReason ??= this.gate.reportable(error);
    }
    clearTimeout(timer);
    if (this.session) await this.gate.dismiss(this.session);
    if (this.endReason) this.writer.sendError(this.endReason, 'FATAL');
    this.reader.end();
    // Reading on lets the last message arrive: closing with input unread would reset the connection.
    this.socket.resume().end(this.writer.take());
    this.dropSoon();
  }

  /** Stops what is running, and tells the client why. */
  end(reason: FatalError): void {
    this.endReason ??= reason;
    this.session?.interrupt(reason);
    this.reader.end();
    this.dropSoon();
  }

  cancelIfOwn(processId: number, secret: Buffer): void {
    const isOwn =
      this.session?.processId === processId &&
      secret.length === this.secret.length &&
      timingSafeEqual(secret, this.secret);
    if (isOwn) this.session!.cancel();
  }

  private dropSoon(): void {
    setTimeout(() => this.socket.destroy(), LINGER_MILLISECONDS).unref();
  }

  private async startUp(): Promise<Session | undefined> {
    const { tls } = this.gate.access;
    const asked = new Set<string>();
    // No startup message is long enough to begin with this byte.
    const isDirect = tls && (await this.reader.fill(1)) && this.reader.peek(1)[0] === TLS_HANDSHAKE;
    if (isDirect) this.startTls([ALPN_NAME]);
    for (let fields = await this.reader.readStartup(); fields; fields = await this.reader.readStartup()) {
      if (isDirect && (this.socket as TLSSocket).alpnProtocol !== ALPN_NAME)
        throw new FatalError('protocolViolation', `direct TLS needs the ALPN protocol "${ALPN_NAME}"`);
      const message = readStartupMessage(fields);
      if (message.kind === 'startup') return this.openSession(message);
      if (message.kind === 'cancel') return void this.cancelOther(message.processId, message.secret);
      if (asked.has(message.method))
        throw new FatalError('protocolViolation', 'encryption was already asked for');
      asked.add(message.method);
      if (message.method === 'tls' && tls && !isDirect) this.agreeToTls();
      else this.socket.write('N');
    }
    return undefined;
  }

  private agreeToTls(): void {
    // Bytes sent ahead of the handshake would be taken for encrypted ones.
    if (this.reader.hasUnreadBytes)
      throw new FatalError('protocolViolation', 'received unencrypted data after SSL request');
    this.socket.write('S');
    this.startTls();
  }

  private startTls(ALPNProtocols?: string[]): void {
    this.reader.moveTo((plain) => {
      const secure = new TLSSocket(plain, {
        isServer: true,
        secureContext: this.gate.access.tls,
        ALPNProtocols,
      });
      this.socket = this.writer.socket = secure.on('error', () => secure.destroy());
      return secure;
    });
  }

  private async openSession(startup: StartupMessage & { kind: 'startup' }): Promise<Session | undefined> {
    const { minorVersion, user, parameters } = startup;
    const { reader, writer, gate, socket } = this;
    const unknownOptions = [...parameters.keys()].filter(isProtocolOption);
    if (minorVersion > 0 || unknownOptions.length > 0) {
      writer.send(Reply.NegotiateProtocolVersion, (body) => {
        body.int32(3 << 16).int32(unknownOptions.length);
        for (const name of unknownOptions) body.string(name);
      });
    }
    gate.admit();
    requireTls(gate, socket, 'Connect with sslmode=require.');
    const attempt = await gate.authenticator.begin(user, socket.remoteAddress, 'postgres');
    const identity = await logIn(attempt, reader, writer);
    if (!identity) return undefined;
    const copy = new CopyChannel(reader, writer, () => session.settings);
    // Asked again, since others may have connected during the login.
    const session: Session = new Session(gate.admit(identity), identity, {
      protocol: 'postgres',
      address: socket.remoteAddress,
      copy,
      end: (reason) => this.end(reason),
      notify: (notice, severity) => writer.sendNotice(notice, severity),
    });
    writer.send(Reply.Authentication, (body) => body.int32(0));
    session.applyRoleSettings();
    applyStartupSettings(session, parameters);
    gate.enter((this.session = session));
    writer.send(Reply.BackendKeyData, (body) => body.int32(session.processId).append(this.secret));
    await this.sendReady(session);
    return session;
  }

  private async serveMessages(session: Session): Promise<void> {
    const extended = new ExtendedQuery(session, this.reader, this.writer);
    // After an error, the rest of the client's batch is dropped, up to its Sync.
    let isSkipping = false;
    for (let count = 1; ; count++) {
      const message = await this.reader.read();
      session.idleTimer.stop();
      if (!message || message.type === 'X') return;
      const endsBatch =
        message.type === 'S' || (!isSkipping && (message.type === 'Q' || message.type === 'F'));
      try {
        if (!isSkipping) await this.handle(message, session, extended);
        // A commit can fail too.
        if (endsBatch) await session.sync();
      } catch (error) {
        if (error instanceof FatalError) throw error;
        await session.transaction.fail();
        this.writer.sendError(this.gate.reportable(error), 'ERROR');
        // A client that sent Flush is waiting for this.
        if (!endsBatch) await this.writer.flush();
        isSkipping = true;
      }
      if (endsBatch) {
        isSkipping = false;
        await this.sendReady(session);
      }
      await this.writer.flushIfFull();
      if (count % MESSAGES_PER_TURN === 0) await setImmediate();
    }
  }

  private handle({ type, fields }: Message, session: Session, extended: ExtendedQuery): void | Promise<void> {
    switch (type) {
      case 'Q':
        return this.runSimpleQuery(session, extended, fields);
      case 'P':
        return extended.parse(fields);
      case 'B':
        return extended.bind(fields);
      case 'D':
        return extended.describe(fields);
      case 'E':
        return extended.execute(fields);
      case 'C':
        return extended.close(fields);
      case 'S':
        // Outside a block, the portals end here.
        return session.transaction.status === 'open' ? extended.startWaiting() : undefined;
      case 'H':
        return this.writer.flush();
      case 'F':
        throw notSupported('the function call message');
      case 'p':
        throw new FatalError('protocolViolation', 'no password was asked for');
      default:
        // Stray COPY messages are ignored, as the protocol asks.
        return undefined;
    }
  }

  private async runSimpleQuery(
    session: Session,
    extended: ExtendedQuery,
    fields: FieldReader,
  ): Promise<void> {
    const { writer } = this;
    const text = fields.string();
    fields.expectEnd();
    session.prepared.remove('');
    session.portals.close('');
    await extended.startWaiting();
    const statementCount = await session.runQuery(text, {
      begin(columns, areBinary) {
        writer.sendRowDescription(columns, areBinary);
        return writer.rowSink(columns, areBinary, session.settings.textStyle);
      },
      complete(tag) {
        writer.sendCommandComplete(tag);
        return writer.flushIfFull();
      },
    });
    if (statementCount === 0) writer.send(Reply.EmptyQuery);
  }

  private sendReady({ settings, transaction, idleTimer }: Session): Promise<void> {
    idleTimer.start();
    for (const [name, value] of settings.reported) {
      if (this.reportedSettings.get(name) === value) continue;
      this.reportedSettings.set(name, value);
      this.writer.send(Reply.ParameterStatus, (body) => body.string(name).string(value));
    }
    this.writer.send(Reply.ReadyForQuery, (body) => body.ascii(STATUS_CODES[transaction.status]));
    return this.writer.flush();
  }
}
