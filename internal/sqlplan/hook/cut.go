package hook

import (
	"slices"

	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// noteCut tells an aggregate below n that n keeps only its most probable groups,
// or those above a threshold. The Limit or Filter stays, and decides.
func (r *rewriter) noteCut(n plan.Node) {
	switch n := n.(type) {
	case *plan.Limit:
		r.noteTop(n)
	case *plan.Filter:
		for _, cond := range plan.Conjuncts(n.Cond) {
			value, threshold := lowerBound(cond)
			if agg, col := origin(n.Input, value); agg != nil && (r.cuts[agg].Col == nil || r.cuts[agg].Col == col) {
				r.cuts[agg] = plan.Cut{Col: col, Top: r.cuts[agg].Top, Threshold: threshold}
			}
		}
	}
}

func (r *rewriter) noteTop(n *plan.Limit) {
	top := plan.Exprs(n)
	if n.Count == nil || slices.ContainsFunc(top, func(e plan.Expr) bool { return !isConstant(e) }) {
		return
	}
	below := n.Input
	for project, ok := below.(*plan.Project); ok; project, ok = below.(*plan.Project) {
		below = project.Input
	}
	if sort, ok := below.(*plan.Sort); ok && sort.Keys[0].Desc {
		if agg, col := origin(sort.Input, sort.Keys[0].Expr); agg != nil {
			r.cuts[agg] = plan.Cut{Col: col, Top: top}
		}
	}
}

// lowerBound splits `value > constant`, in any of its spellings.
func lowerBound(cond plan.Expr) (value, threshold plan.Expr) {
	c, ok := cond.(*plan.Call)
	if !ok || !isComparison(c) || c.Fn.Name == "<>" || c.Fn.Name == "=" {
		return nil, nil
	}
	value, threshold = c.Args[0], c.Args[1]
	if c.Fn.Name[0] == '<' {
		value, threshold = threshold, value
	}
	if !isConstant(threshold) || threshold.Type().Kind() != types.KindFloat {
		return nil, nil
	}
	return value, threshold
}

// origin returns the aggregate over worlds of which e is a column, if nothing
// between them drops a row with a higher value and keeps one with a lower.
func origin(n plan.Node, e plan.Expr) (*plan.Aggregate, *plan.Column) {
	col, ok := e.(*plan.Column)
	if !ok {
		return nil, nil
	}
	switch n := n.(type) {
	case *plan.Project:
		if at := slices.Index(n.Columns(), col); at >= 0 {
			return origin(n.Input, n.Defs[at].Expr)
		}
	case *plan.Filter:
		if value, _ := lowerBound(n.Cond); value == e {
			return origin(n.Input, col)
		}
	case *plan.Aggregate:
		if n.OverWorlds() && len(n.Keys) > 0 {
			return n, col
		}
	}
	return nil, nil
}
