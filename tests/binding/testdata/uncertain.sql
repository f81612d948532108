CREATE TABLE r (x int, p probability);
CREATE TABLE s (x int, p probability);
CREATE TABLE plain (x int, p float8);
CREATE VIEW v AS SELECT * FROM s;
INSERT INTO r VALUES (1, 0.5);
INSERT INTO s VALUES (1, 0.25);
INSERT INTO plain VALUES (1, 7);

-- NATURAL JOIN never matches on a probability, wherever it has been passed through.
SELECT * FROM r NATURAL JOIN s;
---- header
x | p | p
1 | 0.5 | 0.25

SELECT prob() FROM r NATURAL JOIN v NATURAL JOIN (SELECT * FROM r) q NATURAL JOIN plain;
----
0.125

WITH w AS (SELECT * FROM r UNION ALL SELECT * FROM s) SELECT count(*) FROM w NATURAL JOIN plain;
----
2

-- USING says so outright.
SELECT count(*) FROM r JOIN s USING (x, p);
----
0

SELECT pg_typeof(p), pg_typeof(p * 2) FROM r;
----
double precision | double precision

SELECT x, prob(*), expected_count() FROM (TABLE r UNION ALL SELECT 2, p FROM s) u GROUP BY ROLLUP (x) ORDER BY x;
----
1 | 0.5 | 0.5
2 | 0.25 | 0.25
NULL | 0.625 | 0.75

SELECT (SELECT count(*) FROM s), prob() FROM r;
----
1 | 0.5

SELECT prob_given(EXISTS (SELECT FROM s WHERE s.x = r.x)) FROM r;
----
ERROR 42803: subquery uses ungrouped column "r.x" from outer query

SELECT prob() OVER () FROM r;
----
ERROR 0A000

SELECT expected_sum(DISTINCT x) FROM r;
----
ERROR 0A000

SELECT x FROM r WHERE prob() > 0;
----
ERROR 42803

SELECT x, prob() FROM r;
----
ERROR 42803
