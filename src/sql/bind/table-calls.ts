import { SqlError } from '../../errors.js';
import { didYouMean } from '../../suggest.js';
import { readArrayText } from '../../values/input.js';
import { TEXT, arrayOf, elementOf, type Value } from '../../values/types.js';
import { rowsOf } from '../../values/vector.js';
import { NULL, selectOf } from '../build.js';
import type { Computation, TableFunction, TableParameter } from '../computation.js';
import type { Call, Expr, Query } from '../tree.js';
import { bindExpression } from './bind-expression.js';
import { requireType, widen } from './coercion.js';
import { mapInOrder, type BindContext } from './context.js';
import type { Scope } from './scope.js';

/** The argument for each parameter, by position or by name. */
export function matchArguments(
  { name, args, argumentNames, position }: Call,
  parameters: readonly Readonly<{ name: string; isRequired?: boolean }>[],
): (Expr | undefined)[] {
  const names = parameters.map((parameter) => parameter.name);
  const usage = `Its arguments are ${names.join(', ')}.`;
  const refusal = (cause: string, hint = usage): SqlError =>
    new SqlError('undefinedFunction', `function ${name} ${cause}`, { position, hint });
  const matched: (Expr | undefined)[] = parameters.map(() => undefined);
  args.forEach((arg, i) => {
    const given = argumentNames?.[i];
    const index = given === undefined ? i : names.indexOf(given.toLowerCase());
    if (index < 0) throw refusal(`has no argument "${given}"`, didYouMean(given!, names) ?? usage);
    if (index >= names.length) throw refusal(`takes at most ${names.length} arguments`);
    if (matched[index]) throw refusal(`has the argument "${names[index]}" twice`);
    matched[index] = arg;
  });
  const missing = parameters.find(({ isRequired }, i) => isRequired && !matched[i]);
  if (missing) throw refusal(`needs the argument "${missing.name}"`);
  return matched;
}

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
