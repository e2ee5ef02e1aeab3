import { messageOf } from '../src/errors.js';
import { quoteName } from '../src/names.js';
import type { Database } from './database.js';
import type { Log } from './log.js';
import { Session } from './session/index.js';

/** `user add` cannot see the roles. One whose name it has taken goes for good, or `user remove` would bring back its password. */
export async function takeOver(database: Database, name: string, log: Log): Promise<void> {
  const session = new Session(
    database,
    { name, role: 'admin' },
    { protocol: 'local', notify: () => undefined },
  );
  try {
    // Any change of the user writes a record in place of the role's.
    await session.runQuery(`ALTER ROLE ${quoteName(name)} LOGIN`, {
      begin: () => () => undefined,
      complete: () => undefined,
    });
    log.warn(`user "${name}" has taken the place of the role of that name`);
  } catch (error) {
    log.warn(
      `role "${name}" is hidden by the user of that name, and could not be removed: ${messageOf(error)}`,
    );
  } finally {
    await session.close().catch(() => undefined);
  }
}
