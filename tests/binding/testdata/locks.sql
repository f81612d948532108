CREATE TABLE job (id int PRIMARY KEY, done boolean);
INSERT INTO job SELECT generate_series(1, 4), false;

BEGIN;
SELECT id FROM job ORDER BY id LIMIT 1 FOR UPDATE SKIP LOCKED;
----
BEGIN
1

-- Only the row that the first session returned is taken.
\session second
BEGIN;
SELECT id FROM job ORDER BY id LIMIT 2 FOR SHARE SKIP LOCKED;
----
BEGIN
2
3

\session third
SELECT id FROM job ORDER BY id FOR UPDATE SKIP LOCKED;
----
4

SELECT id FROM job WHERE id = 2 FOR SHARE NOWAIT;
----
2

SELECT id FROM job WHERE id = 2 FOR UPDATE NOWAIT;
----
ERROR 55P03

SET lock_timeout = 10;

UPDATE job SET done = true WHERE id = 1;
----
ERROR 55P03

BEGIN ISOLATION LEVEL REPEATABLE READ;
SELECT count(*) FROM job;

\session main
UPDATE job SET done = true WHERE id = 1;
COMMIT;

\session third
SELECT id FROM job WHERE id = 1 FOR UPDATE;
----
ERROR 40001
