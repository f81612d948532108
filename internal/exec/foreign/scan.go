package foreign

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// badProbability starts the text that a server is made to fail on. The table's OID
// and the value follow.
const badProbability = "probdb: bad probability in "

func remoteColumn(c *schema.Column) string {
	return types.QuoteIdent(cmp.Or(c.Options["column_name"], c.Name))
}

// tableName is where a foreign table is on its server. Without an option, its
// schema has the same name there.
func (p *pusher) tableName(rel *schema.Relation) string {
	namespace := cmp.Or(rel.Options["schema_name"], p.catalog.Namespace(rel.Namespace).Name)
	return types.QuoteIdent(namespace) + "." + types.QuoteIdent(cmp.Or(rel.Options["table_name"], rel.Name))
}

// scan reads a foreign table under some conditions, and returns those that it
// could not send.
func (p *pusher) scan(n *plan.Scan, conds []plan.Expr) (*query, []plan.Expr) {
	rel, alias := n.Table, p.alias()
	q := &query{
		site:   site{rel.Server, n.User},
		tables: []*schema.Relation{rel},
		from:   p.tableName(rel) + " " + alias,
		values: map[*plan.Column]string{},
	}
	if n.Slot != nil {
		n = p.identified(n)
		q.scan = n
	}
	// The cast costs nothing where the server's column has the declared type.
	column := func(position int) string {
		c, t := &rel.Columns[position], rel.Columns[position].Type
		if isText(t) && t.OID != types.BPChar.OID { // A cast would cut a long value short.
			t = t.Bare()
		}
		return alias + "." + remoteColumn(c) + "::" + typeName(t)
	}
	var probability *plan.Column
	for i, col := range n.Cols {
		q.values[col] = column(n.Positions[i])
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
	return q.filtered(fmt.Sprintf("CASE WHEN %[1]s BETWEEN 0 AND 1 THEN %[2]s ELSE ('%[3]s%[4]d: ' || "+
		"coalesce(%[1]s::text, 'NULL'))::boolean END",
		column(rel.Probability()), cmp.Or(strings.Join(guarded, " AND "), "true"), badProbability, rel.OID)), kept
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

// A server has no name for a row that holds for views and shards too, so lineage
// knows a row by its values, and by its number among equal rows. That is enough if
// all of a statement's reads fetch the same columns, and every column that they
// filter by: equal rows then come together or not at all, and any can stand for any.

// survey finds the columns by which each table's rows are known.
func (p *pusher) survey(root plan.Node) error {
	var tables []*schema.Relation
	inferred, shown := false, false
	plan.Walk(root, func(n plan.Node) {
		switch n := n.(type) {
		case *plan.Infer:
			inferred = true
			shown = shown || n.Asks(fn.ShowsRows)
		case *plan.Scan:
			if n.Table.Kind == schema.Foreign && n.Slot != nil {
				tables = append(tables, n.Table)
				p.identities[n.Table.OID] = append(p.identities[n.Table.OID], n.Positions...)
			}
		}
	})
	for _, rel := range tables {
		positions := p.identities[rel.OID]
		for position := 0; shown && position < len(rel.Columns); position++ {
			positions = append(positions, position)
		}
		slices.Sort(positions)
		p.identities[rel.OID] = slices.Compact(positions)
	}
	if !inferred {
		return nil
	}
	return p.checkAliases(root)
}

// checkAliases refuses two names for the same uncertain rows, which would pass for independent.
func (p *pusher) checkAliases(root plan.Node) (err error) {
	seen := map[string]*schema.Relation{}
	plan.Walk(root, func(n plan.Node) {
		scan, ok := n.(*plan.Scan)
		if !ok || scan.Table.Kind != schema.Foreign || scan.Table.Probability() < 0 {
			return
		}
		rel, server := scan.Table, p.catalog.Server(scan.Table.Server).Options
		name := fmt.Sprintf("%q", []string{
			server["host"], server["port"], server["dbname"], p.tableName(rel),
			remoteColumn(&rel.Columns[rel.Probability()]),
		})
		if other := seen[name]; other != nil && other.OID != rel.OID {
			err = pgerr.New(pgerr.FeatureNotSupported, `foreign tables "%s" and "%s" name the same uncertain rows`,
				other.Name, rel.Name).
				WithHint("Use one of them twice, so that a row read twice is one event.")
		}
		seen[name] = rel
	})
	return err
}

// identified returns a scan of the columns by which its table's rows are known.
func (p *pusher) identified(n *plan.Scan) *plan.Scan {
	c := *n
	c.Cols, c.Positions = nil, p.identities[n.Table.OID]
	for _, position := range c.Positions {
		col := &plan.Column{
			Name:  n.Table.Columns[position].Name,
			Table: n.Alias,
			T:     n.Table.Columns[position].Type.Wire(),
		}
		if at := slices.Index(n.Positions, position); at >= 0 {
			col = n.Cols[at]
		}
		c.Cols = append(c.Cols, col)
	}
	return &c
}
