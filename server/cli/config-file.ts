// Reads the file of --config. Its keys are the flags without their dashes, and each value goes through its flag's parser.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { InvalidArgumentError, type Option } from 'commander';
import { LineCounter, parseDocument } from 'yaml';
import { parseLoadRequest } from '../../catalog/sources/load-request.js';
import { SqlError, messageOf } from '../../src/errors.js';
import { readFailure } from '../../src/sources/local-file.js';
import { didYouMean } from '../../src/suggest.js';

/** The help's word for a flag's value tells whether that is a path. */
const TAKES_PATH = /<(dir|file|path)\b/;
const URL_START = /^(file:|\w+:\/\/)/i;

/** Gives the values by the names that they have among a command's options. */
export function readConfigFile(path: string, flags: readonly Option[]): Record<string, unknown> {
  const values: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(readMapping(path))) {
    const flag = flags.find((candidate) => candidate.name() === key);
    if (!flag) {
      const hint = didYouMean(
        key,
        flags.map((candidate) => candidate.name()),
      );
      throw new SqlError('invalidParameterValue', `unknown key "${key}" in "${path}"`, { hint });
    }
    try {
      values[flag.attributeName()] = valueOf(flag, value, dirname(path));
    } catch (error) {
      if (!(error instanceof InvalidArgumentError)) throw error;
      const shown = typeof value === 'string' ? ` '${value}'` : '';
      throw new SqlError(
        'invalidParameterValue',
        `option '${flag.flags}' value${shown} from "${path}" is invalid. ${error.message}`,
      );
    }
  }
  return values;
}

function readMapping(path: string): object {
  let text: string;
  try {
    text = readFileSync(path, 'utf8');
  } catch (error) {
    throw readFailure(path, error);
  }
  const refusal = (cause: string): SqlError =>
    new SqlError('badFileFormat', `cannot read "${path}": ${cause}`);
  const lineCounter = new LineCounter();
  // Numbers stay text, as in a flag, so a password such as 007 keeps its zeros. A pretty error would quote its line.
  const document = parseDocument(text, {
    schema: 'failsafe',
    customTags: ['bool', 'null'],
    prettyErrors: false,
    stringKeys: true,
    lineCounter,
  });
  const [fault] = [...document.errors, ...document.warnings];
  if (fault) throw refusal(`line ${lineCounter.linePos(fault.pos[0]).line}: ${fault.message}`);
  let contents: unknown;
  try {
    contents = document.toJS() ?? {};
  } catch (error) {
    // A glob without quotes is taken for an alias.
    throw refusal(`${messageOf(error)}. Put quotes around a value that starts with "*".`);
  }
  if (typeof contents !== 'object' || Array.isArray(contents))
    throw refusal('it must have keys with values, such as "port: 5433"');
  return contents!;
}

function valueOf(flag: Option, value: unknown, folder: string): unknown {
  if (flag.isBoolean()) {
    if (typeof value !== 'boolean') throw new InvalidArgumentError('Give true or false.');
    return value || undefined;
  }
  const isRepeatable = Array.isArray(flag.defaultValue);
  const textOf = (item: unknown): string => {
    if (item === null || item === '') throw new InvalidArgumentError('Give a value, or leave the key out.');
    if (typeof item !== 'string' && typeof item !== 'boolean')
      throw new InvalidArgumentError(isRepeatable ? 'Give a text, or a list of texts.' : 'Give one value.');
    return anchored(flag, String(item), folder);
  };
  if (isRepeatable) return [value].flat().map(textOf);
  return flag.parseArg ? flag.parseArg<unknown>(textOf(value), undefined) : textOf(value);
}

/** A relative path starts at the file's folder, so that every command finds the same files wherever it is run. */
function anchored(flag: Option, text: string, folder: string): string {
  const absolute = (path: string): string => (URL_START.test(path) ? path : resolve(folder, path));
  if (flag.name() !== 'load') return TAKES_PATH.test(flag.flags) ? absolute(text) : text;
  if (existsSync(absolute(text))) return absolute(text);
  const { name, path } = parseLoadRequest(text);
  return name === undefined ? absolute(path) : `${name}=${absolute(path)}`;
}
