import { SqlError } from '../../src/errors.js';
import { CATALOG_ROWS_MAX } from '../../src/limits.js';
import { oidOf } from '../../src/values/type-oids.js';
import type { Column, SqlType } from '../../src/values/types.js';
import { allNull, setValid, type Batch, type Vector } from '../../src/values/vector.js';
import { REQUEST_NOTICE } from './setup.js';

export type MirrorColumn = Column &
  Readonly<{ source: Readonly<{ tableOid: number; columnNumber: number }> }>;

export type MirrorRequest = Readonly<{ verb: string; pid: number }>;

export type MirrorResult = Readonly<{
  parameterTypes: readonly SqlType[];
  columns: readonly MirrorColumn[];
  batch: Batch;
  /** What `pg_cancel_backend`, `pg_terminate_backend` and `pg_reload_conf` have asked for. */
  requests: readonly MirrorRequest[];
}>;

const LSN_OID = 3220;

/** The announced version prints a `pg_lsn` without leading zeros. Gives the new end. A binary one is too short to match. */
function unpadLsn(bytes: Buffer, start: number, end: number): number {
  const text = bytes.toString('latin1', start, end).replace(/\/(?=\w{8}$)0{1,7}/, '/');
  return start + bytes.write(text, start, 'latin1');
}

/** Reads PostgreSQL's replies. Values stay where they are, since clients get them unchanged. */
export function readReplies(bytes: Buffer, firstPosition: number | undefined): MirrorResult {
  let parameterTypes: SqlType[] = [];
  let columns: MirrorColumn[] = [];
  const rowOffsets: number[] = [];
  const requests: MirrorRequest[] = [];
  for (let offset = 0; offset < bytes.length; offset += 1 + bytes.readInt32BE(offset + 1)) {
    const type = String.fromCharCode(bytes[offset]!);
    const body = offset + 5;
    if (type === 'D') rowOffsets.push(body + 2);
    if (type === 'T') columns = readColumns(bytes, body);
    if (type === 't')
      parameterTypes = Array.from({ length: bytes.readUInt16BE(body) }, (_, i) => ({
        kind: 'foreign',
        oid: bytes.readUInt32BE(body + 2 + 4 * i),
      }));
    if (type === 'E' || type === 'N') {
      const text = bytes.toString('utf8', body, offset + bytes.readInt32BE(offset + 1));
      const error = readError(text, firstPosition);
      if (type === 'E') throw error;
      const [verb, pid] = error.message.slice(REQUEST_NOTICE.length).split(' ');
      if (error.message.startsWith(REQUEST_NOTICE)) requests.push({ verb: verb!, pid: Number(pid) });
    }
    if (type === 's')
      throw new SqlError(
        'programLimitExceeded',
        `a query of the system catalogs can return at most ${CATALOG_ROWS_MAX} rows`,
      );
  }
  const rowCount = rowOffsets.length;
  const vectors = columns.map(({ type }): Vector => {
    const [validity, starts, ends] = [allNull(rowCount), new Int32Array(rowCount), new Int32Array(rowCount)];
    rowOffsets.forEach((offset, row) => {
      const length = bytes.readInt32BE(offset);
      if (length >= 0) setValid(validity, row);
      starts[row] = offset + 4;
      ends[row] = rowOffsets[row] = offset + 4 + Math.max(length, 0);
      if (oidOf(type) === LSN_OID) ends[row] = unpadLsn(bytes, starts[row], ends[row]);
    });
    return { layout: 'bytes', validity, bytes, starts, ends };
  });
  return { parameterTypes, columns, batch: { rowCount, vectors }, requests };
}

function readColumns(bytes: Buffer, start: number): MirrorColumn[] {
  let offset = start + 2;
  return Array.from({ length: bytes.readUInt16BE(start) }, () => {
    const fields = bytes.indexOf(0, offset) + 1;
    const name = bytes.toString('utf8', offset, fields - 1);
    offset = fields + 18;
    return {
      name,
      source: { tableOid: bytes.readUInt32BE(fields), columnNumber: bytes.readInt16BE(fields + 4) },
      type: {
        kind: 'foreign',
        oid: bytes.readUInt32BE(fields + 6),
        size: bytes.readInt16BE(fields + 10),
        modifier: bytes.readInt32BE(fields + 12),
      },
    };
  });
}

function readError(body: string, firstPosition: number | undefined): SqlError {
  const fields = new Map(body.split('\0').map((field) => [field[0], field.slice(1)]));
  const position =
    fields.has('P') && firstPosition !== undefined ? Number(fields.get('P')) + firstPosition - 1 : undefined;
  return new SqlError('dataException', fields.get('M') ?? '', {
    sqlState: fields.get('C'),
    detail: fields.get('D'),
    hint: fields.get('H'),
    position,
  });
}
