package server_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/server"
	"github.com/probdb/probdb/tests/harness"
)

func withMemory(limit mem.Size) harness.Option {
	return func(c *server.Config) { c.MemoryLimit = limit }
}

// list joins n items, in each of which %d is its number.
func list(n int, item, separator string) string {
	items := make([]string, n)
	for i := range items {
		items[i] = strings.ReplaceAll(item, "%d", fmt.Sprint(i))
	}
	return strings.Join(items, separator)
}

func TestDeepSQLIsRefusedAndLongSQLWorks(t *testing.T) {
	conn := harness.Start(t).Connect(t)
	harness.Exec(t, conn, "CREATE TABLE t (x int, p probability)")
	for name, sql := range map[string]string{
		"operators":   "SELECT " + list(100_000, "1", "+"),
		"casts":       "SELECT 1" + strings.Repeat("::int", 100_000),
		"unions":      list(100_000, "SELECT 1", " UNION "),
		"joins":       "SELECT 1 FROM " + list(100_000, "t t%d", " CROSS JOIN "),
		"parentheses": "SELECT " + strings.Repeat("(", 100_000) + "1" + strings.Repeat(")", 100_000),
	} {
		if _, err := conn.Exec(t.Context(), sql); harness.Code(err) != "54001" {
			t.Errorf("100,000 %s: %v", name, err)
		}
	}
	harness.Exec(t, conn, "INSERT INTO t VALUES "+list(100_000, "(%d, 0.5)", ","))
	if n := harness.Value[int](t, conn, "SELECT count(*) FROM t WHERE x IN ("+list(50_000, "%d", ",")+")"); n !=
		50_000 {
		t.Errorf("IN found %d rows", n)
	}
	if n := harness.Value[int](t, conn, "SELECT count(*) FROM t WHERE "+list(5000, "x = %d", " OR ")); n != 5000 {
		t.Errorf("OR found %d rows", n)
	}
}

func TestMessageLimit(t *testing.T) {
	s := harness.Start(t, withMemory(32<<20))
	p := login(t, s.DSN())
	p.send("Query SELECT '" + strings.Repeat("x", 16<<20) + "'")
	p.expect("E(53200) Z(I)")
	p.send("Query SELECT 1 AS n")
	p.expect("T(n:23) D(1) C(SELECT 1) Z(I)")
	p.send(`Raw "Q\x7f\xff\xff\xff"`)
	p.expect("E(54000) EOF")
}

func TestMemoryLimit(t *testing.T) {
	s := harness.Start(t, withMemory(48<<20))
	conn := s.Connect(t)
	harness.Exec(t, conn, `SET probdb.cache = off;
		CREATE TABLE t AS SELECT g AS x, 0.5::probability AS p FROM generate_series(1, 20000) g`)
	before := s.Engine.Memory.Used()
	for _, sql := range []string{
		"SELECT a.x, b.x FROM t a, t b ORDER BY a.x + b.x",
		"SELECT count(DISTINCT a.x::int8 * 100000 + b.x) FROM t a, t b",
		"SELECT string_agg(a.x::text, ',') FROM t a, t b",
		"SELECT prob() FROM t a JOIN t b ON a.x + b.x > 0",
		"WITH RECURSIVE n(i) AS (SELECT x FROM t UNION SELECT i + 20000 FROM n) SELECT count(*) FROM n",
		"SELECT length(repeat('x', 500000000))",
		"INSERT INTO t SELECT a.x, b.p FROM t a, t b",
		"CREATE TABLE u AS SELECT a.x FROM t a, t b",
		"DECLARE c CURSOR WITH HOLD FOR SELECT a.x FROM t a, t b",
	} {
		if _, err := conn.Exec(t.Context(), sql); harness.Code(err) != "53200" {
			t.Errorf("%s: %v", sql, err)
		}
		if used := s.Engine.Memory.Used(); used != before {
			t.Fatalf("%s left %d bytes charged", sql, used-before)
		}
	}
	if n := harness.Value[int](t, conn, "SELECT count(*) FROM t"); n != 20000 {
		t.Errorf("the table has %d rows", n)
	}
}

func TestClosedSessionGivesEverythingBack(t *testing.T) {
	s := harness.Start(t)
	before := s.Engine.Memory.Used()
	p := login(t, s.DSN())
	p.send(`Query CREATE TEMP TABLE t AS SELECT generate_series(1, 100000) x; PREPARE q AS SELECT * FROM t; SELECT ` +
		`pg_advisory_lock(1) l`)
	p.expect("C(SELECT 100000) C(PREPARE) T(l:2278) D() C(SELECT 1) Z(I)")
	p.send("Query BEGIN; DELETE FROM t WHERE x = 1; DECLARE c CURSOR FOR SELECT x FROM t ORDER BY -x; FETCH c")
	p.expect("C(BEGIN) C(DELETE 1) C(DECLARE CURSOR) T(x:23) D(100000) C(FETCH 1) Z(T)")
	p.Close()
	await(t, "the session has closed", func() bool { return len(s.Engine.Sessions()) == 0 })
	if used := s.Engine.Memory.Used(); used != before {
		t.Errorf("%d bytes are still charged", used-before)
	}
	if !harness.Value[bool](t, s.Connect(t),
		"SELECT pg_try_advisory_lock(1) AND NOT EXISTS (SELECT FROM pg_class WHERE relname = 't')") {
		t.Error("the lock or the temporary table is left")
	}
}

// TestResultsStream reads the start of a result that is far larger than memory.
func TestResultsStream(t *testing.T) {
	p := login(t, harness.Start(t, withMemory(32<<20)).DSN())
	p.send("Query CREATE TABLE t AS SELECT generate_series(1, 100000) x")
	p.expect("C(SELECT 100000) Z(I)")
	p.send("Parse -: SELECT 7 AS n FROM t a, t b / Bind - - / Execute - 2 / Execute - 1 / Sync")
	p.expect("1 2 D(7) D(7) s D(7) s Z(I)")
	p.send("Query SELECT 7 AS n FROM t a, t b")
	p.expect("T(n:23) D(7) D(7)")
}

func TestClientThatStopsReadingHoldsUpNobody(t *testing.T) {
	s := harness.Start(t, func(c *server.Config) { c.StallTimeout = 50 * time.Millisecond })
	conn := s.Connect(t)
	harness.Exec(t, conn, "CREATE TABLE t AS SELECT generate_series(1, 100000) x")
	reader, writer := login(t, s.DSN()), login(t, s.DSN())
	reader.send("Query SELECT 7 AS n FROM t a, t b")
	reader.expect("T(n:23) D(7)")
	writer.send("Query BEGIN; UPDATE t SET x = -1 WHERE x = 1; SELECT 7 AS n FROM t a, t b")
	writer.expect("C(BEGIN) C(UPDATE 1) T(n:23) D(7)")
	harness.Exec(t, conn, "UPDATE t SET x = 0 WHERE x = 1")
	if least := harness.Value[int](t, conn, "SELECT min(x) FROM t"); least != 0 {
		t.Errorf("the least value is %d", least)
	}
	harness.Exec(t, conn, "DROP TABLE t")
	reader.expect("D(7) D(7)")
}
