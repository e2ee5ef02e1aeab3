import { ARCHIVE_DEPTH_MAX } from '../limits.js';
import { ExpansionBudget, unpackGzip, unpackZip } from './archive.js';
import { decoderFor, markedEncoding, toUtf8 } from './encoding.js';
import { cannotLoad, readHead, type LocalFile } from './local-file.js';
import { isClutter, type ExpandedPath } from './paths.js';
import { isRdf, openXmlDocument, type XmlDocument } from './rdf/document.js';
import type { Spool } from './spool.js';

export type SkippedFile = Readonly<{ name: string; reason: string }>;

/** The files behind a path, unpacked, in UTF-8, and sorted into kinds by their content. */
export type Discovery = { rdf: XmlDocument[]; delimited: LocalFile[]; skipped: SkippedFile[] };

const HEAD_BYTES = 4096;
const XML_NAME = /\.(xml|rdf)(\.gz)?$/i;
const DELIMITED_NAME = /\.[ct]sv(\.gz)?$/i;
const DOCUMENT_NAME =
  /(^|[/\\])(readme|licen[cs]e|notice|changelog)(\.\w+)?$|\.(md|html?|json|ya?ml|ttl|log|pdf|rtf|sql|py|sh)$/i;

export async function discover(path: string, expanded: ExpandedPath, spool: Spool): Promise<Discovery> {
  const found: Discovery = { rdf: [], delimited: [], skipped: [] };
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
    if (!isNamed && DOCUMENT_NAME.test(file.name)) return skip(file, 'it is not a data file');

    const encoding = markedEncoding(head);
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
      found.delimited.push(await toUtf8(file, encoding, spool));
    } else if (DELIMITED_NAME.test(file.name)) {
      throw cannotLoad(file, 'badFileFormat', 'the content is binary, not text');
    } else {
      skip(file, 'it is neither CIM RDF/XML nor delimited text');
    }
  };
  for (const file of expanded.files) await visit(file, expanded.isSingleFile, 0, new ExpansionBudget(file));

  if (found.rdf.length > 0) {
    // Models travel with notes, so beside one only a file's name makes it a table.
    for (const file of found.delimited)
      if (!DELIMITED_NAME.test(file.name)) skip(file, 'it is not named .csv or .tsv');
    found.delimited = found.delimited.filter((file) => DELIMITED_NAME.test(file.name));
  } else if (found.delimited.length === 0) {
    const [first] = found.skipped;
    if (first && found.skipped.length === 1) throw cannotLoad(first, 'badFileFormat', first.reason);
    throw cannotLoad({ name: path }, 'badFileFormat', 'it holds no CIM RDF/XML and no delimited text');
  }
  return found;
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
