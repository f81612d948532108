CREATE TABLE doc AS SELECT '{"a": [1, 2.5, {"b": 3}, [4, null]], "s": "Oak\nold", "o": {"x": -1.5, "y": "12"}, "t": true}'::jsonb AS body;
CREATE TABLE path (path jsonpath);
SELECT jsonb_path_query_array(body, '$', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.a[*]', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.a.b', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, 'strict $.a.b', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, 'strict $.none', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.o.*', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, 'strict $.s.*', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.a[0, 2 to last]', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.a[last - 1][0].b', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.a[1.9]', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.a[9]', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, 'strict $.a[9]', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.a["x"]', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.t[*]', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, 'strict $.t[0]', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.**', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.**{2}', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.**{last}', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, 'strict $.**{1 to 2}.b', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.**.b', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.a ? (@ > 1)', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.a[*] ? (@ > $min && @ != null || @.b == 3)', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.a[*] ? ((@ > 1) is unknown)', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.a[*] ? (!(@ <= 1))', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$ ? (exists (@.o ? (@.x < 0))).t', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.* ? (@ starts with "Oa")', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.s ? (@ like_regex "^old" flag "m")', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.s like_regex "k.o" flag "si"', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.s like_regex "k.o"', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.s like_regex "." flag "q"', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.a[*] > 2', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, 'strict $.a[*] > 2', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.t == true', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.o == $.o', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.s < "P"', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '-$.o.x + 2 * (3 - 1) % 3 / 4', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '-$.a[0 to 1]', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '-$.s', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.a[*] + 1', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '1 / 0', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.a[*] ? (1 / 0 > 0)', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.*.type()', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.*.size()', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, 'strict $.t.size()', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.o.x.abs().floor()', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.o.x.ceiling()', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.s.abs()', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.o.y.double() + 0.5', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.s.double()', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.o.keyvalue().key', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$.t.keyvalue()', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '(1 + 2).type()', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '($.t == true).type()', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '1.5e1.type()', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$."\u0061"[0] /* first */', '{"min": 1}') FROM doc;
SELECT jsonb_path_query_array(body, '$absent', '{"min": 1}') FROM doc;
INSERT INTO path VALUES
  ('$'),
  ('$.a[*]'),
  ('$.a.b'),
  ('strict $.a.b'),
  ('strict $.none'),
  ('$.o.*'),
  ('strict $.s.*'),
  ('$.a[0, 2 to last]'),
  ('$.a[last - 1][0].b'),
  ('$.a[1.9]'),
  ('$.a[9]'),
  ('strict $.a[9]'),
  ('$.a["x"]'),
  ('$.t[*]'),
  ('strict $.t[0]'),
  ('$.**'),
  ('$.**{2}'),
  ('$.**{last}'),
  ('strict $.**{1 to 2}.b'),
  ('$.**.b'),
  ('$.a ? (@ > 1)'),
  ('$.a[*] ? ((@ > 1) is unknown)'),
  ('$.a[*] ? (!(@ <= 1))'),
  ('$ ? (exists (@.o ? (@.x < 0))).t'),
  ('$.* ? (@ starts with "Oa")'),
  ('$.s ? (@ like_regex "^old" flag "m")'),
  ('$.s like_regex "k.o" flag "si"'),
  ('$.s like_regex "k.o"'),
  ('$.s like_regex "." flag "q"'),
  ('$.a[*] > 2'),
  ('strict $.a[*] > 2'),
  ('$.t == true'),
  ('$.o == $.o'),
  ('$.s < "P"'),
  ('-$.o.x + 2 * (3 - 1) % 3 / 4'),
  ('-$.a[0 to 1]'),
  ('$.a[*] + 1'),
  ('1 / 0'),
  ('$.a[*] ? (1 / 0 > 0)'),
  ('$.*.type()'),
  ('$.*.size()'),
  ('strict $.t.size()'),
  ('$.o.x.abs().floor()'),
  ('$.o.x.ceiling()'),
  ('$.s.abs()'),
  ('$.o.y.double() + 0.5'),
  ('$.s.double()'),
  ('$.o.keyvalue().key'),
  ('$.t.keyvalue()'),
  ('(1 + 2).type()'),
  ('($.t == true).type()'),
  ('1.5e1.type()'),
  ('$."\u0061"[0] /* first */');
SELECT path, body @? path, body @@ path, jsonb_path_query_first(body, path, silent => true) FROM doc, path;
SELECT jsonb_path_query(body, '$.a[*]'), jsonb_path_exists(body, '$.t'), jsonb_path_match(body, '$.t') FROM doc;
SELECT * FROM doc, jsonb_path_query(body, 'strict $.*.x', '{}', true);
SELECT jsonb_path_match(body, '$.a') FROM doc;
SELECT jsonb_path_exists(body, 'strict $.none') FROM doc;
SELECT jsonb_path_query(body, '$', '1') FROM doc;
SELECT path FROM path ORDER BY path;
SELECT ''::jsonpath;
SELECT '$.'::jsonpath;
SELECT '@'::jsonpath;
SELECT 'last'::jsonpath;
SELECT '$ ? (@)'::jsonpath;
SELECT '$ && $'::jsonpath;
SELECT '1 == 2 == 3'::jsonpath;
SELECT '$['::jsonpath;
SELECT '"a'::jsonpath;
SELECT '1a'::jsonpath;
SELECT '$.a like_regex "x" flag "z"'::jsonpath;
SELECT '! $.a == 1'::jsonpath;
SELECT '$.**{-1}'::jsonpath;
SELECT '$.f()'::jsonpath;
