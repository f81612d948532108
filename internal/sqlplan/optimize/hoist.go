package optimize

import (
	"slices"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// hoister moves the subqueries of one node's expressions into joins with the
// node's input.
type hoister struct {
	*decorrelator
	input plan.Node // Finished. It gains a join for each subquery.
	done  map[*plan.Subquery]plan.Expr
	// unguarded is set for many subqueries that are evaluated in each world. One is then
	// reached whatever the others give, or else there would be a case for each of their
	// combinations.
	unguarded bool
}

// guard builds the condition under which evaluation reaches an operand. It is
// nil for one that is always reached. Few subqueries need theirs.
type guard func() plan.Expr

// narrow returns the guard of an operand that is reached when none of stops is
// true and, if it is given, start is.
func (g guard) narrow(stops []plan.Expr, start plan.Expr) guard {
	if len(stops) == 0 && start == nil {
		return g
	}
	return func() plan.Expr {
		cond := boolean(true)
		if start != nil {
			cond = when(start, cond, boolean(false))
		}
		if len(stops) > 0 {
			cond = &plan.Case{
				When: slices.Clip(stops),
				Then: slices.Repeat([]plan.Expr{boolean(false)}, len(stops)),
				Else: cond,
			}
		}
		if g != nil {
			cond = when(g(), cond, boolean(false))
		}
		return cond
	}
}

// filter applies conds to the input: first those without a subquery, so that
// subqueries see only the rows that pass them.
func (h *hoister) filter(conds []plan.Expr) plan.Node {
	nested, plain := partition(conds, hasSubquery)
	h.input = plan.Where(h.input, plain...)
	for _, cond := range nested {
		x, negated := operandOf(fn.Not(), cond)
		if !negated {
			x = cond
		}
		if s, ok := x.(*plan.Subquery); ok && s.Kind != plan.Scalar {
			h.keep(s, negated)
		} else {
			cond = h.expr(cond, nil, true)
			h.input = plan.Where(h.input, cond)
		}
	}
	return h.input
}

// expr returns e without subqueries. Truthy says that its reader does not tell
// NULL from false.
func (h *hoister) expr(e plan.Expr, g guard, truthy bool) plan.Expr {
	if !hasSubquery(e) {
		return e
	}
	switch e := e.(type) {
	case *plan.Subquery:
		return h.subquery(e, g, truthy)
	case *plan.Case:
		return h.choice(e, g, truthy)
	case *plan.And:
		return &plan.And{Args: h.sequence(e.Args, g, truthy, fn.IsFalse())}
	case *plan.Or:
		return &plan.Or{Args: h.sequence(e.Args, g, truthy, fn.IsTrue())}
	case *plan.Coalesce:
		return &plan.Coalesce{Args: h.sequence(e.Args, g, false, fn.IsNotNull())}
	}
	return e.Map(func(arg plan.Expr) plan.Expr { return h.expr(arg, g, false) })
}

// sequence rewrites operands that are evaluated until stop holds for one.
func (h *hoister) sequence(args []plan.Expr, g guard, truthy bool, stop *fn.Function) []plan.Expr {
	out := make([]plan.Expr, len(args))
	var stops []plan.Expr
	for i, arg := range args {
		reached := g.narrow(stops, nil)
		out[i] = h.expr(arg, reached, truthy)
		if i < len(args)-1 && IsVolatile(out[i]) {
			out[i] = h.store(out[i], reached)
		}
		if h.guards(arg) {
			stops = append(stops, predicate(stop, out[i]))
		}
	}
	return out
}

func (h *hoister) choice(e *plan.Case, g guard, truthy bool) plan.Expr {
	out := &plan.Case{}
	var stops []plan.Expr
	for i, written := range e.When {
		reached := g.narrow(stops, nil)
		cond := h.expr(written, reached, true)
		if IsVolatile(cond) {
			cond = h.store(cond, reached)
		}
		if h.guards(written) {
			reached, stops = g.narrow(stops, cond), append(stops, cond)
		}
		out.When, out.Then = append(out.When, cond), append(out.Then, h.expr(e.Then[i], reached, truthy))
	}
	out.Else = h.expr(e.Else, g.narrow(stops, nil), truthy)
	return out
}

// guards reports whether a condition keeps the rows that it stops from later subqueries.
func (h *hoister) guards(cond plan.Expr) bool {
	return !h.unguarded || !contains(cond, func(e plan.Expr) bool {
		s, ok := e.(*plan.Subquery)
		return ok && anyNode(s.Plan, mayBeUncertain)
	})
}

func mayBeUncertain(n plan.Node) bool {
	scan, ok := n.(*plan.Scan)
	_, isRef := n.(*plan.Ref)
	return isRef || ok && scan.Table.Probability() >= 0
}

// manySubqueries reports whether n's expressions have too many to take case by case.
func manySubqueries(n plan.Node) bool {
	const few = 4
	count := 0
	var visit func(e plan.Expr) bool
	visit = func(e plan.Expr) bool {
		if is[*plan.Subquery](e) {
			count++
		}
		return count > few || anyOperand(e, visit)
	}
	return anyExpr(n, visit)
}

// store computes e, once for each row that reaches it, as a column of the input.
func (h *hoister) store(e plan.Expr, g guard) plan.Expr {
	col := newColumn("operand", e.Type())
	if g != nil {
		e = when(g(), e, null(col.T))
	}
	h.input = extend(h.input, plan.Def{Col: col, Expr: e})
	return col
}

// subquery returns an expression for the value of s.
func (h *hoister) subquery(s *plan.Subquery, g guard, truthy bool) plan.Expr {
	if value, ok := h.done[s]; ok {
		return value
	}
	if h.stopped() {
		return null(s.Type())
	}
	// One subquery may be written in several places, so each use gets its own columns.
	own := newCloner().expr(s).(*plan.Subquery)
	var value plan.Expr
	if s.Kind == plan.Scalar {
		value = h.scalar(own.Plan, g)
	} else {
		value = h.mark(own, g, truthy)
	}
	if g == nil && (s.Kind != plan.Any || !truthy) && !IsVolatile(value) {
		h.done[s] = value
	}
	return value
}
