import { quoteLiteral } from '../../src/values/quoting.js';
import { DATABASE_NAME, versionText } from '../../src/version.js';
import { FIRST_OID } from '../catalog.js';
import { ADMIN_ROLE, OWNER_ROLE } from '../rights-records.js';
import { VIEW_TEXTS_SQL } from './view-texts.js';

/** Stands in for a user whose name PostgreSQL would not take. */
export const GUEST_ROLE = 'tsql_guest';

/** Starts a notice that asks the server to do something, as in `tsql asks: cancel 7`. */
export const REQUEST_NOTICE = 'tsql asks: ';
const BACKENDS = "nullif(tsql_current_setting('tsql.backends', true), '')::jsonb";

/** Puts a function of ours in the place of a built-in one, which stays under another name for the owner alone. */
function replaced(name: string, parameters: string, result: string, body: string): string {
  return `
    ALTER FUNCTION pg_catalog.${name}(${parameters}) RENAME TO tsql_${name};
    CREATE FUNCTION pg_catalog.${name}(${parameters}) RETURNS ${result} LANGUAGE sql STABLE AS ${quoteLiteral(`SELECT ${body}`)};`;
}

/** The connection's own value of a setting, or NULL. Most of them must not take effect here, so they come as JSON. */
const ownSetting = (name: string): string =>
  `(nullif(tsql_current_setting('tsql.settings', true), '')::jsonb ->> lower(${name}))`;

/** pg_settings gives amounts in a base unit. The timeouts are the only ones of them that have an effect. */
const LISTED_SETTING = `coalesce(CASE
  WHEN unit IS NULL THEN ${ownSetting('name')}
  WHEN name ~ '^(statement|lock|idle_(in_transaction_)?session)_timeout$' THEN (extract(epoch FROM ${ownSetting('name')}::interval) * 1000)::bigint::text
END, setting) AS setting,`;

const signalling = (verb: string, types: string, parameters: string, what: string): string => `
  ALTER FUNCTION pg_catalog.pg_${verb}_backend(${types}) RENAME TO tsql_pg_${verb}_backend;
  CREATE FUNCTION pg_catalog.pg_${verb}_backend(${parameters}) RETURNS boolean LANGUAGE plpgsql STRICT AS $$
    DECLARE backend jsonb := (SELECT b FROM jsonb_array_elements(${BACKENDS}) b WHERE (b ->> 'pid')::integer = $1);
  BEGIN
    IF backend ? 'is_hidden' THEN
      RAISE insufficient_privilege USING MESSAGE = 'permission denied to ${verb} ${what}';
    END IF;
    IF backend IS NOT NULL THEN RAISE NOTICE '${REQUEST_NOTICE}${verb} %', $1; END IF;
    RETURN backend IS NOT NULL;
  END $$;`;

/** The server's connections come as JSON with the query that asks. What is to be done to them goes back as a notice. */
const ACTIVITY_SQL = `
  CREATE TABLE pg_catalog.tsql_activity AS TABLE pg_stat_activity WITH NO DATA;
  CREATE OR REPLACE VIEW pg_catalog.pg_stat_activity AS SELECT a.*
    FROM jsonb_array_elements(${BACKENDS}) b, jsonb_populate_record(NULL::pg_catalog.tsql_activity, b || jsonb_build_object(
      'datid', (SELECT oid FROM pg_database WHERE datname = '${DATABASE_NAME}'), 'datname', '${DATABASE_NAME}',
      'usesysid', (SELECT oid FROM pg_roles WHERE rolname = b ->> 'usename'))) a;
  ${replaced(
    'pg_blocking_pids',
    'integer',
    'integer[]',
    `ARRAY(SELECT p::integer FROM jsonb_array_elements(${BACKENDS}) b, jsonb_array_elements_text(b -> 'blockers') p WHERE (b ->> 'pid')::integer = $1)`,
  )}
  ${signalling('cancel', 'integer', 'integer', "another user''s statement")}
  ${signalling('terminate', 'integer, bigint', 'pid integer, timeout bigint DEFAULT 0', "another user''s connection")}
  ALTER FUNCTION pg_catalog.pg_reload_conf() RENAME TO tsql_pg_reload_conf;
  CREATE FUNCTION pg_catalog.pg_reload_conf() RETURNS boolean LANGUAGE plpgsql AS $$ BEGIN
    IF NOT pg_has_role('${ADMIN_ROLE}', 'usage') THEN
      RAISE insufficient_privilege USING MESSAGE = 'permission denied for function pg_reload_conf';
    END IF;
    RAISE NOTICE '${REQUEST_NOTICE}reload';
    RETURN true;
  END $$;`;

/** Makes a fresh PostgreSQL look like this server, and takes from clients whatever could outlast their statement. */
export const SETUP_SQL = `
  UPDATE pg_database SET datname = '${DATABASE_NAME}', datcollate = 'C' WHERE datname = current_database();
  UPDATE pg_authid SET rolname = '${OWNER_ROLE}', rolcanlogin = false WHERE rolname = current_user;
  -- Without a value of its own, a rollback would have nothing to restore, and would keep the client's.
  SET SESSION AUTHORIZATION ${OWNER_ROLE};
  SET check_function_bodies = off;
  CREATE ROLE ${ADMIN_ROLE};
  GRANT CREATE ON DATABASE ${DATABASE_NAME} TO ${ADMIN_ROLE};
  GRANT CREATE ON SCHEMA public TO ${ADMIN_ROLE};
  CREATE TABLE pg_catalog.tsql_presets AS
    SELECT 'pg_database' AS name, datdba AS owner, datacl AS list FROM pg_database WHERE datname = '${DATABASE_NAME}'
    UNION ALL SELECT 'pg_namespace', nspowner, nspacl FROM pg_namespace WHERE nspname = 'public';
  ${replaced('acldefault', '"char", oid', 'aclitem[]', "replace(tsql_acldefault($1, $2)::text, 'Dxtm/', 'Dxt/')::aclitem[]")}
  ${replaced('version', '', 'text', quoteLiteral(versionText()))}
  ${replaced('pg_backend_pid', '', 'integer', "current_setting('tsql.process_id')::integer")}
  ${replaced('current_setting', 'text, boolean', 'text', `coalesce(${ownSetting('$1')}, tsql_current_setting($1, $2))`)}
  ${replaced('current_setting', 'text', 'text', 'current_setting($1, false)')}
  ${VIEW_TEXTS_SQL}
  ${replaced('pg_get_viewdef', 'oid', 'text', 'coalesce(tsql_written_view($1), tsql_pg_get_viewdef($1))')}
  ${replaced('pg_get_viewdef', 'oid, boolean', 'text', 'coalesce(tsql_written_view($1), tsql_pg_get_viewdef($1, $2))')}
  ${replaced('pg_get_viewdef', 'oid, integer', 'text', 'coalesce(tsql_written_view($1), tsql_pg_get_viewdef($1, $2))')}
  ${replaced('pg_get_viewdef', 'text', 'text', 'pg_get_viewdef($1::regclass::oid)')}
  ${replaced('pg_get_viewdef', 'text, boolean', 'text', 'pg_get_viewdef($1::regclass::oid, $2)')}
  ${replaced('pg_stat_get_live_tuples', 'oid', 'bigint', 'greatest(reltuples, 0)::float8::bigint FROM pg_class WHERE oid = $1')}
  ${replaced('pg_relation_size', 'regclass, text', 'bigint', "CASE $2 WHEN 'main' THEN relpages * 8192::bigint ELSE 0 END FROM pg_class WHERE oid = $1")}
  ${['pg_relation_size', 'pg_table_size', 'pg_total_relation_size'].map((name) => replaced(name, 'regclass', 'bigint', "pg_relation_size($1, 'main')")).join('')}
  ${replaced('pg_indexes_size', 'regclass', 'bigint', '0::bigint FROM pg_class WHERE oid = $1')}
  ${['oid', 'name'].map((type) => replaced('pg_database_size', type, 'bigint', `coalesce(sum(relpages), 0) * 8192 FROM pg_class WHERE oid >= ${FIRST_OID}`)).join('')}
  CREATE FUNCTION pg_catalog.tsql_expression(text, anyelement) RETURNS anyelement LANGUAGE sql IMMUTABLE AS 'SELECT $2';
  ALTER FUNCTION pg_catalog.set_config(text, text, boolean) RENAME TO tsql_set_config;
  CREATE FUNCTION pg_catalog.set_config(text, text, boolean) RETURNS text LANGUAGE plpgsql AS $$ BEGIN
    IF current_setting($1, true) IS DISTINCT FROM $2 THEN
      RAISE feature_not_supported USING MESSAGE = 'a query of the system catalogs cannot change a setting', HINT = 'Use SET.';
    END IF;
    RETURN $2;
  END $$;
  ${ACTIVITY_SQL}
  DO $$ DECLARE target regprocedure; definition text; name text; BEGIN
    FOR target IN SELECT oid FROM pg_proc WHERE proname ~ '^(tsql_set_config|tsql_pg_(cancel|terminate)_backend|pg_(try_)?advisory_lock.*|pg_notify|pg_logical_emit_message)$' LOOP
      EXECUTE format('REVOKE ALL ON FUNCTION %s FROM PUBLIC', target);
    END LOOP;
    -- A view holds on to the functions that it was made with.
    FOREACH name IN ARRAY ARRAY['pg_catalog.pg_views', 'pg_catalog.pg_matviews', 'information_schema.views', 'pg_catalog.pg_stat_all_tables'] LOOP
      definition := replace(tsql_pg_get_viewdef(name::regclass::oid), 'tsql_pg_', 'pg_');
      EXECUTE format('CREATE OR REPLACE VIEW %s AS %s', name, definition);
    END LOOP;
    EXECUTE 'CREATE OR REPLACE VIEW pg_catalog.pg_settings AS ' ||
      rtrim(regexp_replace(tsql_pg_get_viewdef('pg_settings'::regclass::oid), 'setting,', ${quoteLiteral(LISTED_SETTING)}), ';') ||
      -- pg_dump sets it if it is listed.
      $w$ WHERE name <> 'restrict_nonsystem_relation_kind'$w$;
  END $$;
  -- A result's description carries its table's id, and must not wait for the mirror. So the catalog picks the ids.
  CREATE PROCEDURE pg_catalog.tsql_renumber(old oid, new oid) LANGUAGE sql AS $$
    UPDATE pg_class SET oid = new WHERE oid = old;
    UPDATE pg_attribute SET attrelid = new WHERE attrelid = old;
    UPDATE pg_attrdef SET adrelid = new WHERE adrelid = old;
    UPDATE pg_partitioned_table SET partrelid = new WHERE partrelid = old;
    UPDATE pg_sequence SET seqrelid = new WHERE seqrelid = old;
    UPDATE pg_type SET typrelid = new WHERE typrelid = old;
    UPDATE pg_rewrite SET ev_class = new WHERE ev_class = old;
    UPDATE pg_depend SET objid = new WHERE classid = 'pg_class'::regclass AND objid = old;
    UPDATE pg_depend SET refobjid = new WHERE refclassid = 'pg_class'::regclass AND refobjid = old;
  $$;
  CREATE PROCEDURE pg_catalog.tsql_try(VARIADIC statements text[]) LANGUAGE plpgsql AS $$ DECLARE statement text; BEGIN
    FOREACH statement IN ARRAY statements LOOP
      BEGIN EXECUTE statement; RETURN; EXCEPTION WHEN OTHERS THEN NULL; END;
    END LOOP;
  END $$;
  -- Makes a relation's rows in the catalogs what the announced version would have.
  CREATE PROCEDURE pg_catalog.tsql_as_announced(id oid) LANGUAGE sql AS $$
    WITH gone AS (DELETE FROM pg_constraint WHERE conrelid = id AND contype = 'n' RETURNING oid)
      DELETE FROM pg_depend USING gone WHERE classid = 'pg_constraint'::regclass AND objid = gone.oid;
    UPDATE pg_attribute SET attstattarget = -1, attoptions = NULL WHERE attrelid = id AND attnum > 0;
  $$;
  REVOKE ALL ON PROCEDURE pg_catalog.tsql_renumber, pg_catalog.tsql_try, pg_catalog.tsql_as_announced FROM PUBLIC;
  -- pg_dump would otherwise take these rights for a user's changes.
  DELETE FROM pg_init_privs WHERE classoid = 'pg_proc'::regclass OR objoid = 'public'::regnamespace;
  INSERT INTO pg_init_privs SELECT oid, tableoid, 0, 'i'::"char", proacl FROM pg_proc WHERE proacl IS NOT NULL
    UNION ALL SELECT oid, tableoid, 0, 'i', relacl FROM pg_class WHERE relname = 'tsql_views'
    UNION ALL SELECT oid, tableoid, 0, 'i', nspacl FROM pg_namespace WHERE nspname = 'public';
`;
