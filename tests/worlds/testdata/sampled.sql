CREATE TABLE coin (name text, cents int, p probability);
INSERT INTO coin VALUES ('dime', 10, 0.5), ('nickel', 5, 0.25), ('slug', 0, 0), ('blank', 0, 1e-30);
CREATE TABLE die (roll int, face int, p probability) WITH (exclusive = 'roll');
INSERT INTO die VALUES (1, 5, 0.5), (1, 10, 0.25), (1, NULL, 0.25);
SET probdb.seed = 3;

-- A row that is in no drawn world raises no error, in a filter, a join, a key or a function of rows.
SELECT count(DISTINCT 10 / cents) FROM sample_worlds(500), coin WHERE 20 / cents > 0;
----
2

SELECT count(*) FROM (SELECT prob_sampled(500) FROM coin a JOIN coin b ON 10 / a.cents = 10 / b.cents GROUP BY 10 / a.cents) g;
----
2

SELECT max(i) FROM sample_worlds(500), coin, generate_series(0, 10, cents) i;
----
10

-- Two exclusive rows never meet.
SELECT prob_sampled(500) BETWEEN 0.65 AND 0.85 FROM die a, die b WHERE 1 / (a.face - b.face + 5) = 0;
----
t

SELECT prob_sampled(500) WHERE (SELECT face FROM die) > 0 OR true;
----
1

-- An error in a drawn world fails the statement, though the answer is known without that world.
SELECT prob_sampled(500) FROM coin WHERE 10 / (cents - 5) > 0;
----
ERROR 22012

SELECT prob_sampled(500) WHERE 1 / (SELECT count(*) FROM coin) > 0;
----
ERROR 22012

SELECT prob_sampled(500) WHERE (SELECT cents FROM coin) > 0;
----
ERROR 21000

-- A world does not depend on n or on the plan.
SELECT (SELECT array_agg(world ORDER BY world) FROM sample_worlds(70), coin WHERE name = 'dime')
     = (SELECT array_agg(world ORDER BY world) FROM sample_worlds(5000), (SELECT max(cents) AS m FROM coin) c
        WHERE m = 10 AND world <= 70);
----
t

-- Floats are added as decimals, and a numeric sum shows the scale of the values that it has.
SELECT DISTINCT s::text, n::text FROM sample_worlds(500),
  (SELECT sum(cents / 50.0::float8) AS s, sum(CASE cents WHEN 10 THEN 1.5 ELSE 2.25 END) AS n FROM coin) s ORDER BY 1;
----
0.1 | 2.25
0.2 | 1.5
0.3 | 3.75
NULL | NULL

SELECT name, prob_sampled(4000) BETWEEN 0.6 AND 0.65, prob_method() FROM coin GROUP BY ROLLUP (name) ORDER BY 1;
----
dime | f | sampled
nickel | f | sampled
NULL | t | sampled

-- A volatile function is drawn in each world, and a padded row agrees with the pairs on it.
SELECT count(*), count(DISTINCT world), count(b) BETWEEN 400 AND 600
FROM sample_worlds(1000), (VALUES (1)) x (a) LEFT JOIN (VALUES (1)) y (b) ON random() < 0.5 * a * b;
----
1000 | 1000 | t

WITH RECURSIVE walk (step, x) AS (SELECT 0, 0::float8 UNION ALL SELECT step + 1, x + random_normal() FROM walk WHERE step < 9)
SELECT stddev(x) BETWEEN 2.8 AND 3.2 FROM sample_worlds(4000), walk WHERE step = 9;
----
t

-- Evidence on a random number is met by rejection, and the query sees the same number.
WITH noise AS (SELECT random() AS r)
SELECT count(*), min(world), max(world), min(r) > 0.9 FROM sample_worlds(300), noise WHERE given((SELECT r FROM noise) > 0.9);
----
300 | 1 | 300 | t

-- An exact aggregate inside is the same in every world.
SELECT DISTINCT name, (SELECT prob() FROM die WHERE face = cents) FROM sample_worlds(100), coin ORDER BY 1;
----
dime | 0.25
nickel | 0.5

-- A recursion that never ends over the stored rows ends in every world.
CREATE TABLE arc (a int, b int, side int, p probability) WITH (exclusive = 'side');
INSERT INTO arc VALUES (1, 2, 0, 0.5), (2, 1, 0, 0.5);

WITH RECURSIVE r (n, d) AS (SELECT 1, 0 UNION ALL SELECT b, d + 1 FROM r JOIN arc ON a = n)
SELECT max(d) FROM sample_worlds(200), r;
----
1

-- Where lineage cannot be built, prob_approx keeps its guarantee with drawn worlds.
CREATE TABLE wide (x int, p probability);
INSERT INTO wide SELECT i, 0.5 FROM generate_series(1, 41) i;

SELECT prob_approx(0.05) BETWEEN 0.475 AND 0.525, prob_method()
WHERE (SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY x % 2) FROM wide WHERE x > 1) = 0
  AND (SELECT count(*) FILTER (WHERE x % 2 = 0) - count(*) FILTER (WHERE x % 2 = 1) FROM wide) >= 0;
----
t | sampled

SELECT m, prob_approx(0.05) FROM (SELECT stddev(x) AS m FROM wide) s GROUP BY m;
----
ERROR 54000

SELECT m, prob() FROM (SELECT stddev(x) AS m FROM wide) s GROUP BY m;
----
ERROR 54000

SET probdb.exact_timeout = '50ms';

SELECT prob_sampled(10) WHERE given(random() > 2);
----
ERROR 54000

SET statement_timeout = '50ms';

SELECT prob_sampled(1000000000000) FROM coin;
----
ERROR 57014

RESET ALL;

SELECT prob_sampled(10), prob() FROM coin;
----
ERROR 0A000

SELECT prob_sampled(10), prob_sampled(20) FROM coin;
----
ERROR 0A000

SELECT prob_sampled(cents) FROM coin;
----
ERROR 0A000

SELECT prob() FROM (SELECT name FROM sample_worlds(10), coin) s;
----
ERROR 0A000

SELECT FROM sample_worlds(10) a, sample_worlds(10) b;
----
ERROR 0A000

DELETE FROM coin USING sample_worlds(10);
----
ERROR 0A000

SELECT FROM sample_worlds(-1);
----
ERROR 22023

EXPLAIN (COSTS OFF) SELECT prob_sampled(10) FROM (SELECT stddev(x) AS s FROM wide) w WHERE s > 0;
----
Sampled Probability
  Worlds: 10
  World by World: stddev()
  ->  Filter
        Filter: (stddev > 0)
        ->  Aggregate
              Computes: stddev := stddev(wide.x)
              ->  Draw
                    Rows Of: wide
                    ->  Seq Scan on wide
