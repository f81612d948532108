package eval

import (
	"math"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// RowRange evaluates a Limit: it keeps the rows whose numbers, from 1, lie in (skip, last].
func RowRange(env Env, n *plan.Limit) (skip, last int64, err error) {
	skip, err = RowCount(env, n.Offset, 0, "OFFSET", pgerr.InvalidRowCountInResultOffsetClause)
	if err != nil {
		return 0, 0, err
	}
	count, err := RowCount(env, n.Count, math.MaxInt64, "LIMIT", pgerr.InvalidRowCountInLimitClause)
	return skip, skip + min(count, math.MaxInt64-skip), err
}

// RowCount evaluates a LIMIT or OFFSET, for which NULL is the same as none.
func RowCount(env Env, e plan.Expr, none int64, clause, code string) (int64, error) {
	if e == nil {
		return none, nil
	}
	v, err := Value(env, e)
	if err != nil || v == nil {
		return none, err
	}
	if v.(int64) < 0 {
		return 0, pgerr.New(code, "%s must not be negative", clause)
	}
	return v.(int64), nil
}
