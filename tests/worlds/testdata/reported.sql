-- Inputs of the kinds that users of ProvSQL, ProbLog and Scallop have reported wrong answers for.
SET client_min_messages = warning;

CREATE TABLE parcel (zone int, p probability);
INSERT INTO parcel VALUES (4, 0.9), (7, 0.6), (NULL, 0.3);

CREATE TABLE closed (zone int, p probability);
INSERT INTO closed VALUES (7, 0.2), (NULL, 0.25);

-- Not in with nulls.
SELECT a, prob() FROM (SELECT DISTINCT zone FROM parcel WHERE zone NOT IN (SELECT zone FROM closed)) answer(a) GROUP BY a;
---- sorted
4 | 0.675
7 | 0.36
NULL | 0.18

-- Not exists with nulls.
SELECT a, prob() FROM (SELECT DISTINCT p.zone FROM parcel p WHERE NOT EXISTS (SELECT 1 FROM closed c WHERE c.zone = p.zone)) answer(a) GROUP BY a;
---- sorted
4 | 0.9
7 | 0.48
NULL | 0.3

CREATE TABLE mark (tag text, p probability);
INSERT INTO mark VALUES ('x', 0.3), ('x', 0.3), ('y', 0.8);

-- Repeated or child.
SELECT a, prob() FROM (SELECT a.tag FROM mark a, mark b WHERE a.tag = b.tag UNION SELECT tag FROM mark) answer(a) GROUP BY a;
---- sorted
x | 0.51
y | 0.8

CREATE TABLE sale (shop text, qty int, p probability);
INSERT INTO sale VALUES ('a', 2, 0.5), ('a', 3, 0.6), ('a', 7, 0.2), ('b', 1, 0.9), ('b', 4, 0.35), ('c', 6, 0.45);

-- Having or plain condition.
SELECT a, prob() FROM (SELECT shop FROM sale GROUP BY shop HAVING count(*) >= 3 OR shop = 'c') answer(a) GROUP BY a;
---- sorted
a | 0.06
c | 0.45

-- Arithmetic on aggregate.
SELECT a, b, prob() FROM (SELECT shop, 3 * sum(qty) + 1 FROM sale GROUP BY shop) answer(a, b) GROUP BY a, b;
---- sorted
a | 10 | 0.24
a | 16 | 0.24
a | 22 | 0.04
a | 28 | 0.04
a | 31 | 0.06
a | 37 | 0.06
a | 7 | 0.16
b | 13 | 0.035
b | 16 | 0.315
b | 4 | 0.585
c | 19 | 0.45

-- Count over nothing.
SELECT a, prob() FROM (SELECT count(*) FROM sale WHERE qty > 100) answer(a) GROUP BY a;
---- sorted
0 | 1

CREATE TABLE east (code int, p probability);
INSERT INTO east VALUES (5, 0.4), (6, 0.1);

CREATE TABLE west (code int, p probability);
INSERT INTO west VALUES (5, 0.7), (8, 0.55);

-- Nested star union.
SELECT a, prob() FROM (SELECT * FROM (SELECT * FROM (SELECT code FROM east) e UNION SELECT * FROM (SELECT code FROM west) w) u) answer(a) GROUP BY a;
---- sorted
5 | 0.82
6 | 0.1
8 | 0.55

-- Table except itself.
SELECT a, prob() FROM (SELECT code FROM east EXCEPT SELECT code FROM east) answer(a) GROUP BY a;
---- sorted

CREATE TABLE guess (item int, colour text, p probability) WITH (exclusive = 'item');
INSERT INTO guess VALUES (1, 'red', 0.15), (1, 'blue', 0.85), (2, 'blue', 0.4), (2, 'grey', 0.6);

-- Exclusive marginal.
SELECT a, prob() FROM (SELECT DISTINCT colour FROM guess) answer(a) GROUP BY a;
---- sorted
blue | 0.91
grey | 0.6
red | 0.15

CREATE TABLE fault (unit int, cause text, p probability);
INSERT INTO fault VALUES (1, 'heat', 3e-20), (1, 'dust', 4e-20), (2, 'heat', 1e-150);

CREATE TABLE alarm (unit int, p probability);
INSERT INTO alarm VALUES (1, 0.999999), (2, 1e-140);

-- Tiny probabilities.
SELECT a, prob() FROM (SELECT DISTINCT f.unit FROM fault f JOIN alarm a ON a.unit = f.unit) answer(a) GROUP BY a;
---- sorted
1 | 6.999993e-20
2 | 1e-290

CREATE TABLE door (id int, p probability);
INSERT INTO door VALUES (1, 1.0), (2, 0.0), (3, 0.5), (4, 1.0);

CREATE TABLE bolt (id int, p probability);
INSERT INTO bolt VALUES (1, 0.0), (3, 1.0), (4, 0.25);

-- Zero and one.
SELECT a, prob() FROM (SELECT DISTINCT d.id FROM door d WHERE NOT EXISTS (SELECT 1 FROM bolt b WHERE b.id = d.id)) answer(a) GROUP BY a;
---- sorted
1 | 1
4 | 0.75

CREATE TABLE pipe (src int, dst int, p probability);
INSERT INTO pipe VALUES (1, 2, 0.6), (1, 3, 0.5), (2, 3, 0.4), (3, 2, 0.7), (2, 4, 0.3), (3, 4, 0.8), (4, 1, 0.2), (4, 5, 0.9), (5, 3, 0.1);

-- Reachability with cycles.
SELECT a, prob() FROM (WITH RECURSIVE seen(n) AS (SELECT dst FROM pipe WHERE src = 1 UNION SELECT p.dst FROM pipe p JOIN seen s ON p.src = s.n) SELECT n FROM seen) answer(a) GROUP BY a;
---- sorted
1 | 0.11672
2 | 0.74
3 | 0.62486
4 | 0.5836
5 | 0.52524
