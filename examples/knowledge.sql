-- A knowledge base: facts that a model extracted, and rules that hold most of the time.
CREATE TABLE fact (subject text, relation text, object text, p probability);
INSERT INTO fact VALUES
  ('Lumen Labs', 'has an office in', 'Porto', 0.9), ('Lumen Labs', 'is owned by', 'Norda Group', 0.7),
  ('Norda Group', 'has an office in', 'Braga', 0.8), ('Norda Group', 'is owned by', 'Vega Holding', 0.6),
  ('Vega Holding', 'has an office in', 'Lyon', 0.95),
  ('Porto', 'lies in', 'Portugal', 0.99), ('Braga', 'lies in', 'Portugal', 0.97), ('Lyon', 'lies in', 'France', 0.99);

-- A company trades where it has an office, 9 times in 10, and where its owner trades, 1 time in 2.
CREATE VIEW trades AS
  WITH RECURSIVE trades (company, country) AS (
    SELECT o.subject, l.object FROM fact o JOIN fact l ON l.subject = o.object
    WHERE o.relation = 'has an office in' AND l.relation = 'lies in' AND chance(0.9, 'office', o.subject, l.object)
    UNION
    SELECT f.subject, t.country FROM fact f JOIN trades t ON t.company = f.object
    WHERE f.relation = 'is owned by' AND chance(0.5, 'owner', f.subject, t.country))
  SELECT * FROM trades;

SELECT company, country, round(prob()::numeric, 3) AS prob FROM trades GROUP BY 1, 2 ORDER BY 1, 2;

-- Why does Lumen Labs trade in Portugal? The best proofs, a step to a line.
SELECT n AS proof, round((proof->>'p')::numeric, 3) AS p, step->'row' AS step
FROM (SELECT proofs(2) AS best FROM trades WHERE company = 'Lumen Labs' AND country = 'Portugal') q,
     jsonb_array_elements(best) WITH ORDINALITY e (proof, n), jsonb_array_elements(proof->'present') step;
