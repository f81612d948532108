package hook

import (
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// keep lifts a materialised view's query.
func (r *rewriter) keep(n *plan.Keep) plan.Node {
	if !r.uncertain(n.Input) {
		return &plan.Values{Cols: n.Cols}
	}
	r.checkScans(n)
	r.checkNotSampled(n.Input)
	l := &lifter{rewriter: r, scope: n, needs: needs{allWorlds: n.AllWorlds}}
	c := *n
	c.Branch = l.branch(n.Branch, asBag)
	return &c
}

// possibleRows returns what a scan of a materialised view reads in each world.
func possibleRows(scan *plan.Scan) *plan.Kept {
	return &plan.Kept{
		View: scan.Table, Tables: scan.Beneath, Cols: scan.Cols, Positions: scan.Positions,
		Root: &plan.Column{Name: "lineage", Table: scan.Alias, T: types.Int8},
	}
}

// kept lifts a scan of a materialised view and its filter. Only the rows that pass get their lineage.
func (l *lifter) kept(scan *plan.Scan, conds []plan.Expr) lifted {
	rows := possibleRows(scan)
	recall := &plan.Recall{
		Input: plan.Where(rows, conds...), From: rows, Root: rows.Root, Event: newEvent(), AllWorlds: l.allWorlds,
	}
	return lifted{node: recall}.when(recall.Event)
}

func errNoLineage(view *schema.Relation) error {
	return pgerr.New(pgerr.ObjectNotInPrerequisiteState, `materialized view "%s" has no lineage`, view.Name).
		WithDetail("It could not be kept: %s.", view.Lineage.Failure).
		WithHint("Ask prob_sampled(n) of a plain view, or change the query and REFRESH MATERIALIZED VIEW.")
}
