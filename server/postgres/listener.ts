import { createServer, type Socket } from 'node:net';
import { stopReason } from '../activity/job.js';
import type { Reception } from '../reception.js';
import { PostgresConnection } from './connection.js';

/** The Postgres door. */
export class PostgresListener {
  readonly server = createServer({ noDelay: true, keepAlive: true }, (socket) => this.accept(socket));
  private readonly connections = new Map<PostgresConnection, Promise<void>>();

  constructor(private readonly reception: Reception) {}

  async close(): Promise<void> {
    this.server.close();
    for (const connection of this.connections.keys()) connection.end(stopReason());
    await Promise.all(this.connections.values());
  }

  private accept(socket: Socket): void {
    const connection = new PostgresConnection(socket, this.reception, (processId, secret) => {
      for (const other of this.connections.keys()) other.cancelIfOwn(processId, secret);
    });
    this.connections.set(
      connection,
      connection.serve().finally(() => this.connections.delete(connection)),
    );
  }
}
