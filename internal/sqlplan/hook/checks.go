package hook

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// perWorld calls visit for each node under n whose rows differ between worlds,
// also in the CTEs that it reads.
func (r *rewriter) perWorld(n plan.Node, visit func(plan.Node)) {
	seen := map[*plan.Source]bool{}
	var walk func(n plan.Node)
	walk = func(n plan.Node) {
		if !isWithChain(n) && !r.uncertain(n) {
			return
		}
		visit(n)
		switch n := n.(type) {
		case *plan.With:
			defer r.bind(n.Source, &source{def: n.Def, uncertain: r.uncertain(n.Def.Input)})()
			walk(n.Body)
			return
		case *plan.Ref:
			if !seen[n.Source] {
				seen[n.Source] = true
				walk(r.sources[n.Source].def.Input)
			}
		}
		for _, in := range plan.Inputs(n) {
			walk(in)
		}
	}
	walk(n)
}

// checkScans refuses the tables that an aggregate cannot read in each world.
func (r *rewriter) checkScans(n plan.Node) {
	for _, input := range plan.Inputs(n) {
		r.perWorld(input, func(n plan.Node) {
			if scan, ok := n.(*plan.Scan); ok && scan.Unweighable {
				r.fail(pgerr.New(pgerr.InsufficientPrivilege, "permission denied for table %s", scan.Table.Name).
					WithDetail("A query over possible worlds reads the probability column.").
					WithHint("It needs SELECT on column %q.", scan.Table.Columns[scan.Table.Probability()].Name))
			}
			if scan, ok := n.(*plan.Scan); ok && scan.Table.Lineage != nil && scan.Table.Lineage.Data == nil {
				r.fail(errNoLineage(scan.Table))
			}
		})
	}
}

// checkReadable refuses to show the rows of a table that the user may read only
// through a view.
func (r *rewriter) checkReadable(n *plan.Aggregate, a plan.Agg) {
	r.perWorld(n.Input, func(n plan.Node) {
		if scan, ok := n.(*plan.Scan); ok && scan.Secret {
			r.fail(pgerr.New(pgerr.InsufficientPrivilege, "permission denied for table %s", scan.Table.Name).
				WithDetail("%s() shows the rows behind an answer.", a.Fn.Name).
				WithHint("It needs SELECT on every uncertain table that the query reads; prob() does not."))
		}
	})
}

// checkStoredRowsMatch refuses an ordinary aggregate beside prob() unless the
// rows that it ranges over are the union of the worlds' rows.
func (r *rewriter) checkStoredRowsMatch(n *plan.Aggregate, a plan.Agg) {
	r.perWorld(n.Input, func(n plan.Node) {
		if cause := r.nonMonotone(n); cause != "" {
			r.fail(pgerr.New(pgerr.FeatureNotSupported, "%s() beside a probability has no clear meaning over %s",
				a.Fn.Name, cause).
				WithHint("Use expected_count() or expected_sum(), or put the aggregate in a subquery to get its " +
					"distribution, exactly or with prob_sampled(n)."))
		}
	})
}

func (r *rewriter) nonMonotone(n plan.Node) string {
	switch n := n.(type) {
	case *plan.Scan:
		if len(n.Table.Exclusive) > 0 {
			return "exclusive rows"
		}
		if n.Table.Lineage != nil {
			return "a materialized view of uncertain rows"
		}
	case *plan.Join:
		if n.Kind == plan.Full || n.Kind != plan.Inner && n.Kind != plan.Semi && r.uncertain(n.Right) {
			return "an outer join, a negation or a subquery's value"
		}
	case *plan.SetOp:
		if slices.Contains([]plan.SetKind{plan.Except, plan.ExceptAll}, n.Kind) && r.uncertain(n.Branches[1].Input) {
			return "EXCEPT"
		}
	case *plan.Limit, *plan.Window:
		return "LIMIT or a window function over uncertain rows"
	case *plan.Aggregate:
		if len(n.Aggs) > 0 {
			return "an aggregate of uncertain rows"
		}
	}
	return ""
}
