import { notSupported } from '../../src/errors.js';
import { COLUMNS_MAX, QUERY_CHARACTERS_MAX } from '../../src/limits.js';
import { PRODUCT_VERSION, SPARK_VERSION } from '../../src/version.js';
import type { Session } from '../session/index.js';
import { i16, i64, struct, text, type Sent } from './thrift.js';

/** Those of HiveQL that ODBC's own list lacks. beeline completes them. */
const KEYWORDS =
  'ANTI,CLUSTER,DATABASES,DELIMITED,DIRECTORY,DISTRIBUTE,DIV,EXPLAIN,EXTERNAL,LATERAL,LIMIT,LOCATION,OVERWRITE,PARTITION,REFRESH,REGEXP,RLIKE,SEMI,SHOW,SORT,TABLES,TRANSFORM,USE';
/** Names have no limit here, and tools take 0 badly. */
const NAME_LENGTH = 128;

/** A TGetInfoValue, by ODBC's number. Spark's ODBC driver refuses a product of another name. */
export function infoValue(infoType: number | undefined, { user }: Session): Sent {
  const texts: Readonly<Record<number, string>> = {
    2: 'tsql-server',
    13: `tsql-server ${PRODUCT_VERSION}`,
    14: '\\',
    17: 'Spark SQL',
    18: SPARK_VERSION,
    25: user.role === 'read-only' ? 'Y' : 'N',
    29: '`',
    47: user.name,
    10006: KEYWORDS,
  };
  if (infoType! in texts) return struct({ 1: text(texts[infoType!]!) });
  if ([30, 32, 35].includes(infoType!)) return struct({ 6: i64(NAME_LENGTH) });
  if (infoType === 105) return struct({ 6: i64(QUERY_CHARACTERS_MAX) });
  if (infoType === 100 || infoType === 101) return struct({ 2: i16(COLUMNS_MAX) });
  throw notSupported(`GetInfo of type ${infoType}`);
}
