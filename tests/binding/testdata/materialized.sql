CREATE TABLE coin (side text, p probability);
INSERT INTO coin VALUES ('heads', 0.5), ('heads', 0.5);
CREATE TABLE name (side text, word text);
INSERT INTO name VALUES ('heads', 'Kopf');
CREATE MATERIALIZED VIEW words AS SELECT * FROM name;
CREATE MATERIALIZED VIEW chances AS SELECT side, prob() FROM coin GROUP BY side;
CREATE MATERIALIZED VIEW sides AS SELECT side FROM coin;

SELECT * FROM chances;
----
heads | 0.75

SELECT word, prob() FROM coin JOIN words USING (side) GROUP BY word;
----
Kopf | 0.75

SELECT prob() FROM sides;
----
0.75
