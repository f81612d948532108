SELECT B'101', X'a3', 'xff'::bit(12), 'b11'::bit, '101'::varbit(2), ''::varbit, '101'::"bit";
SELECT ('x' || md5(k))::bit(64)::bigint, ('x' || md5(k))::bit(32)::int, ('x' || k)::bit(8)::int FROM (VALUES ('a'), ('b')) v (k);
SELECT 5::bit(4), (-2)::bit(40), 300::bit(4), 3::bit, (-1)::bigint::bit(66), B''::int;
SELECT 'xff'::bit(33)::int;
SELECT '12'::bit(2);
SELECT 'xg'::bit(4);
SELECT '1'::bit(0);
SELECT B'1100' & B'1010', B'1100' | B'1010', B'1100' # B'1010', ~B'1100', B'1101' << 1, B'1101' >> 2, B'11' << -1, B'11' >> 9;
SELECT B'1' & B'10';
SELECT B'10' || B'01', length(B'101'), bit_length(B'101'), octet_length(B'101010101'), bit_count(B'1011');
SELECT position(B'01' IN B'1101'), position(B'00' IN B'1'), substring(B'110011' FROM 2 FOR 3), substring(B'1100' FROM -1 FOR 3), substring(B'10' FROM 5);
SELECT get_bit(B'10', 0), set_bit(B'10', 1, 1);
SELECT get_bit(B'10', 2);
SELECT set_bit(B'10', 0, 2);
CREATE TABLE flags (fixed bit(3) PRIMARY KEY DEFAULT B'001', loose varbit(4), many bit(2)[]);
INSERT INTO flags VALUES ('101', '1', '{01,10}'), (DEFAULT, '10', NULL), (B'110', '01', NULL), ('111', '100', NULL);
INSERT INTO flags VALUES ('10');
INSERT INTO flags (loose) VALUES ('10101');
SELECT *, fixed::text, to_json(fixed), fixed = '101', loose < fixed FROM flags ORDER BY loose;
SELECT format_type(atttypid, atttypmod), format_type(atttypid, -1) FROM pg_attribute WHERE attrelid = 'flags'::regclass AND attnum > 0;

-- PostgreSQL's own hashes.
SELECT hashtext(s), hashtextextended(s, 0), hashtextextended(s, -7) FROM generate_series(0, 26) n, left('é' || md5('x'), n) s;
SELECT hashint4(n::int), hashint8(n * 4000000000), hashint4extended(n::int, 5), hashint8extended(n * 4000000000, n) FROM generate_series(-2::bigint, 2) n;
