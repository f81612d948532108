-- Sixty nodes are all linked, so reachability has no formula of a usable size. Node 61
-- hangs from one edge, and the others are reached in nearly every world.
CREATE TABLE link (a int, b int, p probability);
INSERT INTO link SELECT a, b, 0.5 FROM generate_series(1, 60) a, generate_series(1, 60) b WHERE a <> b;
INSERT INTO link VALUES (60, 61, 0.25), (61, 2, 0.5);
CREATE VIEW reached AS WITH RECURSIVE r(n) AS (SELECT 1 UNION SELECT b FROM r JOIN link ON a = n) SELECT n FROM r;
SET probdb.seed = 1;
SET probdb.bounds_time = '20ms';

SELECT abs(prob_approx(0.02) - 0.25) < 0.005, prob_method() FROM reached WHERE n = 61;
----
t | sampled

SELECT prob_lower() BETWEEN 0.12 AND 0.25, prob_upper() BETWEEN 0.25 AND 0.2501, prob_method() FROM reached WHERE n = 61;
----
t | t | bounded

SELECT abs(prob_approx(0.02) - 0.75) < 0.015, prob_lower() BETWEEN 0.7499 AND 0.75 WHERE NOT EXISTS (SELECT FROM reached WHERE n = 61);
----
t | t

SELECT count(*), count(*) FILTER (WHERE p > 0.9) FROM (SELECT prob_approx(0.05) AS p FROM reached GROUP BY n) q;
----
61 | 60

SELECT abs(prob_approx(0.05) - 0.25) < 0.0125 FROM (SELECT count(*) AS size FROM reached) c WHERE size > 60;
----
t

-- Two rows are reported only where a world has them.
SELECT prob_approx(0.05) WHERE (SELECT n FROM reached WHERE n >= 60) = 60;
----
ERROR 21000

SELECT abs(prob_approx(0.05) - 0.25) < 0.0125 WHERE (SELECT 1 FROM reached WHERE n = 61 UNION ALL SELECT 2 WHERE NOT EXISTS (SELECT FROM reached WHERE n = 61)) = 1;
----
t

-- Node 61 hangs from node 60, but that no world has one without the other cannot be shown here.
SELECT prob_lower() WHERE (SELECT 1 FROM reached WHERE n = 61 UNION ALL SELECT 2 WHERE NOT EXISTS (SELECT FROM reached WHERE n = 60)) = 1;
----
ERROR 54000

SET probdb.exact_timeout = '20ms';

SELECT prob() FROM reached WHERE n = 61;
----
ERROR 54000
