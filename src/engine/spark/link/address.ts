import { readFileSync } from 'node:fs';
import { SqlError } from '../../../errors.js';
import { FETCHED_ROWS_DEFAULT } from '../../../limits.js';
import { readFailure } from '../../../sources/local-file.js';
import { didYouMean } from '../../../suggest.js';

/** What `--engine spark://...` says. */
export type Address = Readonly<{
  host: string;
  port: number;
  /** For messages. It has no password. */
  label: string;
  user: string;
  password: string;
  isSasl: boolean;
  tls: Readonly<{ ca: Buffer | undefined }> | undefined;
  silenceMilliseconds: number;
  fetchedRowsMax: number;
  /** Whether a query goes to the cluster even if all of its tables are in this server. */
  takesAll: boolean;
}>;

const PORT_DEFAULT = 10_000;
const SILENCE_SECONDS_DEFAULT = 30;

const OPTIONS: Readonly<Record<string, readonly [RegExp, string]>> = {
  auth: [/^(plain|nosasl)$/, 'plain or nosasl'],
  tls: [/^(true|false)$/, 'true or false'],
  ca: [/./, 'a PEM file'],
  timeout: [/^[1-9]\d{0,4}$/, 'a number of seconds'],
  fetch_limit: [/^\d{1,9}$/, 'a number of rows'],
  placement: [/^(auto|cluster)$/, 'auto or cluster'],
};

function invalid(cause: string, hint?: string): SqlError {
  return new SqlError('invalidParameterValue', `--engine ${cause}`, { hint });
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw invalid('has a user or password with a stray %', 'Write it as %25.');
  }
}

export function parseAddress(text: string, password: string | undefined): Address {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== 'spark:' || !url.hostname || !/^\/?$/.test(url.pathname + url.hash))
    throw invalid('is neither embedded nor spark://[user@]host[:port][?option=value]');
  for (const [name, value] of url.searchParams) {
    if (!Object.hasOwn(OPTIONS, name)) {
      const names = Object.keys(OPTIONS);
      throw invalid(`has no option "${name}"`, didYouMean(name, names) ?? `It has ${names.join(', ')}.`);
    }
    if (!OPTIONS[name]![0].test(value)) throw invalid(`option ${name} must be ${OPTIONS[name]![1]}`);
  }
  const { auth, tls, ca, timeout, fetch_limit, placement } = Object.fromEntries(url.searchParams);
  if (ca && tls === 'false') throw invalid('has a ca, but no tls');
  const port = Number(url.port || PORT_DEFAULT);
  return {
    host: url.hostname.replace(/^\[|\]$/g, ''),
    port,
    label: `${url.hostname}:${port}`,
    user: decoded(url.username) || 'tsql',
    // SASL PLAIN takes no empty password, even where the server checks none.
    password: password || decoded(url.password) || 'none',
    isSasl: auth !== 'nosasl',
    tls: tls === 'true' || ca ? { ca: ca === undefined ? undefined : readCertificate(ca) } : undefined,
    silenceMilliseconds: Number(timeout ?? SILENCE_SECONDS_DEFAULT) * 1000,
    fetchedRowsMax: Number(fetch_limit ?? FETCHED_ROWS_DEFAULT),
    takesAll: placement === 'cluster',
  };
}

function readCertificate(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw readFailure(path, error);
  }
}
