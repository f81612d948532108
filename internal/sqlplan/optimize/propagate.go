package optimize

import (
	"slices"

	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// classes is a union-find structure over equated columns.
type classes map[*plan.Column]*plan.Column

func (c classes) find(col *plan.Column) *plan.Column {
	root := col
	for c[root] != nil {
		root = c[root]
	}
	for col != root {
		col, c[col] = c[col], root
	}
	return root
}

func (c classes) union(a, b *plan.Column) {
	a, b = c.find(a), c.find(b)
	if a != b {
		c[b] = a
	}
}

// equatedColumns returns the operands of an equality of two columns.
func equatedColumns(cond plan.Expr) (a, b *plan.Column, ok bool) {
	left, right, _ := EquiKey(cond)
	a, _ = left.(*plan.Column)
	b, _ = right.(*plan.Column)
	return a, b, a != nil && b != nil
}

// pinned returns the column that cond equates with an invariant value or list, or nil.
func pinned(cond plan.Expr) *plan.Column {
	left, right, _ := EquiKey(cond)
	if q, ok := cond.(*plan.Quantified); ok && !q.All && q.Op.Name == "=" {
		left, right = q.Left, q.Array
	}
	if is[*plan.Column](right) && !is[*plan.Quantified](cond) {
		left, right = right, left
	}
	if col, ok := left.(*plan.Column); ok && invariant(right) {
		return col
	}
	return nil
}

// propagated returns conditions that hold for the pairs of rows that j matches,
// given that conds do: from a = b and a = 1 follows b = 1. It yields them only
// for the columns that are equated across j; lower joins carry them further.
func (p *filterPusher) propagated(j *plan.Join, conds []plan.Expr, right colSet) []plan.Expr {
	if !p.derive {
		return nil
	}
	var targets []*plan.Column
	for _, cond := range conds {
		if a, b, ok := equatedColumns(cond); ok && right[a] != right[b] {
			targets = append(targets, a, b)
		}
	}
	if len(targets) == 0 {
		return nil
	}
	facts := appendFacts(appendFacts(slices.Clip(conds), j.Left), j.Right)
	if !slices.ContainsFunc(facts, func(e plan.Expr) bool { return pinned(e) != nil }) {
		return nil
	}
	equal := classes{}
	for _, fact := range facts {
		if a, b, ok := equatedColumns(fact); ok {
			equal.union(a, b)
		}
	}
	pins, hasPin := map[*plan.Column]plan.Expr{}, colSet{}
	for _, fact := range facts {
		if col := pinned(fact); col != nil {
			pins[equal.find(col)], hasPin[col] = fact, true
		}
	}
	var derived []plan.Expr
	for _, col := range targets {
		if pin := pins[equal.find(col)]; pin != nil && !hasPin[col] {
			derived, hasPin[col] = append(derived, plan.Conjuncts(p.repin(pin, col))...), true
		}
	}
	return derived
}

// repin returns pin applied to col, or nil if no operator takes col as it is.
func (o *optimizer) repin(pin plan.Expr, col *plan.Column) plan.Expr {
	from := pinned(pin)
	moved := substitution{from: col}.expr(pin)
	if from.T.OID == col.T.OID {
		return moved
	}
	c, ok := moved.(*plan.Call)
	if !ok {
		return nil
	}
	r, err := o.Registry.ResolveOperator("=", c.Args[0].Type(), c.Args[1].Type())
	if err != nil || r.Args[0].OID != c.Args[0].Type().OID || r.Args[1].OID != c.Args[1].Type().OID {
		return nil
	}
	return predicate(r.Fn, c.Args...)
}

// appendFacts appends conditions that are true of every row of n. They may read
// columns that n hides.
func appendFacts(facts []plan.Expr, n plan.Node) []plan.Expr {
	switch n := n.(type) {
	case *plan.Filter:
		return appendFacts(append(facts, plan.Conjuncts(n.Cond)...), n.Input)
	case *plan.Project:
		return appendFacts(facts, n.Input)
	case *plan.Join:
		if n.Kind == plan.Inner {
			facts = appendFacts(append(facts, plan.Conjuncts(n.Cond)...), n.Right)
		}
		if n.Kind != plan.Full {
			return appendFacts(facts, n.Left)
		}
	}
	return facts
}
