-- Example 1 of Roy, Perduca and Tannen.
CREATE TABLE r (x text, p probability);
CREATE TABLE s (x text, y text, p probability);
CREATE TABLE t (y text, p probability);
INSERT INTO r VALUES ('a1', 0.3), ('b1', 0.4), ('a2', 0.6);
INSERT INTO s VALUES ('a1', 'c1', 0.1), ('b1', 'c1', 0.5), ('a2', 'c2', 0.2), ('a2', 'd2', 0.1);
INSERT INTO t VALUES ('c1', 0.7), ('c2', 0.8), ('d2', 0.4);

SELECT prob(), is_read_once(), prob_method(), exp(log_prob()) FROM r NATURAL JOIN s NATURAL JOIN t;
----
0.254746112 | t | read-once | 0.254746112

SELECT x, prob(), count(*) FROM t, s, r WHERE r.x = s.x AND s.y = t.y GROUP BY r.x ORDER BY 1;
----
ERROR 42702

SELECT y, prob(), count(*), lineage() FROM r JOIN s USING (x) JOIN t USING (y) GROUP BY y ORDER BY y;
----
c1 | 0.1568 | 2 | ((r(a1) AND s(a1, c1)) OR (r(b1) AND s(b1, c1))) AND t(c1)
c2 | 0.096 | 1 | r(a2) AND s(a2, c2) AND t(c2)
d2 | 0.024 | 1 | r(a2) AND s(a2, d2) AND t(d2)

-- The form is unique, whatever the plan.
SELECT (SELECT lineage() FROM r JOIN s USING (x) JOIN t USING (y))
     = (SELECT lineage() FROM t JOIN (SELECT DISTINCT y FROM s JOIN r USING (x)) a USING (y));
----
t

SELECT lineage_json() FROM r JOIN s USING (x) WHERE y = 'd2';
----
{"and": [{"p": 0.6, "row": {"x": "a2"}, "table": "r"}, {"p": 0.1, "row": {"x": "a2", "y": "d2"}, "table": "s"}]}

SELECT lineage_dot() FROM r JOIN s USING (x) WHERE y = 'd2';
----
digraph lineage {
  n0 [label="AND"];
  n0 -> n1;
  n0 -> n2;
  n1 [shape=box, label="r(a2)\n0.6"];
  n2 [shape=box, label="s(a2, d2)\n0.1"];
}

SELECT jsonb_array_length(cotable_graph() -> 'nodes'), cotable_graph() -> 'edges', jsonb_array_length(cooccurrence_graph() -> 'edges')
FROM r JOIN s USING (x) JOIN t USING (y);
----
10 | [[0, 3], [1, 4], [1, 5], [2, 6], [3, 7], [4, 8], [5, 9], [6, 7]] | 12

SELECT cotable_graph() FROM r a JOIN r b USING (x);
----
ERROR 0A000: cotable_graph() is defined only for equi-joins

-- A cross product is an AND, also when a constant has removed the join.
SELECT prob(), is_read_once() FROM r, t;
----
0.802048 | t

SELECT prob(), is_read_once(), lineage(), influence() FROM r JOIN s USING (x) WHERE x = 'zz';
----
0 | t | false | []

EXPLAIN (COSTS OFF) SELECT prob() FROM r JOIN s USING (x);
----
Probability
  Computes: prob()
  ->  Read-Once Join
        Join Classes: r.x = s.x
        Table Adjacency: r - s
        Safe: yes (hierarchical: read-once on any data)
        Lineage: read-once parts folded into numbers
        ->  Seq Scan on r
        ->  Seq Scan on s

EXPLAIN (COSTS OFF) SELECT prob() FROM r JOIN s USING (x) JOIN t USING (y);
----
Probability
  Computes: prob()
  ->  Read-Once Join
        Join Classes: r.x = s.x, s.y = t.y
        Table Adjacency: r - s, s - t
        Safe: no (the data decides whether it is read-once)
        Lineage: read-once parts folded into numbers
        ->  Seq Scan on r
        ->  Seq Scan on s
        ->  Seq Scan on t

-- One more row makes an induced path of four, which has no read-once form.
INSERT INTO s VALUES ('a1', 'c2', 0.5);

SELECT is_read_once(), prob_method() FROM r JOIN s USING (x) JOIN t USING (y);
----
f | compiled

-- A row at 1 still counts as a variable; a row at 0 is in no lineage.
UPDATE r SET p = 1;

SELECT is_read_once() FROM r JOIN s USING (x) JOIN t USING (y);
----
f

UPDATE s SET p = 0 WHERE (x, y) = ('a1', 'c2');

SELECT is_read_once() FROM r JOIN s USING (x) JOIN t USING (y);
----
t

-- Appendix B, with the recurrence corrected.
CREATE TABLE node AS SELECT id, 0.5::probability AS p FROM generate_series(1, 6) id;

SELECT prob(), prob_method(), is_read_once() FROM node a JOIN node b ON b.id = a.id + 1;
----
0.671875 | compiled | NULL
