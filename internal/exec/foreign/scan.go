package foreign

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// badProbability starts the text that a server is made to fail on. The table's OID
// and the value follow.
const badProbability = "probdb: bad probability in "

func (p *pusher) tableName(rel *schema.Relation) string {
	schemaName, name := remoteName(p.catalog, rel)
	return types.QuoteIdent(schemaName) + "." + types.QuoteIdent(name)
}

// scan reads a foreign table under some conditions, and returns those that it
// could not send.
func (p *pusher) scan(n *plan.Scan, conds []plan.Expr) (*query, []plan.Expr) {
	rel, table, alias := n.Table, p.described(n), p.alias()
	q := &query{
		site:   siteOf(n),
		layout: table.layout,
		tables: []*schema.Relation{rel},
		from:   p.tableName(rel) + " " + alias,
		values: map[*plan.Column]string{},
	}
	if n.Slot != nil {
		n = p.identified(n)
		q.scan = n
		if len(rel.Exclusive) > 0 {
			p.blockReads[rel.OID] = append(p.blockReads[rel.OID], blockRead{n, conds})
		}
	}
	var probability *plan.Column
	for i, col := range n.Cols {
		c := &rel.Columns[n.Positions[i]]
		sql, exact := p.column(q.site, table, alias, c)
		q.values[col], p.inexact[col] = sql, !exact
		if actual := table.columns[table.key]; columnName(c) == table.key && actual.t == c.Type &&
			(!isText(c.Type) || p.keepsCollation(q.site, actual)) {
			q.layout.keys = append(q.layout.keys, sql)
		}
		if n.Positions[i] == rel.Probability() {
			probability = col
		}
	}
	sent, texts, kept := p.conditions(q, conds)
	if rel.Probability() < 0 {
		return q.filtered(texts...), kept
	}
	// No condition on the probability may hide a bad one, and none that can fail may
	// run before them.
	var guarded []string
	for i, cond := range sent {
		if mayFail(cond) || slices.Contains(plan.Reads(cond), probability) {
			guarded = append(guarded, texts[i])
		} else {
			q.where = append(q.where, texts[i])
		}
	}
	value, _ := p.column(q.site, table, alias, &rel.Columns[rel.Probability()])
	return q.filtered(fmt.Sprintf("CASE WHEN %[1]s BETWEEN 0 AND 1 THEN %[2]s ELSE ('%[3]s%[4]d: ' || "+
		"coalesce(%[1]s::text, 'NULL'))::boolean END",
		value, cmp.Or(strings.Join(guarded, " AND "), "true"), badProbability, rel.OID)), kept
}

// conditions splits conditions into those that can be sent, with their SQL, and the
// rest. One that can fail stays behind an earlier one that stays, which may guard it.
func (p *pusher) conditions(q *query, conds []plan.Expr) (sent []plan.Expr, texts []string, kept []plan.Expr) {
	pr := p.over(q)
	for _, cond := range conds {
		pr.failed = len(kept) > 0 && mayFail(cond)
		if text := pr.expr(cond); pr.failed {
			kept = append(kept, cond)
		} else {
			sent, texts = append(sent, cond), append(texts, text)
		}
	}
	return sent, texts, kept
}
