-- No value may be too large to print, even one whose parts share their memory.
SELECT array_fill(1e100000, '{1000000}');
----
ERROR 54000

SELECT array_replace(array_fill('a'::text, '{100000}'), 'a', repeat('x', 100000));
----
ERROR 54000

SELECT replace(repeat('a', 100000), 'a', repeat('x', 100000));
----
ERROR 54000

SELECT format('%2000000000s', 'a');
----
ERROR 54000

SELECT * FROM generate_series(1, 9000000000000000000) LIMIT 1;
----
1

-- What the linear-time engine cannot match is refused.
SELECT 'aa' ~ '(a)\1';
----
ERROR 0A000

SELECT 'ab' ~ 'a(?=b)';
----
ERROR 0A000
