SET application_name = 'DBeaver - Main <probdb>';
SELECT current_schema(), session_user;
SHOW search_path;
SELECT n.*, db.*, c.*, t.*, k.*, i.*, p.*, l.*, x.*, e.*, s.*, r.*, w.* FROM pg_namespace n, pg_database db, pg_class c, pg_type t, pg_constraint k, pg_index i, pg_proc p,
  pg_collation l, pg_extension x, pg_enum e, pg_settings s, pg_roles r, pg_tablespace w WHERE 1 <> 1 LIMIT 1;
SELECT count(*) FROM (SELECT a.* FROM pg_attribute a WHERE attrelid = 'purchase'::regclass AND attnum > 0) listed;
SELECT nspname, description FROM pg_namespace n LEFT OUTER JOIN pg_description d ON d.objoid = n.oid AND d.objsubid = 0 AND d.classoid = 'pg_namespace'::regclass WHERE nspname = 'public';
SELECT datname, pg_encoding_to_char(encoding), datallowconn, datistemplate FROM pg_database WHERE datname = current_database();
SELECT name, setting, vartype FROM pg_settings WHERE name = 'standard_conforming_strings';
SELECT string_agg(word, ',') FROM pg_get_keywords() WHERE word <> ALL ('{all,and,system_user}'::text[]) AND catcode = 'R';
SELECT typinput = 'pg_catalog.array_in'::regproc, typtype, typname, path.place FROM pg_type LEFT JOIN (SELECT oid, place FROM pg_namespace JOIN
  (SELECT place, (current_schemas(true))[place] AS nspname FROM generate_series(1, array_upper(current_schemas(true), 1)) s (place)) listed USING (nspname)) path ON path.oid = typnamespace WHERE pg_type.oid = 1034::int8;
SELECT t.oid, t.typname, t.typlen, t.typcategory, t.typelem, t.typarray, c.relkind, format_type(nullif(t.typbasetype, 0), t.typtypmod) FROM pg_type t LEFT JOIN pg_type e ON e.oid = t.typelem
  LEFT JOIN pg_class c ON c.oid = t.typrelid WHERE (e.typcategory IS NULL OR e.typcategory <> 'C') AND t.oid < 30;
SELECT relname, relkind, relpersistence, relhasindex, relnatts, relchecks, relispartition, reloptions, relacl, description, pg_get_expr(relpartbound, c.oid), pg_get_partkeydef(c.oid)
  FROM pg_class c LEFT JOIN pg_description d ON d.objoid = c.oid AND d.objsubid = 0 WHERE relnamespace = 'public'::regnamespace::int8 AND relkind NOT IN ('i', 'I', 'c');
SELECT relname, attname, attnum, atttypid, atttypmod, attlen, attnotnull, atthasdef, attidentity, attgenerated, attcollation, attndims, pg_get_expr(adbin, adrelid, true), description, dep.objid::regclass
  FROM pg_attribute a JOIN pg_class c ON c.oid = attrelid LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum LEFT JOIN pg_description ON objoid = c.oid AND objsubid = attnum
  LEFT JOIN pg_depend dep ON dep.refobjid = attrelid AND dep.refobjsubid = attnum AND dep.deptype = 'i' AND dep.classid = dep.refclassid
  WHERE NOT attisdropped AND attnum > 0 AND relkind IN ('r', 'v') AND relnamespace = 'public'::regnamespace;
SELECT conname, contype, conkey, confkey, confupdtype, confdeltype, condeferrable, conindid::regclass, pg_get_constraintdef(oid, true), CASE WHEN contype = 'c' THEN substring(pg_get_constraintdef(oid), 7) END
  FROM pg_constraint WHERE connamespace = 'public'::regnamespace;
SELECT relname, indkey, indoption, indisunique, indisprimary, indnkeyatts, amname, pg_get_expr(indexprs, indrelid, true), pg_get_indexdef(indexrelid), pg_relation_size(indexrelid) >= 0
  FROM pg_index JOIN pg_class c ON c.oid = indexrelid JOIN pg_am am ON am.oid = relam WHERE relnamespace = 'public'::regnamespace;
SELECT sequencename, data_type, last_value, min_value, max_value, increment_by, cycle FROM pg_sequences;
SELECT pg_total_relation_size('purchase') > 0, pg_get_viewdef('spending'::regclass, true);
SELECT COUNT(*) FROM (SELECT * FROM spending) dbvrcnt;
