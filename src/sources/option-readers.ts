/** Gives undefined for a value that it cannot take. */
type Reader<Options> = (text: string, earlier: Options, isPrefixed: boolean) => Options | undefined;

/** `names` are separated by blanks, and `takes` ends the sentence "Give ...". */
export type OptionDefinition<Options> = Readonly<{ names: string; takes: string; read: Reader<Options> }>;

export const CIMREADER_PREFIX = 'ch.ninecode.cim.';

export const whole = (text: string, least: number, most: number): number | undefined =>
  /^\d+$/.test(text) && Number(text) >= least && Number(text) <= most ? Number(text) : undefined;

export const listOf = (text: string): string[] => text.split(',').map((item) => item.trim());

export const ignored = (): Record<string, never> => ({});

/** Makes readers for options that set one field. */
export const fieldOf =
  <Options>() =>
  <Key extends keyof Options>(key: Key, read: (text: string) => Options[Key] | undefined): Reader<Options> =>
  (text) => {
    const value = read(text);
    return value === undefined ? undefined : ({ [key]: value } as Options);
  };
