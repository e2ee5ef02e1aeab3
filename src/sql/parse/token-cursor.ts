import { SqlError } from '../../errors.js';
import type { TableName } from '../tree.js';
import { isSymbol, type Token } from './tokens.js';

/** Steps through the tokens of one statement. */
export class TokenCursor {
  private index = 0;

  constructor(
    private readonly tokens: readonly Token[],
    private readonly positionOf: (index: number) => number,
  ) {}

  get rest(): readonly Token[] {
    return this.tokens.slice(this.index);
  }

  get remaining(): number {
    return this.tokens.length - this.index;
  }

  get next(): Token | undefined {
    return this.tokens[this.index];
  }

  /** Whether the next token is one of the given words, in any letter case, or symbols. */
  isAt(...choices: string[]): boolean {
    const token = this.tokens[this.index];
    return choices.some((choice) =>
      token?.kind === 'word' ? token.value.toLowerCase() === choice : isSymbol(token, choice),
    );
  }

  take(...choices: string[]): boolean {
    const isThere = this.isAt(...choices);
    if (isThere) this.index++;
    return isThere;
  }

  /** Takes the words in a row, or none of them. */
  takeAll(...words: string[]): boolean {
    return this.attempt(() => words.every((word) => this.take(word)) || undefined) ?? false;
  }

  takeNext(): Token {
    if (this.remaining === 0) throw this.syntaxError();
    return this.tokens[this.index++]!;
  }

  /** Takes all up to one of these outside brackets, or up to the bracket that closes the present ones. */
  takeUntil(...stops: string[]): readonly Token[] {
    const start = this.index;
    for (let depth = 0; this.remaining > 0 && (depth > 0 || !this.isAt(')', ']', ...stops)); this.index++)
      depth += Number(this.isAt('(', '[')) - Number(this.isAt(')', ']'));
    return this.tokens.slice(start, this.index);
  }

  takeRest(): readonly Token[] {
    if (this.remaining === 0) throw this.syntaxError();
    const { rest } = this;
    this.index = this.tokens.length;
    return rest;
  }

  expect(choice: string): void {
    if (!this.take(choice)) throw this.syntaxError();
  }

  /** Goes back to where it was if `read` finds nothing. */
  attempt<T>(read: () => T | undefined): T | undefined {
    const start = this.index;
    const result = read();
    if (result === undefined) this.index = start;
    return result;
  }

  /** Unlike in PostgreSQL's grammar, a name here may start with a digit or stand in backquotes. */
  name(): string {
    const token = this.tokens[this.index];
    if (token?.kind !== 'word' && token?.kind !== 'quoted') throw this.syntaxError();
    this.index++;
    return token.kind === 'word' ? token.value.toLowerCase() : token.value;
  }

  tableName(): TableName {
    const position = this.position;
    const first = this.name();
    return this.take('.') ? { schema: first, name: this.name(), position } : { name: first, position };
  }

  optionalString(): string | undefined {
    const token = this.tokens[this.index];
    // Hive users write patterns in double quotes.
    if (token?.kind !== 'string' && token?.kind !== 'quoted') return undefined;
    this.index++;
    return token.value;
  }

  expectEnd(): void {
    if (this.remaining > 0) throw this.syntaxError();
  }

  syntaxError(): SqlError {
    const token = this.tokens[this.index];
    const place = token ? `or near "${token.value}"` : 'end of input';
    return new SqlError('syntaxError', `syntax error at ${place}`, { position: this.position });
  }

  private get position(): number {
    return this.positionOf(this.tokens[this.index]?.start ?? this.tokens.at(-1)!.end);
  }
}
