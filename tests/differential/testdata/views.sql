\fixture
CREATE VIEW v AS SELECT * FROM l NATURAL JOIN r;
CREATE VIEW named(a, b) AS SELECT name, budget, id FROM dept ORDER BY name LIMIT 2;
CREATE VIEW nested AS SELECT a, count(*) FROM named, v GROUP BY a;
CREATE VIEW literal(x) AS VALUES (1, 'a');
CREATE RECURSIVE VIEW upto(n) AS SELECT 1 UNION ALL SELECT n + 1 FROM upto WHERE n < 3;
TABLE v;
TABLE named;
TABLE nested;
TABLE literal;
SELECT * FROM upto a JOIN upto b USING (n);
CREATE VIEW bad(a, b) AS SELECT 1;
CREATE VIEW bad AS SELECT 1 a, 2 a;
CREATE VIEW bad AS SELECT nope FROM l;
CREATE VIEW bad AS WITH d AS (DELETE FROM l RETURNING *) SELECT * FROM d;

-- A view means the same whatever happens to the names that it used.
ALTER TABLE l ADD COLUMN w text;
TABLE v;
ALTER TABLE l RENAME COLUMN k TO key;
ALTER TABLE r RENAME TO l2;
ALTER TABLE dept RENAME COLUMN name TO title;
TABLE v;
TABLE nested;
ALTER VIEW named RENAME COLUMN a TO first;
TABLE named;
TABLE nested;
ALTER TABLE l DROP COLUMN key;
ALTER TABLE l DROP COLUMN w;
ALTER TABLE dept DROP COLUMN code;
ALTER TABLE dept ALTER COLUMN budget TYPE int;
DROP TABLE l2;
CREATE SCHEMA elsewhere;
CREATE TABLE elsewhere.l (key int, v text);
SET search_path = elsewhere, public;
TABLE v;
SELECT * FROM l, public.l;
CREATE VIEW public.twins AS SELECT public.l.key, elsewhere.l.v FROM public.l LEFT JOIN l ON true;
RESET search_path;
TABLE twins;
DROP SCHEMA elsewhere CASCADE;
TABLE twins;
SET DateStyle = 'ISO, DMY';
CREATE VIEW dated AS SELECT '01/02/2020'::date;
RESET DateStyle;
TABLE dated;
CREATE VIEW ring AS SELECT 1 x;
CREATE VIEW ring2 AS SELECT x FROM ring;
CREATE OR REPLACE VIEW ring AS SELECT x FROM ring2;
TABLE ring;

-- The text that clients see.
CREATE VIEW shown AS SELECT e.id, upper(e.name) AS name, count(*) AS n FROM emp e JOIN l ON l.key = e.id WHERE e.salary > 1 AND l.v <> 'a' GROUP BY e.id ORDER BY e.id LIMIT 3;
SELECT pg_get_viewdef('shown'::regclass, true), pg_get_viewdef('shown'::regclass);
CREATE TABLE d (id serial, a int DEFAULT 1 + 2, b text DEFAULT 'x', c varchar(3) DEFAULT 'y', e boolean DEFAULT false, f timestamptz DEFAULT now(), g numeric DEFAULT 1.50,
  h date DEFAULT CURRENT_DATE, i jsonb DEFAULT '{"a":1}', j int[] DEFAULT '{}', CHECK (a > 0 AND b <> ''));
SELECT adnum, pg_get_expr(adbin, adrelid), pg_get_expr(adbin, adrelid, true) FROM pg_attrdef WHERE adrelid = 'd'::regclass;
SELECT pg_get_constraintdef(oid), pg_get_constraintdef(oid, true) FROM pg_constraint WHERE conrelid = 'd'::regclass;

-- Privileges.
CREATE ROLE viewer;
CREATE TABLE open (id int GENERATED ALWAYS AS IDENTITY, x int UNIQUE);
GRANT SELECT ON v TO viewer;
GRANT INSERT, UPDATE, DELETE ON open TO viewer;
SET ROLE viewer;
TABLE v;
TABLE l;
TABLE nested;
SELECT 1 WHERE EXISTS (SELECT FROM l);
SELECT * FROM v FOR UPDATE;
INSERT INTO l VALUES (1);
INSERT INTO open (x) VALUES (1);
INSERT INTO open (x) VALUES (2) RETURNING 1;
INSERT INTO open (x) VALUES (3) RETURNING x;
INSERT INTO open (x) VALUES (1) ON CONFLICT DO NOTHING;
INSERT INTO open (x) VALUES (1) ON CONFLICT (x) DO NOTHING;
UPDATE open SET x = NULL;
UPDATE open SET x = x;
DELETE FROM open WHERE x = 1;
DELETE FROM open;
CREATE TEMP VIEW peek AS SELECT * FROM l;
TABLE peek;
DROP VIEW peek;
RESET ROLE;
ALTER VIEW v OWNER TO viewer;
TABLE v;
DROP VIEW v CASCADE;
DROP TABLE open;
DROP ROLE viewer;
