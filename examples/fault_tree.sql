-- A fault tree: a cooling system with two pumps, shared power, and three sensors that vote.
CREATE TABLE failed (part text, p probability);
INSERT INTO failed VALUES
  ('grid', 0.01), ('generator', 0.05), ('pump A', 0.02), ('pump B', 0.03), ('valve A', 0.004), ('valve B', 0.004),
  ('sensor 1', 0.01), ('sensor 2', 0.01), ('sensor 3', 0.015);

-- Each gate is a view that has a row when the gate fails.
CREATE VIEW no_power AS SELECT FROM failed a, failed b WHERE a.part = 'grid' AND b.part = 'generator';
CREATE VIEW line_a AS SELECT FROM failed WHERE part IN ('pump A', 'valve A') UNION ALL SELECT FROM no_power;
CREATE VIEW line_b AS SELECT FROM failed WHERE part IN ('pump B', 'valve B') UNION ALL SELECT FROM no_power;
CREATE VIEW no_signal AS SELECT FROM failed WHERE part LIKE 'sensor%' HAVING count(*) >= 2;
CREATE VIEW no_cooling AS SELECT FROM line_a, line_b UNION ALL SELECT FROM no_signal;

SELECT round(prob()::numeric, 6) AS top_event FROM no_cooling;

-- The likeliest minimal cut sets.
SELECT round((cut->>'p')::numeric, 6) AS p,
       (SELECT string_agg(leaf->'row'->>'part', ' and ') FROM jsonb_array_elements(cut->'present') leaf) AS cut_set
FROM (SELECT proofs(4) AS cuts FROM no_cooling) q, jsonb_array_elements(cuts) cut;

-- Birnbaum's importance is a part's influence. Its criticality weighs that by how often it fails.
SELECT r->'row'->>'part' AS part, round((r->>'value')::numeric, 4) AS birnbaum,
       round(((r->>'value')::float8 * (r->>'p')::float8 / total)::numeric, 3) AS criticality
FROM (SELECT influence(5) AS top, prob() AS total FROM no_cooling) q, jsonb_array_elements(top) r;
