-- One query a line, over the tables of operators_test.go. An outer ORDER BY must leave no ties.

-- Scans, filters and expressions
SELECT * FROM big
SELECT FROM big WHERE few = 3
SELECT id, s FROM big WHERE k < 2500 AND (b OR f > 100) AND s <> '0'
SELECT id, k < 100 OR b, k < 4000 AND b, NOT b, b IS NOT TRUE, f IS NULL FROM big
SELECT id FROM big WHERE few <> 0 AND 100 / few > 20
SELECT id, CASE WHEN few = 0 THEN NULL WHEN 12 / few > 3 THEN s WHEN b THEN long ELSE 'none' END, coalesce(k, few, -1), nullif(few, 2) FROM big
SELECT id, CASE few WHEN 1 THEN n WHEN 2 THEN 1.5 END, coalesce(NULL, n, 0), greatest(k, id) FROM big
SELECT id, few IN (1, 2), few NOT IN (1, NULL), s IN ('0', '1eef', NULL), n IN (1.50, 2.250), few < ALL (ARRAY[k, 5]), few = ANY ('{}'::int[]) FROM big
SELECT id FROM big WHERE k IN (1, 2, 3, 3, NULL, 4999)
SELECT id FROM big WHERE id = 77 OR id = 78
SELECT * FROM big WHERE id = 77::bigint
SELECT id FROM big WHERE s = '1eef' AND few > 1
SELECT id FROM big WHERE k = NULL
SELECT id FROM big WHERE id = 5000000000
SELECT id, k + few, wide - k, f * 2, n + k, s || long, length(long), upper(s) FROM big

-- Joins
SELECT big.id, mid.id, mid.s FROM big JOIN mid USING (k)
SELECT big.id, mid.f FROM big JOIN mid ON big.k = mid.id
SELECT a.id, b.id FROM big a JOIN big b ON a.wide = b.wide AND a.few = b.few
SELECT big.id, mid.id FROM big JOIN mid ON big.s = mid.s AND big.f < mid.f - 600
SELECT big.id, tiny.id FROM big JOIN tiny USING (n)
SELECT big.id, mid.id FROM big JOIN mid ON big.f = mid.k
SELECT big.id, tiny.id FROM big JOIN tiny ON big.k IS NOT DISTINCT FROM tiny.k
SELECT big.id, tiny.id FROM big JOIN tiny ON big.k BETWEEN tiny.k AND tiny.k + 10
SELECT count(*), sum(a.id - b.k) FROM tiny a CROSS JOIN big b
SELECT tiny.id, big.id, mid.id FROM tiny JOIN big USING (k) JOIN mid ON mid.id = big.k WHERE tiny.id < 20
SELECT mid.id, big.id FROM mid LEFT JOIN big USING (k) WHERE mid.id IN (1, 2, 3, 4, 5, 6)
SELECT big.id, mid.id, mid.long FROM big LEFT JOIN mid ON big.k = mid.k AND big.few < mid.few
SELECT tiny.id, big.id FROM tiny LEFT JOIN big ON big.few = tiny.few AND big.b AND tiny.b
SELECT big.id, mid.id FROM mid RIGHT JOIN big ON big.k = mid.id
SELECT big.id, mid.id, k FROM big FULL JOIN mid USING (k)
SELECT big.id, mid.id FROM big FULL JOIN mid ON big.k = mid.id AND big.b
SELECT big.id, void.id, void.s FROM big LEFT JOIN void USING (k)
SELECT void.id, mid.id FROM void FULL JOIN mid USING (k)
SELECT mid.id FROM mid JOIN void ON true

-- Subqueries
SELECT id FROM big WHERE EXISTS (SELECT FROM mid WHERE mid.k = big.k AND mid.f > big.f)
SELECT id FROM big WHERE NOT EXISTS (SELECT FROM mid WHERE mid.k = big.k)
SELECT id FROM big WHERE k IN (SELECT k FROM tiny)
SELECT id FROM big WHERE k NOT IN (SELECT id FROM mid)
SELECT id, k IN (SELECT k FROM mid), k IN (SELECT k FROM void), (few, b) IN (SELECT few, b FROM tiny WHERE id < 9) FROM big
SELECT id, few IN (SELECT few FROM mid WHERE mid.k = big.k), f > ALL (SELECT f FROM mid WHERE mid.k = big.k) FROM big
SELECT id, k < ANY (SELECT k FROM tiny), EXISTS (SELECT FROM void) FROM big
SELECT id, (SELECT s FROM mid WHERE mid.id = big.k), (SELECT count(*) FROM mid WHERE mid.k = big.k), (SELECT max(f) FROM tiny) FROM big
SELECT mid.id, l.id FROM mid, LATERAL (SELECT id FROM big WHERE big.k = mid.k ORDER BY id DESC LIMIT 2) l

-- Aggregates
SELECT count(*), count(k), sum(k), sum(wide), avg(k), avg(wide), sum(f), avg(f), sum(n), avg(n), min(s), max(long), min(f), max(n), bool_and(b), bool_or(b) FROM big
SELECT count(*), sum(k), avg(f), min(s), max(n), array_agg(k), count(DISTINCT k) FROM void
SELECT few, count(*) FROM void GROUP BY few
SELECT k, count(*), count(f), sum(few), sum(wide), avg(few), sum(f), avg(f), min(s), max(f), every(b) FROM big GROUP BY k
SELECT few, b, sum(n), avg(n), min(n), var_samp(k), stddev_pop(n) FROM big GROUP BY few, b
SELECT id, max(s) FROM big GROUP BY id
SELECT s, wide, count(*) FROM big GROUP BY s, wide HAVING count(*) > 1
SELECT n, f > 0, count(*) FROM big GROUP BY 1, 2
SELECT ARRAY[few, k % 3], count(*) FROM big GROUP BY 1
SELECT DISTINCT f FROM big
SELECT DISTINCT long, few FROM big
SELECT few, count(DISTINCT k), sum(DISTINCT f), count(DISTINCT n), count(*) FILTER (WHERE b), sum(100 / few) FILTER (WHERE few > 0) FROM big GROUP BY few
SELECT k, array_agg(s ORDER BY f DESC, id), string_agg(DISTINCT s, ','), array_agg(DISTINCT few), count(*) FROM big GROUP BY k
SELECT few, percentile_disc(0.3) WITHIN GROUP (ORDER BY s), percentile_cont(0.5) WITHIN GROUP (ORDER BY f DESC) FROM big GROUP BY few
SELECT few, sum(wide * 200000) FROM big WHERE wide > 0 GROUP BY few
SELECT * FROM (SELECT k, count(*) FROM big GROUP BY k) g JOIN tiny USING (k) WHERE tiny.id = 3

-- Sorts and limits
SELECT id FROM big ORDER BY id DESC
SELECT id FROM big ORDER BY few DESC, f NULLS FIRST, wide DESC NULLS LAST, id
SELECT id FROM big ORDER BY long, s DESC, id
SELECT id FROM big ORDER BY b, n DESC, id
SELECT id, s FROM big ORDER BY f, id LIMIT 10
SELECT id FROM big ORDER BY f DESC, id LIMIT 1500 OFFSET 700
SELECT id FROM big ORDER BY long DESC NULLS LAST, id LIMIT 300
SELECT id FROM big ORDER BY n NULLS FIRST, id LIMIT 2000
SELECT id FROM big ORDER BY few, id DESC LIMIT 5
SELECT id FROM big ORDER BY id OFFSET 25990
SELECT count(*) FROM (SELECT k + 1 FROM big WHERE b LIMIT 9000 OFFSET 5000) l
SELECT id FROM big LIMIT 0
SELECT DISTINCT ON (k) k, id FROM big ORDER BY k, f DESC, id

-- Set operations
SELECT k, s FROM big UNION ALL SELECT id, long FROM mid UNION ALL SELECT k, s FROM void
SELECT k, few FROM big UNION SELECT k, few FROM mid
SELECT k FROM big INTERSECT SELECT k FROM mid
SELECT few, s FROM big INTERSECT ALL SELECT few, s FROM mid
SELECT n FROM big EXCEPT SELECT n FROM mid
SELECT k FROM big EXCEPT ALL SELECT k FROM mid
SELECT k FROM (SELECT k FROM mid UNION ALL SELECT k FROM big) u ORDER BY k LIMIT 40

-- Windows
SELECT id, row_number() OVER (PARTITION BY few ORDER BY id), rank() OVER w, dense_rank() OVER w, percent_rank() OVER w, cume_dist() OVER w FROM big WINDOW w AS (PARTITION BY few ORDER BY k)
SELECT id, ntile(7) OVER w, lag(s) OVER w, lead(k, few, -1) OVER w, first_value(f) OVER w, last_value(s) OVER w, nth_value(k, 3) OVER w FROM big WINDOW w AS (PARTITION BY s ORDER BY id)
SELECT id, sum(k) OVER (), count(f) OVER (PARTITION BY n), sum(n) OVER (PARTITION BY few ORDER BY k), max(s) FILTER (WHERE b) OVER (ORDER BY f) FROM big
SELECT id, sum(f) OVER w, avg(k) OVER w, sum(n) OVER w, array_agg(few) OVER w FROM mid WINDOW w AS (ORDER BY id ROWS BETWEEN 2 PRECEDING AND 3 FOLLOWING)
SELECT id, sum(k) OVER w, count(b) OVER w, avg(wide) OVER w, sum(n) OVER w FROM big WINDOW w AS (PARTITION BY few ORDER BY id ROWS BETWEEN 300 PRECEDING AND 100 PRECEDING)
SELECT id, min(s) OVER w, max(f) OVER w, sum(f) OVER w, max(n) OVER w FROM mid WINDOW w AS (PARTITION BY few ORDER BY k DESC RANGE BETWEEN 900 PRECEDING AND 20 FOLLOWING)
SELECT id, sum(k) OVER (ORDER BY s GROUPS BETWEEN 20 PRECEDING AND 1 FOLLOWING EXCLUDE TIES), count(*) OVER (ORDER BY few RANGE CURRENT ROW EXCLUDE CURRENT ROW) FROM mid
SELECT id, sum(k) OVER (PARTITION BY few ORDER BY s ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING EXCLUDE GROUP) FROM mid
SELECT id, sum(n) OVER (ORDER BY id ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING) FROM big
SELECT id, rank() OVER (ORDER BY k), sum(k) OVER (ORDER BY id ROWS 50 PRECEDING) FROM void

-- Set-returning functions
SELECT id, generate_series(1, few) FROM big
SELECT id, generate_series(1, few), unnest(ARRAY[s, long]) FROM mid
SELECT tiny.id, g, o FROM tiny, generate_series(tiny.k, 5000, 3) WITH ORDINALITY AS x (g, o)
SELECT mid.id, g FROM mid LEFT JOIN LATERAL generate_series(3, few) g ON g <> 4

-- WITH
WITH c AS MATERIALIZED (SELECT k, count(*) AS n FROM big GROUP BY k) SELECT a.k, b.n FROM c a JOIN c b ON a.k = b.k + 1
WITH RECURSIVE r (id) AS (SELECT id FROM tiny UNION SELECT big.id FROM r JOIN big ON big.k = r.id) SELECT * FROM r
WITH RECURSIVE r (id, depth) AS (SELECT id, 0 FROM big UNION ALL SELECT mid.k, depth + 1 FROM r JOIN mid USING (id) WHERE depth < 4) SELECT depth, count(*), sum(id) FROM r GROUP BY depth
WITH RECURSIVE r (id, trail) AS (SELECT 1, ARRAY[1] UNION ALL SELECT k, trail || k FROM big JOIN r USING (id) WHERE k <> ALL (trail)) SELECT * FROM r
WITH RECURSIVE r (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r) SELECT n FROM r LIMIT 3000
WITH RECURSIVE r (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r WHERE n < 99 AND NOT EXISTS (SELECT FROM tiny WHERE k = n)) SELECT a.n, b.n FROM r a JOIN r b ON a.n = 2 * b.n
