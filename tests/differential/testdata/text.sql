\fixture
SELECT length('é€a'), char_length('ab '::char(5)), octet_length('ab'::char(5)), bit_length('é'), lower('AbÉ'), upper('abé'), upper('a{z@'), initcap('hi THERE, x1y o''k');
SELECT lower(s), upper(s), s ILIKE upper(s) ESCAPE '' FROM (SELECT string_agg(chr(n), '') FROM generate_series(1, 127) n UNION SELECT 'AZaz@[`{ÉÉÉÉ AZaz') v (s);
SELECT reverse('aé€'), ascii(''), ascii('é'), chr(8364), strpos('é€a', 'a'), position('' IN 'a'), position('x' IN 'a'), starts_with('abc', 'ab'), 'abc' ^@ 'b';
SELECT chr(0);
SELECT chr(-1);
SELECT chr(55296);
SELECT a, b, substr('aé€de', a, b), substring('aé€de' FROM a), left('aé€de', a), right('aé€de', a), substr('abcde'::bytea, a, b) FROM generate_series(-7, 7) a, generate_series(0, 7) b;
SELECT substr('abc', 1, -1);
SELECT overlay('abcdef' PLACING 'é€' FROM 2), overlay('abcdef' PLACING 'X' FROM 3 FOR 0), overlay('abc' PLACING 'X' FROM 9), overlay('abc'::bytea PLACING 'X' FROM 2 FOR 5);
SELECT trim('  a '), trim(LEADING 'xé' FROM 'éxax'), trim(TRAILING FROM ' a '), btrim('xax', ''), trim(BOTH '"' FROM '"a"');
SELECT n, lpad('aé', n), rpad('aé', n, 'x€'), lpad('abc', n, ''), repeat('ab', n) FROM generate_series(-1, 6) n;
SELECT repeat('abcd', 2000000000);
SELECT lpad('a', 2000000000);
SELECT replace('aaa', 'aa', 'b'), replace('abc', '', 'x'), translate('12345é', '143é1', 'ax');
SELECT n, split_part('a,b,,d', ',', n), split_part('abc', '', n), split_part('a--b', '--', n) FROM generate_series(-5, 5) n WHERE n <> 0;
SELECT split_part('a', ',', 0);
SELECT name || '-' || id, id || name, code || 'x', 'x' || true, 'a' || 1.50, 'd' || date '2020-01-02', 'a' || NULL, upper(name), lower(code) FROM dept;
SELECT 1 || 2;
SELECT concat(1, NULL, 'a', true, 2.50, ARRAY[1]), concat_ws(',', NULL, 1, NULL, 'b'), concat_ws(NULL, 1), concat(VARIADIC ARRAY[1, 2]);
SELECT format('%s|%I|%L|%L|%%|%5s|%-5s|%2$s|%s', 1, 'A b', 'it''s', NULL, 'é', 'x'), format('%*s|%-*s|%*2$s', 3, '4', 3, 'b'), format(NULL), format('%s', NULL), format('%s %s', VARIADIC ARRAY[1, 2]);
SELECT format('%s');
SELECT format('%d', 1);
SELECT format('%I', NULL);
SELECT format('%0$s', 1);
SELECT quote_ident('a'), quote_ident('select'), quote_ident('A"'), quote_literal(E'a\\''b'), quote_literal(1.5), quote_nullable(NULL), quote_nullable(true), parse_ident('"A".b');
SELECT pg_typeof(1), pg_typeof('a'), pg_typeof(NULL), pg_typeof(ARRAY[1.5]), pg_typeof(now())::text;
-- Patterns.
SELECT s, p, s LIKE p, s NOT ILIKE p, s::bytea LIKE replace(p, '\', '')::bytea FROM unnest('{"",a,ab,abab,Aé€,a%,aab,ba_}'::text[]) s, unnest(ARRAY['', '%', '_', 'a%', '%b', '%ab%', 'a_', '%a_a%', 'a%ab', '_%_%_', '%_€', 'a\%', '%\_', 'aÉ_', '%%a%%b']) p;
SELECT name FROM emp WHERE name LIKE '%n%' OR name NOT LIKE '__';
SELECT 'a%' LIKE 'a!%' ESCAPE '!', 'a\' LIKE 'a\' ESCAPE '', 'a!' LIKE 'a!!' ESCAPE '!', 'a' LIKE 'b\', 'a' LIKE 'a\', code LIKE 'sa', code LIKE 'sa_', name LIKE ANY ('{r%,e%}') FROM dept;
SELECT 'ab' LIKE 'a\';
SELECT 'a' LIKE 'a' ESCAPE 'ab';
SELECT s, p, s SIMILAR TO p FROM unnest('{abc,a.c,a%,""}'::text[]) s, unnest(ARRAY['abc', '%(b|d)%', 'a.c', '_+', '[a-c]{3}', 'a\%', '(a|b|c)*', '[^a]%']) p;
SELECT substring('foobar' SIMILAR '%#"o_b#"%' ESCAPE '#'), substring('foobar' FROM '#"o_b#"%' FOR '#'), substring('foobar' FROM 'o.b'), substring('foobar' FROM 'o(.)b'), substring('a' FROM 'x');
SELECT s, p, s ~ p, s !~* p, regexp_match(s, p), regexp_replace(s, p, '<\&\1>', 'g'), regexp_split_to_array(s, p), regexp_count(s, p)
  FROM unnest(ARRAY['', 'abc', 'abc01234xyz', E'Ab\nab cé d', 'a]-\']) s,
  unnest(ARRAY['', 'b*', '^a', 'a|ab', '(a)(x)?', '\d+', '\w+', '\s', '\W', '[[:upper:]]', '[]\\-]', '[^a-c]+$', '(.*?)(\d+)(.*)', '^(.*?)(\d+)(.*)$', '\ya', '\mab\M', '(?i)AB', '(?n)^a.', 'b.a', '\x61{1,2}', '***=]-', '(?x) a b #c']) p;
SELECT regexp_matches('a1b22', '([a-z])(\d+)', 'g'), regexp_matches('aB', 'b', 'i');
SELECT regexp_split_to_table('a  b c', '\s+');
SELECT regexp_replace('banana', 'a', 'X'), regexp_replace('banana', 'A', 'X', 3, 2, 'i'), regexp_replace('banana', 'a', '\\\n', 3, 0), regexp_replace('banana', 'a', 'X', 9), regexp_like('A', 'a', 'i');
SELECT regexp_substr('ab cd ef', '(\w)(\w)', 2, 2, '', 2), regexp_instr('é cd ef', '\w\w', 1, 2, 1), regexp_instr('a', 'b'), regexp_count('aaa', 'a', 2);
SELECT 'a' ~ '(';
SELECT 'a' ~ '[a';
SELECT 'a' ~ '\q';
SELECT 'a' ~ '*';
SELECT regexp_match('a', 'a', 'g');
SELECT regexp_count('a', 'a', 0);
-- Bytes.
SELECT md5('é'), md5(''::bytea), sha224('a'), sha256('a'), sha384('a'), sha512('a'), length('é'::bytea), 'a'::bytea || '\x00', position('b'::bytea IN 'ab'), btrim('\x00ff00'::bytea, '\x00');
SELECT f, encode(b, f), decode(encode(b, f), f) FROM unnest('{hex,base64,escape}'::text[]) f, unnest(ARRAY['', '\x005cff41', repeat('x', 57), repeat('x', 120)]::bytea[]) b;
SELECT get_byte('abc', 1), set_byte('abc', 1, 256), convert_to('é', 'UTF8'), convert_from('\xc3a9', 'utf8'), gen_random_uuid()::text ~ '^.{14}4.{4}[89ab]';
SELECT get_byte('abc', 3);
SELECT decode('a', 'hex');
SELECT decode('!', 'base64');
SELECT convert_from('\xff', 'UTF8');

-- A tsvector is kept in its canonical form.
CREATE TABLE searched (words tsvector);
CREATE INDEX ON searched USING gist (words);
INSERT INTO searched VALUES (' b:2,1A,1 a ab:99999c a:3* '), (''), ($$'it''s' 'a b':1 back\\slash :x é$$);
INSERT INTO searched VALUES ('a:0');
INSERT INTO searched VALUES ('''open');
SELECT words, words::text::tsvector FROM searched;
