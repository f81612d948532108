package hook

import (
	"slices"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn/gate"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// independentRows is a plan whose every row is made of rows of different tuple-independent
// tables. A row's probability is then their product, and it needs no lineage.
type independentRows struct {
	*rewriter
	tables  []types.OID
	weights []*plan.Column
}

// weighed returns n with each row's probability, if n is such a plan.
func (r *rewriter) weighed(n plan.Node) (plan.Node, plan.Expr, bool) {
	x := &independentRows{rewriter: r}
	if !x.fits(n) {
		return nil, nil, false
	}
	n = x.rewrite(n)
	return n, call(gate.Product(), plan.AsExprs(x.weights)...), true
}

func (x *independentRows) fits(n plan.Node) bool {
	if !x.uncertain(n) {
		return true
	}
	switch n := n.(type) {
	case *plan.Scan:
		fresh := !slices.Contains(x.tables, n.Table.OID)
		x.tables = append(x.tables, n.Table.OID)
		return fresh && len(n.Table.Exclusive) == 0 && n.Table.Lineage == nil && n.Table.Kind == schema.Table
	case *plan.Filter, *plan.Project, *plan.Unnest, *plan.Sort:
	case *plan.Join:
		if n.Kind == plan.Full || n.Kind != plan.Inner && x.uncertain(n.Right) {
			return false
		}
	default:
		return false
	}
	return !slices.ContainsFunc(plan.Inputs(n), func(input plan.Node) bool { return !x.fits(input) })
}

func (x *independentRows) rewrite(n plan.Node) plan.Node {
	if !x.uncertain(n) {
		return x.stored(n)
	}
	if rows, ok := n.(*plan.Filter); ok {
		if scan, ok := rows.Input.(*plan.Scan); ok {
			return x.table(scan, plan.Conjuncts(rows.Cond))
		}
	}
	if scan, ok := n.(*plan.Scan); ok {
		return x.table(scan, nil)
	}
	before := len(x.weights)
	n = plan.MapInputs(n, x.rewrite)
	if project, ok := n.(*plan.Project); ok {
		for _, p := range x.weights[before:] {
			if !slices.Contains(project.Columns(), p) {
				project.Defs = append(project.Defs, plan.Def{Col: p, Expr: p})
			}
		}
	}
	return n
}

// table leaves out the rows at 0: last, unless they could raise another condition's error.
func (x *independentRows) table(scan *plan.Scan, conds []plan.Expr) plan.Node {
	scan, p := withProbability(scan)
	x.weights = append(x.weights, p)
	return plan.Where(scan, x.withPositive(p, conds)...)
}
