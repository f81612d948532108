SHOW standard_conforming_strings;
SELECT t.oid, typarray FROM pg_type t JOIN pg_namespace n ON n.oid = typnamespace WHERE typname = 'hstore';
SELECT relname FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE nspname = 'public' AND relkind = ANY (ARRAY['r', 'p', 'f']) AND pg_table_is_visible(c.oid);
SELECT foreign_table_name FROM information_schema.foreign_tables;
SELECT attname, format_type(atttypid, atttypmod), (SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE adrelid = attrelid AND adnum = attnum AND atthasdef),
    (SELECT json_build_object('always', attidentity = 'a', 'start', seqstart, 'cycle', seqcycle) FROM pg_sequence
     WHERE attidentity <> '' AND seqrelid = pg_get_serial_sequence(attrelid::regclass::text, attname)::regclass::oid)
  FROM pg_attribute WHERE attrelid = 'purchase'::regclass AND attnum > 0 ORDER BY attnum;
SELECT conname, array_agg(attname::text ORDER BY place) FROM (SELECT conname, conrelid, unnest(conkey) AS num, generate_subscripts(conkey, 1) AS place FROM pg_constraint WHERE connamespace = 'public'::regnamespace) k
  JOIN pg_attribute ON attrelid = conrelid AND attnum = num GROUP BY conname;
SELECT DATE_TRUNC('quarter', at) AS at, sum(amount) AS "SUM(amount)" FROM (SELECT * FROM purchase) AS virtual_table
  JOIN (SELECT customer AS top FROM purchase GROUP BY 1 ORDER BY sum(amount) DESC LIMIT 1) AS series_limit ON customer = top
  WHERE at >= TO_TIMESTAMP('2024-01-01 00:00:00.000000', 'YYYY-MM-DD HH24:MI:SS.US') AND at < TO_DATE('2025-01-01', 'YYYY-MM-DD') GROUP BY DATE_TRUNC('quarter', at) ORDER BY "SUM(amount)" DESC LIMIT 10000;
SELECT DATE_TRUNC('hour', at) + INTERVAL '5 minutes' * FLOOR(EXTRACT(MINUTE FROM at) / 5), timestamp 'epoch' + id * interval '1 second' FROM purchase;
