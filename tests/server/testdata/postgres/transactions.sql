CREATE TABLE t (id int PRIMARY KEY);

-- The statements of one query are one transaction, unless they say otherwise.
INSERT INTO t VALUES (1); INSERT INTO t VALUES (1);
----
INSERT 0 1
ERROR 23505: duplicate key value violates unique constraint "t_pkey"

BEGIN; INSERT INTO t VALUES (2); COMMIT; INSERT INTO t VALUES (3); SELECT 1 / 0;
----
BEGIN
INSERT 0 1
COMMIT
INSERT 0 1
ERROR 22012: division by zero

SELECT id FROM t;
----
2

-- Savepoints nest, may share a name, and outlive a rollback to them.
BEGIN; INSERT INTO t VALUES (10); SAVEPOINT a; INSERT INTO t VALUES (11); SAVEPOINT a; INSERT INTO t VALUES (12);

INSERT INTO t VALUES (10);
----
ERROR 23505: duplicate key value violates unique constraint "t_pkey"

SELECT 1;
----
ERROR 25P02: current transaction is aborted, commands ignored until end of transaction block

RELEASE a;
----
ERROR 25P02: current transaction is aborted, commands ignored until end of transaction block

ROLLBACK TO a; SELECT max(id) FROM t;
----
ROLLBACK
11

RELEASE a; ROLLBACK TO a; ROLLBACK TO a; SELECT max(id) FROM t;
----
RELEASE
ROLLBACK
ROLLBACK
10

ROLLBACK TO b;
----
ERROR 3B001: savepoint "b" does not exist

COMMIT;
----
ROLLBACK

SELECT id FROM t;
----
2

-- DDL is undone with the rest.
BEGIN; CREATE TABLE u (x int); DROP TABLE t; ROLLBACK; SELECT count(*) FROM t;
----
BEGIN
CREATE TABLE
DROP TABLE
ROLLBACK
1

SELECT * FROM u;
----
ERROR 42P01: relation "u" does not exist

-- Commands out of place.
COMMIT;
----
WARNING: there is no transaction in progress
COMMIT

SAVEPOINT a;
----
ERROR 25P01: SAVEPOINT can only be used in transaction blocks

COMMIT AND CHAIN;
----
ERROR 25P01: COMMIT AND CHAIN can only be used in transaction blocks

LOCK t;
----
ERROR 25P01: LOCK TABLE can only be used in transaction blocks

BEGIN; BEGIN; VACUUM t;
----
BEGIN
WARNING: there is already a transaction in progress
BEGIN
ERROR 25001: VACUUM cannot run inside a transaction block

ROLLBACK;

CREATE DATABASE other; SELECT 1;
----
ERROR 25001: CREATE DATABASE cannot run inside a transaction block

-- Modes.
BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; COMMIT AND CHAIN; SHOW transaction_isolation; INSERT INTO t VALUES (5);
----
BEGIN
COMMIT
repeatable read
ERROR 25006: cannot execute INSERT in a read-only transaction

ROLLBACK; SHOW transaction_isolation;
----
ROLLBACK
read committed

BEGIN; SELECT 1; SET TRANSACTION ISOLATION LEVEL SERIALIZABLE;
----
BEGIN
1
ERROR 25001: SET TRANSACTION ISOLATION LEVEL must be called before any query

ROLLBACK; CREATE TEMP TABLE scratch (x int); CREATE SEQUENCE n; SET SESSION CHARACTERISTICS AS TRANSACTION READ ONLY;

INSERT INTO scratch VALUES (1);
----
INSERT 0 1

CREATE TABLE v (x int);
----
ERROR 25006: cannot execute CREATE TABLE in a read-only transaction

SELECT nextval('n');
----
ERROR 25006: cannot execute nextval() in a read-only transaction

RESET default_transaction_read_only;

-- A snapshot lasts for a statement, or for a whole transaction.
BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT count(*) FROM t;

\session other
UPDATE t SET id = 20;

\session main
SELECT id FROM t;
----
2

DELETE FROM t;
----
ERROR 40001: could not serialize access due to concurrent update

ROLLBACK; SELECT id FROM t;
----
ROLLBACK
20

-- Locks.
BEGIN; LOCK t;

\session other
BEGIN; LOCK t NOWAIT;
----
BEGIN
ERROR 55P03: could not obtain lock on relation "t"

ROLLBACK; SET lock_timeout = '20ms'; INSERT INTO t VALUES (21);
----
ROLLBACK
SET
ERROR 55P03: canceling statement due to lock timeout

\session main
COMMIT;
