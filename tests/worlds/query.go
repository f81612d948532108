package worlds

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// Generator draws queries with the integer columns a and b.
type Generator struct {
	*rand.Rand
	// Models adds LIMIT, windows, the collecting aggregates, and the views of Database.AddModels.
	Models  bool
	aliases int
}

// Conjunctive returns an equi-join of different tables, the paper's class.
func (g *Generator) Conjunctive() string {
	tables := []string{"r", "s", "t", "c"}[:2+g.IntN(3)]
	g.Shuffle(len(tables), func(i, j int) { tables[i], tables[j] = tables[j], tables[i] })
	var conds []string
	for i := 1; i < len(tables); i++ {
		for range pick(g.Rand, 0, 1, 1, 1, 1, 2) {
			conds = append(conds, g.column(tables[i])+" = "+g.column(tables[g.IntN(i)]))
		}
	}
	conds = append(conds, pick(g.Rand, "true", "true", g.column(tables[0])+" = 1", g.column(tables[1])+" < 2"))
	return fmt.Sprintf("SELECT %s AS a, %s AS b FROM %s WHERE %s",
		g.column(tables...), g.column(tables...), strings.Join(tables, ", "), strings.Join(conds, " AND "))
}

// Query returns any query, nested up to the given depth. Its subqueries may
// read the columns of the outer aliases.
func (g *Generator) Query(depth int, outer ...string) string {
	x := g.alias()
	if depth <= 0 {
		return fmt.Sprintf("SELECT %s.a, %[1]s.b FROM %s %[1]s%[3]s", x, g.table(), g.correlation(x, outer))
	}
	if g.Models && g.IntN(3) == 0 {
		return g.ordered(depth, outer)
	}
	switch g.IntN(12) {
	case 0, 1, 2:
		return g.join(depth, outer)
	case 3, 4:
		op := pick(g.Rand, "UNION", "UNION ALL", "EXCEPT", "EXCEPT ALL", "INTERSECT", "INTERSECT ALL")
		return fmt.Sprintf("(%s) %s (%s)", g.narrowed(depth-1, outer), op, g.narrowed(depth-1, outer))
	case 5, 6:
		return fmt.Sprintf("SELECT %s.a, %[1]s.b FROM %s %[1]s WHERE %[3]s", x, g.from(depth-1, outer),
			g.condition(depth, x, outer))
	case 7:
		return fmt.Sprintf("SELECT %s%s AS a, %s AS b FROM %s %s", pick(g.Rand, "", "DISTINCT "), g.column(x),
			g.value(depth, x), g.from(depth-1, outer), x)
	case 8, 9:
		return g.grouping(depth, outer)
	case 10:
		return g.recursion(depth, outer)
	}
	name, y := g.alias(), g.alias()
	return fmt.Sprintf("WITH %s AS %s (%s) SELECT %s AS a, %s AS b FROM %[1]s %[6]s %s JOIN %[1]s %[8]s ON %s",
		name, pick(g.Rand, "", "MATERIALIZED"), g.Query(depth-1, outer...), g.column(x), g.column(y), x,
		pick(g.Rand, "", "LEFT"), y, g.comparison(x, y))
}

// Evidence returns an uncorrelated condition.
func (g *Generator) Evidence() string {
	x := g.alias()
	return pick(g.Rand,
		fmt.Sprintf("%sEXISTS (%s)", g.not(), g.Query(1)),
		fmt.Sprintf("EXISTS (%s) OR NOT EXISTS (%s)", g.Query(0), g.Query(0)),
		fmt.Sprintf("1 %sIN (SELECT %s FROM %s %s)", g.not(), g.column(x), g.table(), x),
		fmt.Sprintf("(SELECT count(*) FROM %s) %s 1", g.table(), g.operator()))
}

func (g *Generator) alias() string {
	g.aliases++
	return fmt.Sprint("x", g.aliases)
}

func (g *Generator) table() string {
	if g.Models && g.IntN(4) == 0 {
		return pick(g.Rand, "w", "m")
	}
	return pick(g.Rand, "r", "r", "r", "s", "s", "t", "e", "e", "c", "v")
}

func (g *Generator) not() string { return pick(g.Rand, "", "NOT ") }

func (g *Generator) operator() string { return pick(g.Rand, "=", "=", "=", "<", "<>", ">=") }

func (g *Generator) column(aliases ...string) string {
	return pick(g.Rand, aliases...) + pick(g.Rand, ".a", ".b")
}

func (g *Generator) from(depth int, outer []string) string {
	if len(outer) == 0 && (depth <= 0 || g.IntN(3) == 0) {
		return g.table()
	}
	return "(" + g.Query(depth, outer...) + ")"
}

// narrowed often makes one column constant, so that set operations find equal rows.
func (g *Generator) narrowed(depth int, outer []string) string {
	x := g.alias()
	return fmt.Sprintf("SELECT %s AS a, %s AS b FROM %s %s", g.column(x), pick(g.Rand, "1", "1", x+".b"),
		g.from(depth, outer), x)
}

func (g *Generator) correlation(x string, outer []string) string {
	if len(outer) == 0 || g.IntN(4) == 0 {
		return ""
	}
	return " WHERE " + g.comparison(x, pick(g.Rand, outer...))
}

func (g *Generator) comparison(x, y string) string {
	plain := g.column(x) + " " + g.operator() + " " + g.column(y)
	return pick(g.Rand, plain, plain, plain, plain,
		g.column(x)+" IS NOT DISTINCT FROM "+g.column(y),
		g.column(x)+" + 1 = "+g.column(y),
		"("+plain+" OR "+g.column(x)+" = 2)",
		plain+" AND "+g.column(x)+" <= "+g.column(y))
}

func (g *Generator) join(depth int, outer []string) string {
	x, y, z := g.alias(), g.alias(), g.alias()
	from, aliases := g.from(depth-1, outer)+" "+x, []string{x}
	for _, next := range []string{y, z}[:pick(g.Rand, 1, 1, 2)] {
		switch kind := pick(g.Rand, "INNER", "INNER", "LEFT", "LEFT", "RIGHT", "FULL", "LATERAL"); kind {
		case "LATERAL":
			from += fmt.Sprintf(" %s JOIN LATERAL (%s) %s ON true", pick(g.Rand, "INNER", "LEFT"), g.Query(depth-1, x),
				next)
		case "FULL": // PostgreSQL needs an equality here.
			from += fmt.Sprintf(" FULL JOIN %s %s ON %s = %s", g.from(depth-2, outer), next, g.column(aliases...),
				g.column(next))
		default:
			from += fmt.Sprintf(" %s JOIN %s %s ON %s", kind, g.from(depth-2, outer), next,
				g.comparison(pick(g.Rand, aliases...), next))
		}
		aliases = append(aliases, next)
	}
	b := pick(g.Rand, g.column(y), g.column(aliases...), g.column(x)+" + "+g.column(y), "coalesce("+g.column(y)+", 7)")
	return fmt.Sprintf("SELECT %s AS a, %s AS b FROM %s", g.column(aliases...), b, from)
}

// subquery returns a query of one column that may read x.
func (g *Generator) subquery(depth int, x string, outer []string) string {
	y := g.alias()
	visible := pick(g.Rand, nil, []string{x}, []string{x}, append([]string{x}, outer...))
	return fmt.Sprintf("SELECT %s FROM (%s) %s", g.column(y), g.Query(depth-1, visible...), y)
}

func (g *Generator) condition(depth int, x string, outer []string) string {
	switch g.IntN(9) {
	case 0, 1:
		return fmt.Sprintf("%sEXISTS (%s)", g.not(), g.subquery(depth, x, outer))
	case 2, 3:
		return fmt.Sprintf("%s %sIN (%s)", g.column(x), g.not(), g.subquery(depth, x, outer))
	case 4:
		return fmt.Sprintf("%s %s %s (%s)", g.column(x), g.operator(), pick(g.Rand, "ANY", "ALL"),
			g.subquery(depth, x, outer))
	case 5:
		return fmt.Sprintf("(%s.a, %[1]s.b) %sIN (%s)", x, g.not(), g.Query(depth-1))
	case 6:
		return fmt.Sprintf("%s %s %s", pick(g.Rand, g.column(x), "1", "2"), g.operator(), g.scalar(depth, x))
	case 7:
		return fmt.Sprintf("(%s) IS %s", g.condition(depth-1, x, outer), pick(g.Rand, "NULL", "NOT TRUE", "NOT FALSE"))
	}
	other := pick(g.Rand, g.column(x)+" = 1", g.condition(min(1, depth-1), x, outer))
	return fmt.Sprintf("%s(%s %s %s)", g.not(), g.condition(depth-1, x, outer), pick(g.Rand, "OR", "AND"), other)
}

func (g *Generator) scalar(depth int, x string) string {
	y := g.alias()
	if g.IntN(5) == 0 { // Exclusive rows leave at most one.
		return fmt.Sprintf("(SELECT %s.b FROM e %[1]s WHERE %[1]s.a = %s)", y, g.column(x))
	}
	return fmt.Sprintf("(SELECT %s FROM %s %s%s)", g.aggregate(y), g.from(depth-1, nil), y,
		g.correlation(y, []string{x}))
}

func (g *Generator) value(depth int, x string) string {
	switch g.IntN(6) {
	case 0, 1:
		return g.scalar(depth, x)
	case 2, 3:
		return "(" + g.condition(depth, x, nil) + ")::int"
	case 4:
		return fmt.Sprintf("CASE WHEN %s THEN %s ELSE %s END", g.condition(depth-1, x, nil), g.scalar(depth-1, x),
			g.column(x))
	}
	return "generate_series(1, least(2, " + g.column(x) + "))"
}

func (g *Generator) aggregate(x string) string {
	arg, filter := g.column(x), pick(g.Rand, "", "", "", " FILTER (WHERE "+g.column(x)+" > 0)")
	if g.Models && g.IntN(3) == 0 {
		return g.collecting(arg, g.column(x), filter)
	}
	call := pick(g.Rand, "count(*)", "count(*)", "count(%s)", "count(DISTINCT %s)", "sum(%s)", "sum(%s - 1)",
		"sum(DISTINCT %s)",
		"min(%s)", "max(%s)", "avg(6 * %s)", "bool_and(%s > 0)", "bool_or(%s = 1)")
	return "(" + strings.Replace(call, "%s", arg, 1) + filter + ")::int"
}

func (g *Generator) grouping(depth int, outer []string) string {
	x := g.alias()
	key, value := g.column(x), pick(g.Rand, g.aggregate(x), g.aggregate(x), g.aggregate(x)+" - "+g.aggregate(x), "1")
	having := pick(g.Rand, "", fmt.Sprintf(" HAVING %s %s %d", g.aggregate(x), g.operator(), g.IntN(3)))
	if g.IntN(3) == 0 {
		return fmt.Sprintf("SELECT %s AS a, %s AS b FROM %s %s%s", g.aggregate(x), value, g.from(depth-1, outer), x,
			having)
	}
	return fmt.Sprintf("SELECT %s AS a, %s AS b FROM %s %s GROUP BY %[1]s%[5]s", key, value, g.from(depth-1, outer), x,
		having)
}

func (g *Generator) recursion(depth int, outer []string) string {
	name, x, y := g.alias(), g.alias(), g.alias()
	step := fmt.Sprintf("SELECT %s.a, %s.b FROM %s %[1]s JOIN %[4]s %[2]s ON %[1]s.b = %[2]s.a", x, y, name,
		g.from(depth-1, nil))
	union := "UNION"
	switch g.IntN(5) {
	case 0:
		step += " WHERE " + g.condition(1, x, nil)
	case 1:
		union, step = "UNION ALL", step+fmt.Sprintf(" WHERE %s.b > %s.b", y, x)
	case 2:
		step = strings.Replace(step, " JOIN ", " LEFT JOIN ", 1)
	}
	return fmt.Sprintf("WITH RECURSIVE %s(a, b) AS ((%s) %s %s) SELECT a, b FROM %[1]s", name,
		g.Query(depth-1, outer...), union, step)
}
