package hook

import (
	"slices"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// withoutHopelessGroups rewrites a HAVING that wants a sum or a count to reach a constant. A
// plain aggregate over the stored rows finds first the groups whose positive values could, so
// that the others get no lineage and are not drawn. It returns any other node as it is.
func (r *rewriter) withoutHopelessGroups(n *plan.Filter) *plan.Filter {
	agg, ok := n.Input.(*plan.Aggregate)
	if !ok || len(agg.Keys) == 0 || agg.OverWorlds() || isVolatile(agg) || !isPlainTable(agg.Input) ||
		!r.uncertain(agg) || slices.ContainsFunc(plan.Exprs(agg), mayFail) {
		return n
	}
	for _, cond := range plan.Conjuncts(n.Cond) {
		a, least := floorOf(cond, agg)
		if a == nil {
			continue
		}
		most := *a
		most.Col = like(a.Col)
		if a.Fn.Is("sum") {
			most.Filter = plan.Conjoin(append(plan.Conjuncts(a.Filter), r.operator(">", a.Args[0], bigint(0))))
		}
		hopeful := &plan.Aggregate{Input: asStored(agg.Input), Keys: freshKeys(agg), Aggs: []plan.Agg{most}}
		reached := &plan.Coalesce{Args: []plan.Expr{most.Col, r.cast(bigint(0), most.Col.T)}}
		join := &plan.Join{Kind: plan.Semi, Left: agg.Input}
		join.Right = plan.Where(hopeful, r.operator(">=", reached, least))
		for i, k := range agg.Keys {
			join.Keys = append(join.Keys, plan.JoinKey{Left: k.Expr, Right: hopeful.Keys[i].Col, NullsEqual: true})
		}
		return &plan.Filter{Input: &plan.Aggregate{Input: join, Keys: agg.Keys, Aggs: agg.Aggs}, Cond: n.Cond}
	}
	return n
}

// floorOf returns the exact sum or count that a condition wants to be at least a constant, and that constant.
func floorOf(cond plan.Expr, n *plan.Aggregate) (*plan.Agg, plan.Expr) {
	c, ok := cond.(*plan.Call)
	if !ok || !isComparison(c) || c.Fn.Name == "<>" {
		return nil, nil
	}
	value, least := c.Args[0], c.Args[1]
	if c.Fn.Name[0] == '<' {
		value, least = least, value
	}
	for i, a := range n.Aggs {
		exact := a.Col.T.OID == types.Int8.OID || a.Col.T.OID == types.Numeric.OID
		if plan.Expr(a.Col) == value && (a.Fn.Is("sum") || a.Fn.Is("count")) && exact && isConstant(least) {
			return &n.Aggs[i], least
		}
	}
	return nil, nil
}

// isPlainTable reports whether n reads one stored table, through conditions that raise no error.
func isPlainTable(n plan.Node) bool {
	if f, ok := n.(*plan.Filter); ok {
		return !isVolatile(f) && !mayFail(f.Cond) && isPlainTable(f.Input)
	}
	scan, ok := n.(*plan.Scan)
	return ok && scan.Table.Kind == schema.Table && scan.Table.Lineage == nil
}

// asStored returns such a plan over the stored rows.
func asStored(n plan.Node) plan.Node {
	if scan, ok := n.(*plan.Scan); ok {
		c := *scan
		c.Stored = true
		return &c
	}
	return plan.MapInputs(n, asStored)
}
