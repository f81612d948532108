CREATE TABLE shop (id int PRIMARY KEY);
INSERT INTO shop VALUES (1), (2);
CREATE TABLE sale (
  id serial, gone int, day date, region text, shop int REFERENCES shop ON DELETE CASCADE, qty int DEFAULT 1 CHECK (qty > 0),
  PRIMARY KEY (id, day, region)
) PARTITION BY RANGE (day);
ALTER TABLE sale DROP COLUMN gone;
SELECT count(*) FROM sale;
INSERT INTO sale (day, region) VALUES ('2030-01-01', 'n');
CREATE TABLE early PARTITION OF sale (qty DEFAULT 5, CHECK (qty < 50)) FOR VALUES FROM (MINVALUE) TO ('2030-02-01');
CREATE TABLE late PARTITION OF sale FOR VALUES FROM ('2030-02-01') TO (date '2030-02-01' + 28) PARTITION BY LIST (region);
CREATE TABLE north PARTITION OF late FOR VALUES IN ('n', NULL);
CREATE TABLE elsewhere PARTITION OF late DEFAULT;
CREATE TABLE wrong PARTITION OF sale FOR VALUES FROM ('2030-01-31') TO ('2030-02-01');
CREATE TABLE wrong PARTITION OF sale FOR VALUES FROM ('2031-01-01') TO ('2031-01-01');
CREATE TABLE wrong PARTITION OF sale FOR VALUES IN ('2031-01-01');
CREATE TABLE wrong PARTITION OF late FOR VALUES IN (NULL);
CREATE TABLE wrong PARTITION OF late DEFAULT;
CREATE TABLE wrong PARTITION OF shop DEFAULT;
CREATE TABLE wrong (a int, b int UNIQUE) PARTITION BY RANGE (a);

-- Rows find their partition, and move when their key changes.
INSERT INTO sale (id, day, region, shop) VALUES (1, '2030-02-02', 's', 1), (2, '2030-01-05', 'n', 2), (3, '2030-02-01', 'n', 1) RETURNING *;
INSERT INTO early (id, day, region) VALUES (4, '2020-01-01', 'w');
INSERT INTO early (id, day, region) VALUES (5, '2030-02-01', 'w');
INSERT INTO late (id, day, region) VALUES (5, '2030-01-01', 'w');
INSERT INTO sale (id, day, region) VALUES (5, '2030-03-01', 'w');
INSERT INTO sale (id, day, region, shop) VALUES (5, '2030-01-01', 'w', 3);
INSERT INTO sale VALUES (1, '2030-02-02', 's');
INSERT INTO sale AS s VALUES (1, '2030-02-02', 's', 1, 2), (5, '2030-01-01', 'e', 1, 2) ON CONFLICT (id, day, region)
  DO UPDATE SET qty = s.qty + excluded.qty RETURNING *;
UPDATE sale SET qty = qty + 1 WHERE region = 'n' RETURNING *;
UPDATE sale s SET day = day + 27 FROM shop WHERE shop.id = s.shop AND s.id IN (2, 3, 5) RETURNING s.*, shop.id;
UPDATE sale SET day = '2040-01-01';
UPDATE north SET region = 's';
MERGE INTO sale USING (VALUES (1, 'n'), (4, NULL), (6, 'z')) v (k, r) ON id = k
  WHEN MATCHED AND r IS NULL THEN DELETE WHEN MATCHED THEN UPDATE SET region = r
  WHEN NOT MATCHED THEN INSERT VALUES (k, '2030-02-10', r);
CREATE VIEW big WITH (security_barrier) AS SELECT id, region FROM sale WHERE qty > 1;
UPDATE big SET region = 'y' WHERE id = 3;
DELETE FROM shop WHERE id = 2;
SELECT tableoid::regclass::text, * FROM sale;
SELECT shop.id, count(s.tableoid), sum(qty) FROM shop LEFT JOIN sale s ON s.shop = shop.id AND day > '2030-02-01' GROUP BY 1;
DROP VIEW big;

-- Partitions come and go.
CREATE TABLE south PARTITION OF late FOR VALUES IN ('y');
CREATE TABLE next (LIKE sale);
INSERT INTO next VALUES (7, '2031-01-01', 'n', 1, 1);
ALTER TABLE sale ATTACH PARTITION next FOR VALUES FROM ('2031-01-01') TO (MAXVALUE);
ALTER TABLE next ADD CONSTRAINT sale_qty_check CHECK (qty > 0);
ALTER TABLE sale ATTACH PARTITION next FOR VALUES FROM ('2032-01-01') TO (MAXVALUE);
ALTER TABLE sale ATTACH PARTITION next FOR VALUES FROM ('2031-01-01') TO (MAXVALUE);
ALTER TABLE sale ATTACH PARTITION north DEFAULT;
ALTER TABLE sale ATTACH PARTITION shop DEFAULT;
ALTER TABLE sale DETACH PARTITION north;
ALTER TABLE sale DETACH PARTITION early;
INSERT INTO early (id, day, region) VALUES (8, '2050-01-01', 'w');

-- A change to the table reaches its partitions.
ALTER TABLE sale ADD COLUMN note text DEFAULT 'none' NOT NULL, ALTER COLUMN qty TYPE bigint USING qty * 2;
ALTER TABLE sale RENAME COLUMN qty TO amount;
ALTER TABLE sale ADD CONSTRAINT small CHECK (amount < 5);
ALTER TABLE sale ADD CONSTRAINT small CHECK (amount < 5) NOT VALID;
ALTER TABLE sale VALIDATE CONSTRAINT small;
ALTER TABLE sale DROP CONSTRAINT small;
CREATE UNIQUE INDEX ON sale (day, region, lower(note));
CREATE INDEX by_shop ON ONLY sale (shop);
CREATE INDEX next_shop ON next (shop);
ALTER INDEX by_shop ATTACH PARTITION next_shop;
DROP INDEX next_shop;
ALTER TABLE next ADD COLUMN more int;
ALTER TABLE next DROP COLUMN note;
ALTER TABLE next DROP CONSTRAINT sale_qty_check;
ALTER TABLE next RENAME COLUMN note TO remark;
ALTER TABLE sale DROP COLUMN region;
SELECT tableoid::regclass::text, * FROM sale;
SELECT relname, relkind, relispartition, pg_get_partkeydef(oid), pg_get_expr(relpartbound, oid) FROM pg_class
  WHERE relnamespace = 'public'::regnamespace AND relkind IN ('r', 'p');
SELECT indrelid::regclass::text, indisvalid, indisprimary, inhparent::regclass::text LIKE '%pkey' FROM pg_index
  JOIN pg_inherits ON inhrelid = indexrelid OR inhparent = indexrelid;
SELECT conrelid::regclass::text, contype, conislocal, conparentid <> 0 FROM pg_constraint
  WHERE connamespace = 'public'::regnamespace AND conrelid <> 'early'::regclass;
SELECT relid::text, parentrelid::text, isleaf, level, pg_partition_root(relid)::text FROM pg_partition_tree('sale');
ALTER TABLE sale DROP COLUMN note;
DROP TABLE north;
DELETE FROM sale WHERE id = 7 RETURNING tableoid::regclass::text, *;
SELECT * FROM sale;
TRUNCATE sale;
SELECT count(*) FROM elsewhere;
DROP TABLE sale;
SELECT relname FROM pg_class WHERE relnamespace = 'public'::regnamespace AND relkind IN ('r', 'p');

CREATE TABLE whole (k int, v int) PARTITION BY LIST (k);
CREATE TABLE piece PARTITION OF whole DEFAULT;

ALTER TABLE ONLY whole ADD COLUMN w int;

ALTER TABLE ONLY whole ADD CHECK (v > 0);

ALTER TABLE ONLY whole DROP COLUMN v;

ALTER TABLE ONLY whole ALTER v SET NOT NULL;

ALTER TABLE piece ALTER v SET NOT NULL;
ALTER TABLE ONLY whole ALTER v SET NOT NULL;

ALTER TABLE ONLY whole ALTER v DROP NOT NULL;
