-- One statement a line, each of which needs far more memory than limits_test.go allows.
-- The view huge has 2.5e11 rows, all different.
SELECT * FROM huge ORDER BY s, id
SELECT * FROM huge ORDER BY id OFFSET 100000000 LIMIT 1
SELECT DISTINCT id FROM huge ORDER BY 1
SELECT count(*) FROM (SELECT id, sum(n), min(s) FROM huge GROUP BY id) g
SELECT count(DISTINCT id) FROM huge
SELECT array_agg(id) FROM huge
SELECT string_agg(s, ',' ORDER BY id) FROM huge
SELECT jsonb_agg(s) FROM huge
SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY id) FROM huge
SELECT count(*) FROM huge a JOIN huge b USING (id)
SELECT count(*) FROM t WHERE id NOT IN (SELECT id FROM huge)
SELECT id FROM t EXCEPT SELECT id FROM huge
SELECT max(r) FROM (SELECT rank() OVER (ORDER BY id) AS r FROM huge) w
SELECT max(cardinality(a)) FROM (SELECT array_agg(id) OVER (ORDER BY id) AS a FROM t) w
WITH c AS MATERIALIZED (SELECT id FROM huge) SELECT count(*) FROM c, c d
WITH RECURSIVE r (n) AS (SELECT id::bigint FROM t UNION SELECT n + 20000 FROM r) SELECT count(*) FROM r
WITH RECURSIVE r (n) AS (SELECT 1 UNION ALL SELECT n FROM r, (VALUES (1), (2), (3)) v) SELECT count(*) FROM r
WITH RECURSIVE r (s) AS (SELECT 'ab' UNION ALL SELECT s || s FROM r) SELECT count(*) FROM r
SELECT count(*) FROM (SELECT generate_series(1, 10), generate_series(1, 2000000000)) g
SELECT max(length(repeat(s, 500000))) FROM t
SELECT max(s) FROM (SELECT id, max(repeat(s, 4000)) AS s FROM t GROUP BY id) g
SELECT repeat(s, 4000) FROM t ORDER BY 1 LIMIT 15000
CREATE TABLE copy AS SELECT * FROM huge
INSERT INTO t SELECT 1, s, n FROM huge
