SELECT current_setting('server_version_num')::int / 10000 >= 15;
SELECT extversion FROM pg_extension WHERE extname = 'timescaledb';
SELECT quote_ident(table_name), quote_ident(column_name), data_type FROM information_schema.columns
  WHERE quote_ident(table_schema) IN (SELECT CASE WHEN trim(path[i]) = '"$user"' THEN user ELSE trim(path[i]) END
    FROM generate_series(array_lower(string_to_array(current_setting('search_path'), ','), 1), array_upper(string_to_array(current_setting('search_path'), ','), 1)) AS i,
      string_to_array(current_setting('search_path'), ',') path);
SELECT quote_ident(column_name) AS "column" FROM information_schema.columns
  WHERE CASE WHEN array_length(parse_ident('public."customer"'), 1) = 2 THEN table_schema = (parse_ident('public."customer"'))[1] AND table_name = (parse_ident('public."customer"'))[2] END;
SELECT table_name, table_type FROM information_schema.tables WHERE table_schema NOT IN ('information_schema', 'pg_catalog');
SELECT schema_name FROM information_schema.schemata WHERE schema_name !~ '^pg_(t|probdb)';
SELECT floor(extract(epoch FROM at) / 86400) * 86400 AS "time", avg(amount) FROM purchase WHERE at BETWEEN '2024-01-01T00:00:00Z' AND '2024-03-01T00:00:00.5Z' GROUP BY 1 ORDER BY 1;
