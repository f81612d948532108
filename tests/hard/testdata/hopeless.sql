-- Every x joins every y, 60 by 60, at equal probabilities. Given that i rows of r
-- and j of t are present the event fails with 0.95^(i·j), which gives its value.
CREATE TABLE r (x int, p probability);
CREATE TABLE s (x int, y int, p probability);
CREATE TABLE t (y int, p probability);
INSERT INTO r SELECT x, 0.07 FROM generate_series(1, 60) x;
INSERT INTO t SELECT y, 0.07 FROM generate_series(1, 60) y;
INSERT INTO s SELECT x, y, 0.05 FROM r, t;
CREATE VIEW core AS SELECT x, y FROM r JOIN s USING (x) JOIN t USING (y);
CREATE TABLE truth AS
  WITH c AS (SELECT n, prob() AS chance FROM (SELECT count(*) AS n FROM r) r GROUP BY n)
  SELECT 1 - sum(i.chance * j.chance * 0.95::float8 ^ (i.n * j.n)) AS v FROM c i, c j;
SET probdb.seed = 1;
SET probdb.bounds_time = '50ms';

SELECT abs(prob_approx(0.05) / (SELECT v FROM truth) - 1) < 0.05, prob_method() FROM core;
----
t | sampled

SELECT abs(aconf(0.05, 0.001) / (SELECT 1 - v FROM truth) - 1) < 0.05 WHERE NOT EXISTS (SELECT FROM core);
----
t

-- A seed repeats an estimate.
CREATE TABLE estimates AS SELECT prob_approx(0.05) AS v FROM core;
INSERT INTO estimates SELECT prob_approx(0.05) FROM core;
SET probdb.seed = 2;
INSERT INTO estimates SELECT prob_approx(0.05) FROM core;

SELECT count(DISTINCT v) FROM estimates;
----
2

SELECT (SELECT v FROM truth) BETWEEN prob_lower() AND prob_upper(), prob_lower() > 0, prob_upper() < 0.6, prob_method() FROM core;
----
t | t | t | bounded

-- The event as a row of an aggregate, and beside an exclusive block.
CREATE TABLE coin (side text, day int, p probability) WITH (exclusive = 'day');
INSERT INTO coin VALUES ('heads', 1, 0.25), ('tails', 1, 0.75);
CREATE VIEW tally AS SELECT count(*) AS n FROM (SELECT DISTINCT 'core' FROM core UNION ALL SELECT side FROM coin WHERE side = 'heads') u;

SELECT abs(prob_approx(0.05) / (SELECT v / 4 FROM truth) - 1) < 0.05, (SELECT v / 4 FROM truth) BETWEEN prob_lower() AND prob_upper()
FROM tally WHERE n = 2;
----
t | t

SELECT side, abs(prob_approx(0.05) / (SELECT v FROM truth) / CASE side WHEN 'heads' THEN 0.25 ELSE 0.75 END - 1) < 0.05
FROM coin, core GROUP BY side ORDER BY side;
----
heads | t
tails | t

-- Bounds rule the hopeless answer out, so its value is never needed.
CREATE TABLE rival (name text, p probability);
INSERT INTO rival VALUES ('sure', 0.95), ('likely', 0.9), ('rare', 0.01);
CREATE VIEW field AS SELECT name FROM rival UNION ALL SELECT 'core' FROM core;

SELECT name, prob() FROM field GROUP BY name ORDER BY 2 DESC LIMIT 2;
----
sure | 0.95
likely | 0.9

SELECT name, prob() FROM field GROUP BY name ORDER BY 2 DESC LIMIT 1 OFFSET 1;
----
likely | 0.9

SELECT name FROM field GROUP BY name HAVING prob() > 0.8 ORDER BY 1;
----
likely
sure

SET probdb.exact_timeout = '100ms';

SELECT prob() FROM core;
----
ERROR 54000: the exact probability was not found within probdb.exact_timeout (100ms)
HINT: Use prob_sampled(10000) or prob_approx(0.01) for an estimate, or prob_lower() and prob_upper() for bounds, or raise probdb.exact_timeout.

SELECT name, prob() FROM field GROUP BY name ORDER BY 2 DESC LIMIT 3;
----
ERROR 54000: the exact probability was not found

SELECT prob_approx(0.000001) FROM core;
----
ERROR 54000: prob_approx() could not meet its guarantee within probdb.exact_timeout (100ms)
HINT: Allow a larger epsilon, use prob_sampled(10000) for a share of drawn worlds, or raise probdb.exact_timeout.

SELECT influence(3) FROM core;
----
ERROR 54000

RESET probdb.exact_timeout;

SELECT prob_approx(0) FROM core;
----
ERROR 22023: epsilon of prob_approx() must lie between 0 and 1

SELECT prob_approx(0.1, 1) FROM core;
----
ERROR 22023: delta of prob_approx() must lie between 0 and 1

-- A rare event keeps its relative guarantee: it is all but the sum of its terms.
UPDATE r SET p = 1e-30;
UPDATE t SET p = 1e-30;

SELECT abs(prob_approx(0.01) / 1.8e-58 - 1) < 0.01 FROM core;
----
t
