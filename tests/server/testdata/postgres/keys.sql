CREATE TABLE parent (id int PRIMARY KEY);
CREATE TABLE child (id int REFERENCES parent INITIALLY DEFERRED, tag text);
CREATE UNIQUE INDEX ON child (lower(tag));
INSERT INTO parent VALUES (1);

-- A deferred check sees what others have committed meanwhile.
BEGIN;
INSERT INTO child VALUES (1, 'a');

\session other
DELETE FROM parent;

\session main
COMMIT;
----
ERROR 23503

BEGIN;
INSERT INTO child VALUES (2, 'a');

\session other
INSERT INTO parent VALUES (2);

-- An expression's key is locked like any other.
SET lock_timeout = '20ms';
INSERT INTO child VALUES (2, 'A');
----
SET
ERROR 55P03

\session main
COMMIT;

\session other
INSERT INTO child VALUES (2, 'A');
----
ERROR 23505: duplicate key value violates unique constraint "child_lower_idx"

BEGIN;
SET TRANSACTION SNAPSHOT '00000001-00000001-1';
----
BEGIN
ERROR 0A000

ROLLBACK;
BEGIN ISOLATION LEVEL REPEATABLE READ;
SET TRANSACTION SNAPSHOT 'none';
----
ROLLBACK
BEGIN
ERROR 22023
