import { TEXT, elementOf } from '../../values/types.js';
import { NULL, selectOf } from '../build.js';
import type { Computation } from '../computation.js';
import type { TableSignature } from '../function-registry.js';
import type { Call, Query } from '../tree.js';
import { matchArguments } from './arguments.js';
import { bindExpression } from './bind-expression.js';
import { requireType, widen } from './coercion.js';
import { mapInOrder, type BindContext } from './context.js';
import { typeNamed } from './overloads.js';
import type { Scope } from './scope.js';

export async function bindTableCall(
  context: BindContext,
  call: Call,
  definition: TableSignature,
  scope: Scope,
): Promise<Readonly<{ computation: Computation; input: Query }>> {
  const { parameters } = definition;
  const matched = matchArguments(call, parameters);
  const args = await mapInOrder(matched, async (written, i) => {
    const arg = await bindExpression(context, written ?? NULL, scope);
    const declared = parameters[i]!.type;
    const type = declared === 'text[]' && !elementOf(arg.type) ? TEXT : typeNamed(declared);
    return widen(context, requireType(context, arg, type, call.name), type);
  });
  const inputs = args.map((arg, i) => ({ name: parameters[i]!.name, type: arg.type! }));
  // A written NULL only skips an argument. Any other list that turns out empty is likely a subquery that missed.
  const givenLists = [...parameters.keys()].filter((i) => {
    const written = matched[i] ?? NULL;
    return parameters[i]!.type === 'text[]' && !(written.kind === 'literal' && written.form === 'null');
  });
  const computation: Computation = {
    kind: 'call',
    label: call.name,
    inputs,
    outputs: definition.columns,
    searchPath: context.searchPath,
    role: context.actor?.name,
    givenLists,
  };
  return { computation, input: selectOf(args) };
}
