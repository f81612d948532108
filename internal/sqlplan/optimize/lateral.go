package optimize

import (
	"slices"

	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// correlated reports whether right reads left's columns.
func correlated(left, right plan.Node) bool {
	var outer colSet
	return planContains(right, func(e plan.Expr) bool {
		if outer == nil && is[*plan.Column](e) {
			outer = outputs(left)
		}
		return outer.holds(e)
	})
}

// join finishes a join whose left side is finished.
func (d *decorrelator) join(j plan.Join) plan.Node {
	lateral, nested := correlated(j.Left, j.Right), hasSubquery(j.Cond)
	switch {
	case !lateral && !nested:
		j.Right = d.finish(j.Right)
		return &j
	case j.Kind == plan.Inner, j.Kind == plan.Left && j.Cond == nil && exactlyOneRow(j.Right):
		return d.own(plan.Where(d.apply(j.Left, j.Right), plan.Conjuncts(j.Cond)...))
	case nested && !lateral:
		return d.joinWithSubqueries(j)
	case nested:
		j.Right, j.Cond = plan.Where(j.Right, j.Cond), nil
	}
	return d.attach(j, nil)
}

// apply is the inner lateral join. Operators that work row by row simply take
// the joined rows as their input.
func (d *decorrelator) apply(left, right plan.Node) plan.Node {
	if !correlated(left, right) {
		return cross(left, d.finish(right))
	}
	switch r := right.(type) {
	case *plan.Project:
		return d.own(&plan.Project{
			Input: d.apply(left, r.Input),
			Defs:  append(plan.Pass(appendColumns(nil, left)), r.Defs...),
		})
	case *plan.Filter, *plan.Unnest:
		return d.own(withInput(r, d.apply(left, firstInput(r))))
	case *plan.Values:
		return d.apply(left, d.valuesAsChoice(r))
	case *plan.Join:
		if r.Kind != plan.Full && correlated(left, r.Left) {
			j := *r
			j.Left = d.apply(left, r.Left)
			return d.join(j)
		}
	case *plan.Aggregate:
		if len(r.Keys) == 0 {
			return d.attachOneRow(left, r, nil)
		}
	}
	return d.attach(plan.Join{Left: left, Right: right}, nil)
}

// attachOneRow adds to each row of left the columns of a plan that always has one row.
func (d *decorrelator) attachOneRow(left, right plan.Node, g guard) plan.Node {
	if !correlated(left, right) && (g == nil || !planMayFail(right)) {
		return cross(left, d.finish(right))
	}
	agg, ok := right.(*plan.Aggregate)
	if !ok {
		return d.attach(plan.Join{Kind: plan.Left, Left: left, Right: right}, g)
	}
	grouped, results := groupIfAny(agg)
	return extend(d.attach(plan.Join{Kind: plan.Left, Left: left, Right: grouped}, g), results...)
}

// groupIfAny turns an aggregate without keys into one that has no row for no
// input. Above a left join with it, results define the original's columns.
func groupIfAny(n *plan.Aggregate) (grouped *plan.Aggregate, results []plan.Def) {
	found := newColumn("found", types.Bool)
	grouped = &plan.Aggregate{
		Input: n.Input,
		Keys:  []plan.Def{{Col: found, Expr: boolean(true)}},
		Aggs:  slices.Clone(n.Aggs),
	}
	for i, a := range n.Aggs {
		col, empty := new(*a.Col), &plan.Const{Value: a.Fn.Empty, T: a.Col.T}
		grouped.Aggs[i].Col = col
		var value plan.Expr = col
		switch {
		case a.Fn.PerWorld != nil:
			value = when(found, col, empty)
		case a.Fn.Empty != nil:
			value = &plan.Coalesce{Args: []plan.Expr{col, empty}}
		}
		results = append(results, plan.Def{Col: a.Col, Expr: value})
	}
	return grouped, results
}

// regroup gives an aggregate another input and at least one more key, which
// makes its constant keys needless.
func regroup(n *plan.Aggregate, input plan.Node, more []plan.Def) plan.Node {
	out := &plan.Aggregate{Input: input, Aggs: n.Aggs}
	var constants []plan.Def
	for _, k := range n.Keys {
		if is[*plan.Const](k.Expr) {
			constants = append(constants, k)
		} else {
			out.Keys = append(out.Keys, k)
		}
	}
	out.Keys = append(out.Keys, more...)
	return extend(out, constants...)
}

// attach finishes a join whose right side may read its finished left side, and
// whose own conditions have no subqueries. Left rows that fail g raise no error.
func (d *decorrelator) attach(j plan.Join, g guard) plan.Node {
	var reached plan.Expr
	fallible := g != nil && (planMayFail(j.Right) || mayFail(j.Cond) || mayFail(j.Test))
	if fallible || g != nil && j.Kind == plan.Single {
		reached = g()
	}
	if fallible {
		return d.domainJoin(j, reached)
	}
	var conds []plan.Expr
	if correlated(j.Left, j.Right) {
		p := &puller{decorrelator: d, left: j.Left, scope: newScope(outputs(j.Left))}
		right, ok := p.pull(j.Right)
		if !ok || volatilePlan(j.Right) {
			return d.domainJoin(j, reached)
		}
		j.Right, conds = right, p.conds
	}
	j.Right, j.Cond = d.finish(j.Right), both(append(plan.Conjuncts(reached), conds...), j.Cond)
	return &j
}
