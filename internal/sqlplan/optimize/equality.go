package optimize

import (
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// EquiKey returns the operands of cond if it is an equality that a hash table
// can decide: one that may become a plan.JoinKey, either way round.
func EquiKey(cond plan.Expr) (left, right plan.Expr, ok bool) {
	c, ok := cond.(*plan.Call)
	if !ok || c.Fn.Name != "=" || len(c.Args) != 2 || !hashAlike(c.Args[0].Type(), c.Args[1].Type()) || IsVolatile(c) {
		return nil, nil, false
	}
	return c.Args[0], c.Args[1], true
}

// hashAlike reports whether equal values of the two types are held alike.
func hashAlike(a, b types.Type) bool { return family(a) == family(b) }

// family names the types whose values compare with t's without a conversion.
func family(t types.Type) types.OID {
	switch t.OID {
	case types.Varchar.OID, types.Name.OID:
		return types.Text.OID
	case types.Date.OID, types.Time.OID, types.Timestamp.OID, types.TimestampTZ.OID:
		return t.OID
	}
	switch t.Kind() {
	case types.KindInt:
		return types.Int8.OID
	case types.KindFloat:
		return types.Float8.OID
	}
	return t.OID
}
