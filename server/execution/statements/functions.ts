import {
  builtInFunctions,
  describeFunction,
  showFunctions,
  usersFunctions,
  type FunctionEntry,
} from '../../../catalog/functions.js';
import type { StatementContext, StatementDefinition } from '../context.js';
import { listing } from '../portal.js';
import { requireAdmin, writeCommand } from '../writing.js';

type FunctionCommand = Readonly<
  | { kind: 'show-functions'; origin?: 'user' | 'system'; pattern?: string }
  | { kind: 'describe-function'; name: string }
  | { kind: 'refresh-functions' }
>;

export async function listFunctions(
  { database, settings }: StatementContext,
  origin?: 'user' | 'system',
): Promise<FunctionEntry[]> {
  return [
    ...(origin === 'user'
      ? []
      : builtInFunctions(await database.engine.listFunctions(), settings.dialect).values()),
    ...(origin === 'system' ? [] : usersFunctions(database.parts.scripts)),
  ];
}

export const FUNCTION_COMMANDS: StatementDefinition<FunctionCommand> = {
  commands: {
    show(cursor) {
      const origin = (['user', 'system'] as const).find((word) => cursor.take(word));
      if (!origin) cursor.take('all');
      return cursor.take('functions')
        ? { kind: 'show-functions', origin, pattern: cursor.optionalPattern() }
        : undefined;
    },
    'describe function, desc function'(cursor) {
      // A table or a schema may have that name.
      if (cursor.remaining === 0 || cursor.isAt('.')) return undefined;
      if (cursor.remaining > 1) cursor.take('extended');
      return { kind: 'describe-function', name: cursor.optionalString() ?? cursor.name() };
    },
    'refresh functions': (cursor) => (cursor.remaining === 0 ? { kind: 'refresh-functions' } : undefined),
  },
  handlers: {
    'show-functions': async (context, { origin, pattern }) =>
      listing(showFunctions(await listFunctions(context, origin), pattern)),
    'describe-function': async (context, { name }) =>
      listing(describeFunction(await listFunctions(context), name)),
    'refresh-functions': (context) =>
      writeCommand(context, 'REFRESH FUNCTIONS', () => {
        requireAdmin(context, 'REFRESH FUNCTIONS');
        return context.database.loadScripts(context.notices.warn);
      }),
  },
};
