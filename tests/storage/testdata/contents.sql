-- One of everything that is stored.
CREATE SCHEMA kept;
CREATE TABLE kept.everything (
    id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, small int2, big int8, single float4, double float8, exact numeric(8, 3),
    words text, short varchar(5), padded char(3), yes bool, day date, clock time, moment timestamp, instant timestamptz,
    span interval, tag uuid, bytes bytea, loose json, tidy jsonb, grid int[], names text[]);
INSERT INTO kept.everything VALUES
    (DEFAULT, -32768, 9223372036854775807, 0.1, '-Infinity', -12345.678, 'Zoë', 'abc', 'x', true, '0044-03-15 BC', '23:59:59.999999',
     '2024-02-29 12:00', '2024-02-29 12:00+02', '1 mon -2 days 03:04:05', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', '\x00ff',
     '{"b": 1,  "a": 2}', '{"b": 1,  "a": [null]}', '{{1,2},{3,NULL}}', '{"a b",""}');
INSERT INTO kept.everything DEFAULT VALUES;
COMMENT ON COLUMN kept.everything.words IS 'a comment';

CREATE TABLE kind (name text PRIMARY KEY);
INSERT INTO kind VALUES ('even'), ('odd');
CREATE TABLE fact (id serial PRIMARY KEY, kind text NOT NULL DEFAULT 'odd' REFERENCES kind, n int CHECK (n > 0), p probability);
CREATE INDEX fact_n ON fact (n);
INSERT INTO fact (kind, n, p) SELECT CASE n % 2 WHEN 0 THEN 'even' ELSE 'odd' END, n, 0.001 FROM generate_series(1, 70000) n;
DELETE FROM fact WHERE n % 1000 > 2;
UPDATE fact SET p = 0.5 WHERE n = 1;
UPDATE fact SET n = 3 WHERE n = 2;
ALTER TABLE fact ADD note text DEFAULT 'added';

CREATE TABLE sky (day int, dropped text, state text, p probability) WITH (exclusive = 'day');
INSERT INTO sky VALUES (1, '', 'sun', 0.25), (1, '', 'rain', 0.75), (2, '', 'sun', 0.5);
ALTER TABLE sky DROP dropped;
CREATE VIEW forecast AS SELECT day, prob() FROM sky GROUP BY day;

CREATE ROLE reader LOGIN;
GRANT SELECT ON forecast TO reader;
CREATE SERVER dw FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host 'db.example');
CREATE USER MAPPING FOR reader SERVER dw OPTIONS (user 'remote');
CREATE FOREIGN TABLE far (k int, p probability) SERVER dw OPTIONS (table_name 'there');
