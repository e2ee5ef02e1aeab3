import { SqlError } from '../../errors.js';
import { didYouMean } from '../../suggest.js';
import type { Call, Expr } from '../tree.js';
import { shownType, unify } from './coercion.js';
import type { BindContext } from './context.js';
import { typeByEngine } from './engine-types.js';
import { chooseSignature } from './overloads.js';
import { SESSION_FUNCTIONS } from './session-functions.js';
import { FUNCTIONS } from './signatures.js';

/** Types a call whose arguments and clauses are bound. */
export async function typeCall(context: BindContext, call: Call): Promise<Expr> {
  const { name, args, position } = call;
  const answer = SESSION_FUNCTIONS.get(name);
  if (answer) return { ...answer(context.environment.session, call), position };

  const signatures = call.argumentNames ? undefined : FUNCTIONS.get(name);
  const chosen = signatures && chooseSignature(context, signatures, args);
  if (chosen) return { ...call, ...chosen };
  if (['coalesce', 'greatest', 'least'].includes(name)) unify(context, args, name.toUpperCase());

  return typeByEngine(context, call, (cause) => {
    const hint =
      (FUNCTIONS.has(name) ? undefined : (didYouMean(name, FUNCTIONS.keys()) ?? cause.fields.hint)) ??
      'No function matches the given name and argument types. You might need to add explicit type casts.';
    return new SqlError(
      'undefinedFunction',
      `function ${name}(${args.map(shownType).join(', ')}) does not exist`,
      { position, hint },
    );
  });
}
