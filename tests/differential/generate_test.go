package differential

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
)

// generator writes random statements whose answers SQL defines exactly: no
// expression can fail, and rows are cut or numbered only under a total order.
type generator struct {
	*rand.Rand
	names int
	ctes  []relation
}

// kind is the type of a generated expression.
type kind int

const (
	integer kind = iota
	text
	decimal
	date
	boolean
	kinds
)

// column is an expression that is in scope.
type column struct {
	sql  string
	kind kind
}

// relation is a table or a WITH query.
type relation struct {
	name    string
	columns []column
}

func newGenerator(seed uint64) *generator { return &generator{Rand: rand.New(rand.NewPCG(seed, 0))} }

func pick[T any](g *generator, options ...T) T { return options[g.IntN(len(options))] }

func (g *generator) oneIn(n int) bool { return g.IntN(n) == 0 }

func (g *generator) name(prefix string) string {
	g.names++
	return prefix + strconv.Itoa(g.names)
}

func baseTables() []relation {
	return []relation{
		{"a", []column{{"id", integer}, {"x", integer}, {"y", integer}, {"s", text}, {"n", decimal}}},
		{"b", []column{{"id", integer}, {"x", integer}, {"s", text}, {"d", date}, {"f", boolean}}},
		{"c", []column{{"x", integer}, {"y", integer}, {"t", text}}},
		{"e", []column{{"x", integer}, {"s", text}}},
	}
}

// tables creates the tables, with many NULLs and repeated values. The last stays empty.
func (g *generator) tables() []string {
	statements := []string{
		"CREATE TABLE a (id int PRIMARY KEY, x int, y bigint, s text, n numeric(12, 2))",
		"CREATE TABLE b (id int PRIMARY KEY, x smallint, s varchar(20), d date, f boolean)",
		"CREATE TABLE c (x int, y int, t text)",
		"CREATE TABLE e (x int, s text)",
		"CREATE INDEX ON c (x)",
	}
	for _, table := range baseTables()[:3] {
		var rows []string
		for id := range 5 + g.IntN(4) {
			var values []string
			for _, c := range table.columns {
				values = append(values, g.constant(c.kind))
				if c.sql == "id" {
					values[0] = strconv.Itoa(id)
				}
			}
			rows = append(rows, "("+strings.Join(values, ", ")+")")
		}
		statements = append(statements, "INSERT INTO "+table.name+" VALUES "+strings.Join(rows, ", "))
	}
	return statements
}

// statements returns one query, or a write with the statements that inspect and undo it.
func (g *generator) statements() []string {
	g.names = 0
	if !g.oneIn(10) {
		return []string{g.query(g.shape(), nil, 1+g.IntN(3))}
	}
	scope := qualify("a", baseTables()[0].columns)
	other, otherScope := g.table()
	write := pick(g,
		fmt.Sprintf("UPDATE a SET x = %s, s = %s WHERE %s RETURNING id, %s",
			g.expr(integer, scope, 2), g.expr(text, scope, 2), g.expr(boolean, scope, 2), g.expr(integer, scope, 2)),
		fmt.Sprintf("DELETE FROM a USING %s WHERE %s RETURNING a.*", other,
			g.expr(boolean, slices.Concat(scope, otherScope), 2)),
		fmt.Sprintf("INSERT INTO a (id, x) SELECT k, max(v) FROM (%s) q(k, v) WHERE k IS NOT NULL GROUP BY k ON "+
			"CONFLICT (id) DO %s RETURNING *",
			g.query([]kind{integer, integer}, nil, 2),
			pick(g, "NOTHING", "UPDATE SET y = excluded.x + a.x WHERE a.s <> 'a'")))
	return []string{"BEGIN", write, "SELECT * FROM a", "ROLLBACK"}
}

func (g *generator) kind() kind {
	return pick(g, integer, integer, integer, text, text, kind(g.IntN(int(kinds))))
}

func (g *generator) shape() (shape []kind) {
	for range 1 + g.IntN(3) {
		shape = append(shape, g.kind())
	}
	return shape
}

func qualify(alias string, columns []column) (scope []column) {
	for _, c := range columns {
		scope = append(scope, column{alias + "." + c.sql, c.kind})
	}
	return scope
}

// declare names the columns of a shape, and returns them and their list.
func declare(shape []kind) (columns []column, list string) {
	var names []string
	for i, k := range shape {
		names = append(names, "k"+strconv.Itoa(i))
		columns = append(columns, column{names[i], k})
	}
	return columns, "(" + strings.Join(names, ", ") + ")"
}

// query returns a query of a shape, which may read the columns of outer.
func (g *generator) query(shape []kind, outer []column, depth int) string {
	switch choice := g.IntN(14); {
	case depth > 0 && choice < 2:
		operation := pick(g, "UNION", "UNION ALL", "INTERSECT", "INTERSECT ALL", "EXCEPT", "EXCEPT ALL")
		return fmt.Sprintf("(%s) %s (%s)", g.query(shape, outer, depth-1), operation, g.query(shape, outer, depth-1))
	case depth > 0 && choice == 2:
		return g.with(shape, outer, depth)
	}
	from, own := g.from(outer, depth)
	scope := slices.Concat(own, own, outer)
	if !g.oneIn(3) {
		from += " WHERE " + g.expr(boolean, scope, depth+1)
	}
	var targets []string
	switch g.IntN(6) {
	case 0, 1:
		targets, from = g.grouped(shape, from, own, outer, depth)
	case 2:
		scope = append(scope, g.window(own), g.window(own), g.window(own))
		for _, k := range shape {
			targets = append(targets, g.expr(k, scope[len(scope)-4:], 0))
		}
	default:
		for _, k := range shape {
			targets = append(targets, g.expr(k, scope, depth))
		}
	}
	return g.finish(targets, from)
}

// finish adds DISTINCT, ORDER BY and LIMIT.
func (g *generator) finish(targets []string, from string) string {
	var keys []string
	for i := range targets {
		keys = append(keys, strconv.Itoa(i+1)+pick(g, "", "", " DESC", " NULLS FIRST", " DESC NULLS LAST"))
	}
	body, order := strings.Join(targets, ", ")+" FROM "+from, " ORDER BY "+strings.Join(keys, ", ")
	switch g.IntN(12) {
	case 0:
		return "SELECT DISTINCT " + body
	case 1:
		return "SELECT DISTINCT ON (1) " + body + order
	case 2, 3:
		return "SELECT " + body + order + pick(g, " LIMIT 1", " LIMIT 3", " OFFSET 2", " LIMIT 2 OFFSET 1", " LIMIT 0",
			" FETCH FIRST 2 ROWS WITH TIES")
	case 4:
		return "SELECT " + body + order
	}
	return "SELECT " + body
}

func (g *generator) with(shape []kind, outer []column, depth int) string {
	name, own := g.name("w"), g.shape()
	columns, list := declare(own)
	head := fmt.Sprintf("WITH %s%s AS %s(%s)", name, list, pick(g, "", "MATERIALIZED "), g.query(own, outer, depth-1))
	if g.oneIn(3) {
		columns, list = declare([]kind{integer, integer})
		head = fmt.Sprintf("WITH RECURSIVE %[1]s%[2]s AS (SELECT (%[3]s)::int, 0 UNION %[4]s SELECT c.y, k1 + 1 "+
			"FROM %[1]s JOIN c ON c.x = k0 WHERE k1 < 3)",
			name, list, g.expr(integer, outer, 0), pick(g, "", "ALL"))
	}
	g.ctes = append(g.ctes, relation{name, columns})
	defer func() { g.ctes = g.ctes[:len(g.ctes)-1] }()
	return fmt.Sprintf("%s SELECT * FROM (%s) %s", head, g.query(shape, outer, depth-1), g.name("t"))
}

func (g *generator) table() (string, []column) {
	tables := baseTables()
	table := pick(g, slices.Concat(tables, tables[:3], tables[:3], g.ctes, g.ctes, g.ctes, g.ctes)...)
	alias := g.name("t")
	return table.name + " " + alias, qualify(alias, table.columns)
}

// item returns a FROM item, which may read the columns of outer.
func (g *generator) item(outer []column, depth int) (string, []column) {
	shape, alias := g.shape(), g.name("t")
	columns, list := declare(shape)
	switch choice := g.IntN(12); {
	case depth > 0 && choice < 3:
		return "LATERAL (" + g.query(shape, outer, depth-1) + ") " + alias + list, qualify(alias, columns)
	case choice == 3:
		rows := make([]string, 1+g.IntN(3))
		for i := range rows {
			var values []string
			for _, k := range shape {
				values = append(values, g.expr(k, outer, 0))
			}
			rows[i] = "(" + strings.Join(values, ", ") + ")"
		}
		return "LATERAL (VALUES " + strings.Join(rows, ", ") + ") " + alias + list, qualify(alias, columns)
	case choice == 4:
		columns, list = declare([]kind{integer, integer})
		call := pick(g, "generate_series(1, (%s)::int %% 4)", "unnest(ARRAY[%s, 2])")
		return fmt.Sprintf(call, g.expr(integer, outer, 0)) + " WITH ORDINALITY " + alias + list, qualify(alias,
			columns)
	}
	return g.table()
}

func (g *generator) from(outer []column, depth int) (string, []column) {
	from, scope := g.item(outer, depth)
	for range pick(g, 0, 0, 0, 1, 1, min(depth, 2)) {
		join, visible := pick(g, "JOIN", "JOIN", "LEFT JOIN", "LEFT JOIN", "RIGHT JOIN", "FULL JOIN"), outer
		if join == "JOIN" || join == "LEFT JOIN" {
			visible = slices.Concat(outer, scope)
		}
		if join == "FULL JOIN" { // PostgreSQL cannot plan every lateral one.
			visible = nil
		}
		right, columns := g.item(visible, depth)
		on := g.equality(scope, columns)
		scope = slices.Concat(scope, columns)
		if join != "FULL JOIN" && g.oneIn(3) {
			on = pick(g, on+" AND ", on+" OR ", "") + g.expr(boolean, slices.Concat(scope, outer), depth)
		}
		from += " " + join + " " + right + " ON " + on
	}
	return from, scope
}

// equality equates a column of each side, if two have the same kind.
func (g *generator) equality(left, right []column) string {
	for range 20 {
		if l, r := pick(g, left...), pick(g, right...); l.kind == r.kind {
			return l.sql + " = " + r.sql
		}
	}
	return "true"
}

func (g *generator) grouped(shape []kind, from string, own, outer []column, depth int) (targets []string, _ string) {
	var keys []string
	scope := slices.Clone(outer)
	for range g.IntN(3) {
		key := pick(g, own...)
		keys, scope = append(keys, key.sql), append(scope, key, key)
	}
	// An aggregate may not stand in a subquery's WHERE unless it reads a column.
	plain := slices.Clone(scope)
	for range 3 {
		scope = append(scope, g.aggregate(own, depth))
	}
	if list := strings.Join(keys, ", "); keys != nil {
		from += " GROUP BY " + pick(g, list, list, list, list, "ROLLUP ("+list+")", "CUBE ("+list+")",
			"GROUPING SETS (("+list+"), "+keys[0]+")")
		scope = append(scope, column{"grouping(" + list + ")", integer})
	}
	if g.oneIn(3) || keys == nil {
		from += " HAVING " + pick(g, "count(*) >= 0", g.expr(boolean, scope, 0),
			g.expr(boolean, plain, depth)+" OR count(*) > 1")
	}
	for _, k := range shape {
		targets = append(targets, pick(g, g.expr(k, scope, 0), g.expr(k, scope, 0), g.expr(k, plain, depth)))
	}
	return targets, from
}

func (g *generator) aggregate(own []column, depth int) column {
	c, filter := pick(g, own...), ""
	if g.oneIn(4) {
		filter = " FILTER (WHERE " + g.expr(boolean, own, depth) + ")"
	}
	options := []column{
		{"count(*)" + filter, integer}, {"count(" + pick(g, "", "DISTINCT ") + c.sql + ")" + filter, integer},
	}
	switch c.kind {
	case boolean:
		return pick(g, append(options, column{pick(g, "bool_and(", "bool_or(") + c.sql + ")" + filter, boolean})...)
	case integer:
		options = append(options, column{
			"(sum(" + pick(g, "", "DISTINCT ") + c.sql + ")" + filter + ")::bigint", integer,
		},
			column{"round(avg(" + c.sql + ")" + filter + ", 2)", decimal})
	case text:
		options = append(options, column{"string_agg(" + c.sql + ", ',' ORDER BY " + c.sql + " DESC)" + filter, text})
	}
	return pick(g, append(options, column{pick(g, "min(", "max(") + c.sql + ")" + filter, c.kind},
		column{"percentile_disc(0.5) WITHIN GROUP (ORDER BY " + c.sql + ")" + filter, c.kind})...)
}

// window returns a window function whose value does not depend on the order of peers.
func (g *generator) window(own []column) column {
	c, key := pick(g, own...), pick(g, own...)
	over := pick(g, "", "PARTITION BY "+pick(g, own...).sql+" ") + "ORDER BY " + key.sql + pick(g, "", " DESC",
		" NULLS FIRST")
	frames := []string{"", " RANGE BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING EXCLUDE TIES",
		" GROUPS BETWEEN 1 PRECEDING AND 1 FOLLOWING",
		" GROUPS 2 PRECEDING EXCLUDE GROUP",
		" ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING EXCLUDE CURRENT ROW"}
	if key.kind == integer {
		frames = append(frames, " RANGE BETWEEN 1 PRECEDING AND 2 FOLLOWING",
			" RANGE BETWEEN 3 PRECEDING AND 1 PRECEDING")
	}
	framed := " OVER (" + over + pick(g, frames...) + ")"
	options := []column{{pick(g, "rank()", "dense_rank()") + " OVER (" + over + ")", integer},
		{"count(" + c.sql + ")" + framed, integer},
		{pick(g, "first_value(", "last_value(") + key.sql + ") OVER (" + over + ")", key.kind}}
	if c.kind != boolean {
		options = append(options, column{pick(g, "min(", "max(") + c.sql + ")" + framed, c.kind})
	}
	if c.kind == integer {
		options = append(options, column{"(sum(" + c.sql + ")" + framed + ")::bigint", integer})
	}
	return pick(g, options...)
}
