import { createReadStream } from 'node:fs';
import { TextDecoder } from 'node:util';
import { systemErrorCode } from '../errors.js';
import { cannotLoad, type LocalFile } from './local-file.js';
import type { Spool } from './spool.js';

/** The encoding that a file marks: by a byte-order mark, the zero bytes of UTF-16, or an XML declaration. */
export function markedEncoding(head: Buffer): string {
  if (head[0] === 0xff && head[1] === 0xfe) return head[2] === 0 && head[3] === 0 ? 'utf-32le' : 'utf-16le';
  if (head[0] === 0xfe && head[1] === 0xff) return 'utf-16be';
  if (head.length >= 4 && head[0] !== 0 && head[1] === 0 && head[2] !== 0 && head[3] === 0) return 'utf-16le';
  if (head.length >= 4 && head[0] === 0 && head[1] !== 0 && head[2] === 0 && head[3] !== 0) return 'utf-16be';
  const declared = /^\s*<\?xml[^>]*?\sencoding\s*=\s*["']([^"']+)/.exec(head.toString('latin1', 0, 256))?.[1];
  // A declaration that could be read byte by byte is not in UTF-16, whatever it says.
  return declared === undefined || /^utf-?(8|16)/i.test(declared) ? 'utf-8' : declared.toLowerCase();
}

/** The characters of bytes 0x80 to 0x9F. Some Node releases decode this code page as plain Latin-1. */
const WINDOWS_1252_HIGH = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

type Decode = (chunk: Buffer, isLast: boolean) => string;

export function decoderFor(file: LocalFile, encoding: string): Decode {
  let decoder: TextDecoder;
  try {
    decoder = new TextDecoder(encoding, { fatal: true });
  } catch {
    throw cannotLoad(file, 'featureNotSupported', `its encoding, ${encoding}, is not supported`, {
      hint: 'Save it as UTF-8.',
    });
  }
  if (decoder.encoding === 'windows-1252') {
    return (chunk) =>
      chunk
        .toString('latin1')
        .replace(/[\x80-\x9f]/g, (byte) => WINDOWS_1252_HIGH[byte.charCodeAt(0) - 0x80]!);
  }
  return (chunk, isLast) => {
    try {
      return decoder.decode(chunk, { stream: !isLast });
    } catch (error) {
      if (systemErrorCode(error) !== 'ERR_ENCODING_INVALID_ENCODED_DATA') throw error;
      throw cannotLoad(file, 'characterNotInRepertoire', `the text is not valid ${encoding.toUpperCase()}`);
    }
  };
}

/** The file itself if it is UTF-8 already, else a re-encoded copy. Every reader after this sees UTF-8 only. */
export async function toUtf8(file: LocalFile, encoding: string, spool: Spool): Promise<LocalFile> {
  if (encoding === 'utf-8') return file;
  const decode = decoderFor(file, encoding);
  async function* content(): AsyncGenerator<string> {
    for await (const chunk of createReadStream(file.path) as AsyncIterable<Buffer>)
      yield decode(chunk, false);
    yield decode(Buffer.alloc(0), true);
  }
  return { ...(await spool.write(file.name, content())), encoding };
}
