CREATE TABLE sale (shop text, qty int);
INSERT INTO sale VALUES ('a', 1), ('a', 2), ('b', 5);
CREATE MATERIALIZED VIEW total (store) WITH (fillfactor = 70) AS SELECT shop, sum(qty) AS qty FROM sale GROUP BY shop;
CREATE MATERIALIZED VIEW total AS SELECT 1;
CREATE MATERIALIZED VIEW IF NOT EXISTS total AS SELECT 1;
CREATE MATERIALIZED VIEW twice AS SELECT 1 AS a, 2 AS a;
CREATE MATERIALIZED VIEW narrow (a, b) AS SELECT 1;
CREATE UNLOGGED MATERIALIZED VIEW fast AS SELECT 1;
CREATE MATERIALIZED VIEW writing AS WITH gone AS (DELETE FROM sale RETURNING *) SELECT * FROM gone;
CREATE TEMP TABLE brief (n int);
CREATE MATERIALIZED VIEW lasting AS SELECT * FROM brief;
DROP TABLE brief;

-- Its rows change only when it is refreshed, and a refresh rolls back.
INSERT INTO sale VALUES ('c', 9);
SELECT * FROM total;
BEGIN;
REFRESH MATERIALIZED VIEW total;
SELECT * FROM total;
ROLLBACK;
SELECT * FROM total;
REFRESH MATERIALIZED VIEW CONCURRENTLY total;
CREATE UNIQUE INDEX total_qty ON total (qty);
REFRESH MATERIALIZED VIEW CONCURRENTLY total;
SELECT * FROM total WHERE qty = 9;
INSERT INTO sale VALUES ('d', 9);
REFRESH MATERIALIZED VIEW total;
SELECT * FROM total;
DROP INDEX total_qty;
REFRESH MATERIALIZED VIEW CONCURRENTLY total WITH NO DATA;
REFRESH MATERIALIZED VIEW total WITH NO DATA;
SELECT * FROM total;
REFRESH MATERIALIZED VIEW CONCURRENTLY total;
CREATE MATERIALIZED VIEW best AS SELECT max(qty) FROM total;
CREATE MATERIALIZED VIEW best AS SELECT max(qty) FROM total WITH NO DATA;
SELECT matviewname, matviewowner, ispopulated FROM pg_matviews;
REFRESH MATERIALIZED VIEW total;
REFRESH MATERIALIZED VIEW best;
SELECT * FROM best;
REFRESH MATERIALIZED VIEW sale;

-- Nothing else writes it.
INSERT INTO total VALUES ('e', 1);
UPDATE total SET qty = 0;
DELETE FROM total;
TRUNCATE total;
SELECT * FROM total FOR UPDATE;
ALTER TABLE total ADD COLUMN more int;
CREATE TABLE child (store text REFERENCES total (store));
DROP TABLE total;
DROP VIEW total;
DROP MATERIALIZED VIEW sale;

-- It follows what it reads, and holds on to it.
ALTER TABLE sale RENAME COLUMN qty TO amount;
ALTER MATERIALIZED VIEW total RENAME COLUMN qty TO sold;
ALTER MATERIALIZED VIEW total RENAME TO totals;
ALTER MATERIALIZED VIEW totals SET (fillfactor = 80);
COMMENT ON MATERIALIZED VIEW totals IS 'by shop';
REFRESH MATERIALIZED VIEW totals;
REFRESH MATERIALIZED VIEW best;
SELECT pg_get_viewdef('totals', true);
SELECT relkind, relispopulated, relhasrules, reloptions, obj_description(oid) FROM pg_class WHERE relname = 'totals';
SELECT table_name FROM information_schema.tables WHERE table_schema = 'public';
SELECT tablename FROM pg_tables WHERE schemaname = 'public';
ALTER TABLE sale ALTER COLUMN amount TYPE bigint;
ALTER TABLE sale DROP COLUMN amount;
DROP MATERIALIZED VIEW totals;

-- It is refreshed by its owner, as its owner.
CREATE ROLE keeper;
CREATE MATERIALIZED VIEW who AS SELECT current_user::text AS name, count(*) FROM sale;
SET ROLE keeper;
SELECT * FROM who;
REFRESH MATERIALIZED VIEW who;
RESET ROLE;
ALTER MATERIALIZED VIEW who OWNER TO keeper;
REFRESH MATERIALIZED VIEW who;
GRANT SELECT ON sale TO keeper;
REFRESH MATERIALIZED VIEW who;
SELECT *, current_user FROM who;
CREATE MATERIALIZED VIEW climber AS SELECT set_config('role', 'none', false);
DROP TABLE sale CASCADE;
SELECT count(*) FROM pg_matviews;
DROP ROLE keeper;

-- Dependencies by name.
CREATE TABLE site (id int PRIMARY KEY, name int DEFAULT 0);
CREATE MATERIALIZED VIEW named AS SELECT id, name FROM site GROUP BY id;
SELECT pg_describe_object(classid, objid, objsubid), pg_describe_object(refclassid, refobjid, refobjsubid) FROM pg_depend
  WHERE refobjid = 'site'::regclass OR refobjid IN (SELECT oid FROM pg_constraint WHERE conname = 'site_pkey');
