// The text of a view. A shadow view selects NULLs, so that it rests on nothing. Once a client asks for a text, the view's
// rule gets PostgreSQL's parse tree of the real query, from which `pg_get_viewdef` prints it. A query that PostgreSQL
// cannot read, or might read otherwise, is shown as it was written.
import { HIVEQL_MARK } from '../../src/sql/dialect.js';
import { tokenRunOf } from '../../src/sql/parser.js';
import { columnNumber } from '../../src/sql/relation.js';
import { quoteIdentifier, quoteLiteral } from '../../src/values/quoting.js';
import { TimeZone } from '../../src/values/time-zone.js';
import type { Entry, KeptQuery } from '../entry.js';
import type { Shadow } from './entry-shadows.js';
import { FIRST_OWN_OID, LAST_OWN_OID } from './own-functions.js';

/** Whether a query of the catalogs may show the text of a view. */
export const readsViewTexts = (query: string): boolean => /viewdef|ruledef|views\b/i.test(query);

/** The inside of a node without children, in the text of a parse tree. */
const FIELDS = String.raw`(?:[^\\}]|\\.)*`;

export const VIEW_TEXTS_SQL = String.raw`
  CREATE TABLE pg_catalog.tsql_views (id oid, query text, dumped text, is_parsed boolean DEFAULT false, is_narrowed boolean);
  GRANT SELECT ON pg_catalog.tsql_views TO PUBLIC;
  -- pg_dump empties the search path. It gets the text as written, which the server is sure to read again, unless a
  -- star there would now stand for more columns.
  CREATE FUNCTION pg_catalog.tsql_written_view(oid) RETURNS text LANGUAGE sql STABLE AS $$
    SELECT CASE WHEN tsql_current_setting('search_path') = '' THEN CASE WHEN NOT (is_parsed AND is_narrowed) THEN dumped END
      WHEN NOT is_parsed THEN query END FROM pg_catalog.tsql_views WHERE id = $1 $$;
  -- The type has no input function, but is stored like text.
  CREATE FUNCTION pg_catalog.tsql_tree(text) RETURNS pg_node_tree LANGUAGE internal STRICT AS 'rtrim1';
  CREATE PROCEDURE pg_catalog.tsql_parse_view(target oid, written text, path text, zone text, widths jsonb, aliases jsonb)
  LANGUAGE plpgsql AS $$ DECLARE tree text; alias record; BEGIN
    BEGIN
      PERFORM tsql_set_config('search_path', path, true), tsql_set_config('TimeZone', zone, true);
      UPDATE pg_catalog.pg_class SET relnatts = value::smallint FROM jsonb_each_text(widths)
        WHERE oid = key::oid AND relnatts > value::smallint;
      EXECUTE format(E'CREATE TEMP VIEW tsql_trial (%s) AS (%s\n)',
        (SELECT string_agg('c' || attnum, ', ') FROM pg_catalog.pg_attribute WHERE attrelid = target AND attnum > 0), written);
      -- A table's row has a type of its own only in PostgreSQL.
      IF (SELECT bool_and(own.atttypid = trial.atttypid OR typtype = 'c') FROM pg_catalog.pg_attribute trial
        JOIN pg_catalog.pg_type ON pg_type.oid = atttypid
        LEFT JOIN pg_catalog.pg_attribute own ON own.attrelid = target AND own.attnum = trial.attnum
        WHERE trial.attrelid = 'pg_temp.tsql_trial'::text::regclass AND trial.attnum > 0) AND
        (SELECT count(DISTINCT relnatts) = 1 FROM pg_catalog.pg_class WHERE oid IN (target, 'pg_temp.tsql_trial'::text::regclass))
      THEN
        -- A rule's query also has OLD and NEW among its tables, as a view's had in PostgreSQL 15. So all columns are qualified.
        EXECUTE format(E'CREATE RULE tsql_trial AS ON INSERT TO pg_catalog.tsql_views DO INSTEAD (%s\n)', written);
        -- A copy, since a long value would otherwise point to rows that are rolled back.
        tree := (SELECT ev_action::text || '' FROM pg_catalog.pg_rewrite WHERE rulename = 'tsql_trial');
      END IF;
      RAISE 'only the tree is kept';
    EXCEPTION WHEN OTHERS THEN NULL; END;
    -- The server's own functions have only rough signatures here.
    IF tree IS NULL OR EXISTS (SELECT FROM regexp_matches(tree, ':(?:funcid|aggfnoid|winfnoid) (\d+)', 'g') id
      WHERE id[1]::oid BETWEEN ${FIRST_OWN_OID} AND ${LAST_OWN_OID}) THEN RETURN; END IF;
    FOR alias IN SELECT * FROM jsonb_each_text(aliases) LOOP
      tree := regexp_replace(tree, format(':alias \{ALIAS :aliasname (?:%s) ${FIELDS}\}( :eref \{${FIELDS}\} :rtekind 0 :relid %s )',
        alias.value, alias.key), ':alias <>\1', 'g');
    END LOOP;
    -- The flag is not printed, and keeps information_schema from calling the view updatable.
    UPDATE pg_rewrite SET ev_action = tsql_tree(regexp_replace(tree, ':hasTargetSRFs false', ':hasTargetSRFs true')) WHERE ev_class = target;
    UPDATE tsql_views SET is_parsed = true, is_narrowed = widths <> '{}' WHERE id = target;
  END $$;
  REVOKE ALL ON ROUTINE pg_catalog.tsql_tree, pg_catalog.tsql_parse_view FROM PUBLIC;`;

/** What a text says that PostgreSQL might take otherwise. */
type Wording = Readonly<{ words: ReadonlySet<string>; readsClock: boolean; readsZone: boolean }>;

const wordings = new WeakMap<KeptQuery, Wording>();

function wordingOf(kept: KeptQuery): Wording {
  if (!wordings.has(kept)) {
    const { tokens } = tokenRunOf(kept.queryText);
    const strings = tokens.flatMap(({ kind, value }) => (kind === 'string' ? value : []));
    wordings.set(kept, {
      words: new Set(tokens.map(({ kind, value }) => (kind === 'word' ? value.toLowerCase() : value))),
      readsClock: strings.some((text) => /^\s*(now|today|tomorrow|yesterday)[\s\d:.]*$/i.test(text)),
      readsZone: strings.some((text) => /\d{4}|\d[-/.]\d+[-/.]\d/.test(text)),
    });
  }
  return wordings.get(kept)!;
}

/** `read` has the entries that the view's query names, and `zone` is the client's, for a view that has none of its own. */
export function parsedQueryLink(
  { oid }: Entry,
  kept: KeptQuery,
  read: readonly Entry[],
  zone: string,
): Shadow | undefined {
  const { view, queryText, qualifiedText = queryText } = kept;
  if (queryText.startsWith(HIVEQL_MARK)) return undefined;
  const { words, readsClock, readsZone } = wordingOf(kept);
  // Names match in any letter case here. PostgreSQL would pass such a column by, and might find another.
  const names = read.flatMap(({ columns }) => columns.map(({ name }) => name));
  const isMiscased = (name: string): boolean =>
    name !== name.toLowerCase() && (words.has(name.toLowerCase()) || words.has('natural'));
  if (readsClock || names.some(isMiscased)) return undefined;
  // After a rename, the text keeps the old names as aliases. PostgreSQL prints the new ones.
  const aliases = read.map(({ oid: id, name }) => [
    id,
    [name, ...(view.formerNames?.[id] ?? [])].filter((one) => /^\w+$/.test(one)).join('|'),
  ]);
  const widths = read.flatMap((entry) => {
    const width = view.widths?.[entry.oid];
    return width === undefined ? [] : [[entry.oid, columnNumber(entry, width - 1)]];
  });
  const args = [
    qualifiedText,
    view.searchPath.map(quoteIdentifier).join(', '),
    view.timeZone ? TimeZone.find(view.timeZone)!.postgresName : readsZone ? zone : 'UTC',
    JSON.stringify(Object.fromEntries(widths)),
    JSON.stringify(Object.fromEntries(aliases)),
  ];
  return {
    create: `CALL tsql_parse_view(${oid}, ${args.map(quoteLiteral).join(', ')})`,
    drop: `UPDATE tsql_views SET is_parsed = false WHERE id = ${oid}`,
  };
}
