SELECT prob(), prob_method() FROM r JOIN s USING (x) JOIN t USING (y);
----
0.254746112 | read-once

-- 0.4 × (1 − 0.1 × 0.2 × 0.1 × 0.3 × 0.2), and 1 − 0.55 × 0.6.
SELECT park, prob() FROM placed JOIN sighting USING (camera) WHERE species = 'lynx' GROUP BY park;
---- sorted
Highmoor | 0.399952
Lowfen | 0.67

-- 0.5 × (1 − 0.37 × 0.28) without the bridge, plus 0.5 × 0.945 with it.
WITH RECURSIVE reach(node) AS (SELECT 'a' UNION SELECT dst FROM reach JOIN link ON src = node)
SELECT prob(), prob_method() FROM reach WHERE node = 'd';
----
0.9207 | compiled

SELECT prob() FROM sky WHERE day = '2030-06-01' AND state <> 'sun';
----
0.4
