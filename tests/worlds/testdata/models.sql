CREATE TABLE coin (name text, cents int, p probability);
INSERT INTO coin VALUES ('dime', 10, 0.5), ('nickel', 5, 0.25);

-- Evidence for each group, alone and with that of given.
SELECT name, prob_given(EXISTS (SELECT FROM coin o WHERE o.cents < c.cents)),
       prob_given(EXISTS (SELECT FROM coin o WHERE o.cents >= c.cents))
FROM coin c GROUP BY name, cents ORDER BY 1;
----
dime | 0.5 | 1
nickel | NULL | 0.4

SELECT name, prob_given(EXISTS (SELECT FROM coin o WHERE o.cents >= c.cents))
FROM coin c WHERE given((SELECT count(*) FROM coin) < 2) GROUP BY name, cents ORDER BY 1;
----
dime | 1
nickel | 0.25

SELECT name, prob(), prob_approx(0.01) FROM coin WHERE given(EXISTS (SELECT FROM coin)) GROUP BY ROLLUP (name) ORDER BY 1;
----
dime | 0.8 | 0.8
nickel | 0.4 | 0.4
NULL | 1 | 1

-- A group that the evidence rules out is left out.
SELECT name, expected_count() FROM coin WHERE given(NOT EXISTS (SELECT FROM coin WHERE cents = 5)) GROUP BY name;
----
dime | 0.5

SELECT lineage() FROM coin WHERE given((SELECT count(*) FROM coin) = 3);
----
ERROR 22012

SELECT prob() FROM coin WHERE given(cents > 0);
----
ERROR 0A000

SELECT prob() FROM coin WHERE NOT given(true);
----
ERROR 0A000

-- A count of many rows under evidence on each pair of them: 300 pairs, each with one row a third of the time.
CREATE TABLE pair (k int, side int, p probability);
INSERT INTO pair SELECT k, side, 0.2 FROM generate_series(1, 2) side, generate_series(1, 300) k;

SELECT n, round(prob()::numeric, 6) FROM (SELECT count(*) AS n FROM pair) c
WHERE given(NOT EXISTS (SELECT FROM pair a JOIN pair b USING (k) WHERE a.side < b.side))
GROUP BY n ORDER BY prob() DESC LIMIT 1;
----
100 | 0.048813

-- The second of 2,000 rows is the first row with probability 1/4, and ranks go no further than they are asked.
CREATE TABLE runner (k int, p probability);
INSERT INTO runner SELECT k, 0.5 FROM generate_series(1, 2000) k;

SELECT k, prob() FROM (SELECT k FROM runner ORDER BY k LIMIT 2) f GROUP BY k ORDER BY k LIMIT 4;
----
1 | 0.5
2 | 0.5
3 | 0.375
4 | 0.25

SELECT expected_sum(s * s) - expected_sum(s) ^ 2 FROM (SELECT sum(k * 1.001::float8) AS s FROM runner) t;
----
668501750.250083

-- One event of chance through a view, a value and a recursion.
CREATE VIEW fired AS SELECT name FROM coin WHERE chance(0.9, 'rule', name);

SELECT prob(), lineage() FROM fired WHERE name = 'dime' AND NOT chance(0.9, 'rule', 'nickel');
----
0.045 | chance('{rule,dime}') AND NOT chance('{rule,nickel}') AND coin(dime, 10)

SELECT prob(), prob_method() FROM coin a JOIN fired USING (name) WHERE chance(0.5, 'all');
----
0.286875 | read-once

SELECT prob() WHERE chance(NULL, 'k');
----
ERROR 23502

SELECT prob() WHERE chance(0.5, 'k') AND chance(0.25, 'k');
----
ERROR 22023

-- A new function takes no name from a table or a column.
CREATE TABLE chance (given int, sample_worlds int);
INSERT INTO chance VALUES (1, 2);

SELECT given, chance.sample_worlds FROM chance;
----
1 | 2

-- A materialised view keeps rows that plain reads do not show, and goes stale with any table beneath it.
CREATE TABLE worth (cents int, label text);
INSERT INTO worth VALUES (10, 'much'), (5, 'little');
CREATE MATERIALIZED VIEW lost AS SELECT label FROM worth w WHERE NOT EXISTS (SELECT FROM coin WHERE cents = w.cents);
CREATE MATERIALIZED VIEW lost_both AS SELECT count(*) = 2 AS yes FROM lost;

SELECT (SELECT count(*) FROM lost), (SELECT prob(yes) FROM lost_both), (SELECT prob(yes) FROM lost_both, coin);
----
0 | 0.375 | 0

BEGIN;
UPDATE coin SET p = 0.75 WHERE cents = 5;

SELECT prob() FROM lost_both;
----
ERROR 55000

ROLLBACK;

SELECT prob(yes) FROM lost_both;
----
0.375

UPDATE worth SET label = 'some' WHERE cents = 5;

SELECT prob_sampled(10) FROM lost;
----
ERROR 55000

REFRESH MATERIALIZED VIEW lost;

SELECT label, prob(), lineage() FROM lost GROUP BY label ORDER BY 1;
----
much | 0.5 | NOT coin(dime, 10)
some | 0.75 | NOT coin(nickel, 5)

CREATE ROLE reader;
GRANT SELECT ON lost TO reader;
SET ROLE reader;

SELECT prob() FROM lost;
----
0.875

SELECT lineage() FROM lost;
----
ERROR 42501

RESET ROLE;
CREATE MATERIALIZED VIEW ranked AS SELECT name, prob() FROM coin GROUP BY name;
DELETE FROM coin;

SELECT count(*) FROM sample_worlds(10), ranked;
----
20

-- Each likely mistake gets its warning, and an ordinary query none.
CREATE TABLE score (s float8);
INSERT INTO score VALUES (0.5);
INSERT INTO coin VALUES ('dime', 10, 0.5);

SELECT s::probability FROM score;
----
WARNING: a cast to probability makes no event; write WHERE chance(p, key)
0.5

WITH c AS (TABLE score) SELECT prob() FROM c;
----
WARNING: this probability is over certain tables only, so every row is in every world
1

SELECT prob() FROM coin HAVING count(*) > 0;
----
WARNING: HAVING beside a probability counts stored rows; group in a subquery to count each world's
0.5

SELECT prob() FROM coin WHERE random() < 2;
----
WARNING: random() under an exact aggregate is drawn once for all worlds; write chance(p, key)
0.5

INSERT INTO score SELECT p FROM coin;
----
WARNING: a copy of uncertain rows loses their correlation; a view or a materialized view keeps it
INSERT 0 1

INSERT INTO coin SELECT 'copy', 1, prob()::probability FROM coin HAVING prob() > 0;
----
INSERT 0 1

WITH c AS (TABLE coin) SELECT prob(), (SELECT prob_sampled(1) WHERE random() < 2) FROM c WHERE p > 0.1::probability;
----
0.75 | 1

-- A condition across tables is right whether or not each row joins one row.
CREATE TABLE head (k int, size int, p probability);
CREATE TABLE line (k int, size int, p probability);
INSERT INTO head VALUES (1, 5, 0.5), (2, 5, 0.5);
INSERT INTO line VALUES (1, 4, 0.5), (1, 6, 0.5), (1, 3, 0.5), (3, 0, 0.5);

SELECT prob(), (SELECT prob() FROM line l JOIN head h USING (k) WHERE h.size / l.size > 0)
FROM head h JOIN line l USING (k) WHERE l.size < h.size;
----
0.375 | 0.375

INSERT INTO head VALUES (1, 7, 0.5);

SELECT prob() FROM head h JOIN line l USING (k) WHERE l.size < h.size;
----
0.625

-- A logarithm keeps its digits where the folded number underflows.
CREATE TABLE tiny (k int, p probability);
CREATE TABLE tinier (k int, p probability);
INSERT INTO tiny VALUES (1, 1e-200), (2, 0.5);
INSERT INTO tinier VALUES (1, 1e-250), (2, 0.5);

SELECT k, log_prob() / ln(10) FROM tiny JOIN tinier USING (k) GROUP BY k ORDER BY k;
----
1 | -450
2 | -0.602059991327962

-- The probabilistic functions are also found in their own schema.
SELECT pg_probdb.prob(), pg_catalog.prob() FROM tiny WHERE k = 2;
----
0.5 | 0.5

-- A chance that is folded as a table of its keys is still one event for each key, and is still checked.
SELECT prob(), prob_method() FROM line WHERE chance(0.5, 'a', k) AND chance(0.25, 'b', k);
----
0.1650390625 | read-once

SELECT prob() FROM line WHERE chance(0.5, 'a', k) AND chance(0.5, 'a', size - size + 1);
----
0.453125

SELECT prob() FROM line WHERE chance(size / 10.0, k);
----
ERROR 22023

SELECT prob() FROM line WHERE chance(size, k, size);
----
ERROR 23514

SELECT prob() FROM line WHERE chance(nullif(size, 4) * 0, k);
----
ERROR 23502

-- A preview gets the first possible answers, however many impossible ones come before them.
CREATE TABLE side (k int, face int, p probability) WITH (exclusive = 'k');
INSERT INTO side SELECT k, face, 0.5 FROM generate_series(1, 50) k, generate_series(1, 2) face;

SELECT count(*), min(pr) FROM (SELECT * FROM (
  SELECT prob() AS pr FROM side a JOIN side b USING (k) WHERE a.face = 1 AND (b.face = 2 AND k < 47 OR b.face = 1 AND k >= 47)
  GROUP BY k) v LIMIT 3) preview;
----
3 | 0.5
