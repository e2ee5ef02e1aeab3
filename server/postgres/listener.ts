import { once } from 'node:events';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import { SqlError, messageOf, systemErrorCode } from '../../src/errors.js';
import { CONNECTIONS_MAX } from '../../src/limits.js';
import type { Database } from '../database.js';
import type { Access } from '../login/access.js';
import type { Log } from '../log.js';
import { PostgresConnection, type ConnectionHost } from './connection.js';
import { FatalError } from './message-reader.js';

/** The Postgres door. Until it is given a database, it answers that the server is starting up. */
export class PostgresListener implements ConnectionHost {
  database: Database | undefined;
  private readonly server = createServer({ noDelay: true, keepAlive: true }, (socket) => this.accept(socket));
  private readonly connections = new Map<PostgresConnection, Promise<void>>();

  constructor(
    readonly log: Log,
    readonly access: Access,
  ) {
    // Beyond the sessions, there must be room to refuse one politely and to take cancel requests.
    this.server.maxConnections = 2 * CONNECTIONS_MAX;
  }

  /** Gives the port, which the system picks if asked for 0. */
  async listen(host: string, port: number): Promise<number> {
    try {
      await once(this.server.listen(port, host), 'listening');
    } catch (error) {
      const isTaken = systemErrorCode(error) === 'EADDRINUSE';
      const hint = isTaken
        ? 'Stop the program that has it, or choose another with --port. Port 0 takes any free one.'
        : undefined;
      throw new SqlError(
        'systemError',
        `could not listen on ${host} port ${port}: ${isTaken ? 'the port is already in use' : messageOf(error)}`,
        { hint },
      );
    }
    this.server.on('error', (error) => this.log.warn(`could not accept a connection: ${error.message}`));
    return (this.server.address() as AddressInfo).port;
  }

  admit(): Database {
    if (!this.database) throw new FatalError('cannotConnectNow', 'the database system is starting up');
    if ([...this.connections.keys()].filter(({ session }) => session).length >= CONNECTIONS_MAX) {
      throw new FatalError('tooManyConnections', `too many connections: the limit is ${CONNECTIONS_MAX}`);
    }
    return this.database;
  }

  cancel(processId: number, secret: Buffer): void {
    for (const connection of this.connections.keys()) connection.cancelIfOwn(processId, secret);
  }

  async close(): Promise<void> {
    this.server.close();
    const reason = new FatalError('adminShutdown', 'terminating connection because the server is stopping');
    for (const connection of this.connections.keys()) connection.end(reason);
    await Promise.all(this.connections.values());
  }

  private accept(socket: Socket): void {
    const connection = new PostgresConnection(socket, this);
    this.connections.set(
      connection,
      connection.serve().finally(() => this.connections.delete(connection)),
    );
  }
}
