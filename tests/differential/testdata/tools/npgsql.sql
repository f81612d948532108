-- Npgsql, which Power BI uses, knows an array by its receive function.
SELECT nspname, described.* FROM (
    SELECT t.oid, t.typnamespace, t.typname, t.typnotnull, CASE WHEN p.proname = 'array_recv' THEN 'a' ELSE t.typtype END AS kind,
      CASE WHEN p.proname = 'array_recv' THEN t.typelem WHEN t.typtype = 'r' THEN rngsubtype WHEN t.typtype = 'd' THEN t.typbasetype END AS element
    FROM pg_type t LEFT JOIN pg_class c ON c.oid = t.typrelid LEFT JOIN pg_proc p ON p.oid = t.typreceive LEFT JOIN pg_range ON rngtypid = t.oid) described
  JOIN pg_namespace n ON n.oid = typnamespace
  WHERE (kind IN ('b', 'r', 'e', 'd', 'a') OR typname IN ('record', 'void')) AND typname ~ '^_?(bool|int[248]|float[48]|numeric|text|varchar|date|timestamp(tz)?|interval|uuid|bytea|jsonb?|int2vector|name|record|void)$'
  ORDER BY CASE kind WHEN 'a' THEN 1 ELSE 0 END, described.oid;
SELECT t.typname, attname FROM pg_type t JOIN pg_class c ON c.oid = t.typrelid JOIN pg_attribute ON attrelid = c.oid WHERE t.typtype = 'c' AND relkind = 'c' AND attnum > 0 ORDER BY t.oid, attnum;
SELECT enumlabel FROM pg_enum JOIN pg_type ON pg_type.oid = enumtypid ORDER BY pg_type.oid, enumsortorder;
SELECT character_set_name FROM INFORMATION_SCHEMA.character_sets;
SELECT table_name, column_name, ordinal_position, is_nullable::text, column_default, character_maximum_length, numeric_precision, numeric_scale, datetime_precision,
    CASE WHEN data_type LIKE '%unsigned%' THEN data_type || ' unsigned' ELSE data_type END AS data_type FROM INFORMATION_SCHEMA.columns WHERE table_schema = 'public' ORDER BY table_name, ordinal_position;
SELECT DISTINCT own.table_name, own.column_name, other.table_name, other.column_name, r.constraint_schema || '_' || r.constraint_name AS key_name, r.delete_rule FROM INFORMATION_SCHEMA.referential_constraints r
  JOIN INFORMATION_SCHEMA.key_column_usage own USING (constraint_schema, constraint_name)
  JOIN INFORMATION_SCHEMA.key_column_usage other ON other.constraint_name = r.unique_constraint_name AND other.ordinal_position = own.ordinal_position;
SELECT constraint_name, table_name, constraint_type FROM INFORMATION_SCHEMA.table_constraints WHERE table_schema = 'public' AND constraint_type IN ('PRIMARY KEY', 'UNIQUE');
SELECT * FROM (SELECT * FROM spending) "_" LIMIT 0;
DISCARD ALL;
