import { createReadStream } from 'node:fs';
import { ARCHIVE_DEPTH_MAX } from '../limits.js';
import { ExpansionBudget, unpackGzip, unpackZip } from './archive.js';
import { decoderFor, markedEncoding, toUtf8 } from './encoding.js';
import { cannotLoad, readHead, type LocalFile } from './local-file.js';
import type { Format, TableFormat } from './options.js';
import { isClutter, type ExpandedPath } from './paths.js';
import { isRdf, openXmlDocument, type XmlDocument } from './rdf/document.js';
import type { Spool } from './spool.js';

export type SkippedFile = Readonly<{ name: string; reason: string }>;

/** The files behind a path, unpacked, in UTF-8, and sorted into kinds by their content. */
export type Discovery = Readonly<{
  rdf: readonly XmlDocument[];
  /** The files that make a table. */
  data?: Readonly<{ format: TableFormat; files: readonly LocalFile[] }>;
  skipped: readonly SkippedFile[];
}>;

/** What the user has settled, which content cannot tell. */
export type Expectation = Readonly<{ format?: Format; encoding?: string }>;

type Sorted = {
  rdf: XmlDocument[];
  data: { format: TableFormat; file: LocalFile }[];
  skipped: SkippedFile[];
};

const HEAD_BYTES = 4096;
const XML_NAME = /\.(xml|rdf)(\.gz)?$/i;
const DELIMITED_NAME = /\.[ct]sv(\.gz)?$/i;
const JSON_LINES_NAME = /\.(jsonl|ndjson)(\.gz)?$/i;
export const DOCUMENT_NAME =
  /(^|[/\\])(readme|licen[cs]e|notice|changelog)(\.\w+)?$|\.(md|html?|ya?ml|ttl|log|pdf|rtf|sql|py|sh)$/i;

export async function discover(
  path: string,
  expanded: Pick<ExpandedPath, 'isSingleFile' | 'files'>,
  spool: Spool,
  expected: Expectation = {},
): Promise<Discovery> {
  const found: Sorted = { rdf: [], data: [], skipped: [] };
  const skip = ({ name }: LocalFile, reason: string): void => void found.skipped.push({ name, reason });

  const visit = async (
    file: LocalFile,
    isNamed: boolean,
    depth: number,
    budget: ExpansionBudget,
  ): Promise<void> => {
    const head = readHead(file, HEAD_BYTES);
    const isZip = /^PK(\x03\x04|\x05\x06)/.test(head.toString('latin1', 0, 4)); // eslint-disable-line no-control-regex
    const isGzip = head[0] === 0x1f && head[1] === 0x8b;
    if ((isZip || isGzip) && depth === ARCHIVE_DEPTH_MAX) {
      throw cannotLoad(file, 'programLimitExceeded', `archives nest more than ${ARCHIVE_DEPTH_MAX} deep`);
    }
    if (isGzip) return visit(await unpackGzip(file, spool, budget), isNamed, depth + 1, budget);
    if (isZip) {
      let isOffice = false;
      const entries = await unpackZip(file, spool, budget, (name, allNames) => {
        isOffice ||=
          allNames[0] === name &&
          allNames.some((other) => ['[Content_Types].xml', 'mimetype'].includes(other));
        return !isOffice && !name.split('/').some((part) => part !== '.' && isClutter(part));
      });
      if (isOffice) skip(file, 'it is an office document');
      for (const entry of entries) await visit(entry, false, depth + 1, budget);
      return;
    }
    if (/\.(zip|gz)$/i.test(file.name) && file.size < 4)
      throw cannotLoad(file, 'badFileFormat', 'the archive is empty or truncated');
    const isLines = expected.format === 'text' || expected.format === 'hive';
    if (!isNamed && DOCUMENT_NAME.test(file.name) && !(isLines && /\.log$/i.test(file.name)))
      return skip(file, 'it is not a data file');

    const magic = head.toString('latin1', 0, 4);
    if (magic === 'PAR1' || magic === 'Obj\x01')
      return void found.data.push({ format: magic === 'PAR1' ? 'parquet' : 'avro', file });

    const encoding =
      expected.encoding?.startsWith('utf-16') && markedEncoding(head) === 'utf-8'
        ? expected.encoding
        : markedEncoding(head);
    if (isLines && /^(ORC|SEQ|RCF)/.test(magic) && head.includes(0))
      throw cannotLoad(file, 'badFileFormat', 'it is an ORC, sequence or RC file, which cannot be read');
    if (magic.startsWith('ORC') && head.includes(0)) return void found.data.push({ format: 'orc', file });
    if (isLines)
      return void found.data.push({
        format: expected.format,
        file: await toUtf8(file, encoding, spool),
      });
    const start = headText(file, head, encoding);
    const isBinary = /[\0-\x08]/.test(start); // eslint-disable-line no-control-regex
    if (
      (/^\s*<([?!]|[\p{L}_][^\s<>,;]*[\s/>])/u.test(start) && !DELIMITED_NAME.test(file.name)) ||
      /^\s*<(\?xml|[\w.-]*:?RDF\s)/.test(start)
    ) {
      const document = openXmlDocument(await toUtf8(file, encoding, spool));
      if (isRdf(document)) found.rdf.push(document);
      else
        skip(
          file,
          `it is XML, but not CIM: the root element is <${document.prolog.root.local}>, not <rdf:RDF>`,
        );
    } else if (XML_NAME.test(file.name)) {
      // Skipping a part of a model would give wrong answers.
      throw cannotLoad(
        file,
        'badFileFormat',
        file.size === 0 ? 'the file is empty' : 'it is not CIM: the content is not XML',
      );
    } else if (file.size === 0) {
      skip(file, 'the file is empty');
    } else if (!isBinary) {
      const isJson =
        expected.format === 'json' ||
        (expected.format !== 'csv' &&
          (/^\s*(\[\s*)?\{\s*["}]/.test(start) || /\.(nd)?jsonl?(\.gz)?$/i.test(file.name)));
      // The engine reads JSON itself, and takes no byte-order mark.
      const hasMark = isJson && encoding === 'utf-8' && start.startsWith('\ufeff');
      found.data.push({
        format: isJson ? 'json' : 'csv',
        file: hasMark
          ? await spool.write(file.name, createReadStream(file.path, { start: 3 }))
          : await toUtf8(file, encoding, spool),
      });
    } else if (DELIMITED_NAME.test(file.name) || JSON_LINES_NAME.test(file.name)) {
      throw cannotLoad(file, 'badFileFormat', 'the content is binary, not text');
    } else if (
      /\.(avro|parquet)$/i.test(file.name) ||
      (!/\.\w+$/.test(file.name.replace(/\.gz$/i, '')) && found.data.length > 0)
    ) {
      // It would be one of a table's parts.
      throw cannotLoad(file, 'badFileFormat', 'the file is damaged, or in a format that is not supported');
    } else {
      skip(file, 'it is not CIM RDF/XML, text, Avro or Parquet');
    }
  };
  for (const file of expanded.files) await visit(file, expanded.isSingleFile, 0, new ExpansionBudget(file));

  return select(path, found, expected.format);
}

/** Leaves out what only travels with the data, and refuses a mixture. */
function select(path: string, found: Sorted, expected: Format | undefined): Discovery {
  const { skipped } = found;
  const rdf = expected === undefined || expected === 'cim' ? found.rdf : [];
  const reasonToSkip = ({ format, file }: Sorted['data'][number]): string | false => {
    if (expected !== undefined) return format !== expected && `it is ${format}, not ${expected}`;
    if (format === 'csv')
      return found.data.some((other) => /avro|parquet|orc/.test(other.format)) || rdf.length > 0
        ? !DELIMITED_NAME.test(file.name) && 'it is not named .csv or .tsv'
        : false;
    const isAlone = rdf.length === 0 && found.data.every((other) => other.format === 'json');
    return format === 'json' && !isAlone && !JSON_LINES_NAME.test(file.name) && 'it is not a data file';
  };
  if (rdf !== found.rdf)
    skipped.push(...found.rdf.map(({ file }) => ({ name: file.name, reason: `it is CIM, not ${expected}` })));
  const data = found.data.filter((entry) => {
    const reason = reasonToSkip(entry);
    if (reason) skipped.push({ name: entry.file.name, reason });
    return !reason;
  });
  const [first] = data;
  const other = data.find(({ format }) => format !== first!.format);
  if (other) {
    throw cannotLoad(
      { name: path },
      'badFileFormat',
      `"${first!.file.name}" is ${first!.format}, but "${other.file.name}" is ${other.format}`,
      {
        hint: "The files of a table have one format. Pick them with a pattern such as '*.csv'.",
      },
    );
  }
  if (!first && rdf.length === 0) {
    if (skipped.length === 1) throw cannotLoad(skipped[0]!, 'badFileFormat', skipped[0]!.reason);
    throw cannotLoad(
      { name: path },
      'badFileFormat',
      `it holds no ${expected ?? 'CIM RDF/XML and no other data'} files`,
    );
  }
  return { rdf, data: first && { format: first.format, files: data.map(({ file }) => file) }, skipped };
}

function headText(file: LocalFile, head: Buffer, encoding: string): string {
  if (!encoding.startsWith('utf-') || encoding === 'utf-8') return head.toString('utf8');
  try {
    return decoderFor(file, encoding)(head, false);
  } catch (error) {
    // Binary data can start like UTF-16.
    if (encoding.startsWith('utf-16')) return '\0';
    throw error;
  }
}
