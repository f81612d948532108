package worlds

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/probdb/probdb/tests/harness"
)

// gate returns a condition over many subqueries, which may read x and the named CTEs.
func (g *Generator) gate(depth int, x string, ctes []string) string {
	operand := func() string { return g.gate(depth-1, x, ctes) }
	list := func(format, separator string) string {
		operands := make([]string, 2+g.IntN(2))
		for i := range operands {
			operands[i] = fmt.Sprintf(format, operand())
		}
		return "(" + strings.Join(operands, separator) + ")"
	}
	if depth <= 0 {
		return g.basicEvent(x, ctes)
	}
	switch g.IntN(10) {
	case 0, 1:
		return list("%s", " OR ")
	case 2:
		return list("%s", " AND ")
	case 3:
		return "(NOT " + operand() + ")"
	case 4:
		return fmt.Sprintf("(%s %s %s)", operand(), pick(g.Rand, "<>", "=", "<", "IS DISTINCT FROM"), operand())
	case 5, 6:
		count := list(pick(g.Rand, "%s::int", "%s::int", "CASE WHEN %s THEN 1 ELSE 0 END", "2 * %s::int"), " + ")
		sides := []string{count, pick(g.Rand, "0", "1", "2", "2", "3", g.column(x))}
		first := g.IntN(2)
		return fmt.Sprintf("(%s %s %s)", sides[first], pick(g.Rand, "=", "<>", "<", "<=", ">", ">="), sides[1-first])
	case 7:
		return fmt.Sprintf("(CASE WHEN %s THEN %s WHEN %s = 0 THEN NULL ELSE 2 / %[3]s > %s::int END)",
			operand(), operand(), g.column(x), operand())
	case 8:
		return fmt.Sprintf("coalesce(%s, %s)", operand(), operand())
	}
	return fmt.Sprintf("(%s IN (0, 2))", list("%s::int", " + "))
}

func (g *Generator) basicEvent(x string, ctes []string) string {
	y := g.alias()
	rows := fmt.Sprintf("%s %s WHERE %s %s", g.table(), y, g.column(y), pick(g.Rand, "= 0", "= 1", "= 2", "+ 1 = 2"))
	switch g.IntN(8) {
	case 0:
		return fmt.Sprintf("(%s %sIN (SELECT %s FROM %s))", g.column(x), g.not(), g.column(y), rows)
	case 1:
		return fmt.Sprintf("EXISTS (SELECT FROM %s AND %s)", rows, g.comparison(x, y))
	case 2:
		return "(" + g.column(x) + " > 0)"
	case 3, 4:
		if len(ctes) > 0 {
			rows = pick(g.Rand, ctes...)
		}
	}
	return fmt.Sprintf("(%sEXISTS (SELECT FROM %s))", g.not(), rows)
}

// gates returns a query with a small fault tree in its CTEs.
func (g *Generator) gates() string {
	var names, definitions []string
	for range 1 + g.IntN(3) {
		x, name := g.alias(), g.alias()
		definitions = append(definitions,
			fmt.Sprintf("%s AS (SELECT FROM (SELECT 1 a, 0 b) %s WHERE %s)", name, x, g.gate(1, x, names)))
		names = append(names, name)
	}
	x := g.alias()
	b := pick(g.Rand, x+".b", g.gate(2, x, names)+"::int",
		fmt.Sprintf("CASE WHEN %s THEN 1 WHEN %s THEN %s.a END", g.gate(0, x, names), g.gate(1, x, names), x))
	return fmt.Sprintf("WITH %s SELECT %s.a, %s AS b FROM %s %[2]s WHERE %[5]s", strings.Join(definitions, ", "), x, b,
		g.table(), g.gate(g.IntN(3), x, names))
}

func TestConditionsOverSubqueries(t *testing.T) { eachTrial(t, (*Generator).gates, checkProbabilities) }

// Taken case by case, each of these would have 2⁶⁰ rows.
func TestManySubqueriesAreOneFormula(t *testing.T) {
	const n, p = 60, 0.02
	conn := harness.Start(t).Connect(t)
	harness.Exec(t, conn, fmt.Sprintf(
		"CREATE TABLE part AS SELECT id, %g::probability AS p FROM generate_series(1, %d) id", p, n))
	join := func(format, separator string) string {
		operands := make([]string, n)
		for i := range operands {
			operands[i] = fmt.Sprintf(format, fmt.Sprintf("EXISTS (SELECT FROM part WHERE id + 1 = %d)", i+2))
		}
		return strings.Join(operands, separator)
	}
	none, one := math.Pow(1-p, n), n*p*math.Pow(1-p, n-1)
	odd := (1 - math.Pow(1-2*p, n)) / 2
	chain := "g0 AS (SELECT WHERE false)"
	for i := 1; i <= 3000; i++ {
		chain += fmt.Sprintf(", g%d AS (SELECT WHERE EXISTS (TABLE g%d) OR EXISTS (TABLE g%d) OR "+
			"EXISTS (SELECT FROM part WHERE id = %[1]d))", i, i-1, i/2)
	}
	for query, want := range map[string]float64{
		"SELECT prob() WHERE " + join("%s", " OR "):                                      1 - none,
		"SELECT prob() WHERE " + join("%s", " AND "):                                     math.Pow(p, n),
		"SELECT prob() WHERE " + join("NOT %s", " AND "):                                 none,
		"SELECT prob() FILTER (WHERE " + join("%s", " OR ") + ")":                        1 - none,
		"SELECT prob() WHERE " + join("%s::int", " + ") + " >= 2":                        1 - none - one,
		"SELECT prob() WHERE " + join("%s::int * 0.5", " + ") + " = 0.5":                 one,
		"SELECT prob() WHERE " + strings.Repeat("(", n) + join("%s)", " <> "):            odd,
		"SELECT prob() WHERE CASE " + join("WHEN %s THEN false", " ") + " ELSE true END": none,
		"SELECT prob() GROUP BY " + join("%s::int", " + ") + " ORDER BY 1 DESC LIMIT 1":  one,
		"SELECT prob_given(" + join("%s", " OR ") + ") FROM part WHERE id = 1":           p / (1 - none),
		"WITH " + chain + " SELECT prob() FROM g3000":                                    1 - none,
		"SELECT prob() FROM (WITH " + chain + " TABLE g3000) top":                        1 - none,
	} {
		if got := harness.Value[float64](t, conn, query); math.Abs(got-want) > 1e-9*want {
			t.Errorf("%.100s: got %g, want %g", query, got, want)
		}
	}
}
