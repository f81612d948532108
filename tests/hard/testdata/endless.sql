-- Each day's link runs one way or the other, so no world has a cycle. The stored rows do.
CREATE TABLE hop (day int, a int, b int, p probability) WITH (exclusive = 'day');
INSERT INTO hop VALUES (0, 0, 1, 0.5), (0, 1, 0, 0.25), (1, 1, 2, 0.5), (1, 2, 1, 0.5);
SET statement_timeout = '20s';

WITH RECURSIVE walk (at, steps) AS (SELECT 0, 0 UNION SELECT b, steps + 1 FROM walk JOIN hop ON a = at)
SELECT steps, prob() FROM walk GROUP BY steps ORDER BY steps;
----
0 | 1
1 | 0.5
2 | 0.25

WITH RECURSIVE walk (at, steps) AS (SELECT 0, 0 UNION ALL SELECT b, steps + 1 FROM walk JOIN hop ON a = at)
SELECT steps, prob(), jsonb_array_length(influence()) > 0 FROM walk WHERE steps > 0 GROUP BY steps ORDER BY steps;
----
1 | 0.5 | t
2 | 0.25 | t

-- No world takes three steps, so none divides by zero.
WITH RECURSIVE walk (at, steps) AS (SELECT 0, 0 UNION SELECT b, steps + 1 FROM walk JOIN hop ON a = at)
SELECT prob_lower(), prob_upper() FROM walk WHERE 6 / (3 - steps) > 5;
----
0.25 | 0.25

-- A row that is impossible by its first derivation becomes possible by a later, longer one.
CREATE TABLE road (day int, a int, b int, p probability) WITH (exclusive = 'day');
INSERT INTO road SELECT i, i, i + 1, 1 FROM generate_series(1, 2) i;
INSERT INTO road VALUES (0, 0, 1, 0.5), (0, 3, 4, 0.5), (4, 4, 5, 1), (9, 0, 10, 1), (30, 30, 3, 1);
INSERT INTO road SELECT i, i, i + 1, 1 FROM generate_series(10, 29) i;

WITH RECURSIVE reach (n) AS (SELECT 0 UNION SELECT b FROM reach JOIN road ON a = n)
SELECT prob() FROM reach WHERE n = 5;
----
0.5

-- This one has a world in which it never ends.
CREATE TABLE ring (a int, b int, p probability);
INSERT INTO ring VALUES (0, 1, 0.5), (1, 0, 0.5);
SET probdb.exact_timeout = '100ms';

WITH RECURSIVE walk (at, steps) AS (SELECT 0, 0 UNION SELECT b, steps + 1 FROM walk JOIN ring ON a = at)
SELECT prob() FROM walk WHERE at = 1;
----
ERROR 54000: the lineage was not built within probdb.exact_timeout (100ms)

WITH RECURSIVE walk (at, steps) AS (SELECT 0, 0 UNION ALL SELECT b, steps + 1 FROM walk JOIN ring ON a = at)
SELECT prob_lower() FROM walk WHERE at = 1;
----
ERROR 54000
