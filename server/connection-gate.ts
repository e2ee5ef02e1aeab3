import { once } from 'node:events';
import type { AddressInfo, Server } from 'node:net';
import { FatalError, SqlError, messageOf, systemErrorCode, toSqlError } from '../src/errors.js';
import { CONNECTIONS_MAX } from '../src/limits.js';
import type { Activity, Identity } from './activity/activity.js';
import { callerOf } from './activity/audit.js';
import type { Database } from './database.js';
import type { Log } from './log.js';
import type { Access } from './login/access.js';
import { Authenticator } from './login/authenticator.js';
import type { Session } from './session/index.js';

/** A statement notices at once that its user is gone, and an idle connection within this time. */
const USER_CHECK_MILLISECONDS = 250;

/** What all protocols share. Until it is opened, it answers that the server is starting up. */
export class ConnectionGate {
  readonly authenticator: Authenticator;
  private isLoaded = false;
  /** The ids of roles. */
  private readonly takenOver = new Set<string | undefined>();

  constructor(
    readonly log: Log,
    readonly access: Access,
    readonly database: Database,
  ) {
    this.authenticator = new Authenticator(access, database.users, database.audit, log);
  }

  get activity(): Activity {
    return this.database.activity;
  }

  get state(): 'loading' | 'ready' | 'stopping' {
    return this.activity.isStopping ? 'stopping' : this.isLoaded ? 'ready' : 'loading';
  }

  open(): void {
    this.isLoaded = true;
    setInterval(() => this.followUsers(), USER_CHECK_MILLISECONDS).unref();
  }

  /** Gives the port, which the system picks if asked for 0. */
  async listen(server: Server, host: string, port: number, flag: string): Promise<number> {
    // Beyond the sessions, there must be room to refuse one politely and to take cancel requests.
    server.maxConnections = 2 * CONNECTIONS_MAX;
    try {
      await once(server.listen(port, host), 'listening');
    } catch (error) {
      const isTaken = systemErrorCode(error) === 'EADDRINUSE';
      const hint = isTaken
        ? `Stop the program that has it, or choose another with ${flag}. Port 0 takes any free one.`
        : undefined;
      throw new SqlError(
        'systemError',
        `could not listen on ${host} port ${port}: ${isTaken ? 'the port is already in use' : messageOf(error)}`,
        { hint },
      );
    }
    server.on('error', (error) => this.log.warn(`could not accept a connection: ${error.message}`));
    return (server.address() as AddressInfo).port;
  }

  requireDatabase(): Database {
    if (!this.isLoaded) throw new FatalError('cannotConnectNow', 'the database system is starting up');
    return this.database;
  }

  /** Throws if the server cannot take another session now. */
  admit(user?: Identity): Database {
    this.requireDatabase();
    if (this.activity.isStopping)
      throw new FatalError('cannotConnectNow', 'the database system is shutting down');
    if (this.activity.sessions.size >= CONNECTIONS_MAX)
      throw new FatalError('tooManyConnections', `too many connections: the limit is ${CONNECTIONS_MAX}`);
    if (user && user.role !== 'admin') this.requireRoomFor(user.name);
    return this.database;
  }

  /** Call it in the same turn of the event loop as `admit`. */
  enter(session: Session): void {
    this.activity.sessions.add(session);
    this.database.audit.record({ event: 'login', ...callerOf(session) });
  }

  /** Frees a session's slot, and all that it holds. */
  async dismiss(session: Session): Promise<void> {
    // This fails only while the engine is closing, when nothing is left to free.
    await session.close().catch(() => undefined);
    this.activity.sessions.delete(session);
  }

  /** What the client is told. A bug of ours is logged too. */
  reportable(error: unknown): SqlError {
    const reported = toSqlError(error);
    if (reported.fields.condition === 'internalError')
      this.log.error({ err: reported.cause ?? reported }, reported.message);
    return reported;
  }

  private requireRoomFor(name: string): void {
    const limit = this.database.users.roles.find(name)?.connectionLimit;
    if (limit === undefined) return;
    if ([...this.activity.sessions].filter(({ user }) => user.name === name).length >= limit)
      throw new FatalError('tooManyConnections', `too many connections for role "${name}"`);
  }

  private followUsers(): void {
    const { database, log, takenOver } = this;
    if (this.activity.isStopping) return;
    database.users.refreshQuietly();
    for (const { name, id } of database.users.hiddenRoles.filter((role) => !takenOver.has(role.id))) {
      takenOver.add(id);
      void import('./take-over.js').then(({ takeOver }) => takeOver(database, name, log));
    }
    for (const session of this.activity.sessions) {
      const lapse = this.database.users.lapseOf(session.user);
      if (lapse) session.end(lapse);
    }
  }
}
