// Package binding tests what a comparison with PostgreSQL cannot: how names bind
// on uncertain tables, what is refused, the limits on a statement, and row locks.
package binding

import (
	"fmt"
	"strings"
	"testing"

	"github.com/probdb/probdb/tests/harness"
)

func TestFiles(t *testing.T) { harness.RunFiles(t, "testdata/*.sql") }

func numbered(format string, n int, separator string) string {
	parts := make([]string, n)
	for i := range parts {
		parts[i] = fmt.Sprintf(format, i)
	}
	return strings.Join(parts, separator)
}

func TestLongListsWork(t *testing.T) {
	conn := harness.Start(t).Connect(t)
	harness.Exec(t, conn, "CREATE TABLE t (x int, s text, p probability)")
	harness.Exec(t, conn, "INSERT INTO t VALUES "+numbered("(%[1]d, 'row %[1]d', 0.5)", 100_000, ", "))
	for want, sql := range map[int64]string{
		100_000: "SELECT count(DISTINCT s) FROM t",
		50_000:  "SELECT count(*) FROM t WHERE x IN (" + numbered("%d", 50_000, ", ") + ")",
		5_000:   "SELECT count(*) FROM t WHERE " + numbered("x = %d", 5_000, " OR "),
		1_000:   "SELECT count(*) FROM (" + numbered("SELECT %d", 1_000, " UNION ") + ") s",
		900:     "SELECT 0" + strings.Repeat(" + 1", 900),
	} {
		if got := harness.Value[int64](t, conn, sql); got != want {
			t.Errorf("%.60s: got %d, want %d", sql, got, want)
		}
	}
}

func TestHugeStatementsAreRefused(t *testing.T) {
	const n = 100_000
	conn := harness.Start(t).Connect(t)
	harness.Exec(t, conn, "CREATE TABLE t (x int); CREATE VIEW v0 AS TABLE t")
	views := ""
	for i := range 12 {
		views += fmt.Sprintf("CREATE VIEW v%d AS SELECT a.x FROM v%[2]d a, v%[2]d b, v%[2]d c;", i+1, i)
	}
	for _, sql := range []string{
		"SELECT 1" + strings.Repeat("+1", n),
		"SELECT 1" + strings.Repeat("::int", n),
		"SELECT 1" + strings.Repeat(" UNION SELECT 1", n),
		"SELECT FROM t" + numbered(" JOIN t t%d ON true", n, ""),
		"SELECT FROM " + numbered("t t%d", n/10, ", "),
		"SELECT 1" + strings.Repeat(", 1", n/10),
		"WITH " + numbered("w%d AS (SELECT)", n/10, ", ") + " SELECT",
		"SELECT " + strings.Repeat("(", 60) + "true" + strings.Repeat(" BETWEEN false AND true)", 60),
		"SELECT FROM t GROUP BY " + strings.Repeat("CUBE (x, x), ", 20) + "x",
		views,
	} {
		if _, err := conn.Exec(t.Context(), sql); !strings.HasPrefix(harness.Code(err), "54") {
			t.Errorf("%.60s: %v", sql, err)
		}
	}
}
