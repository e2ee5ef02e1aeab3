// Who logged in, what was refused, and who changed rights and definitions.
import { appendFileSync, closeSync, existsSync, fstatSync, openSync, readSync } from 'node:fs';
import type { Protocol } from '../../catalog/history.js';
import { writeFailure } from '../../src/errors.js';
import { AUDIT_EVENTS_MAX } from '../../src/limits.js';
import type { Backend } from './activity.js';

export type AuditEvent = Readonly<{
  time: string;
  event: 'login' | 'failed login' | 'refusal' | 'change' | 'termination';
  /** Absent for a failed login under a name that no role has, which may be a password in the wrong field. */
  user?: string;
  address?: string;
  door: Protocol;
  pid?: number;
  /** The error, or what has changed. */
  detail?: string;
  query?: string;
}>;

export const callerOf = ({ user, processId, state }: Backend): Omit<AuditEvent, 'time' | 'event'> => ({
  user: user.name,
  address: state.address,
  door: state.protocol,
  pid: processId,
});

const TAIL_BYTES = 4 * 2 ** 20;

function lastEventsIn(path: string): AuditEvent[] {
  if (!existsSync(path)) return [];
  const file = openSync(path, 'r');
  try {
    const { size } = fstatSync(file);
    const tail = Buffer.alloc(Math.min(size, TAIL_BYTES));
    readSync(file, tail, 0, tail.length, size - tail.length);
    // The first line may be cut by this, and any by a full disk.
    return tail
      .toString()
      .split('\n')
      .flatMap((line) => {
        try {
          return [JSON.parse(line) as AuditEvent];
        } catch {
          return [];
        }
      });
  } finally {
    closeSync(file);
  }
}

export class Audit {
  private readonly unfiled: AuditEvent[] = [];
  private hasFailed = false;

  constructor(
    private readonly path: string | undefined,
    private readonly onFailure: (error: unknown) => void,
  ) {}

  /** The oldest first. */
  get latest(): AuditEvent[] {
    return [...(this.path === undefined ? [] : lastEventsIn(this.path)), ...this.unfiled].slice(
      -AUDIT_EVENTS_MAX,
    );
  }

  requireWritable(): void {
    try {
      appendFileSync(this.path!, '', { mode: 0o600 });
    } catch (error) {
      throw writeFailure(`could not open "${this.path}"`, error);
    }
  }

  /** The file is opened for each line, so that it can be moved away at any time. */
  record(fields: Omit<AuditEvent, 'time'>): void {
    const event = { time: new Date().toISOString(), ...fields };
    try {
      if (this.path !== undefined) {
        appendFileSync(this.path, `${this.hasFailed ? '\n' : ''}${JSON.stringify(event)}\n`, { mode: 0o600 });
        return void (this.hasFailed = false);
      }
    } catch (error) {
      if (!this.hasFailed) this.onFailure(error);
      this.hasFailed = true;
    }
    if (this.unfiled.push(event) > AUDIT_EVENTS_MAX) this.unfiled.shift();
  }
}
