import { readArrayText } from '../../values/input.js';
import { TEXT, arrayOf, elementOf, type Value } from '../../values/types.js';
import { rowsOf } from '../../values/vector.js';
import { NULL, selectOf } from '../build.js';
import type { Computation, TableFunction, TableParameter } from '../computation.js';
import type { Call, Query } from '../tree.js';
import { matchArguments } from './arguments.js';
import { bindExpression } from './bind-expression.js';
import { requireType, widen } from './coercion.js';
import { mapInOrder, type BindContext } from './context.js';
import type { Scope } from './scope.js';

/** A parameter of the statement has one type, and drivers send an array to a text in this form. */
function valueFor({ takesList }: TableParameter, value: Value): Value {
  if (!takesList || typeof value !== 'string') return value;
  return /^\{.*\}$/s.test(value) && !/^\{[\da-f-]{36}\}$/i.test(value) ? readArrayText(value) : [value];
}

export async function bindTableCall(
  context: BindContext,
  call: Call,
  definition: TableFunction,
  scope: Scope,
): Promise<Readonly<{ computation: Computation; input: Query }>> {
  const { parameters } = definition;
  const args = await mapInOrder(matchArguments(call, parameters), async (written, i) => {
    const arg = await bindExpression(context, written ?? NULL, scope);
    const type = parameters[i]!.takesList && elementOf(arg.type) ? arrayOf(TEXT) : TEXT;
    return widen(context, requireType(context, arg, type, call.name), type);
  });
  const inputs = args.map((arg, i) => ({ name: parameters[i]!.name, type: arg.type! }));
  const computation: Computation = {
    label: call.name,
    inputs,
    outputs: definition.columns,
    isCall: true,
    async *run(input, own, onTask) {
      for await (const batch of input) {
        for (const row of rowsOf(batch, inputs)) {
          if (parameters.some(({ isRequired }, i) => isRequired && row[i] === null)) continue;
          onTask();
          yield* definition.call(
            Object.fromEntries(
              parameters.map((parameter, i) => [parameter.name, valueFor(parameter, row[i]!)]),
            ),
            own,
          );
        }
      }
    },
  };
  return { computation, input: selectOf(args.map((expr) => ({ expr }))) };
}
