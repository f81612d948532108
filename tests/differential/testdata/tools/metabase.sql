SET SESSION CHARACTERISTICS AS TRANSACTION ISOLATION LEVEL READ UNCOMMITTED;
SHOW TRANSACTION ISOLATION LEVEL;
SHOW timezone;
SELECT nspname, current_database() FROM pg_catalog.pg_namespace WHERE nspname NOT IN ('pg_toast', 'pg_probdb') AND (nspname !~ '^pg_(toast_)?temp_' OR nspname = (pg_catalog.current_schemas(true))[1]) ORDER BY 1;
WITH named (schema, object) AS (SELECT schemaname, tablename FROM pg_tables UNION SELECT schemaname, viewname FROM pg_views UNION SELECT schemaname, matviewname FROM pg_matviews)
  SELECT NULL AS role, object AS table, has_any_column_privilege(current_user, '"' || replace(schema, '"', '""') || '".' || quote_ident(object), 'select') AS select,
    has_table_privilege(current_user, format('%I.%I', schema, object), 'delete') AS delete
  FROM named WHERE schema !~ '^pg_' AND schema <> 'information_schema' AND has_schema_privilege(current_user, schema, 'usage');
SELECT c.relname, CASE c.relkind WHEN 'r' THEN 'TABLE' WHEN 'v' THEN 'VIEW' END AS type, d.description, s.n_live_tup IS NULL AS uncounted
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace LEFT JOIN pg_description d ON d.objoid = c.oid AND d.objsubid = '0' AND d.classoid = 'pg_class'::regclass
  LEFT JOIN pg_stat_user_tables s ON s.schemaname = n.nspname AND s.relname = c.relname WHERE c.relkind IN ('r', 'p', 'v', 'f', 'm') AND n.nspname IN ('public') ORDER BY type, 1;
SELECT c.table_name, c.column_name, c.udt_schema, c.udt_name, c.ordinal_position - 1 AS position, keys.column_name IS NOT NULL AS is_key,
    col_description(CAST(CAST(format('%I.%I', CAST(c.table_schema AS text), CAST(c.table_name AS text)) AS regclass) AS oid), c.ordinal_position) AS remark,
    column_default LIKE '%nextval(%' OR is_identity <> 'NO' AS counts_up, lower(column_default) IS NULL AND is_nullable = 'NO' AS required
  FROM information_schema.columns c LEFT JOIN (SELECT t.table_schema, t.table_name, k.column_name FROM information_schema.table_constraints t
    JOIN information_schema.key_column_usage k USING (constraint_name, table_schema, table_name) WHERE t.constraint_type = 'PRIMARY KEY') keys USING (table_schema, table_name, column_name)
  WHERE c.table_schema !~ '^information_schema|catalog_history|pg_' ORDER BY 1, position;
SELECT own.relname, a.attname, other.relname, b.attname FROM pg_constraint k JOIN pg_class own ON own.oid = k.conrelid JOIN pg_class other ON other.oid = k.confrelid
  JOIN pg_attribute a ON a.attrelid = k.conrelid AND a.attnum = ANY (k.conkey) JOIN pg_attribute b ON b.attrelid = k.confrelid AND b.attnum = ANY (k.confkey) WHERE k.contype = 'f'::char;
SELECT indexed, trim(BOTH '"' FROM pg_get_indexdef(index, place, false)) FROM (SELECT indrelid::regclass::text AS indexed, indexrelid AS index, (information_schema._pg_expandarray(indkey)).n AS place
  FROM pg_index JOIN pg_class t ON t.oid = indrelid WHERE t.relnamespace = 'public'::regnamespace AND pg_get_expr(indpred, indrelid) IS NULL) parts WHERE place = 1;
SELECT nspname, typname FROM pg_type t JOIN pg_namespace n ON n.oid = t.typnamespace WHERE t.oid IN (SELECT DISTINCT enumtypid FROM pg_enum);
SELECT TRUE AS "_" FROM "public"."spending" WHERE 1 <> 1 LIMIT 0;
/* Metabase:: userID: 1 */ SELECT CAST(date_trunc('week', at + INTERVAL '1 day') + INTERVAL '-1 day' AS date), CAST(extract(isodow FROM at) AS integer), count(*), sum(CAST(amount AS float) / NULLIF(weight, 0.0))
  FROM (SELECT * FROM purchase) AS "source" WHERE at < date_trunc('day', now() + INTERVAL '1 day') GROUP BY 1, 2 ORDER BY 1;
SELECT substring(name, 1, 1234), (profile #>> ARRAY['home', 'city']::text[])::text, floor(((profile #>> '{age}')::decimal - 30.0) / 2.5) * 2.5 FROM customer WHERE lower(name) LIKE '%n%';
