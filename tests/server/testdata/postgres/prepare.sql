CREATE TABLE t (id int, label text); PREPARE put (int) AS INSERT INTO t VALUES ($1, $2); PREPARE find AS SELECT label FROM t WHERE id = $1;

EXECUTE put(1, 'a'); EXECUTE put(1.6, 'b' || 'c'); EXECUTE find(2); EXECUTE find('1');
----
INSERT 0 1
INSERT 0 1
bc
a

SELECT name, parameter_types, from_sql FROM pg_prepared_statements ORDER BY 1;
----
find | {integer} | t
put | {integer,text} | t

EXECUTE find;
----
ERROR 42601: wrong number of parameters for prepared statement "find"

EXECUTE find(true);
----
ERROR 42804
HINT: You will need to rewrite or cast the expression.

PREPARE find AS SELECT 1;
----
ERROR 42P05: prepared statement "find" already exists

PREPARE broken AS SELECT * FROM missing;
----
ERROR 42P01: relation "missing" does not exist

-- A plan follows the search path, and a catalog that was rolled back.
CREATE SCHEMA elsewhere; CREATE TABLE elsewhere.t AS SELECT 1 AS id, text 'there' AS label;

SET search_path = elsewhere; EXECUTE find(1); RESET search_path; EXECUTE find(1);
----
SET
there
RESET
a

BEGIN; DROP TABLE t; CREATE VIEW t AS SELECT 1 AS id, text 'first' AS label; EXECUTE find(1); ROLLBACK;
----
BEGIN
DROP TABLE
CREATE VIEW
first
ROLLBACK

BEGIN; DROP TABLE t; CREATE VIEW t AS SELECT 1 AS id, text 'second' AS label; EXECUTE find(1); ROLLBACK;
----
BEGIN
DROP TABLE
CREATE VIEW
second
ROLLBACK

-- It also follows the role and its privileges.
CREATE ROLE finder; GRANT USAGE ON SCHEMA public TO finder; SET ROLE finder;

EXECUTE find(1);
----
ERROR 42501: permission denied for table t

RESET ROLE; GRANT SELECT ON t TO finder; SET ROLE finder; EXECUTE find(1); RESET ROLE;
----
RESET
GRANT
SET
a
RESET

-- It holds nothing that depends on the moment or on a setting.
PREPARE zone AS SELECT current_setting('TimeZone'), to_timestamp(0)::text;

EXECUTE zone; SET TIME ZONE 'Asia/Tokyo'; EXECUTE zone;
----
UTC | 1970-01-01 00:00:00+00
SET
Asia/Tokyo | 1970-01-01 09:00:00+09

DEALLOCATE find; EXECUTE find(1);
----
DEALLOCATE
ERROR 26000: prepared statement "find" does not exist

DEALLOCATE ALL; SELECT count(*) FROM pg_prepared_statements;
----
DEALLOCATE ALL
0
