// Damage is collected as sentences, so that one error can name all of it.
import { SqlError } from '../../src/errors.js';
import { isSame, type Checksum, type HeldFile } from './files.js';

/** Throws any error that is not about damage. */
export function findingOf(error: unknown): string {
  if (!(error instanceof SqlError) || error.fields.condition !== 'dataCorrupted') throw error;
  return `${error.message}. ${error.fields.detail}`;
}

/** Undefined for a file that has the checksum. `read` gives the one that it has. */
export async function compareFile(
  path: string,
  file: HeldFile | undefined,
  expected: Checksum,
  read: (file: HeldFile) => Promise<Checksum>,
): Promise<string | undefined> {
  if (!file) return `"${path}" is missing.`;
  try {
    const actual = await read(file);
    if (isSame(actual, expected)) return undefined;
    return actual.size === expected.size
      ? `"${path}" is damaged. It does not match its checksum.`
      : `"${path}" is damaged. It has ${actual.size} bytes, and should have ${expected.size}.`;
  } catch (error) {
    // A bad sector in one file must not hide the state of the others.
    if (!(error instanceof SqlError) || !error.message.startsWith('could not read')) throw error;
    return `"${path}" is damaged. The system ${error.message}.`;
  }
}

export function refuseDamage(findings: readonly string[], subject: string, hint: string): void {
  if (findings.length > 0)
    throw new SqlError('dataCorrupted', `${subject} is damaged`, { detail: findings.join('\n'), hint });
}
