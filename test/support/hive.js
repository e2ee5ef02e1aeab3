import { onTestFinished } from 'vitest';
import { connectHive } from './hive-client.js';

/** A session that lasts for the current test. */
export async function hiveSession(server, options) {
  const client = await connectHive(server.hivePort, options);
  onTestFinished(client.drop);
  return client;
}
