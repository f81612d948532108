SELECT name, setting, unit FROM pg_settings WHERE name LIKE 'probdb.%' AND context = 'user' ORDER BY name;
----
probdb.bounds_time | 1000 | ms
probdb.cache | on | NULL
probdb.exact_timeout | 30000 | ms
probdb.seed | 0 | NULL

SHOW probdb.memory_limit;
----
2GB

SET probdb.exact_timeot = '1s';
----
ERROR 42704

SET probdb.memory_limit = '1TB';
----
ERROR 55P02

-- What probdb would not honour is refused.
SET standard_conforming_strings = off;
----
ERROR 0A000

PREPARE TRANSACTION 'x';
----
ERROR 0A000

-- Probabilities work in prepared statements and cursors, and follow the rows.
PREPARE chance AS SELECT prob() FROM r WHERE x LIKE $1;

EXECUTE chance('a%'); UPDATE r SET p = 1 WHERE x = 'a1'; EXECUTE chance('a%'); EXECUTE chance('b%');
----
0.72
UPDATE 1
1
0.4

BEGIN; DECLARE c CURSOR FOR SELECT y, prob() FROM t GROUP BY y ORDER BY y; DELETE FROM t;

FETCH 2 FROM c;
----
c1 | 0.7
c2 | 0.8
