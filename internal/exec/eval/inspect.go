package eval

import (
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// Visit calls visit for e, unless it is nil, and every expression in it. It
// builds no copies, so it is cheap enough for each run of a statement.
func Visit(e plan.Expr, visit func(plan.Expr)) {
	if e == nil {
		return
	}
	visit(e)
	switch e := e.(type) {
	case *plan.Call:
		visitAll(e.Args, visit)
	case *plan.And:
		visitAll(e.Args, visit)
	case *plan.Or:
		visitAll(e.Args, visit)
	case *plan.Coalesce:
		visitAll(e.Args, visit)
	case *plan.Case:
		visitAll(e.When, visit)
		visitAll(e.Then, visit)
		Visit(e.Else, visit)
	case *plan.Quantified:
		Visit(e.Left, visit)
		Visit(e.Array, visit)
	}
}

func visitAll(exprs []plan.Expr, visit func(plan.Expr)) {
	for _, e := range exprs {
		Visit(e, visit)
	}
}

// VolatileCalls counts the calls of volatile functions in exprs.
func VolatileCalls(exprs ...plan.Expr) int {
	n := 0
	visitAll(exprs, func(e plan.Expr) {
		if call, ok := e.(*plan.Call); ok && call.Fn.Volatility == fn.Volatile {
			n++
		}
	})
	return n
}

// Constant reports whether e has one value throughout a statement.
func Constant(e plan.Expr) bool {
	reads := false
	Visit(e, func(e plan.Expr) {
		if _, ok := e.(*plan.Column); ok {
			reads = true
		}
	})
	return !reads && VolatileCalls(e) == 0
}

// SameKeys reports whether values of two types are equal exactly when they
// are equal as keys of the first type, so that "=" may use a hash table or an index.
func SameKeys(a, b types.Type) bool { return keyFamily(a) == keyFamily(b) }

func keyFamily(t types.Type) types.OID {
	switch t.OID {
	case types.Int2.OID, types.Int4.OID:
		return types.Int8.OID
	case types.Varchar.OID, types.Name.OID:
		return types.Text.OID
	case types.Float4.OID, types.Probability.OID:
		return types.Float8.OID
	}
	return t.OID
}
