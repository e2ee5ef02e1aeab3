// The queries of views and materialized views, which follow what happens to the relations under them.
import { keptQueryOf, spellingOf, type Entry, type KeptQuery, type UserEntry } from '../../catalog/entry.js';
import { SqlError } from '../../src/errors.js';
import { namesOf, sameName } from '../../src/names.js';
import { bindQuery } from '../../src/sql/bind/bind-query.js';
import type { BindEnvironment } from '../../src/sql/bind/context.js';
import { Scope } from '../../src/sql/bind/scope.js';
import { HIVEQL_MARK } from '../../src/sql/dialect.js';
import { tableNameIn } from '../../src/sql/parse/token-cursor.js';
import { locateStoredQuery, lowerStoredQuery } from '../../src/sql/parser.js';
import { planQuery, planWith, type Plan, type Planned } from '../../src/sql/plan.js';
import type { Relation, RelationFinder } from '../../src/sql/relation.js';
import {
  qualifyCalls,
  rewriteSequenceNames,
  rewriteTables,
  sequenceNamesIn,
  type TableRewrite,
} from '../../src/sql/rewrite-text.js';
import { visit, withoutPositions } from '../../src/sql/transform.js';
import type { Query } from '../../src/sql/tree.js';
import { PLAN_AS_JSON } from '../../src/stages/stage-run.js';
import { quoteIdentifier } from '../../src/values/quoting.js';
import type { StatementContext } from './context.js';
import { shareDefinitions } from './definition-locks.js';
import { bindEnvironment, unguarded } from './environment.js';
import { runnerFor } from './running.js';
import { amend } from './tables.js';

/** A kept query with positions in its text, and the relation that it names at each. */
type Located = Readonly<{
  kept: KeptQuery;
  query: Query;
  plan: Plan;
  named: ReadonlyMap<number, Relation>;
  sequences: ReadonlyMap<string, Relation>;
}>;

/** What a query gives to `nextval` and its kin, by the strings that name them. */
function sequencesIn(
  { catalog }: StatementContext,
  text: string,
  searchPath: readonly string[],
): Map<string, Relation> {
  return new Map(
    sequenceNamesIn(text).flatMap(({ value }) => {
      const entry = catalog.find(tableNameIn(value), searchPath);
      return entry?.kind === 'sequence' ? [[value, entry] as const] : [];
    }),
  );
}

async function locate(context: StatementContext, kept: KeptQuery): Promise<Located> {
  const query = await locateStoredQuery(kept.queryText);
  const environment = unguarded(bindEnvironment(context, true));
  const named = new Map<number, Relation>();
  const relations: RelationFinder = {
    async resolve(table, searchPath) {
      const relation = await environment.relations.resolve(table, searchPath);
      // The queries of the views under it have no positions.
      if (table.position !== undefined) named.set(table.position, relation);
      return relation;
    },
  };
  const plan = await planWith(
    (binder) => {
      binder.openViews.push({ schema: '', name: '', columns: [], ...kept });
      return bindQuery(binder, query, new Scope());
    },
    // A view depends on the tables that it names, and on those columns that it uses.
    { ...environment, relations, descendantsOf: undefined },
  );
  return { kept, query, plan, named, sequences: sequencesIn(context, kept.queryText, kept.view.searchPath) };
}

const unmoved = (relation: Relation): TableRewrite => ({
  schema: relation.schema,
  name: spellingOf(relation),
  isSame: true,
});

function rewritten(
  { catalog }: StatementContext,
  { kept, query, named, sequences }: Located,
  rewriteOf: (relation: Relation) => TableRewrite | undefined,
): Pick<KeptQuery, 'queryText' | 'qualifiedText'> {
  const textWith = (find: typeof rewriteOf): string => {
    const rewrites = [...named].flatMap(([position, relation]) => {
      const rewrite = find(relation);
      return rewrite ? [[position, rewrite] as const] : [];
    });
    return rewriteSequenceNames(rewriteTables(kept.queryText, query, new Map(rewrites)), (written) => {
      const sequence = sequences.get(written);
      const rewrite = sequence && find(sequence);
      return rewrite ? [rewrite.schema, rewrite.name].map(quoteIdentifier).join('.') : written;
    });
  };
  return {
    queryText: textWith(rewriteOf),
    qualifiedText: qualifyCalls(
      textWith((relation) => rewriteOf(relation) ?? unmoved(relation)),
      (name) => catalog.findFunctions(kept.view.searchPath, name)[0]?.schema,
    ),
  };
}

/** As in PostgreSQL, a view may name what its owner cannot read yet. It then gets no check that could read rows. */
function asAllowed(query: Query, environment: BindEnvironment): Promise<Plan | undefined> {
  return planQuery(query, { ...environment, firstActor: undefined }).catch((error: unknown) => {
    if (!(error instanceof SqlError) || error.fields.condition !== 'insufficientPrivilege') throw error;
    return undefined;
  });
}

/** Checks the query of a new view, and keeps what it reads from changing. */
export async function keepQuery(
  context: StatementContext,
  query: Query,
  queryText: string,
): Promise<Readonly<{ plan: Planned<Plan>; kept: KeptQuery }>> {
  const environment = bindEnvironment(context, true);
  const plan = await planQuery(query, unguarded(environment));
  const relations = [...plan.relations, ...sequencesIn(context, queryText, context.searchPath).values()];
  await shareDefinitions(context, relations);
  // What only the engine checks, such as GROUP BY, must fail now and not at the first use.
  const checked = context.actor.isRestricted ? await asAllowed(query, environment) : plan;
  const runner = await runnerFor(context, plan);
  if (checked)
    await runner.explain(checked, context.settings.textStyle.timeZone, PLAN_AS_JSON, context.signal);
  const kept = {
    view: {
      query: withoutPositions(query),
      searchPath: context.searchPath,
      outputNames: namesOf(plan.columns),
      timeZone: queryText.startsWith(HIVEQL_MARK) ? undefined : context.settings.get('TimeZone'),
    },
    queryText,
    dependencies: relations.map(({ oid, schema, name }) => ({ oid, schema, name })),
  };
  const located = await locate(context, kept);
  for (const { schema } of located.named.values()) context.actor.requireUsage(schema);
  return { plan, kept: { ...kept, ...rewritten(context, located, () => undefined) } };
}

/** A view that reads some relation, bound before that changes. */
export type Reader = Located & Readonly<{ entry: UserEntry }>;

export const viewsOn = ({ catalog }: StatementContext, { oid }: Entry): UserEntry[] => [
  ...new Set(catalog.dependents().get(oid)),
];

/** The caller has locked them. */
export async function readersOf(context: StatementContext, relation: Entry): Promise<Reader[]> {
  const readers: Reader[] = [];
  for (const entry of viewsOn(context, relation)) {
    const located = await locate(context, keptQueryOf(entry)!).catch((error: unknown) => {
      if (!(error instanceof SqlError) || context.signal.aborted) throw error;
      const message = `view "${entry.name}" cannot follow a change of "${relation.name}": ${error.message}`;
      throw new SqlError('objectNotInPrerequisiteState', message, { hint: 'Drop the view, or replace it.' });
    });
    readers.push({ ...located, entry });
  }
  return readers;
}

export function usesColumn({ plan }: Reader, table: Entry, column: string): boolean {
  const [ranges, used] = [new Set<string>(), new Set<string>()];
  visit(plan.query, {
    from(item) {
      const entry = item.kind === 'table' && item.table.entry;
      if (entry && entry.schema === table.schema && entry.name === table.name) ranges.add(item.alias!.name);
    },
    expr: (expr) => expr.kind === 'column' && sameName(expr.name, column) && used.add(expr.range),
  });
  return [...ranges].some((range) => used.has(range));
}

/** How a relation has changed for its readers. `width` gives how many columns one sees that saw so many before. */
export type RelationChange = Readonly<{
  after: Entry;
  columns?: TableRewrite['columns'];
  width?: (before: number | undefined) => number | undefined;
}>;

/** Rewrites the readers that still exist, so that they mean what they did. */
export async function follow(
  context: StatementContext,
  readers: readonly Reader[],
  before: Entry,
  { after, columns, width = (same) => same }: RelationChange,
): Promise<void> {
  const { oid, schema, name } = after;
  const isMoved = schema !== before.schema || spellingOf(after) !== spellingOf(before);
  for (const reader of readers) {
    const entry = context.catalog.withOid(reader.entry.oid) as UserEntry | undefined;
    if (!entry) continue;
    const { view, dependencies } = reader.kept;
    const texts = rewritten(context, reader, (relation) =>
      relation.oid === oid && (isMoved || columns)
        ? { ...unmoved(after), columns, isSame: false }
        : undefined,
    );
    const seen = width(view.widths?.[oid]);
    const widths = seen === undefined ? view.widths : { ...view.widths, [oid]: seen };
    const names = new Set([...(view.formerNames?.[oid] ?? []), before.name]);
    const formerNames = name === before.name ? view.formerNames : { ...view.formerNames, [oid]: [...names] };
    const kept = {
      ...texts,
      view: {
        ...view,
        widths,
        formerNames,
        seenColumns: view.seenColumns && {
          ...view.seenColumns,
          [oid]: namesOf(after.columns).slice(0, seen),
        },
        query: await lowerStoredQuery(texts.queryText),
      },
      dependencies: dependencies.map((dependency) =>
        dependency.oid === oid ? { oid, schema, name } : dependency,
      ),
    };
    await amend(context, entry.kind === 'view' ? { ...entry, ...kept } : { ...entry, materialized: kept });
  }
  // An alias can clash with the name of another table.
  if (isMoved || columns) await readersOf(context, after);
}
