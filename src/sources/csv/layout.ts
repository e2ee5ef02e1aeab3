import { cannotLoad, type LocalFile } from '../local-file.js';

export type DelimitedFile = Readonly<{
  file: LocalFile;
  delimiter: string;
  /** Blank lines before the first row. */
  skippedLines: number;
  hasHeader: boolean;
  columnNames: readonly string[];
}>;

/** The columns of several files as one table. Files are joined by column name. */
export function unionOfColumns(files: readonly DelimitedFile[]): string[] {
  const names = new Map<string, string>();
  for (const { file, columnNames, hasHeader } of files) {
    const { file: firstFile, ...first } = files[0]!;
    if (hasHeader !== first.hasHeader || (!hasHeader && columnNames.length !== first.columnNames.length)) {
      throw cannotLoad(
        file,
        'badFileFormat',
        `its columns cannot be matched with those of "${firstFile.name}"`,
        {
          hint: 'Files of one table need a header each, or the same number of columns and no header.',
        },
      );
    }
    for (const name of columnNames) if (!names.has(name.toLowerCase())) names.set(name.toLowerCase(), name);
  }
  return [...names.values()];
}
