CREATE TABLE stock (item text PRIMARY KEY, qty int CHECK (qty >= 0), n serial, twice int GENERATED ALWAYS AS (2 * qty) STORED);
CREATE TABLE arrival (item text, qty int);
INSERT INTO stock (item, qty) VALUES ('bolt', 5), ('nut', 2), ('pin', 9);
INSERT INTO arrival VALUES ('bolt', 3), ('nut', -2), ('rivet', 7), (NULL, 0);
MERGE INTO stock s USING arrival a ON s.item = a.item
  WHEN MATCHED AND s.qty + a.qty = 0 THEN DELETE
  WHEN NOT MATCHED AND item IS NULL THEN DO NOTHING
  WHEN MATCHED THEN UPDATE SET qty = s.qty + a.qty
  WHEN NOT MATCHED THEN INSERT (item, qty) VALUES (item, qty);
SELECT * FROM stock;
MERGE INTO stock s USING arrival a ON s.item = a.item WHEN MATCHED THEN DO NOTHING;
MERGE INTO stock USING (VALUES ('bolt', 1), ('bolt', 2)) a (k, q) ON item = k WHEN MATCHED THEN UPDATE SET qty = q;
MERGE INTO stock USING (VALUES ('bolt', 1), ('bolt', 2)) a (k, q) ON item = k
  WHEN MATCHED AND q = 1 THEN UPDATE SET qty = q WHEN MATCHED THEN DELETE;
MERGE INTO stock USING (VALUES ('bolt', 1), ('bolt', 2)) a (k, q) ON item = k WHEN MATCHED AND q = 2 THEN UPDATE SET qty = q;
MERGE INTO stock USING (SELECT 'pin' AS k) a ON item = k WHEN MATCHED THEN UPDATE SET qty = -1;
MERGE INTO stock USING (SELECT 1) a ON false WHEN NOT MATCHED THEN INSERT DEFAULT VALUES;
MERGE INTO stock USING (SELECT 1) a ON false WHEN NOT MATCHED THEN INSERT VALUES ('pin', 1, DEFAULT);
MERGE INTO stock USING (SELECT 1) a ON false WHEN NOT MATCHED THEN INSERT (twice) VALUES (1);
SELECT item, qty, twice FROM stock;

-- Subqueries, WITH, joins as the source, and the table as its own source.
WITH big AS (SELECT * FROM arrival WHERE qty > 0)
MERGE INTO stock s USING big b JOIN arrival c USING (item) ON s.item = b.item
  WHEN MATCHED AND EXISTS (SELECT FROM arrival x WHERE x.item = s.item AND x.qty > 5)
    THEN UPDATE SET (qty, n) = (SELECT max(qty) + s.qty, 0 FROM big)
  WHEN MATCHED THEN UPDATE SET qty = (SELECT count(*) FROM stock o WHERE o.qty > c.qty);
SELECT * FROM stock;
MERGE INTO stock s USING stock o ON s.item = o.item || 's'
  WHEN NOT MATCHED THEN INSERT (item, qty) VALUES (o.item || 's', (SELECT count(*) FROM stock));
MERGE INTO stock s USING (VALUES ('bolt', 0), ('new', 2)) v (k, d) ON item = k
  WHEN MATCHED AND d > 0 THEN UPDATE SET qty = 10 / d WHEN NOT MATCHED THEN INSERT VALUES (k, 10 / d);
SELECT item, qty FROM stock;
MERGE INTO stock USING (SELECT $1::text AS k) a ON item = k WHEN MATCHED THEN UPDATE SET qty = $2;

-- What it refuses.
MERGE INTO stock s USING arrival a ON true WHEN MATCHED THEN DELETE WHEN MATCHED AND true THEN DELETE;
MERGE INTO stock s USING arrival a ON true WHEN NOT MATCHED THEN INSERT VALUES (s.item);
MERGE INTO stock s USING arrival s ON true WHEN MATCHED THEN DELETE;
MERGE INTO stock s USING arrival a ON true WHEN MATCHED AND count(*) > 0 THEN DELETE;
MERGE INTO stock s USING arrival a ON true WHEN MATCHED THEN UPDATE SET qty = qty;
MERGE INTO stock s USING (SELECT s.item) a ON true WHEN MATCHED THEN DELETE;
WITH m AS (MERGE INTO stock USING arrival ON true WHEN MATCHED THEN DELETE) SELECT 1;
CREATE VIEW stocked AS SELECT * FROM stock;
MERGE INTO stocked USING arrival ON true WHEN MATCHED THEN DELETE;
BEGIN READ ONLY;
MERGE INTO stock USING arrival ON false WHEN MATCHED THEN DELETE;
ROLLBACK;

-- Subqueries in ON CONFLICT DO UPDATE.
INSERT INTO stock VALUES ('bolt', 1), ('cog', 4), ('pin', 6) ON CONFLICT (item)
  DO UPDATE SET qty = stock.qty + excluded.twice + (SELECT coalesce(max(qty), 0) FROM arrival WHERE item = excluded.item)
  RETURNING item, qty, twice;
WITH wanted AS (SELECT 'bolt' AS item)
INSERT INTO stock VALUES ('bolt', 8), ('pin', 9) ON CONFLICT (item) DO UPDATE SET (qty, n) = (SELECT excluded.qty, 1)
  WHERE stock.item IN (SELECT item FROM wanted) RETURNING item, qty;
INSERT INTO stock VALUES ('axle', 1) ON CONFLICT (item) DO UPDATE SET qty = (SELECT qty FROM arrival);
INSERT INTO stock VALUES ('axle', 1) ON CONFLICT (item) DO UPDATE SET qty = (SELECT qty FROM arrival);
INSERT INTO stock VALUES ('axle', 1), ('axle', 2) ON CONFLICT (item) DO UPDATE SET qty = (SELECT 1);
SELECT item, qty FROM stock;
