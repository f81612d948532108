package optimize

import (
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// scalar attaches a scalar subquery and returns its value.
func (h *hoister) scalar(sub plan.Node, g guard) plan.Expr {
	var value plan.Expr = sub.Columns()[0]
	if correlated(h.input, sub) || g != nil && !volatilePlan(sub) {
		// The select list moves out, so that it is computed only for rows that match.
		sub, value = liftSelectList(sub, value)
	}
	if exactlyOneRow(sub) {
		h.input = h.attachOneRow(h.input, sub, g)
		return h.expr(value, g, false)
	}
	kind := plan.Single
	if atMostOneRow(sub) {
		kind = plan.Left
	}
	if !outputs(sub).holds(value) {
		found := newColumn("found", types.Bool)
		sub, value = extend(sub, plan.Def{Col: found, Expr: boolean(true)}), when(found, value, null(value.Type()))
	}
	h.input = h.attach(plan.Join{Kind: kind, Left: h.input, Right: sub}, g)
	return h.expr(value, g, false)
}

// liftSelectList strips the projections and sorts from the top of a plan whose
// only use is value, and returns value in terms of what is left.
func liftSelectList(n plan.Node, value plan.Expr) (plan.Node, plan.Expr) {
	for {
		switch x := n.(type) {
		case *plan.Sort:
			n = x.Input
		case *plan.Project:
			if !is[*plan.Column](value) && anyExpr(x, func(e plan.Expr) bool { return !trivial(e) }) {
				return n, value
			}
			n, value = x.Input, definitions(x.Defs).expr(value)
		default:
			return n, value
		}
	}
}

// keep leaves the input rows for which an EXISTS or ANY is true or, if negated, false.
func (h *hoister) keep(s *plan.Subquery, negated bool) {
	if h.stopped() {
		return
	}
	j := h.quantifier(newCloner().expr(s).(*plan.Subquery), nil, !negated)
	switch {
	case j.Test != nil:
		j.Mark = newColumn("mark", types.Bool)
		h.input = plan.Where(h.attach(j, nil), predicate(fn.Not(), j.Mark))
		return
	case negated:
		j.Kind = plan.Anti
	default:
		j.Kind = plan.Semi
	}
	h.input = h.attach(j, nil)
}

// mark attaches an EXISTS or ANY and returns its value.
func (h *hoister) mark(s *plan.Subquery, g guard, truthy bool) plan.Expr {
	j := h.quantifier(s, g, truthy)
	j.Mark = newColumn("mark", types.Bool)
	h.input = h.attach(j, g)
	return j.Mark
}

// quantifier returns the Mark join for an EXISTS or ANY. It has a Test only if
// a NULL comparison can occur and matters.
func (h *hoister) quantifier(s *plan.Subquery, g guard, truthy bool) plan.Join {
	if s.Kind == plan.Exists {
		return plan.Join{Kind: plan.Mark, Left: h.input, Right: existence(s.Plan)}
	}
	sub, test := unordered(s.Plan), h.operands(s.Test, outputs(s.Plan), g)
	if p, ok := sub.(*plan.Project); ok && correlated(h.input, p) && !anyExpr(p, hasSubquery) && !anyExpr(p, mayFail) {
		sub, test = p.Input, definitions(p.Defs).expr(test)
	}
	j := plan.Join{Kind: plan.Mark, Left: h.input, Right: sub}
	if truthy || twoValued(test, &plan.Join{Left: h.input, Right: sub}) {
		j.Cond = test
	} else {
		j.Test = test
	}
	return j
}

// operands rewrites the parts of an ANY's test that come from the enclosing
// query, so that each is evaluated as if once for each of that query's rows.
func (h *hoister) operands(test plan.Expr, inner colSet, g guard) plan.Expr {
	if inner.readBy(test) {
		return test.Map(func(arg plan.Expr) plan.Expr { return h.operands(arg, inner, g) })
	}
	test = h.expr(test, g, false)
	if IsVolatile(test) || g != nil && mayFail(test) {
		return h.store(test, g)
	}
	return test
}

// twoValued reports whether test is never NULL for a row of n.
func twoValued(test plan.Expr, n plan.Node) bool {
	if x, ok := operandOf(fn.Not(), test); ok {
		return twoValued(x, n)
	}
	if is[*plan.And](test) || is[*plan.Or](test) {
		return !anyOperand(test, func(arg plan.Expr) bool { return !twoValued(arg, n) })
	}
	c, ok := test.(*plan.Call)
	return ok && comparison(c.Fn) && !anyOperand(c, func(arg plan.Expr) bool { return !notNull(n, arg) })
}

// existence strips what cannot change whether n has a row.
func existence(n plan.Node) plan.Node {
	switch x := n.(type) {
	case *plan.Project, *plan.Sort, *plan.Window:
		return existence(firstInput(n))
	case *plan.Limit:
		if x.Offset == nil && (x.Count == nil || positive(x.Count)) {
			return existence(x.Input)
		}
	case *plan.Aggregate:
		if len(x.Keys) == 0 {
			return plan.OneRow()
		}
		if !x.OverWorlds() {
			return existence(x.Input)
		}
	}
	return n
}

// unordered strips the sorts that decide only the order of n's rows.
func unordered(n plan.Node) plan.Node {
	switch x := n.(type) {
	case *plan.Sort:
		return unordered(x.Input)
	case *plan.Project:
		return &plan.Project{Input: unordered(x.Input), Defs: x.Defs}
	}
	return n
}
