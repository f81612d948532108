package hook

import (
	"slices"

	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// boundsOn returns the constants that the query compares col with, if it does
// nothing else with it. P(count >= 10) then needs eleven states, whatever the
// number of rows.
func (l *lifter) boundsOn(col *plan.Column) []plan.Expr {
	u := &uses{carriers: []*plan.Column{col}}
	if !contains(l.scope, func(n plan.Node) bool { return slices.Contains(n.Columns(), col) }) {
		return nil // It is in a CTE outside the scope, which others may read.
	}
	u.visit(l.scope)
	if u.escapes {
		return nil
	}
	return u.bounds
}

// uses follows a sum through the columns that carry it.
type uses struct {
	carriers []*plan.Column
	bounds   []plan.Expr
	escapes  bool
}

func (u *uses) visit(n plan.Node) {
	for _, in := range plan.Inputs(n) {
		u.visit(in)
	}
	if project, ok := n.(*plan.Project); ok {
		for _, d := range project.Defs {
			if u.carries(d.Expr) {
				u.carriers = append(u.carriers, d.Col)
			}
		}
		return
	}
	for _, e := range plan.Exprs(n) {
		u.escapes = u.carries(e) || u.escapes
	}
}

// carries reports whether e's value can be the sum's, and notes what else e does with it.
func (u *uses) carries(e plan.Expr) bool {
	var results []plan.Expr
	switch e := e.(type) {
	case *plan.Column:
		return slices.Contains(u.carriers, e)
	case *plan.Coalesce:
		results = e.Args
	case *plan.Case:
		results = append(slices.Clone(e.Then), e.Else)
	case *plan.Call:
		if isComparison(e) && (u.compares(e.Args[0], e.Args[1]) || u.compares(e.Args[1], e.Args[0])) {
			return false
		}
	}
	carries := false
	e.Map(func(arg plan.Expr) plan.Expr {
		if u.carries(arg) {
			carries = true
			u.escapes = u.escapes || !slices.Contains(results, arg)
		}
		return arg
	})
	return carries
}

func (u *uses) compares(value, bound plan.Expr) bool {
	sameKind := value.Type().Kind() == bound.Type().Kind() &&
		(value.Type().Kind() != types.KindBoxed || value.Type().OID == bound.Type().OID)
	if !sameKind || !isConstant(bound) || !u.carries(value) {
		return false
	}
	u.bounds = append(u.bounds, bound)
	return true
}
