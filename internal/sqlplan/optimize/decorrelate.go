package optimize

import (
	"slices"

	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// decorrelate turns every subquery and every lateral reference into joins.
//
// It works from the outside in. A plan is called finished once it has neither.
// A subquery is attached to a finished input, rewritten so that it no longer
// reads that input's columns, and only then searched for subqueries of its own.
// So a subquery never reads anything but the input that it is attached to.
func decorrelate(o *optimizer, root plan.Node) plan.Node {
	d := &decorrelator{optimizer: o}
	d.readsWorlds = anyNode(root, func(n plan.Node) bool {
		agg, ok := n.(*plan.Aggregate)
		return ok && agg.OverWorlds()
	})
	return d.finish(root)
}

type decorrelator struct {
	*optimizer
	inWorlds bool // Below an aggregate over possible worlds.
	// readsWorlds says that the statement has such an aggregate, which may read any of its CTEs.
	readsWorlds bool
}

// finish decorrelates a plan that reads no outer columns.
func (d *decorrelator) finish(n plan.Node) plan.Node {
	switch n := n.(type) {
	case *plan.Scan, *plan.Ref:
		return n
	case *plan.Join:
		j := *n
		j.Left = d.finish(n.Left)
		return d.join(j)
	case *plan.Aggregate:
		if n.OverWorlds() {
			d = &decorrelator{d.optimizer, true, true}
		}
	case *plan.Values:
		if !anyExpr(n, hasSubquery) {
			return n
		}
		return d.finish(splitValues(n))
	}
	return d.own(plan.MapInputs(n, d.finish))
}

// own removes the subqueries of a node whose one input is finished.
func (d *decorrelator) own(n plan.Node) plan.Node {
	if !anyExpr(n, hasSubquery) {
		return n
	}
	h := &hoister{decorrelator: d, input: firstInput(n), done: map[*plan.Subquery]plan.Expr{}}
	h.unguarded = d.readsWorlds && manySubqueries(n)
	switch x := n.(type) {
	case *plan.Filter:
		return h.filter(plan.Conjuncts(x.Cond))
	case *plan.Limit:
		return d.finish(d.limitByRank(x, nil))
	case *plan.Aggregate:
		n = guardByFilters(x)
	}
	n = plan.MapExprs(n, func(e plan.Expr) plan.Expr { return h.expr(e, nil, false) })
	return withInput(n, h.input)
}

// guardByFilters keeps the rows that an aggregate's FILTER rejects away from
// the subqueries in its arguments.
func guardByFilters(n *plan.Aggregate) plan.Node {
	aggs := slices.Clone(n.Aggs)
	for i, a := range aggs {
		if a.Filter == nil || IsVolatile(a.Filter) {
			continue
		}
		aggs[i].Args = slices.Clone(a.Args)
		for k, arg := range a.Args {
			if hasSubquery(arg) && mayFail(arg) {
				aggs[i].Args[k] = when(a.Filter, arg, null(arg.Type()))
			}
		}
	}
	return &plan.Aggregate{Input: n.Input, Keys: n.Keys, Aggs: aggs}
}

// splitValues gives each row with a subquery a Project to hold it.
func splitValues(n *plan.Values) plan.Node {
	union := &plan.SetOp{Kind: plan.UnionAll, Cols: n.Cols}
	var plain *plan.Values // The run of other rows that is being collected.
	for _, row := range n.Rows {
		nested := slices.ContainsFunc(row, hasSubquery)
		if !nested && plain != nil {
			plain.Rows = append(plain.Rows, row)
			continue
		}
		cols := freshColumns(n.Cols)
		plain = &plan.Values{Cols: cols, Rows: [][]plan.Expr{row}}
		branch := plan.Branch{Input: plain, Exprs: plan.AsExprs(cols)}
		if nested {
			branch.Input, plain = valuesAsProject(plain), nil
		}
		union.Branches = append(union.Branches, branch)
	}
	if len(n.Rows) == 1 {
		return valuesAsProject(n)
	}
	return union
}

// valuesAsChoice rewrites rows of expressions as a Project over constants, to
// which other columns can be joined.
func (o *optimizer) valuesAsChoice(n *plan.Values) plan.Node {
	if len(n.Rows) == 1 {
		return valuesAsProject(n)
	}
	index := newColumn("row", types.Int8)
	numbers := &plan.Values{Cols: []*plan.Column{index}}
	for i := range n.Rows {
		numbers.Rows = append(numbers.Rows, []plan.Expr{bigint(i)})
	}
	var choose func(col, from, to int) plan.Expr // By bisection.
	choose = func(col, from, to int) plan.Expr {
		if to-from == 1 {
			return n.Rows[from][col]
		}
		mid := (from + to) / 2
		return when(o.operator("<", index, bigint(mid)), choose(col, from, mid), choose(col, mid, to))
	}
	defs := make([]plan.Def, len(n.Cols))
	for i, c := range n.Cols {
		defs[i] = plan.Def{Col: c, Expr: choose(i, 0, len(n.Rows))}
	}
	return &plan.Project{Input: numbers, Defs: defs}
}

// valuesAsProject rewrites a single row as a Project.
func valuesAsProject(n *plan.Values) plan.Node {
	defs := make([]plan.Def, len(n.Cols))
	for i, c := range n.Cols {
		defs[i] = plan.Def{Col: c, Expr: n.Rows[0][i]}
	}
	return &plan.Project{Input: plan.OneRow(), Defs: defs}
}
