CREATE TABLE pay (id int PRIMARY KEY, amount int);
INSERT INTO pay VALUES (1, 5);
CREATE ROLE readers;
CREATE ROLE guest LOGIN SUPERUSER IN ROLE readers;
GRANT USAGE ON SCHEMA public TO PUBLIC;
GRANT SELECT ON pay TO readers;
GRANT SELECT (id), INSERT ON pay TO guest;

-- A change of rights reaches the next statement of a transaction that keeps its snapshot.
\session guest guest
BEGIN ISOLATION LEVEL REPEATABLE READ;
PREPARE amounts AS SELECT amount FROM pay;
SELECT count(*) > 0 FROM pg_authid;
SAVEPOINT before;

\session main
ALTER ROLE guest NOSUPERUSER;
UPDATE pay SET amount = 6;

\session guest
SELECT count(*) > 0 FROM pg_authid;
----
ERROR 42501

ROLLBACK TO before;
EXECUTE amounts;
----
ROLLBACK
5

ROLLBACK TO before;

\session main
REVOKE readers FROM guest;

\session guest
SELECT amount FROM pay;
----
ERROR 42501

ROLLBACK TO before;
SET ROLE readers;
----
ROLLBACK
ERROR 42501

ROLLBACK TO before;
SELECT id FROM pay;
----
ROLLBACK
1

ROLLBACK TO before;

\session main
REVOKE SELECT (id) ON pay FROM guest;

\session guest
SELECT id FROM pay;
----
ERROR 42501

-- Privileges and comments wait for no reader or writer, and a new index for no reader.
ROLLBACK TO before;
INSERT INTO pay VALUES (2, 1);

\session main
SET lock_timeout = '2s';
GRANT SELECT ON pay TO guest;
GRANT SELECT ON pay TO guest;
COMMENT ON TABLE pay IS 'wages';
COMMENT ON TABLE pay IS 'wages';
COMMENT ON COLUMN pay.id IS 'staff number';

\session guest
INSERT INTO pay VALUES (3, 1);
COMMIT;
BEGIN;
LOCK pay IN ACCESS SHARE MODE;

\session main
CREATE INDEX CONCURRENTLY ON pay (amount);

CREATE UNIQUE INDEX ON pay (id, amount);
SELECT id FROM pay WHERE amount = 1 ORDER BY id;
----
CREATE INDEX
2
3

SET lock_timeout = '10ms';
ALTER TABLE pay ADD COLUMN note text;
----
SET
ERROR 55P03

\session guest
COMMIT;

-- A view holds on to the key that its GROUP BY relies on.
\session main
CREATE VIEW grouped AS SELECT id, amount FROM pay GROUP BY id;

ALTER TABLE pay DROP CONSTRAINT pay_pkey;
----
ERROR 2BP01

ALTER TABLE pay DROP CONSTRAINT pay_pkey CASCADE;
----
NOTICE: drop cascades to view grouped
ALTER TABLE
