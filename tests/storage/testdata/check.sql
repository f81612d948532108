-- What contents.sql must have left.
SELECT * FROM kept.everything ORDER BY id;
----
1 | -32768 | 9223372036854775807 | 0.1 | -Infinity | -12345.678 | Zoë | abc | x   | t | 0044-03-15 BC | 23:59:59.999999 | 2024-02-29 12:00:00 | 2024-02-29 10:00:00+00 | 1 mon -2 days +03:04:05 | a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11 | \x00ff | {"b": 1,  "a": 2} | {"a": [null], "b": 1} | {{1,2},{3,NULL}} | {"a b",""}
2 | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL

SELECT col_description('kept.everything'::regclass, 7);
----
a comment

SELECT kind, note, count(*), sum(n), prob() FROM fact GROUP BY 1, 2 ORDER BY 1;
----
even | added | 140 | 4900141 | 0.1307026581454541
odd | added | 70 | 2415070 | 0.5333527703093529

SELECT id FROM fact WHERE n = 3;
----
2

SELECT indexdef FROM pg_indexes WHERE tablename = 'fact' ORDER BY 1;
----
CREATE INDEX fact_n ON public.fact USING btree (n)
CREATE UNIQUE INDEX fact_pkey ON public.fact USING btree (id)

INSERT INTO fact (n, p) VALUES (5, 1) RETURNING id > 70000, kind, note;
----
t | odd | added

INSERT INTO kept.everything DEFAULT VALUES RETURNING id > 2;
----
t

INSERT INTO fact (id, p) VALUES (1, 1);
----
ERROR 23505

INSERT INTO fact (kind, p) VALUES ('other', 1);
----
ERROR 23503

INSERT INTO fact (n, p) VALUES (0, 1);
----
ERROR 23514

INSERT INTO sky VALUES (1, 'snow', 0.1);
----
ERROR 23514

SELECT ftoptions, srvoptions, umoptions FROM pg_foreign_table, pg_foreign_server, pg_user_mappings;
----
{table_name=there} | {host=db.example} | {user=remote}

\session other reader
SELECT * FROM forecast ORDER BY day;
----
1 | 1
2 | 0.5

SELECT * FROM sky;
----
ERROR 42501
