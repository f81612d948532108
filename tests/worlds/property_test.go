package worlds

import (
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/probdb/probdb/tests/harness"
	"github.com/probdb/probdb/tests/pgtest"
)

var (
	firstSeed = flag.Uint64("seed", 0, "the first seed of the property tests")
	databases = flag.Uint64("databases", 25, "how many databases the property tests draw")
)

const queriesEach = 12

// trial is one query on one database.
type trial struct {
	*testing.T
	*Oracle
	*Generator
	conn    *pgx.Conn
	seed    uint64
	query   string
	results Results
}

func eachTrial(t *testing.T, draw func(*Generator) string, check func(*trial)) {
	t.Parallel()
	eachTrialWith(t, func(_ *Generator, db *Database) string { return db.SQL() }, draw, check)
}

// eachTrialWith is eachTrial with the SQL that sets a database up in probdb.
func eachTrialWith(
	t *testing.T, setUp func(*Generator, *Database) string, draw func(*Generator) string, check func(*trial),
) {
	postgres, conn := pgtest.Start(t).Connect(t), harness.Start(t).Connect(t)
	for seed := *firstSeed; seed < *firstSeed+*databases && !t.Failed(); seed++ {
		g := &Generator{Rand: rand.New(rand.NewPCG(seed, uint64(len(t.Name()))))}
		db := NewDatabase(g.Rand)
		harness.Exec(t, conn, setUp(g, db))
		oracle := NewOracle(t, postgres, db)
		for range queriesEach {
			query := draw(g)
			check(&trial{t, oracle, g, conn, seed, query, oracle.Run(t, query)})
		}
	}
}

func anyQuery(g *Generator) string {
	if g.IntN(6) == 0 {
		return g.Conjunctive()
	}
	return g.Query(1 + g.IntN(2))
}

// group is the rows that agree on the grouped columns. The others are 0 in key.
type group struct {
	key     Pair
	has     func(Pair) bool
	event   Variable
	columns []any // What probdb gave for the aggregates.
}

// ask runs aggregates over the query, grouped by none, one or both of its columns,
// and checks that exactly the possible groups come back.
func (x *trial) ask(aggregates string) (groups []group) {
	x.Helper()
	width := x.IntN(3)
	key := func(p Pair) Pair { return []Pair{{}, {p.A, 0}, p}[width] }
	sql := fmt.Sprintf("SELECT %s, %s FROM (%s) q%s", []string{"0, 0", "a, 0", "a, b"}[width], aggregates, x.query,
		[]string{"", " GROUP BY a", " GROUP BY a, b"}[width])
	x.query = sql
	groupOf := func(k Pair) group {
		has := func(p Pair) bool { return key(p) == k }
		return group{key: k, has: has, event: x.results.Any(has)}
	}
	want := map[Pair]bool{}
	if width == 0 {
		want[Pair{}] = true
	}
	for w, rows := range x.results {
		for _, row := range rows {
			if x.Weight(w, x.Probabilities()) > 0 {
				want[key(row)] = true
			}
		}
	}
	rows, _ := x.conn.Query(x.Context(), sql, pgx.QueryExecModeDescribeExec)
	for rows.Next() {
		values, err := rows.Values()
		harness.Must(x, err)
		g := groupOf(Pair{integer(values[0]), integer(values[1])})
		if !want[g.key] {
			x.fail("group %v is impossible or repeated", g.key)
		}
		delete(want, g.key)
		g.columns = values[2:]
		groups = append(groups, g)
	}
	if err := rows.Err(); err != nil {
		x.fail("%v", err)
	} else if len(want) > 0 {
		x.fail("groups %v are missing", slices.Collect(maps.Keys(want)))
	}
	return groups
}

func integer(v any) int {
	if v == nil {
		return Null
	}
	return int(v.(int32))
}

func (x *trial) fail(format string, args ...any) {
	x.Helper()
	x.Errorf("seed %d: %s\n%s\n%s;", x.seed, fmt.Sprintf(format, args...), x.SQL(), x.query)
}

// near allows a relative 1e-9, and a slack for values that are differences.
func (x *trial) near(what string, g group, got any, want, slack float64) {
	x.Helper()
	if value, _ := got.(float64); got == nil || !(math.Abs(value-want) <= 1e-9*math.Abs(want)+slack) {
		x.fail("%s of group %v is %v, want %v", what, g.key, got, want)
	}
}

func TestProbabilities(t *testing.T) { eachTrial(t, anyQuery, checkProbabilities) }

func checkProbabilities(x *trial) {
	for _, g := range x.ask("prob()") {
		x.near("prob", g, g.columns[0], x.Mean(g.event), 0)
	}
}

func TestDeepQueries(t *testing.T) {
	eachTrial(t, func(g *Generator) string { return g.Query(3) }, func(x *trial) {
		for _, g := range x.ask("conf(), prob_lower(), prob_upper()") {
			for i, name := range []string{"conf", "prob_lower", "prob_upper"} {
				x.near(name, g, g.columns[i], x.Mean(g.event), 0)
			}
		}
	})
}

func TestFiltersAndExpectations(t *testing.T) {
	eachTrial(t, anyQuery, func(x *trial) {
		inTable := x.Oracle.Run(x, "SELECT a, b FROM s")
		for _, g := range x.ask(
			`log_prob(), prob() FILTER (WHERE b > 0), expected_count(), esum(b), ecount() FILTER (WHERE a = b),
			prob() FILTER (WHERE q.b IN (SELECT s.a FROM s))`) {
			sum := func(value func(Pair) int) float64 {
				return x.Mean(x.results.Sum(func(p Pair) float64 {
					if !g.has(p) || value(p) == Null {
						return 0
					}
					return float64(value(p))
				}))
			}
			x.near("exp(log_prob)", g, math.Exp(g.columns[0].(float64)), x.Mean(g.event), 0)
			x.near("filtered prob", g, g.columns[1], x.Mean(x.results.Any(func(p Pair) bool {
				return g.has(p) && p.B > 0
			})), 0)
			x.near("expected_count", g, g.columns[2], sum(func(Pair) int { return 1 }), 0)
			x.near("esum", g, g.columns[3], sum(func(p Pair) int { return p.B }), 1e-12)
			x.near("filtered ecount", g, g.columns[4], sum(func(p Pair) int {
				return bit(p.A == p.B && p.A != Null)
			}), 0)
			x.near("prob filtered by a subquery", g, g.columns[5], x.Mean(func(w World) float64 {
				return x.results.Any(func(p Pair) bool {
					return g.has(p) && p.B != Null &&
						slices.ContainsFunc(inTable[w], func(s Pair) bool { return s.A == p.B })
				})(w)
			}), 0)
		}
	})
}

func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}

func TestEvidence(t *testing.T) {
	eachTrial(t, anyQuery, func(x *trial) {
		condition := x.Evidence()
		evidence := x.Oracle.Run(x, "SELECT 0 AS a, 0 AS b WHERE "+condition).Any(func(Pair) bool { return true })
		if x.Mean(evidence) == 0 {
			_, err := x.conn.Exec(x.Context(), fmt.Sprintf("SELECT prob_given(%s) FROM (%s) q", condition, x.query))
			if harness.Code(err) != "22012" {
				x.fail("given the impossible %s: %v", condition, err)
			}
			return
		}
		for _, g := range x.ask("prob_given(" + condition + ")") {
			both := x.Mean(func(w World) float64 { return g.event(w) * evidence(w) })
			x.near("prob_given", g, g.columns[0], both/x.Mean(evidence), 0)
		}
	})
}

// holds evaluates lineage_json() in a world, and counts the uses of each row.
func holds(formula any, w World, uses map[int]int) bool {
	object, ok := formula.(map[string]any)
	switch {
	case !ok:
		return formula.(bool)
	case object["not"] != nil:
		return !holds(object["not"], w, uses)
	case object["row"] != nil:
		uses[idOf(object)]++
		return w.Has(idOf(object))
	}
	operands, isAnd := object["and"].([]any)
	if !isAnd {
		operands = object["or"].([]any)
	}
	count := 0
	for _, operand := range operands {
		count += bit(holds(operand, w, uses))
	}
	return count == len(operands) || !isAnd && count > 0
}

func idOf(leaf any) int {
	if leaf.(map[string]any)["table"] == chanceTable {
		return ChanceRow
	}
	return int(leaf.(map[string]any)["row"].(map[string]any)["id"].(float64))
}

func TestLineageIsTheEvent(t *testing.T) { eachTrial(t, anyQuery, checkLineage) }

func checkLineage(x *trial) {
	for _, g := range x.ask("lineage_json(), is_read_once(), prob()") {
		x.near("prob", g, g.columns[2], x.Mean(g.event), 0)
		var uses map[int]int
		for _, w := range x.Worlds() {
			uses = map[int]int{}
			if float64(bit(holds(g.columns[0], w, uses))) != g.event(w) {
				x.fail("the lineage of group %v is wrong in world %b: %v", g.key, w, g.columns[0])
				break
			}
		}
		if g.columns[1] == true &&
			slices.ContainsFunc(slices.Collect(maps.Values(uses)), func(n int) bool { return n > 1 }) {
			x.fail("the read-once form of group %v repeats a row: %v", g.key, g.columns[0])
		}
	}
}

func TestAttributionMatchesItsDefinitions(t *testing.T) {
	eachTrial(t, anyQuery, func(x *trial) {
		groups := x.ask("influence(), shapley()")
		for _, g := range groups[:min(1, len(groups))] {
			influence := make([]float64, len(x.Uncertain))
			for row := range influence {
				influence[row] = x.Influence(g.event, row)
			}
			x.checkShares("influence", g, g.columns[0], influence)
			x.checkShares("shapley", g, g.columns[1], x.Shapley(g.event))
		}
	})
}

// checkShares expects the leaves in order of magnitude. A row that is left out must be worth 0.
func (x *trial) checkShares(what string, g group, leaves any, want []float64) {
	got, last := make([]float64, len(want)), math.Inf(1)
	for _, leaf := range leaves.([]any) {
		value := leaf.(map[string]any)["value"].(float64)
		if math.Abs(value) > last {
			x.fail("%s is out of order: %v", what, leaves)
		}
		got[idOf(leaf)], last = value, math.Abs(value)
	}
	for row := range want {
		if x.Uncertain[row].P > 0 {
			x.near(fmt.Sprintf("%s of row %d", what, row), g, got[row], want[row], 1e-12)
		}
	}
}

func TestCutsKeepWhatFullEvaluationWould(t *testing.T) {
	eachTrial(t, anyQuery, func(x *trial) {
		grouped := fmt.Sprintf("SELECT prob() AS pr FROM (%s) q GROUP BY a, b", x.query)
		list := func(sql string) []float64 {
			rows, _ := x.conn.Query(x.Context(), sql, pgx.QueryExecModeDescribeExec)
			values, err := pgx.CollectRows(rows, pgx.RowTo[float64])
			harness.Must(x, err)
			return values
		}
		all := list(grouped + " ORDER BY 1 DESC")
		for cut, want := range map[string][]float64{
			" ORDER BY 1 DESC LIMIT 2 OFFSET 1": all[min(1, len(all)):min(3, len(all))],
			" HAVING prob() > 0.31 ORDER BY 1 DESC": slices.DeleteFunc(slices.Clone(all),
				func(p float64) bool { return p <= 0.31 }),
		} {
			if got := list(grouped + cut); !slices.EqualFunc(got, want,
				func(a, b float64) bool { return math.Abs(a-b) <= 1e-9*b }) {
				x.fail("%s gives %v of %v", cut, got, all)
			}
		}
	})
}
