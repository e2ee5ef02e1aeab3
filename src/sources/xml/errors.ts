import type { Condition } from '../../errors.js';

/** A fault in the document. The line counts from the start of the scanned bytes, from 0. */
export class XmlError extends Error {
  constructor(
    message: string,
    readonly line: number,
    readonly condition: Condition = 'invalidXmlDocument',
  ) {
    super(message);
  }
}

/** The bytes ran out. That is a fault only if they reach the end of the file. */
export class XmlEndOfInput extends XmlError {}
