CREATE TABLE tip (day int, who text, p probability) PARTITION BY RANGE (day);
CREATE TABLE early PARTITION OF tip FOR VALUES FROM (1) TO (10) WITH (exclusive = 'day');
CREATE TABLE late PARTITION OF tip FOR VALUES FROM (10) TO (20);

COPY tip FROM STDIN;
1	ann	0.5
10	ann	0.5
1	bob	0.25
\.

COPY tip FROM STDIN;
11	cy	0.5
1	cy	0.5
\.
----
ERROR 23514: probabilities of exclusive rows in column "p" of relation "early" sum to more than 1

SELECT who, prob(), lineage() FROM tip GROUP BY who ORDER BY who;
----
ann | 0.75 | early(1, ann) OR late(10, ann)
bob | 0.25 | early(1, bob)

-- A row is one event, whether it is read through the table or through its partition.
SELECT prob() FROM tip JOIN late USING (day);
----
0.5

SELECT prob() FROM tip a, tip b WHERE a.who = 'ann' AND b.who = 'bob';
----
0.125

CREATE MATERIALIZED VIEW named AS SELECT DISTINCT who FROM tip;

SELECT prob() FROM named WHERE who = 'ann';
----
0.75

CREATE TABLE last AS SELECT 20 AS day, 'ann' AS who, 0.5::probability AS p;
ALTER TABLE tip ATTACH PARTITION last DEFAULT;

SELECT prob() FROM named WHERE who = 'ann';
----
ERROR 55000

REFRESH MATERIALIZED VIEW named;
SELECT prob() FROM named WHERE who = 'ann';
----
REFRESH MATERIALIZED VIEW
0.875

CREATE TABLE void (day int, p probability) PARTITION BY LIST (day);
CREATE MATERIALIZED VIEW days AS SELECT day FROM void;
CREATE TABLE filled PARTITION OF void DEFAULT;
INSERT INTO void VALUES (1, 0.5);

SELECT prob() FROM days;
----
ERROR 55000

CREATE TABLE bare (day int, p probability) PARTITION BY LIST (day);

SELECT prob(), expected_count() FROM bare;
----
0 | 0
