package differential

import (
	"regexp"
	"strings"
	"testing"
)

const guardedTables = `CREATE ROLE guest; CREATE ROLE clerk; CREATE ROLE staff;
	GRANT CREATE ON SCHEMA public TO guest;
	CREATE TABLE pay (id int PRIMARY KEY, note text NOT NULL UNIQUE, amount int CHECK (amount > 0));
	INSERT INTO pay VALUES (1, 'hidden one', 5), (2, 'hidden two', 7);
	CREATE TABLE free (id int, note text);
	GRANT ALL ON free TO PUBLIC;
	CREATE VIEW shown AS SELECT * FROM pay;
	CREATE VIEW invoked WITH (security_invoker) AS SELECT * FROM pay;
	CREATE VIEW clerks AS SELECT id FROM pay;
	ALTER VIEW clerks OWNER TO clerk;
	CREATE MATERIALIZED VIEW kept AS SELECT * FROM pay`

// grants are the privileges that are tried, one line at a time.
const grants = `SELECT
GRANT SELECT ON pay TO guest
GRANT INSERT ON pay TO guest
GRANT UPDATE ON pay TO guest
GRANT DELETE ON pay TO guest
GRANT TRUNCATE ON pay TO guest
GRANT REFERENCES ON pay TO guest
GRANT ALL ON pay TO guest WITH GRANT OPTION
GRANT SELECT ON pay TO PUBLIC
GRANT SELECT ON pay TO staff; GRANT staff TO guest
GRANT SELECT ON pay TO staff; GRANT staff TO guest; ALTER ROLE guest NOINHERIT
GRANT SELECT ON pay TO guest; REVOKE USAGE ON SCHEMA public FROM PUBLIC
GRANT pg_read_all_data TO guest
GRANT pg_write_all_data TO guest
GRANT SELECT (id) ON pay TO guest
GRANT SELECT (id) ON pay TO guest WITH GRANT OPTION
GRANT SELECT (id, note, amount) ON pay TO guest
GRANT SELECT (id, note) ON pay TO guest; REVOKE SELECT (note) ON pay FROM guest
GRANT SELECT (id), UPDATE (amount) ON pay TO guest; REVOKE SELECT ON pay FROM guest
GRANT SELECT (id), UPDATE (amount), DELETE ON pay TO guest
GRANT SELECT (id, amount), INSERT, UPDATE ON pay TO guest
GRANT INSERT (id, note) ON pay TO guest
GRANT REFERENCES (id) ON pay TO guest
GRANT ALL (id, amount) ON pay TO staff; GRANT staff TO guest
GRANT ALL (id) ON pay TO clerk; ALTER TABLE pay OWNER TO staff; DROP OWNED BY clerk
GRANT SELECT ON shown, invoked, clerks, kept TO guest
GRANT ALL ON shown, invoked, clerks, kept TO guest
GRANT SELECT (id), UPDATE (amount), INSERT (id, note) ON shown, kept TO guest
GRANT ALL ON invoked, clerks TO guest; GRANT SELECT (id) ON pay TO guest, clerk
ALTER TABLE pay OWNER TO guest`

// uses are the ways to read and write that are tried under each of the grants.
const uses = `SELECT * FROM pay
SELECT id FROM pay
SELECT count(*) FROM pay
SELECT id FROM pay WHERE note LIKE 'h%'
SELECT id FROM pay ORDER BY amount
SELECT count(*) FROM pay GROUP BY note
SELECT p::text FROM pay p
SELECT ROW(p.*)::text FROM pay p
SELECT tableoid IS NULL FROM pay
SELECT id FROM pay JOIN free USING (id)
SELECT 1 FROM pay NATURAL JOIN free
SELECT j.a FROM (pay CROSS JOIN free) j (a, b)
SELECT j.b FROM (pay CROSS JOIN free) j (a, b)
SELECT to_json(j) IS NULL FROM (pay CROSS JOIN free) j
SELECT (SELECT note) FROM pay
SELECT id FROM (SELECT * FROM pay) s
SELECT x FROM pay, LATERAL length(note) x
WITH unread AS (SELECT 1) SELECT id FROM pay UNION SELECT amount FROM pay
SELECT id FROM pay FOR UPDATE
PREPARE planned AS SELECT 1; DEALLOCATE planned; EXPLAIN SELECT note FROM pay; SELECT 1
COPY pay TO STDOUT
COPY pay (id) TO STDOUT
CREATE TABLE copied AS SELECT id FROM pay
CREATE TABLE alike (LIKE pay)
CREATE VIEW mine AS SELECT note FROM pay; SELECT * FROM mine
CREATE MATERIALIZED VIEW mine AS SELECT id FROM pay
SELECT * FROM shown
SELECT id FROM shown
SELECT id FROM invoked
SELECT id FROM clerks
SELECT * FROM kept
SELECT id FROM kept
REFRESH MATERIALIZED VIEW kept
INSERT INTO pay VALUES (3, 'new', 1)
INSERT INTO pay VALUES (3, 'new')
INSERT INTO pay (id, note) VALUES (3, 'new') RETURNING id
INSERT INTO pay (id, note) VALUES (1, 'new')
INSERT INTO pay DEFAULT VALUES
INSERT INTO pay VALUES (1, 'new') ON CONFLICT DO NOTHING
INSERT INTO pay VALUES (1, 'new') ON CONFLICT (id) DO UPDATE SET amount = 9
INSERT INTO pay VALUES (1, 'new') ON CONFLICT (id) DO UPDATE SET amount = 0
INSERT INTO pay VALUES (1, 'new') ON CONFLICT (id) DO UPDATE SET amount = length(excluded.note)
INSERT INTO pay VALUES (1, 'new') ON CONFLICT ON CONSTRAINT pay_note_key DO NOTHING
UPDATE pay SET amount = 1
UPDATE pay SET amount = 0
UPDATE pay SET id = 1
UPDATE pay SET amount = amount + 1
UPDATE pay SET amount = 1 WHERE id = 1
UPDATE pay SET amount = 1 RETURNING note
UPDATE free SET note = pay.note FROM pay
DELETE FROM pay
DELETE FROM pay WHERE id = 1
DELETE FROM pay RETURNING *
MERGE INTO pay USING (SELECT 1 AS k) s ON id = k WHEN MATCHED THEN UPDATE SET amount = 1
MERGE INTO pay USING (SELECT 1 AS k) s ON false WHEN NOT MATCHED THEN INSERT VALUES (3, 'new')
MERGE INTO pay USING (SELECT 1 AS k) s ON true WHEN MATCHED AND note > 'i' THEN DELETE
INSERT INTO shown VALUES (3, 'new')
UPDATE shown SET amount = 0
UPDATE shown SET amount = 1 WHERE note > 'i'
UPDATE invoked SET amount = 1
DELETE FROM clerks
SELECT id FROM pay TABLESAMPLE system (100)
TRUNCATE pay
LOCK pay IN ROW EXCLUSIVE MODE
LOCK pay
CREATE TABLE child (id int REFERENCES pay)
CREATE TABLE child (note text REFERENCES pay (note))
CREATE INDEX ON pay (amount)
COMMENT ON TABLE pay IS 'wages'
GRANT SELECT (id) ON pay TO clerk; SELECT has_column_privilege('clerk', 'pay', 'id', 'SELECT')
SELECT attname, attacl FROM pg_attribute WHERE attrelid = 'pay'::regclass AND attnum > 0
SELECT has_table_privilege('pay', 'SELECT'), has_any_column_privilege('pay', 'SELECT')
SELECT has_column_privilege('pay', 'id', 'SELECT'), has_column_privilege('pay', 3::int2, 'UPDATE')
SELECT table_name::text, column_name::text FROM information_schema.columns WHERE table_schema = 'public'
SELECT column_name::text, privilege_type::text FROM information_schema.column_privileges WHERE table_name = 'pay'`

var secret = regexp.MustCompile(`hidden \w+`)

// TestPrivileges tries every privilege against every way to read or write. The outcome must be PostgreSQL's,
// and an error may quote a stored value only where PostgreSQL's does.
func TestPrivileges(t *testing.T) {
	p := newPair(t, startPostgres(t))
	p.check(t, "setup", guardedTables)
	quotes := func(o outcome) bool { return o.err != nil && secret.MatchString(o.err.Message+o.err.Detail) }
	quoted := false
	for grant := range strings.Lines(grants) {
		p.check(t, "granting", "BEGIN; "+grant+"; SET LOCAL ROLE guest; SAVEPOINT granted")
		for use := range strings.Lines(uses) {
			got, want := send(t, p.probdb, use), send(t, p.postgres, use)
			if differs := difference(got, want); differs != "" {
				t.Errorf("after %s%s%s", grant, use, differs)
			} else if quotes(got) && !quotes(want) {
				t.Errorf("after %s%sthe error's detail is %q, want %q", grant, use, got.err.Detail, want.err.Detail)
			}
			quoted = quoted || quotes(got)
			p.check(t, "undoing", "ROLLBACK TO granted")
		}
		p.check(t, "undoing", "ROLLBACK")
	}
	if !quoted {
		t.Error("no error quoted a row, not even to its owner")
	}
}
