package optimize

import (
	"slices"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// anyInput reports whether test holds for an input of n.
func anyInput(n plan.Node, test func(plan.Node) bool) bool {
	switch n := n.(type) {
	case *plan.Scan, *plan.Values, *plan.Ref:
		return false
	case *plan.Filter:
		return test(n.Input)
	case *plan.Project:
		return test(n.Input)
	case *plan.Join:
		return test(n.Left) || test(n.Right)
	}
	return slices.ContainsFunc(plan.Inputs(n), test)
}

// anyExpr reports whether test holds for one of n's own expressions.
func anyExpr(n plan.Node, test func(plan.Expr) bool) bool {
	switch n := n.(type) {
	case *plan.Scan, *plan.Ref:
		return false
	case *plan.Values:
		return slices.ContainsFunc(n.Rows, func(row []plan.Expr) bool { return slices.ContainsFunc(row, test) })
	case *plan.Filter:
		return test(n.Cond)
	case *plan.Project:
		return slices.ContainsFunc(n.Defs, func(d plan.Def) bool { return test(d.Expr) })
	}
	return slices.ContainsFunc(plan.Exprs(n), test)
}

// planContains reports whether test holds for any part of any expression in n.
func planContains(n plan.Node, test func(plan.Expr) bool) bool {
	return anyExpr(n, func(e plan.Expr) bool { return contains(e, test) }) ||
		anyInput(n, func(in plan.Node) bool { return planContains(in, test) })
}

// anyNode reports whether test holds for n or a node below it, subquery plans included.
func anyNode(n plan.Node, test func(plan.Node) bool) bool {
	var inExpr func(plan.Expr) bool
	inExpr = func(e plan.Expr) bool {
		s, ok := e.(*plan.Subquery)
		return ok && anyNode(s.Plan, test) || anyOperand(e, inExpr)
	}
	return test(n) || anyInput(n, func(in plan.Node) bool { return anyNode(in, test) }) || anyExpr(n, inExpr)
}

// mapPlans applies f to n's inputs and to the plans of its subqueries.
func mapPlans(n plan.Node, f func(plan.Node) plan.Node) plan.Node {
	m := plan.Mapper{Input: f}
	m.Expr = func(e plan.Expr) plan.Expr {
		if s, ok := e.(*plan.Subquery); ok {
			return mapSubquery(s, m)
		}
		return e.Map(m.Expr)
	}
	return n.Map(m)
}

// firstInput returns the input whose rows a node of one input reads.
func firstInput(n plan.Node) plan.Node { return plan.Inputs(n)[0] }

// withInput returns n with another first input.
func withInput(n, input plan.Node) plan.Node {
	first := true
	return plan.MapInputs(n, func(in plan.Node) plan.Node {
		if first {
			in, first = input, false
		}
		return in
	})
}

// volatileNode reports whether n itself calls a volatile function.
func volatileNode(n plan.Node) bool { return anyExpr(n, IsVolatile) || volatileRows(n) }

func volatileRows(n plan.Node) bool {
	u, ok := n.(*plan.Unnest)
	return ok && slices.ContainsFunc(u.Calls, func(c plan.RowsCall) bool { return c.Fn.Volatility == fn.Volatile })
}

func volatilePlan(n plan.Node) bool { return planContains(n, volatileCall) || anyNode(n, volatileRows) }

// fallibleNode reports whether n could raise an error outside its expressions.
func fallibleNode(n plan.Node) bool {
	switch n := n.(type) {
	case *plan.Unnest, *plan.Recursive, *plan.Fixpoint:
		return true
	case *plan.Limit:
		return n.Count != nil && !is[*plan.Const](n.Count) || n.Offset != nil && !is[*plan.Const](n.Offset)
	}
	return false
}

func planMayFail(n plan.Node) bool { return planContains(n, fallibleStep) || anyNode(n, fallibleNode) }

func writes(n plan.Node) bool {
	_, ok := n.(*plan.Modify)
	return ok || anyInput(n, writes)
}

// isUnit reports whether n is the relation of one row and no columns.
func isUnit(n plan.Node) bool {
	v, ok := n.(*plan.Values)
	return ok && len(v.Rows) == 1 && len(v.Cols) == 0
}

func exactlyOneRow(n plan.Node) bool {
	switch n := n.(type) {
	case *plan.Values:
		return len(n.Rows) == 1
	case *plan.Aggregate:
		return len(n.Keys) == 0
	case *plan.Project:
		return exactlyOneRow(n.Input)
	}
	return false
}

func atMostOneRow(n plan.Node) bool {
	switch n := n.(type) {
	case *plan.Limit:
		return isConst(n.Count, int64(1)) || atMostOneRow(n.Input)
	case *plan.Project, *plan.Filter, *plan.Sort:
		return atMostOneRow(firstInput(n))
	}
	return exactlyOneRow(n)
}

// notNull reports whether the schema keeps e from being NULL in n's rows.
func notNull(n plan.Node, e plan.Expr) bool {
	col, ok := e.(*plan.Column)
	if !ok {
		return is[*plan.Const](e) && !isConst(e, nil)
	}
	switch n := n.(type) {
	case *plan.Scan:
		i := slices.Index(n.Cols, col)
		return i >= 0 && n.Table.Kind == schema.Table && n.Table.Columns[n.Positions[i]].NotNull
	case *plan.Filter:
		return notNull(n.Input, col)
	case *plan.Project:
		i := slices.IndexFunc(n.Defs, func(d plan.Def) bool { return d.Col == col })
		return i >= 0 && notNull(n.Input, n.Defs[i].Expr)
	case *plan.Join:
		return n.Kind != plan.Full && notNull(n.Left, col) || n.Kind == plan.Inner && notNull(n.Right, col)
	}
	return false
}

// extend adds columns to n's.
func extend(n plan.Node, defs ...plan.Def) plan.Node {
	if len(defs) == 0 {
		return n
	}
	return &plan.Project{Input: n, Defs: append(plan.Pass(appendColumns(nil, n)), defs...)}
}

func cross(left, right plan.Node) plan.Node {
	switch {
	case isUnit(left):
		return right
	case isUnit(right):
		return left
	}
	return &plan.Join{Left: left, Right: right}
}
