CREATE TABLE task (id serial PRIMARY KEY, title text, done bool DEFAULT false, tags int[]);
INSERT INTO task (title, done) VALUES ('dig', true), ('sow', false), ('weed', false);
CREATE VIEW todo AS SELECT title AS what, id, upper(title) AS loud, done, tags, title AS again FROM task t WHERE NOT done;
INSERT INTO todo VALUES ('reap') RETURNING *;
INSERT INTO todo (what, done) SELECT 'rest', true RETURNING loud;
INSERT INTO todo DEFAULT VALUES RETURNING id;
INSERT INTO todo (loud) VALUES ('X');
INSERT INTO todo VALUES ('a', 9, 'A');
INSERT INTO todo (what, again) VALUES ('a', 'b');
UPDATE todo SET what = loud || '!', tags[2] = id WHERE id < 4 RETURNING *, todo::text;
UPDATE todo SET loud = 'x';
UPDATE todo SET what = 'a', again = 'b';
UPDATE todo v SET tags = DEFAULT, what = o.title FROM task o WHERE o.id = v.id - 1 RETURNING v.loud, o.id;
UPDATE todo SET title = 'x';
DELETE FROM todo WHERE what IS NULL OR id = 1 RETURNING id, loud;
INSERT INTO todo (id, what) VALUES (2, 'hoe') ON CONFLICT (id) DO UPDATE SET what = excluded.loud || todo.loud RETURNING *;
SELECT * FROM task;

-- CHECK OPTION, local and cascaded.
CREATE VIEW low AS SELECT id, what, done FROM todo WHERE id < 100 WITH LOCAL CHECK OPTION;
CREATE VIEW listed AS SELECT id, done FROM todo WHERE id IN (SELECT 2 * id FROM task) WITH CHECK OPTION;
CREATE VIEW above AS SELECT * FROM low;
INSERT INTO low VALUES (50, 'local', true);
INSERT INTO low VALUES (150, 'high');
INSERT INTO above VALUES (150, 'high');
UPDATE low SET id = id + 100;
INSERT INTO listed VALUES (100, true);
INSERT INTO listed VALUES (101);
INSERT INTO listed VALUES (100);
WITH unread AS (INSERT INTO low VALUES (151)) SELECT 1;
INSERT INTO low VALUES (2) ON CONFLICT (id) DO UPDATE SET id = 200;
ALTER VIEW low RESET (check_option);
INSERT INTO low VALUES (150, 'high');
DELETE FROM listed;
SELECT * FROM task;

-- A barrier hides rows from writes too.
CREATE VIEW numbers WITH (security_barrier) AS SELECT id, title FROM task WHERE id + 0 IN (SELECT 7);
INSERT INTO numbers VALUES (7, '70');
UPDATE numbers SET title = '71' WHERE title::int = 70 RETURNING *;
DELETE FROM numbers WHERE title::int = 71;

-- Views that cannot be written.
CREATE VIEW counted AS SELECT count(*) FROM task;
CREATE VIEW joined AS SELECT a.id FROM task a, task b;
CREATE VIEW few AS SELECT id FROM task LIMIT 1;
CREATE VIEW ranked AS SELECT id, rank() OVER w FROM task WINDOW w AS (ORDER BY id);
CREATE VIEW computed AS SELECT id + 1 AS next, 'x' AS tag FROM task;
CREATE VIEW over_few AS SELECT * FROM few;
DELETE FROM counted;
UPDATE joined SET id = 1;
INSERT INTO over_few VALUES (1);
DELETE FROM ranked;
DELETE FROM computed WHERE next = 151;
CREATE VIEW checked AS SELECT DISTINCT id FROM task WITH CHECK OPTION;
ALTER VIEW few SET (check_option = local);
ALTER VIEW todo SET (check_option = sometimes);
ALTER VIEW todo SET (fillfactor = 50);
SELECT table_name::text, check_option::text, is_updatable::text, is_insertable_into::text
  FROM information_schema.views WHERE table_schema = 'public';
SELECT table_name::text, column_name::text, is_updatable::text FROM information_schema.columns WHERE table_schema = 'public';
SELECT relname, reloptions, pg_relation_is_updatable(oid, false) FROM pg_class
  WHERE relkind = 'v' AND relnamespace = 'public'::regnamespace;

-- A view's own defaults come first.
ALTER VIEW todo ALTER COLUMN what SET DEFAULT 'chore';
ALTER VIEW low ALTER COLUMN done SET DEFAULT true;
INSERT INTO above (id) VALUES (60) RETURNING *;
INSERT INTO todo VALUES (DEFAULT, 61), ('own', 62) RETURNING what, done;
UPDATE todo SET what = DEFAULT WHERE id = 62 RETURNING what;
ALTER VIEW todo ALTER COLUMN what DROP DEFAULT;
INSERT INTO low (id) VALUES (63) RETURNING *;
