\fixture
CREATE TABLE arr (a int[]);
INSERT INTO arr VALUES (NULL), ('{}'), ('{1}'), ('{1,2,NULL,2}'), ('[-1:0]={2,1}');
SELECT x.a, y.a, x.a || y.a, x.a @> y.a, x.a <@ y.a, x.a && y.a FROM arr x, arr y;
SELECT a, v, a || v, v || a, array_position(a, v), array_position(a, v, 3), array_positions(a, v), array_remove(a, v), array_replace(a, v, 9) FROM arr, unnest('{2,NULL,7}'::int[]) v;
SELECT a, array_length(a, 1), array_length(a, 2), array_lower(a, 1), array_upper(a, 1), array_dims(a), array_ndims(a), cardinality(a), array_to_string(a, '-'), array_to_string(a, '-', '?') FROM arr;
SELECT ARRAY[[1, 2]] || ARRAY[3, 4], ARRAY[3, 4] || ARRAY[[1, 2]], ARRAY[[1, 2]] || ARRAY[[3, 4]], ARRAY[1] || 2.5, ARRAY[1] || '{2}', array_cat(NULL::int[], NULL), array_append(tags, 'x') FROM emp;
SELECT ARRAY[[1, 2]] || ARRAY[3];
SELECT ARRAY[[1, 2]] || 3;
SELECT array_fill(7, '{2,2}'), array_fill(NULL::text, '{2}', '{0}'), array_fill(1, '{0}'), trim_array(ARRAY[1, 2, 3], 1), width_bucket(5, ARRAY[1, 5, 9]);
SELECT array_fill(1, '{100000,100000}');
SELECT trim_array(ARRAY[1], 2);
SELECT string_to_array('a,,b', ','), string_to_array('aé', NULL), string_to_array('ab', ''), string_to_array('', ','), string_to_array('a,x', ',', 'x'), string_to_array(NULL, ',');
SELECT string_to_table('a b', ' ', 'b');
SELECT ARRAY(SELECT generate_series(1, 40)) @> ARRAY(SELECT generate_series(40, 1, -2));
SELECT a, unnest(a), generate_subscripts(a, 1, true) FROM arr;
SELECT generate_series(1, 10, 4), generate_series(3, 1, -1), generate_series(9223372036854775806, 9223372036854775807), generate_series(0.5, 2, 0.75), generate_series(2, 1);
SELECT generate_series(1, 2, 0);
SELECT generate_series(timestamp '2020-01-31', '2020-04-30', '1 month'), generate_series(date '2020-01-03', date '2020-01-01', '-1 day');
SELECT count(*) FROM (SELECT * FROM generate_series(1, 100000) LIMIT 3) s;
-- Aggregates.
SELECT array_agg(name ORDER BY id), array_agg(DISTINCT dept), string_agg(name, ', ' ORDER BY id DESC), string_agg(name, NULL ORDER BY id), array_agg(ARRAY[id, dept] ORDER BY id), string_agg(name::bytea, '-' ORDER BY id) FROM emp;
SELECT array_agg(k), string_agg(v, ','), json_agg(k), stddev(k), corr(k, k), regr_count(k, k), mode() WITHIN GROUP (ORDER BY k) FROM nothing;
SELECT array_agg(tags) FROM emp WHERE id < 3;
SELECT id, array_agg(id) OVER w, string_agg(name, '') OVER w, var_samp(salary) OVER w FROM emp WINDOW w AS (ORDER BY id);
SELECT dept, var_pop(salary), variance(salary), stddev_pop(salary), stddev(salary / 7.0), var_pop(rate), stddev(rate) FROM emp GROUP BY dept;
SELECT corr(salary, rate), covar_pop(salary, rate), covar_samp(salary, rate), regr_slope(salary, rate), regr_intercept(salary, rate), regr_r2(salary, rate), regr_count(salary, rate),
  regr_avgx(salary, rate), regr_avgy(salary, rate), regr_sxx(salary, rate), regr_syy(salary, rate), regr_sxy(salary, rate) FROM emp;
SELECT percentile_cont(0.4) WITHIN GROUP (ORDER BY salary), percentile_disc(0.4) WITHIN GROUP (ORDER BY name DESC), mode() WITHIN GROUP (ORDER BY salary),
  percentile_cont(ARRAY[0, NULL, 0.9, 1]) WITHIN GROUP (ORDER BY id * interval '1 day'), percentile_disc(ARRAY[0, 0.5, 1]) WITHIN GROUP (ORDER BY hired) FROM emp;
SELECT percentile_cont(2) WITHIN GROUP (ORDER BY id) FROM emp;
