package server_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/probdb/probdb/tests/harness"
)

// TestPrivilegesOnUncertainTables covers what PostgreSQL has no answer for. Its own cases are in
// tests/differential.
func TestPrivilegesOnUncertainTables(t *testing.T) {
	s := harness.Start(t)
	conn := s.Connect(t)
	harness.Exec(t, conn, `CREATE ROLE guest;
		CREATE TABLE tip (id int, source text, p probability) WITH (exclusive = 'source');
		INSERT INTO tip VALUES (1, 'hidden one', 0.375), (2, 'hidden two', 0.5);
		CREATE VIEW shown AS SELECT id FROM tip;
		CREATE VIEW invoked WITH (security_invoker) AS SELECT id FROM tip`)
	weighs := []string{"prob()", "prob_approx(0.1)", "prob_lower()", "expected_count()", "expected_sum(id)"}
	shows := []string{"lineage()", "lineage_json()", "lineage_dot()", "influence()", "shapley()"}
	for _, c := range []struct {
		grant, from       string
		mayWeigh, mayShow bool
	}{
		{"SELECT ON tip", "tip", true, true},
		{"SELECT (id, source, p) ON tip", "tip", true, true},
		{"SELECT (id, p) ON tip", "tip", true, false},
		{"SELECT (id, source) ON tip", "tip", false, false},
		{"INSERT, UPDATE, DELETE ON tip", "tip", false, false},
		{"SELECT ON shown", "shown", true, false},
		{"SELECT (id) ON shown", "shown", true, false},
		{"SELECT ON shown, tip", "shown", true, true},
		{"SELECT ON invoked", "invoked", false, false},
		{"SELECT (id) ON invoked, tip", "invoked", false, false},
		{"SELECT ON invoked, tip", "invoked", true, true},
	} {
		try := func(sql string, allowed bool) {
			for _, prefix := range []string{"", "EXPLAIN ANALYZE ", "CREATE TEMP TABLE kept AS "} {
				harness.Exec(t, conn, "BEGIN; GRANT "+c.grant+" TO guest; SET LOCAL ROLE guest")
				_, err := conn.Exec(t.Context(), prefix+sql)
				if allowed && err != nil || !allowed && harness.Code(err) != "42501" {
					t.Errorf("with %s, %s%s gave %v", c.grant, prefix, sql, err)
				}
				harness.Exec(t, conn, "ROLLBACK")
			}
		}
		for _, call := range weighs {
			try(fmt.Sprintf("SELECT %s FROM %s", call, c.from), c.mayWeigh)
		}
		for _, call := range shows {
			try(fmt.Sprintf("SELECT %s FROM %s", call, c.from), c.mayShow)
		}
		try(fmt.Sprintf("SELECT prob_given(EXISTS (SELECT FROM %s))", c.from), c.mayWeigh)
		try(fmt.Sprintf("WITH w AS MATERIALIZED (SELECT id FROM %s) SELECT prob() FROM w", c.from), c.mayWeigh)
	}

	harness.Exec(t, conn, "GRANT INSERT, UPDATE, SELECT (id) ON tip TO guest; SET ROLE guest")
	for _, sql := range []string{
		"UPDATE tip SET p = 2",
		"UPDATE tip SET p = NULL",
		"UPDATE tip SET source = 'x', p = 0.6",
		"INSERT INTO tip VALUES (3, 'hidden one', 1)",
	} {
		_, err := conn.Exec(t.Context(), sql)
		e, ok := errors.AsType[*pgconn.PgError](err)
		if !ok || strings.Contains(e.Detail, "hidden") || strings.Contains(e.Detail, "375") {
			t.Errorf("%s gave %#v", sql, err)
		}
	}
}

func TestBarrierViewHidesItsRows(t *testing.T) {
	conn := harness.Start(t).Connect(t)
	harness.Exec(t, conn, `CREATE TABLE pay (id int PRIMARY KEY, note text, p probability);
		INSERT INTO pay VALUES (1, 'hidden', 0.5), (2, '7', 0.25);
		CREATE TABLE public (id int); INSERT INTO public VALUES (2);
		CREATE VIEW shown WITH (security_barrier) AS SELECT * FROM pay WHERE id + 0 IN (SELECT id FROM public)`)
	for sql, want := range map[string]float64{
		"SELECT id::float8 FROM shown WHERE note::int = 7":                                                 2,
		"SELECT prob() FROM shown WHERE note::int = 7":                                                     0.25,
		"SELECT prob() FROM shown a JOIN shown b ON a.note::int = b.id + 5":                                0.25,
		"SELECT count(*)::float8 FROM public WHERE EXISTS (SELECT FROM shown WHERE note::int > public.id)": 1,
		"SELECT count(*)::float8 FROM shown WHERE id = 1 AND note::int = 7":                                0,
	} {
		if got := harness.Value[float64](t, conn, sql); got != want {
			t.Errorf("%s: got %v, want %v", sql, got, want)
		}
	}
	plan := harness.Value[string](t, conn, "EXPLAIN (ANALYZE, FORMAT JSON) SELECT * FROM shown WHERE id = 2")
	if !strings.Contains(plan, "pay_pkey") {
		t.Errorf("a comparison did not reach the index:\n%s", plan)
	}
	harness.Exec(t, conn, "ALTER VIEW shown RESET (security_barrier)")
	if _, err := conn.Exec(t.Context(), "SELECT id FROM shown WHERE note::int = 7"); harness.Code(err) != "22P02" {
		t.Errorf("without the barrier the cast gave %v, so this test shows nothing", err)
	}
}

func TestImportedSnapshot(t *testing.T) {
	s := harness.Start(t)
	leader, worker := s.Connect(t), s.Connect(t)
	harness.Exec(t, worker, "CREATE TABLE t AS SELECT 1 AS n")
	harness.Exec(t, leader, "BEGIN ISOLATION LEVEL REPEATABLE READ")
	adopt := "BEGIN ISOLATION LEVEL REPEATABLE READ; SET TRANSACTION SNAPSHOT '" +
		harness.Value[string](t, leader, "SELECT pg_export_snapshot()") + "'"
	harness.Exec(t, worker, "INSERT INTO t VALUES (2); CREATE INDEX ON t (n)")
	harness.Exec(t, worker, adopt+"; LOCK t IN ACCESS SHARE MODE NOWAIT")
	if got := harness.Value[int64](t, worker, "SELECT count(*) FROM t"); got != 1 {
		t.Errorf("the imported snapshot has %d rows, want 1", got)
	}
	harness.Exec(t, leader, "COMMIT")
	if _, err := worker.Exec(t.Context(), "COMMIT; "+adopt); harness.Code(err) != "22023" {
		t.Errorf("importing after the exporter's end gave %v", err)
	}
}

func TestTransactionTimeout(t *testing.T) {
	conn := harness.Start(t).Connect(t)
	harness.Exec(t, conn, "SET transaction_timeout = '1min'")
	harness.Exec(t, conn, "BEGIN; SELECT pg_sleep(0.01); COMMIT")
	harness.Exec(t, conn, "BEGIN")
	_, err := conn.Exec(t.Context(), "SET transaction_timeout = '20ms'; SELECT pg_sleep(60)")
	if harness.Code(err) != "25P04" {
		t.Errorf("a long transaction gave %v", err)
	}
}
