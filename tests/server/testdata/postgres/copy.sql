CREATE TABLE t (id int PRIMARY KEY, label text DEFAULT 'none', day date);

COPY t FROM STDIN;
1	tab\there	2030-06-01
2	\N	\N
3	\\N \x41\101\q	\N
\.
----
COPY 3

COPY t FROM STDIN (FORMAT csv, HEADER match);
id,label,day
4,"two
lines, ""quoted""",
5,"",
6,,
\.
----
COPY 3

COPY t (label, id) FROM STDIN WITH DELIMITER ';' NULL 'NA' CSV QUOTE '''' ESCAPE '\';
'it\'s';7
NA;8
\.
----
COPY 2

COPY t (id) FROM STDIN WHERE id % 2 = 1;
9
10
\.
----
COPY 1

COPY t (id, label, day) FROM STDIN (FORMAT csv, FORCE_NOT_NULL (label), FORCE_NULL (day));
11,,""
\.
----
COPY 1

COPY (SELECT * FROM t ORDER BY id) TO STDOUT;
----
1	tab\there	2030-06-01
2	\N	\N
3	\\N AAq	\N
4	two\nlines, "quoted"	\N
5		\N
6	\N	\N
7	it's	\N
8	\N	\N
9	none	\N
11		\N
COPY 10

COPY (SELECT * FROM t ORDER BY id) TO STDOUT (FORMAT csv, HEADER, FORCE_QUOTE (day));
----
id,label,day
1,tab	here,"2030-06-01"
2,,
3,\N AAq,
4,"two
lines, ""quoted""",
5,"",
6,,
7,it's,
8,,
9,none,
11,"",
COPY 10

COPY (DELETE FROM t WHERE id > 10 RETURNING id) TO STDOUT;
----
11
COPY 1

-- An error names its line, and the whole statement changes nothing.
COPY t FROM STDIN;
20	a	\N
x	b	\N
\.
----
ERROR 22P02: invalid input syntax for type integer: "x"
CONTEXT: COPY t, line 2, column id: "x"

COPY t FROM STDIN;
20	a
\.
----
ERROR 22P04: missing data for column "day"
CONTEXT: COPY t, line 1: "20	a"

COPY t FROM STDIN;
20	a	\N	more
\.
----
ERROR 22P04: extra data after last expected column
CONTEXT: COPY t, line 1: "20	a	\N	more"

COPY t FROM STDIN CSV;
20,"a
b",
21,c,yesteryear
\.
----
ERROR 22007: invalid input syntax for type date: "yesteryear"

COPY t FROM STDIN CSV;
20,"open
\.
----
ERROR 22P04: unterminated CSV quoted field

COPY t (id) FROM STDIN;
20
21
20
\.
----
ERROR 23505: duplicate key value violates unique constraint "t_pkey"
CONTEXT: COPY t, line 3

COPY t FROM STDIN (FORMAT csv, HEADER match);
id,name,day
\.
----
ERROR 22P04: column name mismatch in header line field 2: got "name", expected "label"
CONTEXT: COPY t, line 1: "id,name,day"

SELECT count(*) FROM t;
----
9

-- Options that make no sense.
COPY t (id, id) TO STDOUT;
----
ERROR 42701: column "id" specified more than once

COPY t (nothing) TO STDOUT;
----
ERROR 42703: column "nothing" of relation "t" does not exist

COPY t TO STDOUT (FORMAT xml);
----
ERROR 22023: COPY format "xml" not recognized

COPY t TO STDOUT (QUOTE '"');
----
ERROR 0A000: COPY quote available only in CSV mode

COPY t TO STDOUT (FORMAT csv, DELIMITER '"');
----
ERROR 22023: COPY delimiter and quote must be different

COPY t TO STDOUT (FORMAT binary, HEADER);
----
ERROR 0A000: cannot specify HEADER in BINARY mode

COPY (DELETE FROM t) TO STDOUT;
----
ERROR 0A000: COPY query must have a RETURNING clause

CREATE VIEW v AS SELECT 1; CREATE ROLE copier; GRANT USAGE ON SCHEMA public TO copier;

COPY v TO STDOUT;
----
ERROR 42809: cannot copy from view "v"
HINT: Try the COPY (SELECT ...) TO variant.

SET ROLE copier;

COPY t TO STDOUT;
----
ERROR 42501: permission denied for table t

COPY t FROM STDIN;
----
ERROR 42501: permission denied for table t
