package worlds

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/probdb/probdb/tests/harness"
)

const band = `
	CREATE TABLE r AS SELECT x, (0.01 + x % 7 / 50.0)::probability AS p FROM generate_series(1, 60) x;
	CREATE TABLE t AS SELECT y, (0.01 + y % 5 / 50.0)::probability AS p FROM generate_series(1, 63) y;
	CREATE TABLE s AS SELECT x, x + d AS y, 0.3::probability AS p FROM generate_series(1, 60) x, generate_series(0, 2) d;`

var hardQueries = []string{
	"SELECT 0, prob() FROM r JOIN s USING (x) JOIN t USING (y) WHERE x > $1",
	"SELECT x % 2, prob() FROM r JOIN s USING (x) JOIN t USING (y) WHERE x > $1 GROUP BY 1 ORDER BY 1",
	"SELECT 0, log_prob() FROM r a JOIN s ON a.x = s.x JOIN r b ON b.x = s.y + 1 WHERE a.x > $1",
	"SELECT 0, prob() FROM r JOIN s USING (x) WHERE x > $1 AND NOT EXISTS (SELECT FROM t WHERE t.y = s.y)",
	"SELECT 0, prob() FROM r JOIN s USING (x) JOIN t USING (y) WHERE x > $1 AND r.p > 0.03",
}

func answersOf(t *testing.T, conn *pgx.Conn, query string, arg int) map[int]float64 {
	t.Helper()
	answers := map[int]float64{}
	var key int
	var p float64
	rows, _ := conn.Query(t.Context(), query, arg)
	_, err := pgx.ForEachRow(rows, []any{&key, &p}, func() error { answers[key] = p; return nil })
	harness.Must(t, err)
	return answers
}

func reuses(t *testing.T, conn *pgx.Conn, query string) bool {
	t.Helper()
	rows, _ := conn.Query(t.Context(), "EXPLAIN ANALYZE "+strings.Replace(query, "$1", "0", 1))
	lines, err := pgx.CollectRows(rows, pgx.RowTo[string])
	harness.Must(t, err)
	return strings.Contains(strings.Join(lines, "\n"), "compiled lineage reused")
}

func TestCacheIsUsedWhileRowsStand(t *testing.T) {
	conn := harness.Start(t).Connect(t)
	harness.Exec(t, conn, band)
	for _, query := range hardQueries[:4] {
		for _, step := range []struct {
			sql  string
			want bool
		}{
			{"SELECT", false},
			{"UPDATE r SET p = p / 2", true},
			{"UPDATE r SET p = 1 WHERE x = 5", false},
			{"UPDATE r SET p = 0.2 WHERE x = 6", true},
			{"UPDATE r SET p = 0.2 WHERE x = 5", false},
			{"SET probdb.cache = off", false},
			{"RESET probdb.cache", true},
			{"INSERT INTO s VALUES (1, 1, 0.5)", false},
		} {
			harness.Exec(t, conn, step.sql)
			if reuses(t, conn, query) != step.want {
				t.Errorf("after %s, want reuse = %v of %s", step.sql, step.want, query)
			}
		}
	}
}

func TestCacheIsNeverStale(t *testing.T) {
	server := harness.Start(t)
	conn, other := server.Connect(t), server.Connect(t)
	harness.Exec(t, conn, band)
	rng := rand.New(rand.NewPCG(1, 1))
	for step := range 120 {
		table, column := pick(rng, [2]string{"r", "x"}, [2]string{"s", "x"}, [2]string{"t", "y"}), 1+rng.IntN(8)
		update := fmt.Sprintf("UPDATE %s SET p = %v WHERE %s = %d", table[0],
			pick(rng, 0, 1, rng.Float64(), rng.Float64(), rng.Float64()), table[1], column)
		change := pick(rng, update, update, update, update, update,
			fmt.Sprintf("UPDATE %s SET p = p * 0.99 WHERE p < 1", table[0]),
			fmt.Sprintf("UPDATE s SET y = y + 1 WHERE x = %d", column),
			fmt.Sprintf("DELETE FROM t WHERE y = %d; INSERT INTO t VALUES (%d, 0.2)", column, column+1))
		harness.Exec(t, conn, "BEGIN;"+change)
		compare := func(conn *pgx.Conn) {
			for _, query := range hardQueries {
				arg := rng.IntN(2)
				got := answersOf(t, conn, query, arg)
				harness.Exec(t, conn, "SET probdb.cache = off")
				want := answersOf(t, conn, query, arg)
				harness.Exec(t, conn, "RESET probdb.cache")
				for key, p := range want {
					if len(got) != len(want) || !(math.Abs(got[key]-p) <= 1e-9*math.Abs(p)) {
						t.Fatalf("step %d, after %s: %s gives %v, want %v", step, change, query, got, want)
					}
				}
			}
		}
		compare(conn)
		if step%4 == 0 {
			compare(other) // It still sees the rows as they were.
		}
		harness.Exec(t, conn, pick(rng, "COMMIT", "COMMIT", "ROLLBACK"))
	}
}
