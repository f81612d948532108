-- Appendix B's path with every p = 1/2. Where exact is cheap, every method gives it.
CREATE TABLE node (id int, p probability);
INSERT INTO node SELECT id, 0.5 FROM generate_series(1, 6) id;
CREATE VIEW pair AS SELECT a.id FROM node a JOIN node b ON b.id = a.id + 1;

SELECT prob(), prob_lower(), prob_upper(), prob_method() FROM pair;
----
0.671875 | 0.671875 | 0.671875 | compiled

SELECT prob_approx(0.5), prob_method() FROM pair;
----
0.671875 | compiled

SELECT prob_lower(), prob_upper(), prob_method() FROM pair;
----
0.671875 | 0.671875 | compiled

SELECT prob_lower(), prob_upper(), prob_approx(0.1), prob_method() FROM pair WHERE id = 1;
----
0.25 | 0.25 | 0.25 | read-once

SELECT prob_lower(), prob_upper(), prob_approx(0.1) FROM pair WHERE id = 9;
----
0 | 0 | 0

-- An impossible group is left out.
SELECT id, prob_upper() FROM pair WHERE NOT EXISTS (SELECT FROM node WHERE id < 3) GROUP BY id ORDER BY id;
----
3 | 0.0625
4 | 0.0625
5 | 0.0625

-- A ladder with 41 rungs whose edges work both ways. With its rungs certain, each
-- of the 40 gaps needs one of two rails.
CREATE TABLE edge (a int, b int, p probability);
INSERT INTO edge SELECT n, n + 2, 0.9 FROM generate_series(0, 79) n;
INSERT INTO edge SELECT n, n + 1, 1 FROM generate_series(0, 80, 2) n;
CREATE VIEW reached AS WITH RECURSIVE r(n) AS (
  SELECT 0 UNION SELECT b FROM r JOIN (SELECT a, b FROM edge UNION ALL SELECT b, a FROM edge) e ON a = n) SELECT n FROM r;

SELECT count(*), max(abs(chance / 0.99::float8 ^ (n / 2) - 1)) < 1e-9 FROM (SELECT n, prob() AS chance FROM reached GROUP BY n) x;
----
82 | t

-- Without rungs only one rail counts.
UPDATE edge SET p = 1e-300 WHERE b = a + 1;

SELECT prob() / 0.9::float8 ^ 30 FROM reached WHERE n = 60;
----
1

-- A long path whose rows come in no order: the chance of no two neighbours among
-- n rows at 1/2 is the Fibonacci number F(n+2) over 2^n.
CREATE TABLE far (id int, p probability);
INSERT INTO far SELECT id * 7919 % 10000, 0.5 FROM generate_series(1, 10000) id;

SELECT log_prob() / (10002 * ln((1 + sqrt(5)) / 2) - ln(sqrt(5)) - 10000 * ln(2))
WHERE NOT EXISTS (SELECT FROM far a JOIN far b ON b.id = a.id + 1);
----
1

INSERT INTO node SELECT id, 0.5 FROM generate_series(7, 100000) id;

SELECT shapley(1) FROM node;
----
ERROR 54000: the lineage of an answer is too large for shapley()
HINT: Narrow the query with WHERE or GROUP BY. influence() costs far less than shapley().
