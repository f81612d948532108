package exec_test

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/probdb/probdb/internal/catalog/pgcatalog"
	"github.com/probdb/probdb/internal/catalog/schema"
)

var scannedRows = regexp.MustCompile(`Scan .*actual.* rows=(\d+)`)

// mostScanned returns the most rows that one scan of a query reads.
func mostScanned(t *testing.T, db database, query string) int {
	t.Helper()
	plan := strings.Join(db.rows(t, "EXPLAIN ANALYZE "+query), "\n")
	var counts []int
	for _, match := range scannedRows.FindAllStringSubmatch(plan, -1) {
		rows, err := strconv.Atoi(match[1])
		must(t, err)
		counts = append(counts, rows)
	}
	if counts == nil {
		t.Fatalf("no scan in\n%s", plan)
	}
	return slices.Max(counts)
}

// Each keyed column of the system relations finds, for every value, the rows that a full scan finds.
func TestCatalogLookupsAgreeWithScans(t *testing.T) {
	db := open(t, 0)
	db.rows(t, `CREATE SCHEMA other; CREATE TYPE mood AS ENUM ('low'); CREATE DOMAIN small int CHECK (VALUE < 9);
		CREATE TABLE a (id serial PRIMARY KEY, m mood DEFAULT 'low', s small); CREATE INDEX ON a ((id + 1));
		CREATE TABLE other.a (id int REFERENCES public.a, n int DEFAULT 3 CHECK (n > 0));
		CREATE TEMP TABLE a (x int UNIQUE); CREATE VIEW v AS SELECT 1; CREATE MATERIALIZED VIEW w AS SELECT 1;
		CREATE TABLE p (k int PRIMARY KEY) PARTITION BY RANGE (k); CREATE TABLE p1 PARTITION OF p DEFAULT;
		COMMENT ON TABLE p IS 'one'; COMMENT ON COLUMN p.k IS 'two'; COMMENT ON INDEX p_pkey IS 'three'`)
	for _, rel := range pgcatalog.Relations() {
		name := rel.Name
		if rel.Namespace == schema.InformationSchema {
			name = "information_schema." + name
		}
		for position := range rel.Columns {
			if rel.Key(position) == schema.NoKey {
				continue
			}
			column := rel.Columns[position].Name
			rowsOf := map[string][]string{"0": nil, "99999": nil}
			var keys []string
			for _, line := range db.rows(t, fmt.Sprintf("SELECT %s, * FROM %s", column, name)) {
				key, _, _ := strings.Cut(line, "|")
				rowsOf[key], keys = append(rowsOf[key], line), append(keys, key)
			}
			if keys == nil {
				t.Errorf("%s has no rows to look up", name)
			}
			for key, want := range rowsOf {
				query := fmt.Sprintf("SELECT %s, * FROM %s WHERE %[1]s = '%[3]s'", column, name, key)
				if got := db.rows(t, query); !slices.Equal(got, want) {
					t.Errorf("%s\ngot  %q\nwant %q", query, got, want)
				}
			}
		}
	}
}

func TestCatalogLookupsReadFewRows(t *testing.T) {
	db := open(t, 0)
	for i := range 300 {
		db.rows(t, fmt.Sprintf("CREATE TABLE t%d (id int PRIMARY KEY, n int DEFAULT %[1]d)", i))
	}
	for query, want := range map[string]string{
		"SELECT relname FROM pg_class WHERE oid = 't7'::regclass":                                  "t7",
		"SELECT relname FROM pg_class WHERE relname IN ('t7', 't8_pkey', NULL)":                    "t7 t8_pkey",
		"SELECT relname FROM pg_class WHERE relname = 't7'::text":                                  "t7",
		"SELECT relname FROM pg_class WHERE relname LIKE 't7'":                                     "t7",
		"SELECT relname FROM pg_class WHERE relname OPERATOR(pg_catalog.~) '^(t7)$' COLLATE \"C\"": "t7",
		"SELECT typname FROM pg_type WHERE oid = 23":                                               "int4",
		"SELECT column_name FROM information_schema.columns WHERE table_name = 't7'":               "id n",
		`SELECT attname, typname, adbin FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
			JOIN pg_attribute ON attrelid = c.oid JOIN pg_type t ON t.oid = atttypid
			LEFT JOIN pg_attrdef ON adrelid = c.oid AND adnum = attnum
			LEFT JOIN pg_description ON objoid = c.oid AND objsubid = attnum
			WHERE relname = 't7' AND nspname = 'public' ORDER BY attnum`: "id|int4|NULL n|int4|7",
		`SELECT i.relname FROM pg_class c, pg_class i, pg_index x
			WHERE c.relname = 't7' AND c.oid = indrelid AND i.oid = indexrelid`: "t7_pkey",
		`SELECT (SELECT adbin FROM pg_attrdef WHERE adrelid = attrelid AND adnum = attnum)
			FROM pg_attribute WHERE attrelid = 't7'::regclass`: "NULL 7",
	} {
		if got := strings.Join(db.rows(t, query), " "); got != want {
			t.Errorf("%s\ngot %q, want %q", query, got, want)
		}
		if rows := mostScanned(t, db, query); rows > 10 {
			t.Errorf("%s\nreads %d rows\n%s", query, rows, strings.Join(db.rows(t, "EXPLAIN ANALYZE "+query), "\n"))
		}
	}
	for _, pattern := range []string{"LIKE 't29_'", "~ '^(t29.)$'"} {
		if got := db.rows(t, "SELECT relname FROM pg_class WHERE relname "+pattern); len(got) != 10 {
			t.Errorf("%s finds %q", pattern, got)
		}
	}
}

// The first rows in an order, ties included, are those of a sort of the whole table, however it has changed.
func TestFirstRowsSkipZones(t *testing.T) {
	db, rng := open(t, 0), rand.New(rand.NewPCG(5, 0))
	db.rows(t, `CREATE TABLE t AS SELECT i AS id, i::bigint * 7919 % 70001 AS mixed, i / 3000 AS ties,
		CASE WHEN i % 9000 > 0 THEN date '2000-01-01' - i END AS day FROM generate_series(1, 70000) i`)
	for _, order := range []string{"id", "id DESC", "mixed", "day DESC NULLS LAST", "ties, mixed"} {
		if rows := mostScanned(t, db, "SELECT * FROM t ORDER BY "+order+" LIMIT 10"); rows > 12_000 {
			t.Errorf("ORDER BY %s reads %d rows", order, rows)
		}
	}
	pick := func(options ...string) string { return options[rng.IntN(len(options))] }
	for _, change := range []string{
		"DELETE FROM t WHERE id < 2500 OR id > 69000 OR mixed < 40",
		"BEGIN; INSERT INTO t SELECT i, 5, 5 FROM generate_series(1, 3000) i",
		"ROLLBACK; INSERT INTO t SELECT -i, 90000 + i, NULL FROM generate_series(1, 3000) i",
		"UPDATE t SET mixed = (ARRAY[9223372036854775807, -9223372036854775808, NULL])[id % 3 + 1] WHERE id % 9001 = 0",
	} {
		db.rows(t, change)
		for range 25 {
			filter := pick("true", "true", "id % 7 = 0", "id BETWEEN 30000 AND 31000", "mixed % 5000 = 1")
			key := pick("id", "mixed", "ties", "day")
			order := pick("", " DESC") + pick("", " NULLS FIRST", " NULLS LAST") + pick("", ", mixed DESC")
			limit := pick("1", "10", "10 OFFSET 1020", "3000")
			query := "SELECT *, id + 1 FROM t WHERE %s ORDER BY %s%s LIMIT %s"
			got := db.rows(t, fmt.Sprintf(query, filter, key, order, limit))
			computed := "CASE WHEN id IS NOT NULL THEN " + key + " END"
			if want := db.rows(t, fmt.Sprintf(query, filter, computed, order, limit)); !slices.Equal(got, want) {
				t.Errorf("after %s: %s differs", change, fmt.Sprintf(query, filter, key, order, limit))
			}
		}
	}
}

// A constraint's name is looked up too: it is taken while another table of the schema has it, and no longer.
func TestChosenConstraintNames(t *testing.T) {
	db := open(t, 0)
	db.rows(t, "CREATE SCHEMA other; CREATE TABLE a (x int CONSTRAINT b_x_check CHECK (x > 0)); CREATE TABLE b (x int)")
	for _, step := range []struct{ change, want string }{
		{"", "b_x_check1"},
		{"ALTER TABLE b DROP CONSTRAINT b_x_check1; ALTER TABLE a SET SCHEMA other", "b_x_check"},
		{"ALTER TABLE b DROP CONSTRAINT b_x_check", "b_x_check"},
	} {
		got := db.rows(t, step.change+`; ALTER TABLE b ADD CHECK (x > 0);
			SELECT conname FROM pg_constraint WHERE conrelid = 'b'::regclass`)
		if !slices.Equal(got, []string{step.want}) {
			t.Errorf("after %q: got %q, want %s", step.change, got, step.want)
		}
	}
}
