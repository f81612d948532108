-- One statement a line, each of which would run for hours in little memory.
SELECT count(*) FROM huge
SELECT sum(n) FROM huge
SELECT s, max(id) FROM huge GROUP BY s
SELECT * FROM huge WHERE id < 0
SELECT * FROM huge ORDER BY id DESC LIMIT 5
SELECT * FROM huge OFFSET 200000000000
SELECT count(*) FROM t a, t b, t c WHERE a.id + b.id + c.id < 0
SELECT count(*) FROM t a, t b WHERE NOT EXISTS (SELECT FROM t c WHERE c.id > a.id + b.id + 20000)
SELECT count(*) FROM huge LEFT JOIN t ON t.id > huge.id + 20000
SELECT id % 5 FROM huge EXCEPT SELECT id % 7 FROM t
SELECT count(*) FROM generate_series(1, 1000000000000)
SELECT count(*) FROM t, generate_series(id, 1000000000000)
SELECT max(length(a)) FROM (SELECT length(string_agg(s, '') OVER (ORDER BY id ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING))::text AS a FROM t) w, huge
WITH RECURSIVE r (n) AS (SELECT 1 UNION ALL SELECT 1 - n FROM r) SELECT count(*) FROM r
