package optimize

import (
	"math"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// numberRows appends row_number() to n's columns.
func (o *optimizer) numberRows(n plan.Node, partition []plan.Expr, order []plan.SortKey) (plan.Node, *plan.Column) {
	r, err := o.Registry.Resolve(fn.Request{Name: "row_number"})
	o.fail(err)
	col := newColumn("row_number", types.Int8)
	call := plan.WindowCall{
		Agg:   plan.Agg{Col: col, Fn: r.Fn},
		Frame: plan.Frame{End: plan.Bound{Kind: plan.CurrentRow}},
	}
	return &plan.Window{Input: n, Partition: partition, Order: order, Calls: []plan.WindowCall{call}}, col
}

// limitByRank writes a Limit as a filter on row numbers, which can apply to
// each partition apart and whose bounds can read columns.
func (o *optimizer) limitByRank(n *plan.Limit, partition []plan.Expr) plan.Node {
	input := n.Input
	var order []plan.SortKey
	if s, ok := input.(*plan.Sort); ok {
		input, order = s.Input, s.Keys
	}
	input, number := o.numberRows(input, partition, order)
	var conds []plan.Expr
	var rank plan.Expr = number
	if n.Offset != nil {
		rank = o.operator("-", rank, rowCount("OFFSET", "2201X", n.Offset, 0))
		conds = append(conds, o.operator(">", rank, bigint(0)))
	}
	if n.Count != nil {
		conds = append(conds, o.operator("<=", rank, rowCount("LIMIT", "2201W", n.Count, math.MaxInt64)))
	}
	return &plan.Sort{Input: plan.Where(input, conds...), Keys: []plan.SortKey{{Expr: number}}}
}

// rowCount checks the operand of a LIMIT or OFFSET clause, as a Limit would.
func rowCount(clause, code string, e plan.Expr, ifNull int64) plan.Expr {
	if positive(e) {
		return e
	}
	check := func(_ *fn.Call, args []types.Value) (types.Value, error) {
		if args[0] == nil {
			return ifNull, nil
		}
		if args[0].(int64) < 0 {
			return nil, pgerr.New(code, "%s must not be negative", clause)
		}
		return args[0], nil
	}
	f := &fn.Function{
		Name:       "row_count",
		Args:       []types.Type{types.Int8},
		Result:     types.Int8,
		TakesNulls: true,
		Scalar:     check,
	}
	return &plan.Call{Fn: f, Args: []plan.Expr{e}, T: types.Int8}
}
