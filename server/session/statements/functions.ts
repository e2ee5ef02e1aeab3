import {
  builtInFunctions,
  describeFunction,
  showFunctions,
  usersFunctions,
} from '../../../catalog/functions.js';
import type { StatementOf } from '../../../src/sql/statement.js';
import { listing, type Executable } from '../portal.js';
import type { Session } from '../session.js';
import { writeCommand } from './writing.js';

export async function planShowFunctions(
  { database }: Session,
  statement: StatementOf<'show-functions' | 'describe-function'>,
): Promise<Executable> {
  const origin = statement.kind === 'show-functions' ? statement.origin : undefined;
  const entries = [
    ...(origin === 'user' ? [] : builtInFunctions(await database.engine.listFunctions()).values()),
    ...(origin === 'system' ? [] : usersFunctions(database.parts.scripts)),
  ];
  return listing(
    statement.kind === 'show-functions'
      ? showFunctions(entries, statement.pattern)
      : describeFunction(entries, statement.name),
  );
}

export function planRefreshFunctions(session: Session): Executable {
  return writeCommand(session, 'REFRESH FUNCTIONS', () =>
    session.database.loadScripts((message) => session.warn(message)),
  );
}
