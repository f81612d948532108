-- What the optimiser makes of everyday queries, and which scans use an index.
CREATE TABLE shop (id int PRIMARY KEY, town text);
CREATE TABLE sale (shop int, amount int, p probability);
CREATE INDEX ON sale (shop);
INSERT INTO shop SELECT i, 'town ' || i % 10 FROM generate_series(1, 100) i;
INSERT INTO sale SELECT i % 100, i, 0.5 FROM generate_series(1, 10000) i;

-- Filters go below the join, and the smaller table is hashed.
EXPLAIN (COSTS OFF) SELECT town FROM shop, sale WHERE id = shop AND amount > 5 AND town <> '';
----
Hash Join
  Hash Cond: (sale.shop = shop.id)
  ->  Seq Scan on sale
        Filter: (sale.amount > 5)
  ->  Seq Scan on shop
        Filter: (shop.town <> '')

-- A correlated subquery becomes one join, and does not run for each row.
EXPLAIN (COSTS OFF) SELECT id, (SELECT sum(amount) FROM sale WHERE shop = id) FROM shop;
----
Hash Left Join
  Hash Cond: (shop.id = sale.shop)
  ->  Seq Scan on shop
  ->  HashAggregate
        Group Key: sale.shop
        Computes: sum := sum(sale.amount)
        ->  Seq Scan on sale

EXPLAIN (COSTS OFF) SELECT id FROM shop WHERE NOT EXISTS (SELECT FROM sale WHERE shop = id);
----
Hash Anti Join
  Hash Cond: (shop.id = sale.shop)
  ->  Seq Scan on shop
  ->  Seq Scan on sale

-- A condition that rejects NULLs makes an outer join inner.
EXPLAIN (COSTS OFF) SELECT id FROM shop LEFT JOIN sale ON id = shop WHERE amount > 5;
----
Hash Join
  Hash Cond: (sale.shop = shop.id)
  ->  Seq Scan on sale
        Filter: (sale.amount > 5)
  ->  Seq Scan on shop

-- A constant reaches both sides of a join, and their indexes.
EXPLAIN (COSTS OFF) SELECT prob() FROM shop JOIN sale ON id = shop WHERE id = 7;
----
Probability
  Computes: prob()
  ->  Read-Once Join
        Join Classes: shop.id = sale.shop
        Table Adjacency: shop - sale
        Safe: yes (hierarchical: read-once on any data)
        Lineage: read-once parts folded into numbers
        ->  Index Scan using shop_pkey on shop
              Filter: (shop.id = 7)
        ->  Index Scan using sale_shop_idx on sale
              Filter: (sale.shop = 7)

-- A join that finds few keys looks them up, which only running it can show.
EXPLAIN (ANALYZE, COSTS OFF, TIMING OFF, SUMMARY OFF) SELECT count(*) FROM shop JOIN sale ON id = shop WHERE town = 'town 3' AND id < 20;
----
Aggregate (actual rows=1 loops=1)
  Computes: count := count(*)
  ->  Hash Join (actual rows=200 loops=1)
        Hash Cond: (sale.shop = shop.id)
        ->  Index Scan using sale_shop_idx on sale (actual rows=200 loops=1)
        ->  Seq Scan on shop (actual rows=2 loops=1)
              Filter: ((shop.town = 'town 3') AND (shop.id < 20))
