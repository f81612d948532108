package worlds

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/jackc/pgx/v5"
)

// eachModelTrial draws queries with every construct: ranks, windows, chance and a materialised view too.
func eachModelTrial(t *testing.T, check func(*trial)) {
	t.Parallel()
	setUp := func(g *Generator, db *Database) string { return db.AddModels(g) + "SET probdb.seed = 7" }
	eachTrialWith(t, setUp, func(g *Generator) string { return g.Query(1 + g.IntN(2)) }, check)
}

func TestModelsAreExact(t *testing.T) {
	eachModelTrial(t, func(x *trial) {
		pick(x.Rand, checkProbabilities, checkProbabilities, checkLineage, checkPolynomials, checkGiven)(x)
	})
}

// evidence draws a condition that is possible, and returns it with its event.
func (x *trial) evidence() (string, Variable) {
	for {
		condition := x.Evidence()
		event := x.Oracle.Run(x, "SELECT 0 AS a, 0 AS b WHERE "+condition).Any(func(Pair) bool { return true })
		if x.Mean(event) > 0 {
			return condition, event
		}
	}
}

func (x *trial) number(sql string) (value float64) {
	x.query = sql
	if err := x.conn.QueryRow(x.Context(), sql, pgx.QueryExecModeDescribeExec).Scan(&value); err != nil {
		x.fail("%v", err)
	}
	return value
}

// checkPolynomials compares the expectations that need no distribution with their definition.
func checkPolynomials(x *trial) {
	value := pick(x.Rand, "s", "s * s", "s * n", "2 * s - n + 1", "(s - 1) ^ 2", "s + u", "coalesce(s, 0) * u / 4.0")
	sums := fmt.Sprintf("SELECT sum(b) AS s, count(b) AS n, sum(a) FILTER (WHERE b > 0) AS u FROM (%s) q%s", x.query,
		pick(x.Rand, "", " GROUP BY a"))
	each := x.Oracle.Run(x, fmt.Sprintf("SELECT 0 AS a, coalesce(4 * (%s), 0) AS b FROM (%s) z", value, sums))
	got := x.number(fmt.Sprintf("SELECT expected_sum(%s) FROM (%s) z", value, sums))
	x.near("expected_sum", group{}, got, x.Mean(each.Sum(func(p Pair) float64 { return float64(p.B) / 4 })), 1e-9)
}

// checkGiven compares aggregates under given with conditional expectations, and influences with their derivatives.
func checkGiven(x *trial) {
	condition, evidence := x.evidence()
	some := x.results.Any(func(p Pair) bool { return p.B > 0 })
	total := x.results.Sum(func(p Pair) float64 { return float64(p.A * bit(p.A != Null && p.B > 0)) })
	with := func(v Variable) Variable { return func(w World) float64 { return v(w) * evidence(w) } }
	given := func(v Variable) float64 { return x.Mean(with(v)) / x.Mean(evidence) }
	derivatives := func(v Variable) []float64 {
		all := make([]float64, len(x.Uncertain))
		for row := range all {
			all[row] = (x.Influence(with(v), row) - given(v)*x.Influence(evidence, row)) / x.Mean(evidence)
		}
		return all
	}
	x.query = fmt.Sprintf(`SELECT prob(), prob_lower(), prob_upper(), expected_sum(a), influence(),
		expected_influence(a) FROM (%s) q WHERE b > 0 AND given(%s)`, x.query, condition)
	rows, _ := x.conn.Query(x.Context(), x.query, pgx.QueryExecModeDescribeExec)
	got, err := pgx.CollectOneRow(rows, func(row pgx.CollectableRow) ([]any, error) { return row.Values() })
	if err != nil {
		x.fail("%v", err)
		return
	}
	for i, name := range []string{"prob", "prob_lower", "prob_upper"} {
		x.near(name, group{}, got[i], given(some), 1e-12)
	}
	x.near("expected_sum", group{}, got[3], given(total), 1e-12)
	if x.Mean(evidence) > 0.01 { // Else the oracle's own quotients lose their digits.
		x.checkShares("influence", group{}, got[4], derivatives(some))
		x.checkShares("expected_influence", group{}, got[5], derivatives(total))
	}
}

// TestSampledWorldsAreThoseOfTheOracle learns which rows each drawn world holds, and then
// expects of every query, world by world, the rows that PostgreSQL gives in that world.
func TestSampledWorldsAreThoseOfTheOracle(t *testing.T) {
	eachModelTrial(t, func(x *trial) {
		n, where, evidence := pick(x.Rand, 1, 64, 150, 2100), "", Variable(func(World) float64 { return 1 })
		if x.IntN(4) == 0 {
			where, evidence = x.evidence()
			where = " WHERE given(" + where + ")"
		}
		stored := "SELECT id AS a, 0 AS b FROM (TABLE r UNION ALL TABLE s UNION ALL TABLE t UNION ALL TABLE e) u " +
			fmt.Sprintf("UNION ALL SELECT %d, 0 WHERE %s", ChanceRow, x.Chance())
		held, got, shown := x.drawn(n, stored, where), x.drawn(n, x.query, where), 0
		for i := range n {
			var w World
			for _, row := range held[i] {
				w |= 1 << row.A
			}
			if x.Weight(w, x.Probabilities())*evidence(w) <= 0 || !slices.Equal(got[i], sorted(x.results[w])) {
				x.fail("world %d of %d%s is %b, and has %v, want %v", i+1, n, where, w, got[i], sorted(x.results[w]))
				return
			}
			shown += bit(slices.ContainsFunc(got[i], func(p Pair) bool { return p.B > 0 }))
		}
		share := x.number(fmt.Sprintf("SELECT prob_sampled(%d) FILTER (WHERE b > 0) FROM (%s) q%s", n, x.query, where))
		x.near("prob_sampled", group{}, share, float64(shown)/float64(n), 0)

		// The share must lie within six standard errors of the truth.
		some := x.results.Any(func(p Pair) bool { return p.B > 0 })
		p := x.Mean(func(w World) float64 { return some(w) * evidence(w) }) / x.Mean(evidence)
		x.near("the share of the worlds", group{}, share, p, (6*math.Sqrt(max(0, p*(1-p))*float64(n))+3)/float64(n))
	})
}

// drawn returns a query's rows in each of n drawn worlds, sorted.
func (x *trial) drawn(n int, query, where string) [][]Pair {
	sql := fmt.Sprintf("SELECT world, coalesce(a, %d), coalesce(b, %[1]d) FROM sample_worlds(%d), (%s) q%s", Null, n,
		query, where)
	worlds := make([][]Pair, n)
	var world int
	var row Pair
	rows, _ := x.conn.Query(x.Context(), sql, pgx.QueryExecModeDescribeExec)
	_, err := pgx.ForEachRow(rows, []any{&world, &row.A, &row.B}, func() error {
		worlds[world-1] = append(worlds[world-1], row)
		return nil
	})
	if err != nil {
		x.fail("%v\n%s", err, sql)
	}
	for i := range worlds {
		worlds[i] = sorted(worlds[i])
	}
	return worlds
}

func sorted(rows []Pair) []Pair {
	byColumns := func(x, y Pair) int { return cmp.Or(cmp.Compare(x.A, y.A), cmp.Compare(x.B, y.B)) }
	return slices.SortedFunc(slices.Values(rows), byColumns)
}
