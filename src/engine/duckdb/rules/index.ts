import type { Rule } from '../../../sql/transform.js';
import { operators } from './operators.js';
import { quantified } from './quantified.js';
import { setFunctions } from './set-functions.js';
import { withTies } from './with-ties.js';

/** What it takes for DuckDB to give PostgreSQL's answer to a bound query. */
export const DUCKDB_RULES: readonly Rule[] = [operators, quantified, setFunctions, withTies];
