CREATE TABLE r (x int, p probability);
INSERT INTO r VALUES (1, 0.5), (2, 0.25), (3, 0);
CREATE TABLE sky (day int, state text, p probability) WITH (exclusive = 'day');
INSERT INTO sky VALUES (1, 'sun', 0.3333333), (1, 'rain', 0.3333333), (1, 'snow', 0.3333333), (2, 'sun', 0.5);

-- A sum within 1e-6 of 1 counts as 1, so the opposite is impossible.
SELECT day, prob() FROM generate_series(1, 2) d(day) WHERE NOT EXISTS (SELECT FROM sky WHERE sky.day = d.day) GROUP BY day;
----
2 | 0.5

-- Subqueries in the select list and in HAVING read the stored rows.
SELECT prob(), (SELECT count(*) FROM r) FROM r HAVING EXISTS (SELECT FROM r WHERE x = 3);
----
0.625 | 3

WITH both_ways AS (SELECT x FROM r) SELECT prob(), (SELECT count(*) FROM both_ways) FROM both_ways;
----
0.625 | 3

-- The output of prob() is certain, also under another prob().
SELECT prob() FROM (SELECT x, prob() AS pr FROM r GROUP BY x) a JOIN r USING (x) WHERE pr < 0.3;
----
0.25

-- An ordinary aggregate ranges over the stored rows that match, those at 0 too.
SELECT prob(), count(*), expected_count(), expected_sum(x) FROM r;
----
0.625 | 3 | 0.75 | 1

SELECT prob(), count(*) FROM r LEFT JOIN sky ON day = x;
----
ERROR 0A000: count() beside a probability has no clear meaning

-- A possible group stays where a FILTER or evidence makes its number 0.
SELECT x, prob() FILTER (WHERE x > 1), prob_given(NOT EXISTS (SELECT FROM r WHERE x = 1)) FROM r GROUP BY x ORDER BY x;
----
1 | 0 | 0
2 | 0.25 | 0.25

SELECT prob_given(EXISTS (SELECT FROM r WHERE x = 3)) FROM r;
----
ERROR 22012

SELECT prob_given(x = 1) FROM r;
----
ERROR 42803: column "r.x" must appear in the GROUP BY clause or be used in an aggregate function

-- A row at 0 is in no world, so it raises no error.
SELECT prob() FROM r WHERE 1 / (x - 3) < 0;
----
0.25

SELECT prob() WHERE (SELECT x FROM r) = 1;
----
ERROR 21000

SELECT state, prob() FROM (SELECT (SELECT state FROM sky WHERE day = 2)) a(state) GROUP BY 1 ORDER BY 1;
----
sun | 0.5
NULL | 0.5

SELECT prob() FROM (SELECT x FROM r ORDER BY x LIMIT 1) a;
----
0.625

SELECT prob() FROM (SELECT rank() OVER (ORDER BY x) AS n FROM r) a WHERE n = 2;
----
0.125

SELECT prob() FROM (SELECT string_agg(x::text, ',') AS n FROM r) a WHERE n = '1';
----
0.375

-- Over certain rows they are plain SQL.
SELECT prob() FROM r JOIN (SELECT x FROM generate_series(1, 9) x ORDER BY x LIMIT 1) a USING (x);
----
0.5

SELECT prob_approx(2) FROM r;
----
ERROR 22023

SELECT influence(-1) FROM r;
----
ERROR 22023

-- Digits survive at both ends.
CREATE TABLE tiny AS SELECT x, 1e-300::probability AS p FROM generate_series(1, 2) x;

SELECT prob(), log_prob() / ln(10::float8) FROM tiny a, tiny b WHERE a.x < b.x GROUP BY a.x;
----
0 | -600

CREATE TABLE sure AS SELECT x, 0.999999::probability AS p FROM generate_series(1, 5) x;

SELECT prob() / (1 - 0.999999::float8) ^ 5 WHERE NOT EXISTS (SELECT FROM sure);
----
1

-- Distributions come from dynamic programming, and stop at a limit.
CREATE TABLE coin AS SELECT x, 0.5::probability AS p FROM generate_series(1, 200) x;

SELECT count(*), sum(pr), sum(n * pr), sum((n - 100) ^ 2 * pr)
FROM (SELECT n, prob() AS pr FROM (SELECT count(*) AS n FROM coin) a GROUP BY n) b;
----
201 | 1 | 100 | 50

SELECT n, prob() FROM (SELECT sum(1::int8 << x) AS n FROM coin WHERE x < 60) a GROUP BY n;
----
ERROR 54000: the distribution of an aggregate has too many values

-- A hopeless input stops at the timeout; under LIMIT 0 nothing is computed.
CREATE TABLE a AS SELECT x, 0.02::probability AS p FROM generate_series(1, 60) x;
CREATE TABLE b AS SELECT y, 0.02::probability AS p FROM generate_series(1, 60) y;
CREATE TABLE ab AS SELECT x, y, (0.1 + (x * 7 + y * y) % 11 / 20.0)::probability AS p FROM generate_series(1, 60) x, generate_series(1, 60) y;
CREATE VIEW core AS SELECT prob() FROM a JOIN ab USING (x) JOIN b USING (y);
SET probdb.exact_timeout = '50ms';

SELECT * FROM core;
----
ERROR 54000: the exact probability was not found within probdb.exact_timeout (50ms)
HINT: Use prob_sampled(10000) or prob_approx(0.01) for an estimate, or prob_lower() and prob_upper() for bounds, or raise probdb.exact_timeout.

SELECT * FROM core LIMIT 0;
----

RESET probdb.exact_timeout;
SET probdb.seed = 7;
SET probdb.bounds_time = '20ms';

SELECT estimate = again, lower <= upper, estimate BETWEEN 0.9 * lower AND 1.1 * upper, sampled, bounded
FROM (SELECT prob_approx(0.1) AS estimate, prob_method() AS sampled FROM a JOIN ab USING (x) JOIN b USING (y)) one,
     (SELECT aconf(0.1, 0.01) AS again FROM a JOIN ab USING (x) JOIN b USING (y)) two,
     (SELECT prob_lower() AS lower, prob_upper() AS upper, prob_method() AS bounded FROM a JOIN ab USING (x) JOIN b USING (y)) three;
----
t | t | t | sampled | bounded

-- Rows behind a view are shown only to those who may read them.
CREATE VIEW open_r AS SELECT x FROM r;
CREATE ROLE guest LOGIN;
GRANT SELECT ON open_r TO guest;

\session guest guest
SELECT prob() FROM open_r;
----
0.625

SELECT lineage() FROM open_r;
----
ERROR 42501

SELECT influence() FROM generate_series(1, 2) g WHERE g NOT IN (SELECT x FROM open_r);
----
ERROR 42501
