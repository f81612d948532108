-- Learning rule confidences by expectation-maximisation. A machine stops if any of
-- the strains on it stops it. We see which machines stopped, but never why.
CREATE TABLE rule (strain text, confidence float8);
INSERT INTO rule VALUES ('heat', 0.2), ('dust', 0.5), ('damp', 0.8);

-- Each of 2,100 machines is under one, two or three strains.
CREATE TABLE under AS
SELECT machine, strain FROM generate_series(1, 2100) machine,
     unnest(ARRAY['heat', 'dust', 'damp']) WITH ORDINALITY s (strain, i)
WHERE (machine % 7 + 1) & (1 << i::int - 1) > 0;

CREATE VIEW stopped_by AS
SELECT machine, strain FROM under JOIN rule USING (strain) WHERE chance(confidence, strain, machine);

-- The observations are one world of that model. Then we forget its confidences.
SET probdb.seed = 1;
CREATE TABLE seen AS
SELECT m AS machine, EXISTS (SELECT FROM stopped_by WHERE machine = m) AS stopped
FROM sample_worlds(1), generate_series(1, 2100) m;
CREATE TABLE truth AS TABLE rule;
UPDATE rule SET confidence = 0.5;

-- One step: a rule's new confidence is how often it is expected to have fired, given what was seen.
CREATE VIEW mismatch AS
SELECT FROM seen s WHERE stopped <> EXISTS (SELECT FROM stopped_by b WHERE b.machine = s.machine);
PREPARE step AS
UPDATE rule SET confidence = fired / (SELECT count(*) FROM under WHERE strain = rule.strain)
FROM (SELECT strain, expected_count() AS fired FROM stopped_by
      WHERE given(NOT EXISTS (TABLE mismatch)) GROUP BY strain) e
WHERE e.strain = rule.strain;

SELECT 'EXECUTE step' FROM generate_series(1, 15) \gexec

SELECT strain, t.confidence AS truth, round(r.confidence::numeric, 2) AS learnt
FROM truth t JOIN rule r USING (strain) ORDER BY truth;
