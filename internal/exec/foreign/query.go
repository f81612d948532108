package foreign

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// site is a server and the user who reaches it. Only queries of one site combine.
type site struct{ server, user types.OID }

func siteOf(n *plan.Scan) site { return site{n.Table.Server, n.User} }

// query is a SELECT without its select list. It is not changed once it is built.
type query struct {
	site
	layout layout
	tables []*schema.Relation
	from   string
	joined bool // From is a join.
	where  []string
	values map[*plan.Column]string // The columns that it can output.
	// scan is set if its rows must keep their identity. It then only gains conditions.
	scan *plan.Scan
}

// filtered returns q with more conditions.
func (q *query) filtered(conds ...string) *query {
	c := *q
	c.where = slices.Concat(q.where, conds)
	return &c
}

// sql writes the query with a select list.
func (q *query) sql(outputs ...string) string {
	sql := "SELECT "
	for i, output := range outputs {
		if i > 0 {
			sql += ", "
		}
		sql += output + " AS " + outputName(i)
	}
	sql = strings.TrimSuffix(sql, " ") + " FROM " + q.from
	if len(q.where) > 0 {
		sql += " WHERE " + strings.Join(q.where, " AND ")
	}
	return sql
}

func outputName(i int) string { return "c" + strconv.Itoa(i+1) }

func (p *pusher) alias() string {
	p.aliases++
	return "r" + strconv.Itoa(p.aliases)
}

// nest makes a subquery of q with a select list and the clauses after WHERE, and
// names its outputs.
func (p *pusher) nest(q *query, cols []*plan.Column, outputs []string, clauses string) *query {
	if len(outputs) == 0 {
		outputs = []string{"true"} // Citus cannot pass on a result without columns.
	}
	alias := p.alias()
	out := &query{
		site:   q.site,
		layout: q.layout.named(outputs, func(i int) string { return alias + "." + outputName(i) }),
		tables: q.tables,
		from:   "(" + q.sql(outputs...) + clauses + ") " + alias,
		values: map[*plan.Column]string{},
	}
	for i, col := range cols {
		out.values[col] = alias + "." + outputName(i)
	}
	return out
}

// nestAll is nest for those of some columns that q has.
func (p *pusher) nestAll(q *query, cols []*plan.Column, clauses string) *query {
	cols = slices.DeleteFunc(slices.Clone(cols), func(c *plan.Column) bool { return q.values[c] == "" })
	return p.nest(q, cols, q.outputs(cols), clauses)
}

func (q *query) outputs(cols []*plan.Column) []string {
	outputs := make([]string, len(cols))
	for i, col := range cols {
		outputs[i] = q.values[col]
	}
	return outputs
}

// nestGroups is nest for aggregates. It groups by the first few outputs.
func (p *pusher) nestGroups(q *query, cols []*plan.Column, outputs []string, keys int, having string) *query {
	clauses := ""
	for i := range keys {
		clauses += ", " + strconv.Itoa(i+1)
	}
	grouped := *q
	grouped.layout = q.layout.grouped(outputs[:keys])
	return p.nest(&grouped, cols, outputs, strings.Replace(clauses, ",", " GROUP BY", 1)+having)
}

// tablesOf lists the tables of both queries, each once.
func tablesOf(a, b *query) []*schema.Relation {
	return slices.Concat(a.tables, slices.DeleteFunc(slices.Clone(b.tables), func(t *schema.Relation) bool {
		return slices.Contains(a.tables, t)
	}))
}

// join joins two queries. B's conditions must hold of the result.
func join(a *query, keyword string, b *query, on []string) *query {
	right := b.from
	if b.joined {
		right = "(" + right + ")"
	}
	out := &query{site: a.site, tables: tablesOf(a, b), joined: true, where: slices.Concat(a.where, b.where),
		values: maps.Clone(a.values),
		from:   fmt.Sprintf("%s %s %s ON %s", a.from, keyword, right, cmp.Or(strings.Join(on, " AND "), "true"))}
	maps.Copy(out.values, b.values)
	out.layout = a.layout.containing(b.layout)
	if keyword == "JOIN" {
		out.layout = joined(a.layout, b.layout)
	}
	return out
}

// semiJoin keeps the rows of a for which "EXISTS" or "NOT EXISTS" holds of b.
func semiJoin(a *query, test string, b *query, on []string) *query {
	return a.tested(test+" ("+b.filtered(on...).sql()+")", b)
}

// tested returns q with a condition that has a subquery.
func (q *query) tested(cond string, subquery *query) *query {
	out := q.filtered(cond)
	out.tables, out.layout = tablesOf(q, subquery), q.layout.containing(subquery.layout)
	out.layout.subqueries = true
	return out
}

// keyedSemiJoin keeps the rows of a whose keys equal those of some row of b. It is nil if the server cannot do that.
func keyedSemiJoin(a, b *query, aKeys, bKeys []string) *query {
	var on []string
	for i := range aKeys {
		on = append(on, equal(aKeys[i], bKeys[i], false))
	}
	if canCorrelate(a.layout, b.layout, on) {
		return semiJoin(a, "EXISTS", b, on)
	}
	list := b.sql(bKeys...)
	switch {
	case colocated(a.layout, b.layout, on):
	case canList(a.layout, b.layout): // OFFSET makes Citus compute the list beforehand, and not try to join.
		list = strings.Replace(list, "SELECT", "SELECT DISTINCT", 1) + " OFFSET 0"
	default:
		return nil
	}
	return a.tested("("+strings.Join(aKeys, ", ")+") IN ("+list+")", b)
}

// parameter returns a placeholder for a value that is computed here. No SQL holds a NUL.
func (p *pusher) parameter(e plan.Expr) string {
	p.args = append(p.args, e)
	return "\x00" + strconv.Itoa(len(p.args)-1) + "\x00"
}

// remote finishes a query that outputs some columns.
func (p *pusher) remote(q *query, cols []*plan.Column) *plan.Remote {
	n := &plan.Remote{Server: p.catalog.Server(q.server), User: q.user, Tables: q.tables, Cols: cols}
	if q.scan != nil {
		n.Cols, n.Slot, n.Positions = q.scan.Cols, q.scan.Slot, q.scan.Positions
	}
	n.Recoded = p.recoded[q.site]
	for _, col := range n.Cols {
		n.Comparable = append(n.Comparable, portable(col.T) && !p.inexact[col])
	}
	pieces := strings.Split(q.sql(q.outputs(n.Cols)...), "\x00")
	for i := 1; i < len(pieces); i += 2 {
		number, _ := strconv.Atoi(pieces[i])
		at := slices.Index(n.Args, p.args[number])
		if at < 0 {
			at, n.Args = len(n.Args), append(n.Args, p.args[number])
		}
		pieces[i] = "$" + strconv.Itoa(at+1)
	}
	n.SQL = strings.Join(pieces, "")
	p.queries[n] = q
	return n
}
