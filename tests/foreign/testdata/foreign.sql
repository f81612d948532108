CREATE FOREIGN TABLE r (x text OPTIONS (column_name 'column1'), p probability OPTIONS (column_name 'column2')) SERVER dw;
CREATE FOREIGN TABLE s (x text, y text, p probability) SERVER dw;
CREATE FOREIGN TABLE t (y text, p probability) SERVER dw;
CREATE FOREIGN TABLE edges (k int, p probability) SERVER dw;
CREATE FOREIGN TABLE bad (k int, p probability) SERVER dw;

SELECT prob(), prob_method(), lineage() FROM r JOIN s USING (x) JOIN t USING (y);
----
0.21896000000000002 | read-once | (((r(a1) AND s(a1, c1)) OR (r(b1) AND s(b1, c1))) AND t(c1))
OR (r(a2) AND ((s(a2, c2) AND t(c2)) OR (s(a2, d2) AND t(d2))))

SELECT prob() FROM r JOIN s USING (x) JOIN t USING (y);
----
0.21896

EXPLAIN (COSTS OFF) SELECT y, prob() FROM s JOIN t USING (y) WHERE x <> 'b1' GROUP BY y;
----
Probability
  Computes: prob()
  ->  Lineage Merge
        Group Key: s.y
        Safe: yes (hierarchical: read-once on any data)
        Lineage: read-once parts folded into numbers
        ->  Foreign Scan on s, t
              Server: dw
              Remote SQL: SELECT r7.c1 AS c1, r7.c2 AS c2 FROM (SELECT r4.c1 AS c1, CASE WHEN ln(r4.c2) + ln(r6.c2) > -744 THEN r4.c2 * r6.c2 ELSE '5e-324' END AS c2 FROM (SELECT r3.c1 AS c1, CASE WHEN r3.c2 > -1e-5 THEN 2 * r3.c2 / (r3.c2 - 2) WHEN r3.c2 > -700 THEN 1 - exp(r3.c2) ELSE 1 END AS c2 FROM (SELECT r1.y::text AS c1, sum(CASE WHEN r1.p::float8 < 1e-5 THEN 2 * r1.p::float8 / (r1.p::float8 - 2) WHEN r1.p::float8 < 1 THEN ln(1 - r1.p::float8) ELSE -1000 END) AS c2 FROM public.s r1 WHERE (r1.x::text <> 'b1'::text) AND CASE WHEN r1.p::float8 BETWEEN 0 AND 1 THEN true ELSE ('probdb: bad probability in 16388: ' || coalesce(r1.p::float8::text, 'NULL'))::boolean END AND r1.p::float8 IS DISTINCT FROM 0 GROUP BY 1) r3) r4 JOIN (SELECT r5.c1 AS c1, CASE WHEN r5.c2 > -1e-5 THEN 2 * r5.c2 / (r5.c2 - 2) WHEN r5.c2 > -700 THEN 1 - exp(r5.c2) ELSE 1 END AS c2 FROM (SELECT r2.y::text AS c1, sum(CASE WHEN r2.p::float8 < 1e-5 THEN 2 * r2.p::float8 / (r2.p::float8 - 2) WHEN r2.p::float8 < 1 THEN ln(1 - r2.p::float8) ELSE -1000 END) AS c2 FROM public.t r2 WHERE CASE WHEN r2.p::float8 BETWEEN 0 AND 1 THEN true ELSE ('probdb: bad probability in 16390: ' || coalesce(r2.p::float8::text, 'NULL'))::boolean END AND r2.p::float8 IS DISTINCT FROM 0 GROUP BY 1) r5) r6 ON (r4.c1 = r6.c1)) r7

-- A row read twice is one event, and equal rows are two.
SELECT a.k, prob() FROM edges a JOIN edges b USING (k) GROUP BY a.k ORDER BY 1;
----
1 | 1
2 | 2e-300
4 | 0.5

-- Folded on the server, at 1, near underflow and past it.
SELECT k, prob() FROM edges GROUP BY k ORDER BY 1;
----
1 | 1
2 | 2e-300
4 | 0.5

CREATE FOREIGN TABLE twin (k int, p probability) SERVER dw OPTIONS (table_name 'edges');

SELECT prob() FROM edges JOIN twin USING (k);
----
ERROR 0A000: foreign tables "edges" and "twin" name the same uncertain rows

-- A bad probability is an error wherever the work runs, and no filter on it hides it.
SELECT prob() FROM bad WHERE k = 1;
----
0.5

SELECT prob() FROM bad WHERE k <= 2;
----
ERROR 23502: null probability in column "p" of foreign table "bad"

SELECT prob() FROM bad WHERE k = 3 AND p < 1;
----
ERROR 23514: probability 1.5 in column "p" of foreign table "bad" is out of range

SELECT lineage() FROM bad WHERE k = 4;
----
ERROR 23514: probability NaN

SELECT * FROM bad WHERE k = 5;
----
ERROR 23514: probability -0.1

CREATE FOREIGN TABLE missing (k int) SERVER dw;

SELECT * FROM missing;
----
ERROR 42P01

INSERT INTO s VALUES ('a', 'b', 0.5);
----
ERROR 0A000

-- A query that reads a part of a block still knows that the rest excludes it.
CREATE FOREIGN TABLE choice (x text, y text, p probability) SERVER dw OPTIONS (table_name 's', exclusive 'x');
ALTER FOREIGN TABLE choice RENAME y TO picked;
ALTER FOREIGN TABLE choice ALTER picked OPTIONS (column_name 'y');

SELECT round(prob()::numeric, 9) FROM choice WHERE x = 'a2';
SELECT prob() FROM choice a, choice b WHERE a.x = 'a2' AND a.picked = 'c2' AND b.picked = 'd2';
SELECT ftoptions, reloptions FROM pg_foreign_table JOIN pg_class ON oid = ftrelid WHERE relname = 'choice';
----
0.300000000
0
{exclusive=x,table_name=s} | NULL

ALTER FOREIGN TABLE edges OPTIONS (exclusive 'k');

SELECT prob() FROM edges WHERE k = 4;
----
0.5

SELECT prob() FROM edges WHERE k = 1;
----
ERROR 23514: exclusive rows of foreign table "edges" have probabilities that sum to over 1

ALTER FOREIGN TABLE edges OPTIONS (DROP exclusive);

CREATE SCHEMA shop;
IMPORT FOREIGN SCHEMA shop EXCEPT (hidden) FROM SERVER dw INTO shop;

SELECT * FROM shop."Item" ORDER BY name;
----
2 | B | NULL | NULL | NULL | NULL | 0.5
1 | it's | L | {a,b} | 2020-01-02 03:04:00+00 | 1.50 | 0.25

SELECT * FROM shop.hidden;
----
ERROR 42P01

ALTER FOREIGN TABLE shop."Item" ALTER score TYPE probability;

SELECT prob() FROM shop."Item" WHERE name = 'it''s' OR size IS NULL;
----
0.625

PREPARE item(int) AS SELECT prob() FROM shop."Item" WHERE id = $1;

EXECUTE item(2);
----
0.5

-- A cursor and other statements share a connection.
BEGIN ISOLATION LEVEL REPEATABLE READ;
DECLARE c CURSOR FOR SELECT k FROM edges ORDER BY k;

FETCH 3 FROM c;
SELECT count(*) FROM s;
FETCH 1 FROM c;
COMMIT;
----
1
1
2
5
2
COMMIT

CREATE ROLE reader LOGIN;
GRANT SELECT ON s TO reader;
CREATE VIEW shown AS SELECT * FROM t;
GRANT SELECT ON shown TO reader;
ALTER USER MAPPING FOR CURRENT_USER SERVER dw OPTIONS (ADD password 'secret');

\session other reader
SELECT prob() FROM s;
----
ERROR 42704: user mapping not found for "reader"

-- A view reads with its owner's mapping.
SELECT prob() FROM shown;
----
0.90625

SELECT lineage() FROM shown;
----
ERROR 42501

CREATE SERVER mine FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '127.0.0.1');
----
ERROR 42501

\session main
GRANT USAGE ON FOREIGN SERVER dw TO reader;

\session other
CREATE USER MAPPING FOR reader SERVER dw OPTIONS (sslkey 'client.key');
----
ERROR 42501

CREATE USER MAPPING FOR reader SERVER dw OPTIONS (password_required 'false');
----
ERROR 42501

SELECT usename, umoptions FROM pg_user_mappings;
----
probdb | NULL

SELECT * FROM pg_user_mapping;
----
ERROR 42501

\session main
CREATE USER MAPPING FOR reader SERVER dw OPTIONS (user 'postgres', password 'unchecked');

-- The server trusts this machine, which must not make every role its superuser.
\session other
SELECT prob() FROM s;
----
ERROR 08001
