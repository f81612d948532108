package differential

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

func (g *generator) constant(k kind) string {
	if g.oneIn(6) {
		return "NULL::" + [...]string{"int", "text", "numeric", "date", "boolean"}[k]
	}
	switch k {
	case integer:
		return strconv.Itoa(g.IntN(5))
	case text:
		return pick(g, "'a'", "'b'", "'ab'", "'B'", "''") + "::text"
	case decimal:
		return pick(g, "0.50", "1.00", "2.25", "(-3.10)")
	case date:
		return pick(g, "DATE '2024-02-28'", "DATE '2024-03-01'", "DATE '2023-12-31'")
	}
	return pick(g, "true", "false")
}

func (g *generator) leaf(k kind, scope []column) string {
	fitting := slices.DeleteFunc(slices.Clone(scope), func(c column) bool { return c.kind != k })
	switch {
	case len(fitting) > 0 && !g.oneIn(8):
		return pick(g, fitting...).sql
	case k == boolean && len(scope) > 0:
		c := pick(g, scope...)
		return "(" + c.sql + pick(g, " = ", " < ", " >= ", " <> ") + g.constant(c.kind) + ")"
	}
	return g.constant(k)
}

// templates returns the expressions of a kind. In one, #i, #t, #n, #d and #b
// stand for an operand of each kind, and #k for one of its own kind. Decimals
// keep two places, so that equal ones look alike.
func templates(k kind) []string {
	own := [...][]string{
		{
			"(#i + #i)", "(#i - #i)", "(#i % 7 * 2)", "(#i / 2)", "(#i % NULLIF(#i, 0))", "abs(#i)", "(- #i)",
			"length(#t)", "(#d - #d)", "(#b)::int", "(#n)::int",
		},
		{
			"(#t || #t)", "upper(#t)", "substr(#t, 2)", "(#i)::text", "concat(#t, #i)", "replace(#t, 'a', 'bb')",
			"left(#t, 1)",
		},
		{"(#n + #n)", "(#n - #i)", "round(#n / 3, 2)", "(#i)::numeric(12, 2)"},
		{"(#d + (#i % 40)::int)", "date_trunc('month', #d)::date"},
		{"(#b AND #b)", "(#b OR #b)", "(#b AND #b)", "(NOT #b)", "(#i = #i)", "(#i = #i)", "(#i < #i)", "(#i <> #i)",
			"(#t = #t)", "(#t >= #t)", "(#n > #i)",
			"(#i IS NULL)", "(#t IS NOT NULL)", "(#i IS DISTINCT FROM #i)", "(#i BETWEEN #i AND #i)",
			"(#i IN (1, #i, 3))", "(#i NOT IN (#i, 2))",
			"(#t LIKE 'a%')", "(#b IS NOT TRUE)", "((#i, #t) < (#i, #t))", "(#i = ANY (ARRAY[#i, #i]))", "(#d <= #d)"},
	}[k]
	return append(own, "COALESCE(#k, #k)", "CASE WHEN #b THEN #k ELSE #k END",
		"CASE #i WHEN 1 THEN #k WHEN #i THEN #k END", "NULLIF(#k, #k)", "GREATEST(#k, #k)")
}

// expr returns an expression over scope. Only one of positive depth may hold subqueries.
func (g *generator) expr(k kind, scope []column, depth int) string {
	switch choice := g.IntN(10); {
	case depth < 0 || choice < 4 && (k != boolean || choice == 0):
		return g.leaf(k, scope)
	case depth > 0 && k == boolean && choice < 4:
		return g.test(scope, depth-1)
	case depth > 0 && choice == 4:
		alias := g.name("t")
		return fmt.Sprintf("(SELECT v FROM (%s) %s(v) ORDER BY 1 LIMIT 1)", g.query([]kind{k}, scope, depth-1), alias)
	case depth > 0 && choice == 5 && k == integer:
		table, own := g.table()
		return fmt.Sprintf("(SELECT %s FROM %s WHERE %s)", pick(g, "count(*)", "count("+own[0].sql+")"), table,
			g.correlation(own, scope))
	}
	parts := strings.Split(pick(g, templates(k)...), "#")
	for i, part := range parts[1:] {
		operand := kind(strings.IndexByte("itndb", part[0]))
		if operand < 0 {
			operand = k
		}
		parts[i+1] = g.expr(operand, scope, depth-1) + part[1:]
	}
	return strings.Join(parts, "")
}

func (g *generator) correlation(own, outer []column) string {
	if len(outer) == 0 || g.oneIn(3) {
		return g.expr(boolean, slices.Concat(own, outer), 0)
	}
	return g.equality(own, outer)
}

// test returns EXISTS, IN, ANY or ALL.
func (g *generator) test(scope []column, depth int) string {
	first, second := g.kind(), g.kind()
	switch g.IntN(5) {
	case 0:
		table, own := g.table()
		return fmt.Sprintf("(%sEXISTS (SELECT FROM %s WHERE %s))", pick(g, "", "NOT "), table,
			g.correlation(own, scope))
	case 1:
		return fmt.Sprintf("(%sEXISTS (%s))", pick(g, "", "NOT "), g.query(g.shape(), scope, depth))
	case 2:
		return fmt.Sprintf("((%s, %s) %s (%s))", g.leaf(first, scope), g.leaf(second, scope),
			pick(g, "IN", "NOT IN", "<= ANY"),
			g.query([]kind{first, second}, scope, depth))
	}
	return fmt.Sprintf("(%s %s (%s))", g.leaf(first, scope),
		pick(g, "IN", "IN", "NOT IN", "> ANY", "<= ALL", "= ALL", "<> ANY"),
		g.query([]kind{first}, scope, depth))
}
