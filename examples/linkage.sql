-- Record linkage: which catalogue product does each invoice line mean, and what was sold?
CREATE TABLE product (name text, price int);
INSERT INTO product VALUES ('kettle', 30), ('toaster', 45), ('mixer', 80), ('blender', 120);

-- A matcher's candidates. It scored each pair alone.
CREATE TABLE candidate (line int, name text, p probability);
INSERT INTO candidate VALUES
  (1, 'kettle', 0.9), (1, 'toaster', 0.4), (2, 'mixer', 0.6), (2, 'blender', 0.55),
  (3, 'toaster', 0.8), (4, 'blender', 0.5), (4, 'kettle', 0.3), (5, 'mixer', 0.95);

CREATE TABLE verdict (line int, name text, correct bool);
INSERT INTO verdict VALUES (1, 'toaster', false), (3, 'toaster', true);

-- What we know cannot be: two matches for one line, or a match against a reviewer's verdict.
CREATE VIEW conflict AS
  SELECT line FROM candidate a JOIN candidate b USING (line) WHERE a.name < b.name
  UNION ALL
  SELECT line FROM verdict v WHERE correct <> EXISTS (SELECT FROM candidate c WHERE (c.line, c.name) = (v.line, v.name));

-- Each match, in the light of that.
SELECT line, name, round(prob()::numeric, 3) AS prob
FROM candidate WHERE given(NOT EXISTS (SELECT FROM conflict))
GROUP BY line, name ORDER BY line, name;

-- Review next the matches that move the revenue most.
SELECT r->'row' AS candidate, round((r->>'value')::numeric, 1) AS influence
FROM (SELECT expected_influence(price, 3) AS top FROM candidate JOIN product USING (name)
      WHERE given(NOT EXISTS (SELECT FROM conflict))) q, jsonb_array_elements(top) r;

-- The revenue and its spread: exactly, and then its quantiles from drawn worlds.
CREATE VIEW revenue AS SELECT sum(price) AS total FROM candidate JOIN product USING (name);
SELECT round(expected_sum(total)::numeric, 1) AS mean,
       round(sqrt(expected_sum(total * total) - expected_sum(total) ^ 2)::numeric, 1) AS spread
FROM revenue WHERE given(NOT EXISTS (SELECT FROM conflict));

SET probdb.seed = 1;
SELECT percentile_disc(ARRAY[0.05, 0.5, 0.95]) WITHIN GROUP (ORDER BY total) AS quantiles
FROM sample_worlds(10000), revenue WHERE given(NOT EXISTS (SELECT FROM conflict));
