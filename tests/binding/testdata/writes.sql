CREATE TABLE sky (day int, state text, p probability) WITH (exclusive = 'day');
INSERT INTO sky VALUES (1, 'sun', 0.75), (1, 'rain', 0.25), (2, 'sun', 0.5);
CREATE VIEW wet AS SELECT day, state, p AS chance FROM sky WHERE state <> 'sun' WITH CHECK OPTION;

-- A block is checked once the whole MERGE has run.
MERGE INTO sky USING (VALUES (1, 'rain', 0.5), (1, 'snow', 0.25), (1, 'sun', 0.25)) v (d, s, q) ON day = d AND state = s
WHEN MATCHED THEN UPDATE SET p = q WHEN NOT MATCHED THEN INSERT VALUES (d, s, q);
SELECT prob() FROM wet;
----
MERGE 3
0.75

MERGE INTO sky USING (SELECT 1 AS d) v ON day = d AND state = 'sun' WHEN MATCHED THEN UPDATE SET p = 0.5;
----
ERROR 23514

MERGE INTO sky USING (SELECT day AS d, prob() AS q FROM wet GROUP BY day) v ON day = d + 2
WHEN NOT MATCHED THEN INSERT VALUES (d + 2, 'rain', q);
UPDATE wet SET chance = chance / 2 WHERE day = 3;
SELECT prob() FROM wet WHERE day = 3;
----
MERGE 1
UPDATE 1
0.375

-- Rows that a partial or deferrable key lets repeat are separate events.
CREATE TABLE seen (x int, sure bool, p probability);
CREATE UNIQUE INDEX ON seen (x) WHERE sure;
CREATE TABLE near (x int UNIQUE INITIALLY DEFERRED, p probability);
INSERT INTO seen VALUES (1, false, 0.5), (1, false, 0.5);

BEGIN;
INSERT INTO near VALUES (1, 0.5), (1, 0.5);
SELECT prob(), expected_count() FROM seen JOIN near USING (x);
SELECT lineage() FROM seen;
ROLLBACK;
----
BEGIN
INSERT 0 2
0.5625 | 1
seen(1, f) OR seen(1, f)#2
ROLLBACK

-- A sample is the same in each world.
CREATE TABLE coin AS SELECT n, 0.5::probability AS p FROM generate_series(1, 1000) n;

SELECT 2 * expected_count() = (SELECT count(*) FROM coin TABLESAMPLE bernoulli (30) REPEATABLE (1))
FROM coin TABLESAMPLE bernoulli (30) REPEATABLE (1);
----
t

SELECT prob() FROM coin TABLESAMPLE system (100) JOIN seen ON n = x;
----
WARNING: random() under an exact aggregate is drawn once for all worlds; write chance(p, key)
0.375

-- An enum keys blocks, and shows in lineage and in messages by its labels and its name.
CREATE TYPE mood AS ENUM ('calm', 'wary');
CREATE TABLE temper (mood mood, n int, p probability) WITH (exclusive = 'mood');

COPY temper FROM STDIN;
calm	1	0.5
calm	2	0.25
wary	1	0.5
\.

SELECT mood, prob(), lineage() FROM temper GROUP BY mood ORDER BY mood DESC;
----
wary | 0.5 | temper(wary, 1)
calm | 0.75 | temper(calm, 1) OR temper(calm, 2)

SELECT top, prob() FROM (SELECT max(mood) AS top FROM temper) s GROUP BY top ORDER BY top;
----
calm | 0.375
wary | 0.5
NULL | 0.125

SELECT mood + 1 FROM temper;
----
ERROR 42883: operator does not exist: mood + integer

CREATE DOMAIN small AS int CHECK (VALUE < 10);
CREATE TABLE size (n small);

COPY size FROM STDIN;
1
10
\.
----
ERROR 23514: value for domain small violates check constraint "small_check"

SELECT 'a:1'::tsvector || 'b:1';
----
ERROR 0A000
