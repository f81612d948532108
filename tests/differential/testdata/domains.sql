CREATE DOMAIN percent AS int NOT NULL DEFAULT 50 CHECK (VALUE >= 0) CHECK (VALUE <= 100);
CREATE DOMAIN even AS percent CONSTRAINT is_even CHECK (VALUE % 2 = 0);
CREATE DOMAIN code AS varchar(3) CHECK (VALUE IS NULL OR length(VALUE) > 1);
CREATE DOMAIN pair AS int[] CHECK (cardinality(VALUE) = 2);
CREATE TYPE colour AS ENUM ('red', 'green', 'blue');
CREATE DOMAIN warm AS colour DEFAULT 'red' CHECK (VALUE < 'blue');
CREATE DOMAIN percent AS int;
CREATE DOMAIN keyed AS int PRIMARY KEY;
CREATE DOMAIN wrong AS int CHECK (other > 0);
CREATE DOMAIN wrong AS int DEFAULT 'x';
CREATE DOMAIN wrong AS anyelement;
CREATE TABLE tank (id int, fill percent, half even DEFAULT 2, tag code, size pair, paint warm);
INSERT INTO tank (id) VALUES (1);
INSERT INTO tank VALUES (2, 100, 4, 'ab', '{1,2}', 'green');
INSERT INTO tank (fill) VALUES (101);
INSERT INTO tank (fill) VALUES (NULL);
INSERT INTO tank (half) VALUES (3);
INSERT INTO tank (half) VALUES (102);
INSERT INTO tank (tag) VALUES ('abcd');
INSERT INTO tank (paint) VALUES ('blue');
UPDATE tank SET fill = fill + 1;
UPDATE tank SET size[3] = 1;
SELECT *, fill + 1, pg_typeof(fill), pg_typeof(fill + 1), pg_typeof(half::int), pg_typeof(fill::even) FROM tank;
SELECT 5::percent, '6'::even, 'abcd'::code::text, NULL::code IS NULL, ARRAY[1, 2]::pair;
SELECT 101::percent;
SELECT NULL::even;
SELECT (SELECT max(id) FROM tank)::even, (random() * 0)::percent;
SELECT CASE WHEN id = 2 THEN id::even END FROM tank;
SELECT id::even FROM tank;
SELECT max(id)::even, (sum(id) + 1)::even FROM tank;
SELECT id::percent FROM tank GROUP BY id::percent;
CREATE TABLE copied AS SELECT b.fill, a.tag FROM tank a LEFT JOIN tank b ON false;
CREATE VIEW shown AS SELECT fill, 4::even AS four FROM tank;
UPDATE copied SET tag = 'xy';
SELECT attrelid::regclass::text, attname, format_type(atttypid, atttypmod) FROM pg_attribute
  WHERE attrelid IN ('copied'::regclass, 'shown'::regclass, 'tank'::regclass) AND attnum > 0;
DROP TABLE copied;
ALTER TABLE tank ADD COLUMN spare percent;
ALTER TABLE tank ALTER COLUMN id TYPE even;
CREATE TABLE unset (fill percent DEFAULT NULL, n int DEFAULT NULL);
INSERT INTO unset DEFAULT VALUES;
DROP TABLE unset;

-- Changing a domain checks what is stored.
ALTER DOMAIN percent ADD CONSTRAINT low CHECK (VALUE < 60);
ALTER DOMAIN percent ADD CONSTRAINT low CHECK (VALUE < 60) NOT VALID;
ALTER DOMAIN percent ADD CONSTRAINT low CHECK (true);
UPDATE tank SET id = id + 10;
INSERT INTO tank (half) VALUES (62);
ALTER DOMAIN percent VALIDATE CONSTRAINT low;
UPDATE tank SET fill = 1;
ALTER DOMAIN percent VALIDATE CONSTRAINT low;
ALTER DOMAIN percent RENAME CONSTRAINT low TO modest;
COMMENT ON CONSTRAINT modest ON DOMAIN percent IS 'for now';
COMMENT ON DOMAIN percent IS 'of a hundred';
ALTER DOMAIN percent DROP CONSTRAINT percent_check1;
ALTER DOMAIN percent DROP CONSTRAINT none;
ALTER DOMAIN percent DROP CONSTRAINT IF EXISTS none;
ALTER DOMAIN code SET NOT NULL;
ALTER DOMAIN percent DROP NOT NULL;
ALTER DOMAIN percent SET DEFAULT 7;
ALTER DOMAIN colour SET NOT NULL;
ALTER TYPE percent ADD VALUE 'x';
ALTER DOMAIN even RENAME TO paired;
ALTER TYPE colour RENAME VALUE 'red' TO 'rose';
INSERT INTO tank (id, half) VALUES (3, NULL) RETURNING *;
SELECT * FROM shown;
SELECT typname, typtype, typcategory, format_type(typbasetype, typtypmod), typnotnull, typdefault, obj_description(oid)
  FROM pg_type WHERE typtype = 'd' AND typnamespace = 'public'::regnamespace AND typname <> 'warm';
SELECT conname, convalidated, pg_get_constraintdef(oid), obj_description(oid) FROM pg_constraint WHERE contypid = 'percent'::regtype;
SELECT column_name::text, data_type::text, domain_name::text, is_nullable::text, character_maximum_length::text
  FROM information_schema.columns WHERE table_name = 'tank' AND column_name IN ('fill', 'tag');
SELECT domain_name::text, constraint_name::text FROM information_schema.domain_constraints WHERE domain_schema = 'public';

-- Privileges, and what holds on to it.
CREATE ROLE fitter;
GRANT CREATE ON SCHEMA public TO fitter;
REVOKE USAGE ON DOMAIN code FROM PUBLIC;
SET ROLE fitter;
CREATE TABLE mine (tag code);
DROP DOMAIN code;
SELECT has_type_privilege('code', 'USAGE'), has_type_privilege('colour', 'USAGE');
RESET ROLE;
ALTER DOMAIN code OWNER TO fitter;
DROP ROLE fitter;
DROP OWNED BY fitter CASCADE;
DROP ROLE fitter;
DROP DOMAIN percent;
DROP DOMAIN percent CASCADE;
DROP TYPE colour CASCADE;
SELECT * FROM tank;
SELECT typname FROM pg_type WHERE typtype = 'd' AND typnamespace = 'public'::regnamespace;

SET quote_all_identifiers = on;
CREATE TABLE quoted (n int CHECK (n > 0) UNIQUE);
SELECT quote_ident('plain'), pg_get_indexdef('quoted_n_key'::regclass), pg_get_constraintdef(oid) FROM pg_constraint
  WHERE conname = 'quoted_n_check';
