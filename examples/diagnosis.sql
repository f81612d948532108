-- A Bayesian network: why will the car not start? Each line of a conditional
-- probability table is an event of chance.
CREATE TABLE fault (name text, p probability);
INSERT INTO fault VALUES ('flat battery', 0.05), ('empty tank', 0.02), ('worn starter', 0.01);

CREATE VIEW state AS SELECT
  EXISTS (SELECT FROM fault WHERE name = 'flat battery') AS flat,
  EXISTS (SELECT FROM fault WHERE name = 'empty tank') AS empty,
  EXISTS (SELECT FROM fault WHERE name = 'worn starter') AS worn;

CREATE VIEW lights_dim AS SELECT FROM state WHERE chance(CASE WHEN flat THEN 0.9 ELSE 0.02 END, 'dim', flat);
CREATE VIEW cranks AS SELECT FROM state
  WHERE chance(CASE WHEN flat THEN 0.1 WHEN worn THEN 0.3 ELSE 0.999 END, 'cranks', flat, worn);
CREATE VIEW starts AS SELECT FROM state, cranks WHERE chance(CASE WHEN empty THEN 0.01 ELSE 0.995 END, 'starts', empty);

-- Each observation shifts the diagnosis.
SELECT name, prob() AS before,
       round(prob_given(NOT EXISTS (TABLE starts))::numeric, 3) AS will_not_start,
       round(prob_given(NOT EXISTS (TABLE starts) AND NOT EXISTS (TABLE lights_dim))::numeric, 3) AS lights_are_fine,
       round(prob_given(NOT EXISTS (TABLE cranks) AND NOT EXISTS (TABLE lights_dim))::numeric, 3) AS does_not_crank
FROM fault GROUP BY name ORDER BY name;
