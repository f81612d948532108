package optimize

import (
	"slices"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// join pushes conds, and the join's own condition, into its sides.
func (p *filterPusher) join(j plan.Join, conds []plan.Expr) plan.Node {
	j = strengthen(j, conds)
	right := outputs(j.Right)
	leftOnly := func(e plan.Expr) bool { return !right.readBy(e) && (j.Mark == nil || !colSet{j.Mark: true}.readBy(e)) }
	volatile, own := partition(plan.Conjuncts(j.Cond), IsVolatile)

	var toLeft, toRight, above []plan.Expr
	switch j.Kind {
	case plan.Full:
		above = conds
	case plan.Inner, plan.Semi:
		all := append(own, conds...)
		toLeft, own = partition(append(all, p.propagated(&j, all, right)...), leftOnly)
		toRight, own = partition(own, right.covers)
		toLeft, toRight = p.withImplied(toLeft, own, leftOnly), p.withImplied(toRight, own, right.covers)
	default:
		toLeft, above = partition(conds, leftOnly)
		derived, _ := partition(p.propagated(&j, slices.Concat(own, toLeft), right), right.covers)
		toRight, own = partition(append(own, derived...), right.covers)
	}
	j.Left, j.Right, j.Cond = p.push(j.Left, toLeft), p.push(j.Right, toRight), plan.Conjoin(append(own, volatile...))
	return plan.Where(&j, above...)
}

// withImplied adds to one side's conds what the join's conditions imply for that side.
func (p *filterPusher) withImplied(conds, joinConds []plan.Expr, local func(plan.Expr) bool) []plan.Expr {
	if p.derive {
		for _, cond := range joinConds {
			conds = append(conds, plan.Conjuncts(implied(cond, local))...)
		}
	}
	return conds
}

// strengthen stops an outer join from padding rows that conds would reject.
func strengthen(j plan.Join, conds []plan.Expr) plan.Join {
	if j.Kind != plan.Left && j.Kind != plan.Full || len(conds) == 0 || len(j.Keys) > 0 {
		return j
	}
	all := &plan.And{Args: conds}
	needsRight := rejectsNulls(all, outputs(j.Right))
	needsLeft := j.Kind == plan.Left || rejectsNulls(all, outputs(j.Left))
	switch {
	case needsLeft && needsRight:
		j.Kind = plan.Inner
	case needsLeft:
		j.Kind = plan.Left
	case needsRight:
		j.Kind, j.Left, j.Right = plan.Left, j.Right, j.Left
	}
	return j
}

// rejectsNulls reports whether cond cannot be true when all of cols are NULL.
func rejectsNulls(cond plan.Expr, cols colSet) bool {
	switch e := cond.(type) {
	case *plan.And:
		return anyOperand(e, func(arg plan.Expr) bool { return rejectsNulls(arg, cols) })
	case *plan.Or:
		return !anyOperand(e, func(arg plan.Expr) bool { return !rejectsNulls(arg, cols) })
	case *plan.Quantified:
		return !e.All && !e.Op.TakesNulls && yieldsNull(e.Left, cols)
	case *plan.Call:
		if e.Fn == fn.IsNotNull() || e.Fn == fn.IsTrue() || e.Fn == fn.IsFalse() {
			return yieldsNull(e.Args[0], cols)
		}
	}
	return yieldsNull(cond, cols)
}

// yieldsNull reports whether e is NULL when all of cols are.
func yieldsNull(e plan.Expr, cols colSet) bool {
	if c, ok := e.(*plan.Call); ok {
		return !c.Fn.TakesNulls && anyOperand(c, func(arg plan.Expr) bool { return yieldsNull(arg, cols) })
	}
	return cols.holds(e)
}
