CREATE TABLE t (x int); INSERT INTO t VALUES (1); CREATE TEMP TABLE t (x int); INSERT INTO t VALUES (2);

SELECT x FROM t;
----
2

\session other
SELECT x FROM t;
----
1

\session main
DISCARD TEMP; SELECT x FROM t;
----
DISCARD TEMP
1

BEGIN; CREATE TEMP TABLE gone (x int) ON COMMIT DROP; INSERT INTO gone VALUES (1); COMMIT; SELECT * FROM gone;
----
BEGIN
CREATE TABLE
INSERT 0 1
COMMIT
ERROR 42P01: relation "gone" does not exist

CREATE TEMP TABLE emptied (x int) ON COMMIT DELETE ROWS;

BEGIN; INSERT INTO emptied VALUES (1); SELECT count(*) FROM emptied; COMMIT; SELECT count(*) FROM emptied;
----
BEGIN
INSERT 0 1
1
COMMIT
0

-- DISCARD ALL leaves a session as it began.
CREATE SEQUENCE n; SELECT nextval('n'), pg_advisory_lock(1); SET search_path = public; PREPARE p AS SELECT 1; DECLARE c CURSOR WITH HOLD FOR SELECT 1;

DISCARD ALL;
----
DISCARD ALL

SELECT current_setting('search_path'), (SELECT count(*) FROM pg_prepared_statements), (SELECT count(*) FROM pg_cursors), to_regclass('emptied');
----
"$user", public | 0 | 0 | NULL

SELECT lastval();
----
ERROR 55000: lastval is not yet defined in this session

\session other
SELECT pg_try_advisory_lock(1);
----
t

\session main
SELECT pg_try_advisory_lock(1), pg_try_advisory_xact_lock(2), pg_try_advisory_lock(0, 1);
----
f | t | t

\session other
SELECT pg_try_advisory_lock_shared(2), pg_advisory_unlock(1);
----
t | t
