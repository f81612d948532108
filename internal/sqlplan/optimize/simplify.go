package optimize

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// simplify folds constants and tidies boolean expressions throughout a plan.
func simplify(o *optimizer, n plan.Node) plan.Node {
	if _, ok := n.(*plan.Values); ok && !anyExpr(n, func(e plan.Expr) bool { return !trivial(e) }) {
		return n
	}
	n = n.Map(plan.Mapper{Input: func(in plan.Node) plan.Node { return simplify(o, in) }, Expr: o.simplifyExpr})
	switch n := n.(type) {
	case *plan.Filter:
		if isConst(n.Cond, true) {
			return n.Input
		}
	case *plan.Join:
		if isConst(n.Cond, true) {
			n.Cond = nil
		}
	case *plan.Limit:
		return simplifyLimit(n)
	}
	return n
}

func simplifyLimit(n *plan.Limit) plan.Node {
	if isConst(n.Count, nil) {
		n.Count = nil
	}
	if isConst(n.Offset, nil) || isConst(n.Offset, int64(0)) {
		n.Offset = nil
	}
	if isConst(n.Count, int64(0)) && (n.Offset == nil || positive(n.Offset)) && !writes(n) {
		return &plan.Values{Cols: n.Columns()}
	}
	return n
}

func positive(e plan.Expr) bool {
	c, ok := e.(*plan.Const)
	return ok && c.Value != nil && c.Value.(int64) > 0
}

func (o *optimizer) simplifyExpr(e plan.Expr) plan.Expr {
	if s, ok := e.(*plan.Subquery); ok {
		return mapSubquery(s, plan.Mapper{
			Input: func(n plan.Node) plan.Node { return simplify(o, n) },
			Expr:  o.simplifyExpr,
		})
	}
	if trivial(e) {
		return e
	}
	switch e := e.Map(o.simplifyExpr).(type) {
	case *plan.Call:
		return o.simplifyCall(e)
	case *plan.And:
		return conjunction(e.Args)
	case *plan.Or:
		return simplifyOr(e.Args)
	case *plan.Case:
		return simplifyCase(e)
	case *plan.Coalesce:
		return simplifyCoalesce(e)
	default:
		return e
	}
}

func (o *optimizer) simplifyCall(c *plan.Call) plan.Expr {
	if c.Fn == fn.Collate(true) || c.Fn == fn.Collate(false) { // It has done its work in the binder.
		return c.Args[0]
	}
	if c.Fn == fn.Not() {
		if x, ok := operandOf(fn.Not(), c.Args[0]); ok {
			return x
		}
	}
	if c.Fn.Volatility != fn.Immutable || c.Fn.Scalar == nil ||
		slices.ContainsFunc(c.Args, func(e plan.Expr) bool { return !is[*plan.Const](e) }) || o.stopped() {
		return c
	}
	v, err := o.evaluate(c)
	if err != nil {
		return c // The error belongs to the first row that reaches the call, if any does.
	}
	if outgrows(v, c.Args) {
		return c
	}
	return &plan.Const{Value: v, T: c.T}
}

// outgrows reports whether a value is much larger than the constants that it was computed from. A plan may be kept
// long, and is charged only for its text, so such a value is computed each time that the plan runs.
func outgrows(v types.Value, args []plan.Expr) bool {
	const slack, shortArgument = 16 << 10, 1 << 10
	var short, largest int64
	for _, arg := range args {
		size := types.Bytes(arg.(*plan.Const).Value)
		short += min(size+16, shortArgument)
		largest = max(largest, size)
	}
	return types.Bytes(v) > slack+short+largest
}

// evaluate computes a call of constants.
func (o *optimizer) evaluate(c *plan.Call) (v types.Value, err error) {
	defer pgerr.Recover(&err)
	call := &fn.Call{
		Env:    &fn.Env{Ctx: o.Ctx, Memory: o.Memory, Format: o.Format},
		Args:   make([]types.Type, len(c.Args)),
		Result: c.T,
	}
	args := make([]types.Value, len(c.Args))
	for i, arg := range c.Args {
		call.Args[i], args[i] = arg.Type(), arg.(*plan.Const).Value
		if args[i] == nil && !c.Fn.TakesNulls {
			return nil, nil
		}
	}
	return c.Fn.Scalar(call, args)
}

// conjunction returns the AND of simplified operands.
func conjunction(args []plan.Expr) plan.Expr {
	var kept []plan.Expr
	for _, arg := range plan.Conjuncts(&plan.And{Args: args}) {
		if isConst(arg, false) {
			return arg
		}
		if !isConst(arg, true) {
			kept = append(kept, arg)
		}
	}
	if len(kept) == 0 {
		return boolean(true)
	}
	return plan.Conjoin(kept)
}

func simplifyCase(e *plan.Case) plan.Expr {
	out := &plan.Case{Else: e.Else}
	for i, cond := range e.When {
		if isConst(cond, true) {
			out.Else = e.Then[i]
			break
		}
		if !is[*plan.Const](cond) {
			out.When, out.Then = append(out.When, cond), append(out.Then, e.Then[i])
		}
	}
	if len(out.When) == 0 {
		return out.Else
	}
	return out
}

func simplifyCoalesce(e *plan.Coalesce) plan.Expr {
	var args []plan.Expr
	for _, arg := range e.Args {
		if isConst(arg, nil) {
			continue
		}
		args = append(args, arg)
		if is[*plan.Const](arg) {
			break
		}
	}
	switch len(args) {
	case 0:
		return e.Args[0]
	case 1:
		return args[0]
	}
	return &plan.Coalesce{Args: args}
}
