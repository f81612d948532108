package optimize

import (
	"math"
	"slices"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// anyOperand reports whether test holds for a direct operand of e. Unlike a
// walk through Map, it allocates nothing.
func anyOperand(e plan.Expr, test func(plan.Expr) bool) bool {
	switch e := e.(type) {
	case *plan.Call:
		return slices.ContainsFunc(e.Args, test)
	case *plan.And:
		return slices.ContainsFunc(e.Args, test)
	case *plan.Or:
		return slices.ContainsFunc(e.Args, test)
	case *plan.Coalesce:
		return slices.ContainsFunc(e.Args, test)
	case *plan.Case:
		return slices.ContainsFunc(e.When, test) || slices.ContainsFunc(e.Then, test) || test(e.Else)
	case *plan.Quantified:
		return test(e.Left) || test(e.Array)
	case *plan.Subquery:
		return e.Test != nil && test(e.Test)
	}
	return false
}

// contains reports whether test holds for any part of e, which may be nil. The
// expressions in a subquery's plan are parts too.
func contains(e plan.Expr, test func(plan.Expr) bool) bool {
	if e == nil {
		return false
	}
	if test(e) {
		return true
	}
	if s, ok := e.(*plan.Subquery); ok && planContains(s.Plan, test) {
		return true
	}
	return anyOperand(e, func(arg plan.Expr) bool { return contains(arg, test) })
}

// IsVolatile reports whether e calls a volatile function.
func IsVolatile(e plan.Expr) bool { return contains(e, volatileCall) }

func volatileCall(e plan.Expr) bool {
	c, ok := e.(*plan.Call)
	return ok && c.Fn.Volatility == fn.Volatile
}

func hasSubquery(e plan.Expr) bool { return contains(e, is[*plan.Subquery]) }

// invariant reports whether e has one value throughout a statement.
func invariant(e plan.Expr) bool {
	return !contains(e, func(e plan.Expr) bool { return is[*plan.Column](e) || volatileCall(e) })
}

func is[T plan.Expr](e plan.Expr) bool {
	_, ok := e.(T)
	return ok
}

// trivial reports whether e is free to evaluate, and so to duplicate.
func trivial(e plan.Expr) bool {
	return is[*plan.Column](e) || is[*plan.Const](e) || is[*plan.Param](e)
}

// MayFail reports whether evaluating e could raise an error.
func MayFail(e plan.Expr) bool { return mayFail(e) }

func mayFail(e plan.Expr) bool { return contains(e, fallibleStep) }

// fallibleStep reports whether e itself, its operands aside, could raise an error.
func fallibleStep(e plan.Expr) bool {
	switch e := e.(type) {
	case *plan.Subquery:
		return e.Kind == plan.Scalar && !atMostOneRow(e.Plan) || anyNode(e.Plan, fallibleNode)
	case *plan.Quantified:
		return !comparison(e.Op)
	case *plan.Call:
		return !total(e)
	}
	return false
}

// total reports whether a call is known to have a result for all arguments.
func total(c *plan.Call) bool {
	switch {
	case comparison(c.Fn), c.Fn.Relabel:
		return true
	case c.Fn.Syntax == fn.Special:
		return c.T.OID == types.Bool.OID
	case c.Fn.Syntax == fn.Conversion:
		return widens(c.Args[0].Type(), c.T)
	}
	switch c.Fn.Name {
	case "+", "-", "*":
		return c.T == types.Numeric
	case "lower", "upper", "length":
		return true
	case "||":
		return c.T == types.Text
	}
	return false
}

func widens(from, to types.Type) bool {
	order := []types.Type{types.Int2, types.Int4, types.Int8, types.Numeric, types.Float8}
	i, j := slices.Index(order, from.Bare()), slices.Index(order, to)
	return to == types.Text || 0 <= i && i < j && from.OID != types.Numeric.OID
}

func comparison(f *fn.Function) bool {
	switch f.Name {
	case "=", "<>", "<", "<=", ">", ">=":
		return true
	}
	return false
}

// size counts e's parts, up to a little over limit.
func size(e plan.Expr, limit int) int {
	n := 0
	contains(e, func(plan.Expr) bool { n++; return n > limit })
	return n
}

// same reports whether a and b are written alike and always have equal values.
func same(a, b plan.Expr) bool {
	switch a := a.(type) {
	case *plan.Const:
		b, ok := b.(*plan.Const)
		return ok && a.T == b.T && sameValue(a.T, a.Value, b.Value)
	case *plan.Param:
		b, ok := b.(*plan.Param)
		return ok && *a == *b
	case *plan.Call:
		b, ok := b.(*plan.Call)
		return ok && a.Fn == b.Fn && a.T == b.T && !volatileCall(a) && slices.EqualFunc(a.Args, b.Args, same)
	case *plan.And:
		b, ok := b.(*plan.And)
		return ok && slices.EqualFunc(a.Args, b.Args, same)
	case *plan.Or:
		b, ok := b.(*plan.Or)
		return ok && slices.EqualFunc(a.Args, b.Args, same)
	case *plan.Quantified:
		b, ok := b.(*plan.Quantified)
		return ok && a.Op == b.Op && a.All == b.All && same(a.Left, b.Left) && same(a.Array, b.Array)
	}
	return a == b && is[*plan.Column](a)
}

func sameValue(t types.Type, a, b types.Value) bool {
	switch {
	case a == nil || b == nil:
		return a == nil && b == nil
	case t.Kind() == types.KindFloat:
		return math.Float64bits(a.(float64)) == math.Float64bits(b.(float64))
	case t.Kind() == types.KindBoxed:
		return a == b || t.OID == types.Numeric.OID && types.ToText(t, a, nil) == types.ToText(t, b, nil)
	}
	return a == b
}

// substitution maps columns to the expressions that replace them.
type substitution map[*plan.Column]plan.Expr

func definitions(defs []plan.Def) substitution {
	s := make(substitution, len(defs))
	for _, d := range defs {
		s[d.Col] = d.Expr
	}
	return s
}

// pairing replaces each of cols by the expression in the same position.
func pairing(cols []*plan.Column, exprs []plan.Expr) substitution {
	s := make(substitution, len(cols))
	for i, c := range cols {
		s[c] = exprs[i]
	}
	return s
}

// expr applies s throughout e, subquery plans included.
func (s substitution) expr(e plan.Expr) plan.Expr {
	switch e := e.(type) {
	case *plan.Column:
		if with, ok := s[e]; ok {
			return with
		}
		return e
	case *plan.Subquery:
		return mapSubquery(e, s.mapper())
	}
	return e.Map(s.expr)
}

// node applies s throughout a plan.
func (s substitution) node(n plan.Node) plan.Node { return n.Map(s.mapper()) }

func (s substitution) mapper() plan.Mapper { return plan.Mapper{Input: s.node, Expr: s.expr} }

func mapSubquery(s *plan.Subquery, m plan.Mapper) plan.Expr {
	return &plan.Subquery{Kind: s.Kind, Plan: m.Input(s.Plan), Test: m.Optional(s.Test)}
}

func boolean(b bool) plan.Expr                         { return &plan.Const{Value: b, T: types.Bool} }
func null(t types.Type) plan.Expr                      { return &plan.Const{T: t} }
func bigint(n int) plan.Expr                           { return &plan.Const{Value: int64(n), T: types.Int8} }
func newColumn(name string, t types.Type) *plan.Column { return &plan.Column{Name: name, T: t} }

// predicate applies a function whose result is boolean.
func predicate(f *fn.Function, args ...plan.Expr) plan.Expr {
	return &plan.Call{Fn: f, Args: args, T: types.Bool}
}

// when is CASE WHEN cond THEN then ELSE otherwise END.
func when(cond, then, otherwise plan.Expr) plan.Expr {
	return &plan.Case{When: []plan.Expr{cond}, Then: []plan.Expr{then}, Else: otherwise}
}

// isConst reports whether e is the constant v, which is nil or of a plain type.
func isConst(e plan.Expr, v types.Value) bool {
	c, ok := e.(*plan.Const)
	return ok && c.Value == v
}

// operandOf returns x if e is f(x).
func operandOf(f *fn.Function, e plan.Expr) (plan.Expr, bool) {
	if c, ok := e.(*plan.Call); ok && c.Fn == f {
		return c.Args[0], true
	}
	return nil, false
}

// both conjoins conds with a condition that may be nil.
func both(conds []plan.Expr, more plan.Expr) plan.Expr {
	return plan.Conjoin(slices.Concat(conds, plan.Conjuncts(more)))
}

// partition splits exprs into those for which test holds and the rest.
func partition(exprs []plan.Expr, test func(plan.Expr) bool) (yes, no []plan.Expr) {
	for _, e := range exprs {
		if test(e) {
			yes = append(yes, e)
		} else {
			no = append(no, e)
		}
	}
	return yes, no
}
