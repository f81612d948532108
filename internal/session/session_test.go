package session

import (
	"context"
	"slices"
	"strings"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/pgcatalog"
	"github.com/probdb/probdb/internal/exec/probability"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/server/metrics"
	"github.com/probdb/probdb/internal/types"
)

func open(t testing.TB, log *zap.Logger) *Conn {
	memory := mem.NewLimit(1 << 30)
	e, err := NewEngine(Config{Memory: memory, MaxConnections: 10, Log: log, Metrics: metrics.New(memory)})
	if err != nil {
		t.Fatal(err)
	}
	conn, err := e.OpenSuperuser()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		conn.Close()
		if err := e.Close(); err != nil {
			t.Error(err)
		}
	})
	return conn
}

// value runs statements, and returns the first value of the last one, if it has any.
func value(t testing.TB, conn *Conn, sql string) (text string) {
	t.Helper()
	results, err := conn.Query(t.Context(), sql)
	if err != nil {
		t.Fatalf("%s: %v", sql, err)
	}
	if last := results[len(results)-1]; last.Rows.N > 0 {
		text, _ = last.Text(0, 0)
	}
	return text
}

func TestPanicFailsOneQuery(t *testing.T) {
	core, logs := observer.New(zap.ErrorLevel)
	conn := open(t, zap.New(core))
	buggy := &fn.Function{Name: "buggy", Args: []types.Type{types.Int4}, Result: types.Int4,
		Scalar: func(_ *fn.Call, args []types.Value) (types.Value, error) {
			if args[0] == int64(150_000) {
				panic("a bug")
			}
			return args[0], nil
		}}
	conn.session.engine.registry = fn.NewRegistry(slices.Concat(probability.Functions(), pgcatalog.Functions(),
		functions(),
		[]*fn.Function{buggy})...)
	value(t, conn, "CREATE TABLE t AS SELECT x, 0.5::probability p FROM generate_series(1, 200000) x")
	statements := []string{
		"SELECT buggy(150000)",
		"SELECT sum(buggy(x)) FROM t",
		"SELECT prob() FROM t WHERE buggy(x) > 0",
		"DELETE FROM t WHERE x = 1; UPDATE t SET x = buggy(x)",
		"DECLARE c CURSOR FOR SELECT buggy(x) FROM t; MOVE ALL IN c",
	}
	for _, sql := range statements {
		if _, err := conn.Query(t.Context(), sql); !pgerr.Is(err, pgerr.InternalError) {
			t.Errorf("%s: %v", sql, err)
		}
		if got := value(t, conn, "SELECT count(*) FROM t"); got != "200000" {
			t.Errorf("after %s, the table has %s rows", sql, got)
		}
	}
	traced := logs.Filter(func(e observer.LoggedEntry) bool {
		return strings.Contains(e.ContextMap()["stack"].(string), t.Name())
	})
	if traced.Len() != len(statements) {
		t.Errorf("%d stacks were logged for %d panics", traced.Len(), len(statements))
	}
}

func TestPlanIsKeptUntilItsTableChanges(t *testing.T) {
	conn := open(t, zap.NewNop())
	value(t, conn, "CREATE TABLE t (x int)")
	value(t, conn, "PREPARE q AS SELECT count(*) FROM t a JOIN t b USING (x) WHERE x > $1; EXECUTE q(0)")
	for _, step := range []struct {
		sql  string
		kept bool
	}{
		{"INSERT INTO t VALUES (1)", true},
		{"INSERT INTO t SELECT generate_series(2, 1000)", false},
		{"SET statement_timeout = '1h'", true},
		{"CREATE INDEX ON t (x)", false},
	} {
		before := conn.session.statements["q"].compiled.root
		value(t, conn, step.sql+"; EXECUTE q(0)")
		if kept := conn.session.statements["q"].compiled.root == before; kept != step.kept {
			t.Errorf("after %s, the plan was kept: %v", step.sql, kept)
		}
	}
}

func TestConn(t *testing.T) {
	conn := open(t, zap.NewNop())
	conn.MaxRows = 2
	result, err := conn.Exec(t.Context(), "SELECT g * 50 AS n, $1::text AS label FROM generate_series(1, 5) g", "é")
	if want := "   n | label\n-----+-------\n  50 | é\n 100 | é\n"; err != nil || result.Table() != want ||
		result.Dropped != 3 {
		t.Fatalf("got %+v, %v; want\n%s", result, err, want)
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := conn.Query(ended, "SELECT pg_sleep(3600)"); !pgerr.Is(err, pgerr.QueryCanceled) {
		t.Errorf("under an ended context: %v", err)
	}
	var out strings.Builder
	_, err = conn.Copy(t.Context(), "CREATE TABLE t (x int); COPY t FROM STDIN; COPY t TO STDOUT",
		strings.NewReader("01\n2\n"), &out)
	if err != nil || out.String() != "1\n2\n" {
		t.Errorf("COPY gave %q, %v", out.String(), err)
	}
}

func BenchmarkLookup(b *testing.B) {
	conn := open(b, zap.NewNop())
	value(b, conn,
		"CREATE TABLE t (id int PRIMARY KEY, n int); INSERT INTO t SELECT g, g FROM generate_series(1, 100000) g")
	b.ReportAllocs()
	for b.Loop() {
		if _, err := conn.Exec(b.Context(), "SELECT n FROM t WHERE id = $1", "77"); err != nil {
			b.Fatal(err)
		}
	}
}
