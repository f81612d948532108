CREATE SEQUENCE n MAXVALUE 11; CREATE TABLE t (id serial, k int GENERATED ALWAYS AS IDENTITY, x text);

SELECT currval('n');
----
ERROR 55000: currval of sequence "n" is not yet defined in this session

SELECT nextval('n'), nextval('n'), currval('n'), lastval();
----
1 | 2 | 2 | 2

BEGIN; SELECT nextval('n'); ROLLBACK; SELECT nextval('n');
----
BEGIN
3
ROLLBACK
4

SELECT setval('n', 10, false), currval('n'), nextval('n'), setval('n', 11), lastval();
----
10 | 4 | 10 | 11 | 11

SELECT nextval('n');
----
ERROR 2200H: nextval: reached maximum value of sequence "n" (11)

SELECT setval('n', 12);
----
ERROR 22003: setval: value 12 is out of bounds for sequence "n" (1..11)

SELECT nextval('t');
----
ERROR 42809: "t" is not a sequence

INSERT INTO t (x) VALUES ('a'), ('b') RETURNING *;
----
1 | 1 | a
2 | 2 | b

COPY t (x) FROM STDIN;
c
\.
----
COPY 1

SELECT max(id), max(k), currval('t_id_seq') FROM t;
----
3 | 3 | 3

-- An identity column needs no privilege on its sequence, but a serial one does.
CREATE ROLE drawer; GRANT USAGE ON SCHEMA public TO drawer; GRANT INSERT ON t TO drawer; SET ROLE drawer;

INSERT INTO t (id, x) VALUES (0, 'd');
----
INSERT 0 1

INSERT INTO t (x) VALUES ('e');
----
ERROR 42501: permission denied for sequence t_id_seq
