-- Example 1 of Roy, Perduca and Tannen, "Faster Query Answering in
-- Probabilistic Databases using Read-Once Functions" (ICDT 2011).
CREATE TABLE r (x text, p probability);
CREATE TABLE s (x text, y text, p probability);
CREATE TABLE t (y text, p probability);
INSERT INTO r VALUES ('a1', 0.3), ('b1', 0.4), ('a2', 0.6);
INSERT INTO s VALUES ('a1', 'c1', 0.1), ('b1', 'c1', 0.5), ('a2', 'c2', 0.2), ('a2', 'd2', 0.1);
INSERT INTO t VALUES ('c1', 0.7), ('c2', 0.8), ('d2', 0.4);

-- A wildlife survey, with made-up figures. One classifier says which animals a
-- camera saw, and another whether the camera really stands in a given park.
CREATE TABLE placed (camera text, park text, p probability);
CREATE TABLE sighting (photo int PRIMARY KEY, camera text, species text, p probability);
INSERT INTO placed VALUES
    ('ridge', 'Highmoor', 0.4),
    ('creek', 'Lowfen', 0.9),
    ('marsh', 'Lowfen', 0.8);
INSERT INTO sighting VALUES
    (1, 'ridge', 'lynx', 0.9),
    (2, 'ridge', 'lynx', 0.8),
    (3, 'ridge', 'lynx', 0.9),
    (4, 'ridge', 'lynx', 0.7),
    (5, 'ridge', 'lynx', 0.8),
    (6, 'ridge', 'fox', 0.6),
    (7, 'creek', 'lynx', 0.5),
    (8, 'creek', 'otter', 0.95),
    (9, 'marsh', 'lynx', 0.5),
    (10, 'marsh', 'otter', 0.7),
    (11, 'marsh', 'fox', 0.3);

-- A network whose links may be down. The bridge from b to c makes the lineage
-- of "a reaches d" one that is not read-once.
CREATE TABLE link (src text, dst text, p probability);
INSERT INTO link VALUES ('a', 'b', 0.9), ('a', 'c', 0.8), ('b', 'c', 0.5), ('b', 'd', 0.7), ('c', 'd', 0.9);

-- A forecast. Each day has at most one of its states.
CREATE TABLE sky (day date, state text, p probability) WITH (exclusive = 'day');
INSERT INTO sky VALUES
    ('2030-06-01', 'sun', 0.6), ('2030-06-01', 'rain', 0.3), ('2030-06-01', 'storm', 0.1),
    ('2030-06-02', 'sun', 0.3), ('2030-06-02', 'rain', 0.5), ('2030-06-02', 'storm', 0.2);
