package foreign

import (
	"fmt"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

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
		case *plan.Sample, *plan.Frequency: // A row's draw must not depend on which columns the query reads.
			inferred, shown = true, true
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
		if len(rel.Exclusive) > 0 {
			positions = append(append(positions, rel.Probability()), blockPositions(rel)...)
		}
		slices.Sort(positions)
		p.identities[rel.OID] = slices.Compact(positions)
	}
	if !inferred && len(tables) == 0 {
		return nil
	}
	return p.checkAliases(root)
}

// checkAliases refuses two names for the same uncertain rows, which would pass for independent.
func (p *pusher) checkAliases(root plan.Node) error {
	var seen []*plan.Scan
	for _, scan := range foreignScans(root) {
		if scan.Table.Probability() < 0 {
			continue
		}
		for _, other := range seen {
			if other.Table.OID != scan.Table.OID && p.sameEvents(other, scan) {
				return pgerr.New(pgerr.FeatureNotSupported, `foreign tables "%s" and "%s" name the same uncertain rows`,
					other.Table.Name, scan.Table.Name).
					WithHint("Use one of them twice, so that a row read twice is one event.")
			}
		}
		seen = append(seen, scan)
	}
	return nil
}

// sameEvents reports whether two scans could read one probability of one remote row.
func (p *pusher) sameEvents(a, b *plan.Scan) bool {
	probability := func(rel *schema.Relation) string { return columnName(&rel.Columns[rel.Probability()]) }
	address := func(rel *schema.Relation) string {
		server := p.catalog.Server(rel.Server).Options
		return fmt.Sprintf("%q", []string{server["host"], server["port"], server["dbname"], p.tableName(rel)})
	}
	return probability(a.Table) == probability(b.Table) &&
		(address(a.Table) == address(b.Table) || p.described(a).sharesRows(p.described(b)))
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
