-- Corners in which a plausible result is not PostgreSQL's.
SELECT x, sind(x)::text, cosd(x)::text, tand(x)::text FROM generate_series(-360, 390, 30) x WHERE x % 180 <> 90;
SELECT v, p, to_number(v, p)
FROM unnest(ARRAY['123-', '-12', '+1.5', '12.5-', '<12>', ' 1 2-', '1,2.5']) v,
  unnest(ARRAY['999', '999S', 'S999', '999MI', 'MI99D9', '99D9PR', 'S99D9', '99.9SG', '999PL', '9,9.9', '9999MI']) p;
SELECT to_number(' . 0 1-', ' 9 9 . 9 9 S');
SELECT to_number('1234', '9.99');
SELECT to_char(100, 'FM999.'), to_char(100, '999.'), to_char(100, 'FM999.9'), to_char(1e20::float8, '999999999999999999999D9');
SELECT to_char(4.2e9::float4, 'MI99.99'), to_char('-inf'::float4, 'MI99.99'), to_char('-inf'::numeric, 'MI9999999999.99');
SELECT i, to_char(i * interval '1 mon', 'RM') FROM generate_series(-13, 13) i;
SELECT to_timestamp('2011-12-18 11:38 20', 'YYYY-MM-DD HH12:MI TZM'), to_timestamp('2000 -10', 'YYYY TZH'),
  to_timestamp('2000 -10', 'YYYY  TZH');

SELECT t, z, (t || ' ' || z)::timestamptz, t::timestamp AT TIME ZONE z, t::timestamptz AT TIME ZONE z
FROM unnest(ARRAY['1985-07-01 12:00', '2011-03-27 02:30', '2014-10-26 01:30', '2020-06-01 12:00']) t,
  unnest(ARRAY['MSK', 'MSD', 'VET', 'ART', 'SGT', 'CLT', 'CHAST']) z;
SELECT '15:36:39 America/New_York'::timetz;
SELECT '2003-07-07 15:36:39 America/New_York'::timetz, '15:36:39 Etc/GMT+3'::timetz, '15:36:39 MSK'::timetz;
SELECT make_timestamptz(1973, 7, 15, 8, 15, 55, '2');

SELECT substring('a-1-b-2-c' SIMILAR '%#"[0-9]#"%' ESCAPE '#'), substring('aabg' SIMILAR 'a*#"%#"g*' ESCAPE '#');
SELECT regexp_match('llmmff', p) FROM unnest(ARRAY['^(l*){1,1}?(.*)(f*)$', '^(l*?){1,1}(.*){1,1}?(f*)$']) p;
SELECT parse_ident(' A . "b ""c" '), parse_ident('a.b[]', false), length((parse_ident(repeat('x', 70)))[1]);
SELECT parse_ident('a.1');
SELECT parse_ident('a.b%');
SELECT concat_ws(',', VARIADIC NULL::int[]), format('a', VARIADIC NULL::int[]), '[]'::jsonb #- '{a}';
SELECT "varchar"('ab  '::varchar, 6, false), bpchar('a'::bpchar, 7, false), bpchar('abc'::text);
SELECT "varchar"('abc'::varchar, 6, false);

SELECT x, count(*) OVER (ORDER BY x RANGE BETWEEN 'inf' PRECEDING AND 'inf' PRECEDING),
  count(*) OVER (ORDER BY x DESC RANGE BETWEEN 'inf' FOLLOWING AND 'inf' FOLLOWING),
  count(*) OVER (ORDER BY x::numeric RANGE BETWEEN 'inf' FOLLOWING AND 'inf' FOLLOWING)
FROM unnest('{-inf,0,1,inf,NaN}'::float8[]) x;
SELECT count(*) OVER (ORDER BY x RANGE BETWEEN 1 PRECEDING AND 'NaN' FOLLOWING) FROM unnest('{1}'::float8[]) x;
SELECT x, count(*) OVER (ORDER BY x RANGE BETWEEN CURRENT ROW AND 4 FOLLOWING)
FROM generate_series(9223372036854775804, 9223372036854775806) x;

-- Drivers read a table's columns without ORDER BY.
CREATE TABLE visit (id int, place text, depth float8, day date, wet bool, crew int DEFAULT 2, cost numeric, PRIMARY KEY (wet, id, day));
SELECT ARRAY(SELECT a.attname FROM pg_type t, pg_class c, pg_attribute a
  WHERE a.attrelid = c.oid AND t.oid = a.atttypid AND a.attnum > 0 AND c.oid = 'visit'::regclass);
SELECT ARRAY(SELECT a.attname FROM pg_class c LEFT JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0
  LEFT JOIN pg_attrdef d ON (d.adrelid, d.adnum) = (a.attrelid, a.attnum) WHERE c.relname = 'visit');
SELECT ARRAY(SELECT c.column_name::text FROM information_schema.columns c JOIN pg_type t ON t.typname = c.udt_name
  WHERE c.table_catalog = current_database() AND c.table_schema = current_schema() AND c.table_name = 'visit');

SELECT DISTINCT ON (a) a, b, generate_series(1, b) FROM (VALUES (3, 2), (3, 1), (1, 0), (1, 4), (5, 3)) t (a, b) ORDER BY a, b;
SELECT DISTINCT ON (a) a, unnest(ARRAY[b, 9]) + 1 FROM (VALUES (3, 2), (3, 1), (1, 4)) t (a, b) ORDER BY a, b DESC LIMIT 3;
SELECT DISTINCT ON (a) a, generate_series(1, 3) g FROM (VALUES (3), (3), (1)) t (a) ORDER BY a, g DESC;
SELECT DISTINCT ON (a) a, generate_series(1, 3) FROM (VALUES (3), (3), (1)) t (a);
SELECT DISTINCT ON (a) a, generate_series(1, count(*)), rank() OVER (ORDER BY a) FROM (VALUES (3), (3), (1)) t (a) GROUP BY a ORDER BY a;

-- A transaction's modes.
BEGIN;
SAVEPOINT s;
SET TRANSACTION READ ONLY;
RELEASE s;
SHOW transaction_read_only;
COMMIT;
BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY, DEFERRABLE;
COMMIT AND CHAIN;
SELECT 1 / 0;
COMMIT AND CHAIN;
SELECT current_setting('transaction_isolation'), current_setting('transaction_read_only'), current_setting('transaction_deferrable');
SELECT 1 / 0;
ROLLBACK AND CHAIN;
SHOW transaction_isolation;
ROLLBACK;
SHOW transaction_isolation;
BEGIN ISOLATION LEVEL SERIALIZABLE;
SELECT 1 / 0;
ROLLBACK AND CHAIN;
SHOW transaction_isolation;
COMMIT;

-- Collation "C" knows only ASCII letters, and passes through expressions and subqueries.
CREATE TABLE term (word text COLLATE "C", plain text, low text GENERATED ALWAYS AS (lower(word)) STORED);
INSERT INTO term VALUES ('Élan éLAN', 'Élan'), ('élan', 'ÉLAN');
CREATE VIEW terms AS SELECT word || '!' AS word, plain COLLATE "POSIX" AS plain FROM term;
CREATE TABLE copied AS SELECT word, plain FROM term;
SELECT lower(word), upper(word), initcap(word), low, lower(plain), lower(word COLLATE "default"), lower(plain || word) FROM term;
SELECT word ILIKE 'é%', plain ILIKE 'é%', plain ILIKE 'é%' COLLATE "C", word ILIKE ANY ('{é%}') FROM term;
SELECT word ~* '^é', word ~ '^\w', word ~ '^[[:alpha:]]', regexp_replace(word, '\W', '_', 'g'), substring(word, '\w+') FROM term;
SELECT regexp_matches(word, 'é.', 'gi'), word SIMILAR TO '[[:alpha:]]+' FROM term;
SELECT lower(word), lower(plain) FROM terms;
SELECT lower(word), lower(plain) FROM copied;
SELECT lower(min(word)), lower(min(plain)), lower((SELECT min(word) FROM term)), lower(length(min(word)) || 'É') FROM term;
SELECT lower(w) FROM (SELECT word FROM term UNION SELECT 'Ü') s (w);
SELECT lower(w), lower(coalesce(NULL, w)), lower(CASE WHEN w > '' THEN 'É' END) FROM term, unnest(ARRAY[word]) w;
WITH t AS MATERIALIZED (SELECT word FROM term) SELECT lower(word), count(*) FROM t GROUP BY word;
SELECT lower(lag(word) OVER (ORDER BY word)), lower('É'::name), upper('été' COLLATE "C") FROM term;
SELECT DISTINCT plain COLLATE "C" FROM term WHERE plain COLLATE "C" > 'A' ORDER BY plain COLLATE "C";
