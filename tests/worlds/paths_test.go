package worlds

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/probdb/probdb/internal/base/tuning"
	"github.com/probdb/probdb/tests/harness"
	"github.com/probdb/probdb/tests/pgtest"
)

// network returns a question about the nodes that rows connect, in one direction or in both.
func (g *Generator) network() string {
	links := "SELECT a, b FROM r UNION ALL SELECT a, b FROM s UNION ALL SELECT a, b FROM " + g.table()
	arcs := pick(g.Rand, "TABLE link", "TABLE link UNION ALL SELECT b, a FROM link")
	working := pick(g.Rand, "", "", " WHERE EXISTS (SELECT FROM t WHERE t.a = arc.b)")
	question := pick(g.Rand, "SELECT n AS a, 0 AS b FROM reach",
		"SELECT x.n AS a, y.n AS b FROM reach x, reach y",
		"SELECT count(*)::int AS a, max(n) AS b FROM reach",
		"SELECT 0 AS a, 0 AS b WHERE NOT EXISTS (SELECT FROM c WHERE a NOT IN (TABLE reach))",
		"SELECT a, b FROM s WHERE b NOT IN (TABLE reach)")
	return fmt.Sprintf("WITH RECURSIVE link AS (%s), arc AS (%s), "+
		"reach (n) AS (SELECT %d UNION SELECT b FROM reach JOIN arc ON a = n%s) %s",
		links, arcs, g.IntN(3), working, question)
}

// Small tables never reach the code that large ones run, unless the thresholds are moved. Each
// query is asked of servers with those paths forced on and off, and with each method of
// inference alone. The second time it is asked, the cache answers where it can.
func TestEveryPath(t *testing.T) {
	eager := tuning.Eager()
	paths := []struct {
		name   string
		tuning *tuning.Values
		cache  bool
	}{
		{"all on", eager, true},
		{"all on, without the cache", eager, false},
		{"all off, with minimal plans", tuning.Plain(), false},
		{"diagrams", eager.Only(tuning.BDD), true},
		{"search", eager.Only(tuning.Search | tuning.Frontier), false},
		{"inclusion-exclusion", eager.Only(tuning.InclusionExclusion | tuning.BDD | tuning.Frontier), true},
	}
	conns := make([]*pgx.Conn, len(paths))
	for i, path := range paths {
		conns[i] = harness.Start(t, harness.WithTuning(path.tuning)).Connect(t)
		harness.Exec(t, conns[i], fmt.Sprint("SET probdb.cache = ", path.cache))
	}
	postgres := pgtest.Start(t).Connect(t)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for seed := *firstSeed; seed < *firstSeed+*databases && !t.Failed(); seed++ {
		runtime.GOMAXPROCS([]int{1, 4}[seed%2])
		g := &Generator{Rand: rand.New(rand.NewPCG(seed, 0))}
		db := NewDatabase(g.Rand)
		for _, conn := range conns {
			harness.Exec(t, conn, db.SQL())
		}
		oracle := NewOracle(t, postgres, db)
		queries := []string{g.Conjunctive(), g.Conjunctive(), g.Query(1), g.Query(2), g.gates(), g.network()}
		for _, query := range queries {
			results, grouping := oracle.Run(t, query), g.Uint64()
			for i, path := range paths {
				for _, check := range []func(*trial){checkProbabilities, checkProbabilities, checkReasons}[:2+i%2] {
					same := &Generator{Rand: rand.New(rand.NewPCG(grouping, 0))}
					check(&trial{t, oracle, same, conns[i], seed, query, results})
				}
				if t.Failed() {
					t.Fatalf("that was with %s", path.name)
				}
			}
		}
	}
}

// A join folds under evidence, but for the rows that the evidence has. The evidence here names
// those through a certain table, as a reviewer's verdicts do.
func TestJoinsFoldBesideVerdicts(t *testing.T) {
	eachTrial(t, (*Generator).Conjunctive, func(x *trial) {
		table, column := pick(x.Rand, "r", "s", "t"), pick(x.Rand, "a", "b")
		condition := fmt.Sprintf(pick(x.Rand,
			"NOT EXISTS (SELECT FROM c WHERE c.b > 0 AND NOT EXISTS (SELECT FROM %s m WHERE m.%s = c.a))",
			"NOT EXISTS (SELECT FROM c WHERE (c.b > 0) <> EXISTS (SELECT FROM %s m WHERE m.%s = c.a))",
			"EXISTS (SELECT FROM c JOIN %s m ON m.%s = c.a)",
			"NOT EXISTS (SELECT FROM %s WHERE %s = 1)"), table, column)
		evidence := x.Oracle.Run(x, "SELECT 0 AS a, 0 AS b WHERE "+condition).Any(func(Pair) bool { return true })
		if x.Mean(evidence) == 0 {
			return
		}
		for _, g := range x.ask("prob_given(" + condition + "), prob()") {
			both := x.Mean(func(w World) float64 { return g.event(w) * evidence(w) })
			x.near("prob_given", g, g.columns[0], both/x.Mean(evidence), 0)
			x.near("prob", g, g.columns[1], x.Mean(g.event), 0)
		}
	})
}
