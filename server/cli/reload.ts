import { isDeepStrictEqual } from 'node:util';
import { toSqlError } from '../../src/errors.js';
import type { Log, LogLevel } from '../log.js';
import type { Access, AccessOptions } from '../login/access.js';
import type { Configuration } from './configuration.js';

export type ReloadOptions = AccessOptions & Readonly<{ logLevel?: LogLevel }>;

export const LOG_LEVEL_DEFAULT = 'info';

const RELOADED = new Set(['tlsCert', 'tlsKey', 'logLevel']);

/** Gives a function that reads the file and the certificate again. It applies all or nothing, and never throws. */
export function reloader(
  { options, reread }: Configuration<ReloadOptions>,
  access: Access,
  log: Log,
): () => void {
  return () => {
    let current: ReloadOptions;
    try {
      current = reread();
      access.reloadTls(current);
    } catch (error) {
      const { message, hint } = toSqlError(error).fields;
      return log.error(
        `could not reload, so the settings stay as they were: ${message}${hint ? `. ${hint}` : ''}`,
      );
    }
    const level = current.logLevel ?? LOG_LEVEL_DEFAULT;
    // Whoever asked for the reload looks for its outcome, whatever the level.
    log.level = 'info';
    const waiting = changedKeys(options, current);
    if (waiting.length > 0) log.warn(`a restart is needed to change ${waiting.join(', ')}`);
    log.info(`reloaded${access.tls ? ' the certificate, and' : ':'} the log level is ${level}`);
    log.level = level;
  };
}

/** As the file spells them. Their values are left out, since one may be a password. */
function changedKeys(started: Readonly<Record<string, unknown>>, current: typeof started): string[] {
  return Object.keys({ ...started, ...current })
    .filter((name) => !RELOADED.has(name) && !isDeepStrictEqual(started[name], current[name]))
    .map((name) => name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`));
}
