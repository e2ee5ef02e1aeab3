// One object of a model, with what it refers to and what refers to it.
import { qualifiedName } from '../../catalog/catalog.js';
import { SqlError } from '../../src/errors.js';
import { quoteName, sameName } from '../../src/names.js';
import { quoteLiteral } from '../../src/values/quoting.js';
import { DEFAULT_STYLE, textFormatter } from '../../src/values/text.js';
import { innermostType, type Value } from '../../src/values/types.js';
import type { Identity } from '../activity/activity.js';
import type { Database } from '../database.js';
import type { ObjectInfo } from './api.js';
import { asking } from './own-rows.js';

/** A BaseVoltage has thousands. */
const REFERRERS_SHOWN = 50;

export function objectInfo(
  database: Database,
  user: Identity,
  schema: string,
  id: string,
): Promise<ObjectInfo> {
  const { catalog } = database;
  database.actorFor(user).requireModel(catalog.requireSchema(schema).name);
  const classes = catalog.entries.filter((entry) => entry.cimAncestry && sameName(entry.schema, schema));
  return asking(database, user, schema, async (ask) => {
    const [[className] = []] = (await ask('select cim_class from elements where mRID = $1', id)).rows;
    const table = classes.find(({ cimAncestry }) => cimAncestry![0] === className);
    if (!table) throw new SqlError('undefinedObject', `the model has no object "${id}"`);
    const [row] = (await ask(`select * from ${qualifiedName(table)} where mRID = $1`, id)).rows;
    const attributes = table.columns.flatMap(({ name, type, attribute }, i) => {
      const format = textFormatter(innermostType(type), DEFAULT_STYLE);
      const values = (Array.isArray(row![i]) ? (row![i] as Value[]) : [row![i]!]).filter(
        (value) => value !== null,
      );
      const texts = values.map((value) => (typeof value === 'boolean' ? String(value) : format(value)));
      return attribute && texts.length > 0 ? { name, values: texts, isReference: attribute.isReference } : [];
    });

    const parts = classes.flatMap((cimClass) =>
      cimClass.columns
        .filter(({ attribute }) => attribute?.isReference && attribute.owner === cimClass.cimAncestry![0])
        .map(({ name, type }) => {
          const test = type.kind === 'array' ? `$1 = any(${quoteName(name)})` : `${quoteName(name)} = $1`;
          const property = quoteLiteral(`${cimClass.cimAncestry![0]}.${name}`);
          return `select ${property} as property, mRID from ${qualifiedName(cimClass)} where ${test}`;
        }),
    );
    const referrers = [];
    for (const some of chunksOf(parts)) {
      const sql = `select property, (array_agg(mRID order by mRID))[1:${REFERRERS_SHOWN}], count(*)::int from (${some.join(' union all ')}) r group by 1 order by 1`;
      for (const [property, ids, count] of (await ask(sql, id)).rows as [string, string[], number][])
        referrers.push({ property, ids, count });
    }
    const ids = [
      id,
      ...attributes.flatMap(({ isReference, values }) => (isReference ? values : [])),
      ...referrers.flatMap((referrer) => referrer.ids),
    ];
    const named =
      "select mRID, name from IdentifiedObject where name <> '' and mRID in (select json_array_elements_text($1::json))";
    const names = (await ask(named, JSON.stringify(ids))).rows as [string, string][];
    const isEquipment = table.cimAncestry!.includes('ConductingEquipment');
    return { id, className: className as string, isEquipment, attributes, referrers, names };
  });
}

/** A longer chain of UNION would nest too deeply. */
function chunksOf(parts: readonly string[], size = 100): string[][] {
  return Array.from({ length: Math.ceil(parts.length / size) }, (_, i) =>
    parts.slice(i * size, (i + 1) * size),
  );
}
