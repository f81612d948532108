-- Values that depend on several subqueries, sums of floats, and bounds under evidence, on five fair coins.
CREATE TABLE coin AS SELECT k, k / 10.0::float8 AS x, 0.5::probability AS p FROM generate_series(1, 5) k;

-- The first coin that is there is the second or the fifth.
SELECT prob() WHERE CASE WHEN EXISTS (SELECT FROM coin WHERE k = 1) THEN 1
    WHEN EXISTS (SELECT FROM coin WHERE k = 2) THEN 2
    WHEN EXISTS (SELECT FROM coin WHERE k = 3) THEN 3
    WHEN EXISTS (SELECT FROM coin WHERE k = 4) THEN 4
    WHEN EXISTS (SELECT FROM coin WHERE k = 5) THEN 5 ELSE 0 END = ANY ('{2, 5}');
----
0.28125

SELECT prob() WHERE CASE WHEN EXISTS (SELECT FROM coin WHERE k = 1) THEN 1
    WHEN EXISTS (SELECT FROM coin WHERE k = 2) THEN 2
    WHEN EXISTS (SELECT FROM coin WHERE k = 3) THEN 3
    WHEN EXISTS (SELECT FROM coin WHERE k = 4) THEN 4
    WHEN EXISTS (SELECT FROM coin WHERE k = 5) THEN 5 ELSE 0 END > ALL ('{1, 2}');
----
0.21875

-- A NULL among the elements leaves ALL unknown unless another makes it false.
SELECT prob() WHERE (CASE WHEN EXISTS (SELECT FROM coin WHERE k = 1) THEN 1
    WHEN EXISTS (SELECT FROM coin WHERE k = 2) THEN 2
    WHEN EXISTS (SELECT FROM coin WHERE k = 3) THEN 3
    WHEN EXISTS (SELECT FROM coin WHERE k = 4) THEN 4
    WHEN EXISTS (SELECT FROM coin WHERE k = 5) THEN 5 ELSE 0 END <> ALL ('{2, NULL}')) IS NULL;
----
0.75

SELECT prob() WHERE coalesce((SELECT k FROM coin WHERE k = 1),
  (SELECT k FROM coin WHERE k = 2),
  (SELECT k FROM coin WHERE k = 3),
  (SELECT k FROM coin WHERE k = 4),
  (SELECT k FROM coin WHERE k = 5)) = 3;
----
0.125

SELECT prob() WHERE coalesce((SELECT k FROM coin WHERE k = 1),
  (SELECT k FROM coin WHERE k = 2),
  (SELECT k FROM coin WHERE k = 3),
  (SELECT k FROM coin WHERE k = 4),
  (SELECT k FROM coin WHERE k = 5)) IS NULL;
----
0.03125

-- 0.1 + 0.2 and 0.3 are one value.
SELECT prob() FROM (SELECT sum(x) AS total FROM coin) s WHERE total = 0.3;
----
0.0625

SELECT total, prob() FROM (SELECT sum(x) AS total FROM coin WHERE k <= 3) s WHERE total < 0.35 GROUP BY 1 ORDER BY 1;
----
0.1 | 0.125
0.2 | 0.125
0.3 | 0.25

SELECT round(prob_lower()::numeric, 6), round(prob_upper()::numeric, 6) FROM coin
WHERE k = 1 AND given(EXISTS (SELECT FROM coin WHERE k <= 2));
----
0.666667 | 0.666667

SELECT prob_lower(), prob_upper() FROM coin WHERE k = 1 AND given(EXISTS (SELECT FROM coin WHERE k = 1));
----
1 | 1

SELECT prob_lower(), prob_upper() FROM coin WHERE k = 1 AND given(NOT EXISTS (SELECT FROM coin WHERE k = 1));
----
0 | 0
