export type Dialect = 'postgres' | 'hive';

export function dialectNamed(name: string): Dialect | undefined {
  return /^postgres(ql)?$/i.test(name) ? 'postgres' : /^(hive(ql)?|spark)$/i.test(name) ? 'hive' : undefined;
}

/** Starts the text of a HiveQL statement that is kept, so that it is read the same way again. Part of the stored format. */
export const HIVEQL_MARK = '/* HiveQL */ ';
