\fixture
-- Precedence, which a stored view must keep.
SELECT 1 + 2 * 3, (1 + 2) * 3, 1 - (2 - 3), 2 ^ 3 ^ 2, 2 ^ (3 ^ 2), -2 ^ 2, -(2 ^ 2), - -1, -(-id), (-1)::text, 8 / (4 / 2) FROM dept;
SELECT (1 = 1) = (2 = 2), NOT (true AND false), (NOT true) IS NULL, NOT true IS NULL, (true OR false) AND false, (1 IS NULL) IS NULL;
SELECT 'a' || (1 + 2), (1 < 2)::int, (1 IN (1, 2)) = true, (2 BETWEEN 1 AND 3) BETWEEN false AND true, @ (1 - 3), ~ 1 + 2, (~ 1) + 2, 1 << 2 + 1;
SELECT (1 = ANY ('{1}')) = ANY ('{t}'), 1 + 1 = ANY ('{2}'), ('a' || 'b') COLLATE "C", 1 OPERATOR(pg_catalog.+) 2 * 3;
SELECT 'it''s', E'a\\b\n', $$q$$, U&'\0041', '';
SELECT '1'::interval day, interval '1-2' year to month, interval '1.2345 s' second(2), '1.55'::numeric(3, 1), 'abc'::char(2), 'ab'::bpchar, '{a}'::char(2)[];

-- Three-valued logic.
SELECT a, b, a AND b, a OR b, NOT a, a IS TRUE, a IS NOT FALSE, a IS UNKNOWN, a IS NOT UNKNOWN, a IS DISTINCT FROM b
FROM (VALUES (true), (false), (NULL)) x(a), (VALUES (true), (false), (NULL)) y(b);
SELECT 't' AND 'f', NULL OR NULL, NULL IS NULL, 'a' IS NULL, NULL = NULL, NULL IS DISTINCT FROM NULL, 1 IS DISTINCT FROM NULL, 1 IS NOT DISTINCT FROM 1.0;
SELECT 1 AND true;
SELECT 1 IS TRUE;
SELECT k IN (1, 2), k NOT IN (1, NULL), k IN (1.0, 2), k IN ('1', '3'), k IN (k, 7), v IN ('a', v), k IN (1), k IN ((SELECT 1), 2) FROM l;
SELECT name IN ('sales', 'x'), code IN ('sa', 'res '), code = 'sa ', code::text = 'sa', name = code FROM dept;
SELECT 1 IN (1, 'a');
SELECT 1 IN (1, true);
SELECT k BETWEEN 1 AND 2, k NOT BETWEEN 2 AND 3, k BETWEEN SYMMETRIC 3 AND 2, k NOT BETWEEN SYMMETRIC 3 AND 2, '2' BETWEEN k AND 2.5 FROM l;
SELECT k = ANY ('{1,2}'), k <> ALL (ARRAY[1, NULL]), k > ALL ('{}'), k = ANY (NULL), k < SOME (ARRAY[1.5]), v LIKE ANY (ARRAY['a%', 'n']) FROM l;
SELECT 'go' = ANY (tags), 'go' <> ALL (tags) FROM emp;
SELECT 1 = ANY (1);
SELECT 1 + ANY (ARRAY[1]);

-- Rows.
SELECT (k, v) = (2, 'b'), (k, v) <> (2, 'b'), (k, v) < (2, 'c'), (k, v) >= (3, 'a'), (k, v) IS NULL, (k, v) IS NOT NULL, (k, v) IS DISTINCT FROM (3, NULL) FROM l;
SELECT (k, v) IN ((1, 'a'), (3, 'c')), (k, v) NOT IN ((1, 'a')), (k, v) BETWEEN (1, 'b') AND (3, 'a') FROM l;
SELECT ROW(1, 2, 3) < ROW(1, 2, NULL), ROW(1, 2) < ROW(2, NULL), ROW(1) = ROW(1.0), ROW(l.*) = ROW(1, 'a') FROM l;
SELECT x = y, x < y FROM l x, l y;
SELECT ROW(), ROW(1, NULL, 'a b', ROW(2, '')), ARRAY[ROW(1, 2)];
SELECT (1, 2) = (1, 2, 3);
SELECT (1, 2) + (1, 2);
SELECT ROW() = ROW();
SELECT (date '2020-01-01', date '2020-02-01') OVERLAPS (date '2020-01-15', date '2020-03-01');

-- Conditional expressions.
SELECT CASE k WHEN 1 THEN 'one' WHEN 2 THEN 'two' END, CASE WHEN k > 1 THEN 1.5 ELSE k END, CASE v WHEN 'a' THEN NULL END FROM l;
SELECT CASE WHEN k <> 2 THEN 10 / (k - 2) END, COALESCE(k, 1 / (COALESCE(k, 2) - 1)) FROM l;
SELECT CASE WHEN false THEN 1 / 0 ELSE 1 END, COALESCE(1, 1 / 0);
SELECT COALESCE(NULL, NULL), COALESCE(NULL, 1, 2.5), NULLIF(1, 1.0), NULLIF(1, 2.5), NULLIF('a', 'b'), GREATEST(1, NULL, 2.5), LEAST('b', 'a');
SELECT NULLIF(id, 2::bigint), NULLIF(id::smallint, 2), NULLIF(rate::real, 2::float8), NULLIF(hired, now()) FROM emp;
SELECT COALESCE(name, code), COALESCE(code, name), COALESCE(name, 'x'), COALESCE(budget, 0) FROM dept;
SELECT COALESCE(hired, timestamp '2000-01-01'), COALESCE(rate, salary) FROM emp;
SELECT CASE WHEN true THEN 1 ELSE 'a'::text END;
SELECT CASE WHEN 1 THEN 1 END;
SELECT CASE 1 WHEN true THEN 1 END;
SELECT COALESCE(1, true);
SELECT GREATEST(raw, raw) FROM doc;

-- Arrays and subscripts.
SELECT ARRAY[1, 2.5], ARRAY['a', NULL], ARRAY[[1, 2], [3, 4]], ARRAY[ARRAY[1], '{2}'], ARRAY[]::int[], ARRAY['1', 2]::text[], ARRAY[[1], [2]]::float8[];
SELECT tags[1], tags[0], tags[2:], tags[:1], tags[1:1][1:1], tags[NULL], tags[1.4], tags['1'] FROM emp;
SELECT (ARRAY[[1, 2], [3, 4]])[2][1], (ARRAY[[1, 2], [3, 4]])[2][1:1], (ARRAY[[1, 2], [3, 4]])[1], ('[0:1]={5,6}'::int[])[0], ((ARRAY[1, 2, 3])[2:3])[1];
SELECT body['a'], body['b'][2]['c'], body['b'][-1] FROM doc;
SELECT ARRAY[];
SELECT ARRAY[1, true];
SELECT ARRAY[[1], [1, 2]];
SELECT tags[true] FROM emp;
SELECT body[1:2] FROM doc;

-- Calls.
SELECT make_interval(days => 2), make_interval(1, days => 2), concat(VARIADIC ARRAY['a', 'b']), pg_catalog.abs(-1), concat('a', 1, NULL), format('%s', 'a');
SELECT make_interval(days => 2, 1);
SELECT make_interval(days => 2, days => 1);
SELECT pg_typeof(1), pg_typeof('a'), pg_typeof(NULL), pg_typeof(1.0), pg_typeof(ARRAY[1]), pg_typeof(ROW(1));
SELECT to_json('a');
SELECT '1' + '1';
SELECT '1' + 1, 'a' || 'b', 'a' < 'b', '2020-01-01' - date '2019-01-01', ARRAY[1] || '{2}', ARRAY[1] || 2;
