package hook

import (
	"slices"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

func (l *lifter) setOp(n *plan.SetOp, m multiplicity) lifted {
	switch {
	case n.Kind == plan.UnionAll:
		event := newEvent()
		union := &plan.SetOp{Kind: plan.UnionAll, Cols: append(slices.Clone(n.Cols), event)}
		for _, b := range n.Branches {
			union.Branches = append(union.Branches, l.unionBranch(b, n.Cols, m))
		}
		return lifted{union, []*plan.Column{event}}
	case n.Kind == plan.Except:
		return l.lift(asJoin(n, plan.Anti), m)
	case n.Kind == plan.Intersect, n.Kind == plan.IntersectAll && m == asSet:
		return l.lift(&plan.Aggregate{Input: asJoin(n, plan.Semi), Keys: plan.Pass(n.Cols)}, m)
	}
	return l.lift(l.asCounts(n), m)
}

// unionBranch lifts a branch of a union. Read as a set, each branch gets its own
// read-once form.
func (l *lifter) unionBranch(b plan.Branch, cols []*plan.Column, m multiplicity) plan.Branch {
	if m == asBag || !l.uncertain(b.Input) || !mergeable(cols) {
		return l.branch(b, m)
	}
	keys := rename(b.Exprs, nil)
	x := l.distinct(b.Input, keys, false)
	return plan.Branch{Input: x.node, Exprs: append(plan.AsExprs(plan.Defined(keys)), x.events[0])}
}

// rename defines cols by exprs, or new columns if cols is nil.
func rename(exprs []plan.Expr, cols []*plan.Column) []plan.Def {
	defs := make([]plan.Def, len(exprs))
	for i, e := range exprs {
		defs[i] = (plan.Def{Col: like(e), Expr: e})
		if cols != nil {
			defs[i].Col = cols[i]
		}
	}
	return defs
}

// asJoin writes INTERSECT or EXCEPT as a join of the distinct left rows.
func asJoin(n *plan.SetOp, kind plan.JoinKind) plan.Node {
	left, right := n.Branches[0], n.Branches[1]
	join := &plan.Join{Kind: kind, Right: right.Input, Left: distinctRows(left, n.Cols)}
	for i, c := range n.Cols {
		join.Keys = append(join.Keys, plan.JoinKey{Left: c, Right: right.Exprs[i], NullsEqual: true})
	}
	return join
}

func distinctRows(b plan.Branch, cols []*plan.Column) plan.Node {
	// An aggregate without keys would have a row even when its input has none.
	always := plan.Def{Col: &plan.Column{Name: "row", T: types.Int8}, Expr: bigint(1)}
	return &plan.Aggregate{Input: b.Input, Keys: append(rename(b.Exprs, cols), always)}
}

// asCounts writes INTERSECT ALL or EXCEPT ALL by counting each row's copies.
func (l *lifter) asCounts(n *plan.SetOp) plan.Node {
	side := &plan.Column{Name: "side", T: types.Int4}
	union := &plan.SetOp{Kind: plan.UnionAll, Cols: append(plan.Defined(rename(plan.AsExprs(n.Cols), nil)), side)}
	for i, b := range n.Branches {
		sign := like(side)
		input := extend(b.Input, sign, &plan.Const{Value: int64(1 - 2*i), T: types.Int4})
		union.Branches = append(union.Branches, plan.Branch{Input: input, Exprs: append(slices.Clone(b.Exprs), sign)})
	}
	counts := &plan.Aggregate{Input: union, Keys: rename(plan.AsExprs(union.Cols[:len(n.Cols)]), n.Cols)}
	add := func(a plan.Agg) plan.Expr {
		a.Col = &plan.Column{Name: "copies", T: types.Int8}
		counts.Aggs = append(counts.Aggs, a)
		return a.Col
	}
	var copies plan.Expr
	if n.Kind == plan.ExceptAll {
		copies = add(plan.Agg{Fn: l.function("sum", types.Int4), Args: []plan.Expr{side}})
	} else {
		onLeft := add(plan.Agg{Fn: l.function("count"), Filter: l.operator(">", side, bigint(0))})
		onRight := add(plan.Agg{Fn: l.function("count"), Filter: l.operator("<", side, bigint(0))})
		copies = &plan.Call{Fn: fn.Least(), Args: []plan.Expr{onLeft, onRight}, T: types.Int8}
	}
	series := plan.RowsCall{Fn: l.function("generate_series", types.Int8, types.Int8),
		Args: []plan.Expr{bigint(1), copies}, Cols: []*plan.Column{{Name: "copy", T: types.Int8}}}
	return &plan.Unnest{Input: counts, Calls: []plan.RowsCall{series}}
}
