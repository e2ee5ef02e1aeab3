// SHOW and DESCRIBE, whose columns are those that clients of the session's dialect expect.
import { shownKind, type Entry } from '../../../catalog/entry.js';
import {
  creationText,
  describeHiveColumns,
  describeHiveTable,
  hiveSchemaName,
  hiveSchemaNames,
  partitionColumnsOf,
  showHiveTables,
} from '../../../catalog/hive-show.js';
import {
  describeColumns,
  showSchemas,
  showTables,
  tablesMatching,
  textTable,
} from '../../../catalog/show.js';
import { namesOf } from '../../../src/names.js';
import { targetColumns } from '../../../src/sql/bind/bind-modification.js';
import { HIVEQL_MARK } from '../../../src/sql/dialect.js';
import { DESCRIPTION_GRAMMAR, type Description } from '../../../src/sql/hive/descriptions.js';
import { hiveString } from '../../../src/sql/hive/tokens.js';
import { lowerStoredQuery } from '../../../src/sql/parser.js';
import { noParameters, planQuery } from '../../../src/sql/plan.js';
import type { Relation } from '../../../src/sql/relation.js';
import type { TableName } from '../../../src/sql/tree.js';
import { backquoted } from '../../../src/values/hive-types.js';
import { TEMPORARY_SCHEMA } from '../../../src/version.js';
import type { StatementContext, StatementDefinition } from '../context.js';
import { bindEnvironment } from '../environment.js';
import { listing, type Executable } from '../portal.js';
import { planSelect } from './queries.js';

const isHive = ({ settings }: StatementContext): boolean => settings.dialect === 'hive';

/** Also finds a system catalog, and a table that is new in the lake. */
async function relationNamed(context: StatementContext, name: TableName): Promise<Relation> {
  return seen(context, await bindEnvironment(context).relations.resolve(name, context.searchPath));
}

function seen({ actor }: StatementContext, relation: Relation): Relation {
  actor.requireUsage(relation.schema);
  if (!actor.sees(relation)) actor.requirePrivilege('select', relation);
  return actor.isRestricted ? { ...relation, columns: actor.seenColumnsOf(relation) } : relation;
}

const listOf = (column: string, values: readonly string[]): Executable => {
  const rows = values.map((value) => [value]);
  return listing(textTable([column], rows));
};

/** Lists the values of a table's declared partition columns as Hive does: `year=2024/month=3`. */
export async function planHivePartitions(context: StatementContext, table: Entry): Promise<Executable> {
  const parts = partitionColumnsOf(table).map(
    ({ name }) =>
      `${hiveString(`${name}=`)} || nvl(string(${backquoted(name)}), '__HIVE_DEFAULT_PARTITION__')`,
  );
  const text = `select distinct concat_ws('/', ${parts.join(', ')}) as partition from ${backquoted(table.schema)}.${backquoted(table.name)} order by 1`;
  const query = await lowerStoredQuery(HIVEQL_MARK + text);
  return planSelect(context, { kind: 'query', query }, noParameters());
}

export const DESCRIPTIONS: StatementDefinition<Description> = {
  ...DESCRIPTION_GRAMMAR,
  handlers: {
    async 'show-tables'(context, { schema, pattern, isViewsOnly }) {
      await context.database.refreshCatalog();
      const { catalog, searchPath } = context;
      const schemas =
        schema === undefined
          ? [TEMPORARY_SCHEMA, ...searchPath].flatMap((name) => catalog.findSchema(name) ?? [])
          : [catalog.requireSchema(schema)];
      const tables = tablesMatching(schemas, pattern).filter(
        (table) => (!isViewsOnly || shownKind(table) === 'view') && context.actor.sees(table),
      );
      return listing((isHive(context) ? showHiveTables : showTables)(tables));
    },
    async 'show-schemas'(context, { pattern }) {
      await context.database.refreshCatalog();
      if (isHive(context)) return listOf('databaseName', hiveSchemaNames(context.catalog, pattern));
      return listing(showSchemas(context.catalog, pattern));
    },
    'show-columns': async (context, { table }) =>
      listOf('col_name', namesOf((await relationNamed(context, table)).columns)),
    'show-create-table': ({ catalog, searchPath, actor }, { table: name }) => {
      const table = catalog.resolve(name, searchPath);
      actor.requireUsage(table.schema);
      actor.requirePrivilege('select', table);
      return listOf('createtab_stmt', [creationText(table)]);
    },
    async 'describe-table'(context, { table: name, column, isExtended = false }) {
      const table = await relationNamed(context, name);
      if (column !== undefined) return listing(describeHiveColumns(targetColumns(table, [column])));
      return listing(isHive(context) ? describeHiveTable(table, isExtended) : describeColumns(table.columns));
    },
    async 'describe-query'(context, { query }, parameters) {
      const { columns } = await planQuery(query, bindEnvironment(context), parameters);
      return listing((isHive(context) ? describeHiveColumns : describeColumns)(columns));
    },
    'describe-schema'({ catalog }, { name }) {
      const row = ['Database Name', hiveSchemaName(catalog.requireSchema(name).name)];
      return listing(textTable(['info_name', 'info_value'], [row]));
    },
  },
};
