package optimize

import (
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/plan"
)

// IsVolatile reports whether e calls a volatile function.
func IsVolatile(e plan.Expr) bool {
	found := false
	plan.WalkExpr(e, func(e plan.Expr) {
		if c, ok := e.(*plan.Call); ok && c.Fn.Volatility == fn.Volatile {
			found = true
		}
	})
	return found
}
