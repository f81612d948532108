CREATE TABLE u (x text, p probability);

-- A bad probability names its table, column and line.
COPY u FROM STDIN CSV;
a,0.5
"two
lines",0.5
b,35
\.
----
ERROR 23514
CONTEXT: COPY u, line 4, column p: "35"

COPY u FROM STDIN CSV;
a,NaN
\.
----
ERROR 23514
CONTEXT: COPY u, line 1, column p: "NaN"

COPY u FROM STDIN CSV HEADER;
x,p
a,0.5
b,
\.
----
ERROR 23502
CONTEXT: COPY u, line 3, column p

SELECT count(*) FROM u;
----
0

COPY sky FROM STDIN CSV;
2030-06-01,snow,0.2
\.
----
ERROR 23514

COPY (SELECT y, round(prob()::numeric, 2) FROM t GROUP BY y ORDER BY y) TO STDOUT CSV;
----
c1,0.70
c2,0.80
d2,0.40
COPY 3

-- Not even a superuser reaches the server's files or programs.
COPY u FROM 'u.csv';
----
ERROR 42501

COPY u TO 'u.csv';
----
ERROR 42501

COPY u TO PROGRAM 'true';
----
ERROR 42501
