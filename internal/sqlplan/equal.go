package sqlplan

import (
	"reflect"
	"slices"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// equal reports whether two expressions of one query level are the same.
func (b *binder) equal(x, y plan.Expr) bool {
	if x == y {
		return true
	}
	if x == nil || y == nil || reflect.TypeOf(x) != reflect.TypeOf(y) || x.Type() != y.Type() {
		return false
	}
	switch x := x.(type) {
	case *plan.Const:
		y := y.(*plan.Const)
		if x.Value == nil || y.Value == nil || x.T.Kind() != types.KindBoxed {
			return x.Value == y.Value
		}
		return types.ToText(x.T, x.Value, nil) == types.ToText(y.T, y.Value, nil)
	case literal:
		return sameTree(x.node, y.(literal).node)
	case *plan.Param:
		return x.Index == y.(*plan.Param).Index
	case *plan.Call:
		y := y.(*plan.Call)
		return x.Fn == y.Fn && b.equalLists(x.Args, y.Args)
	case *plan.And:
		return b.equalLists(x.Args, y.(*plan.And).Args)
	case *plan.Or:
		return b.equalLists(x.Args, y.(*plan.Or).Args)
	case *plan.Coalesce:
		return b.equalLists(x.Args, y.(*plan.Coalesce).Args)
	case *plan.Case:
		y := y.(*plan.Case)
		return b.equalLists(x.When, y.When) && b.equalLists(x.Then, y.Then) && b.equal(x.Else, y.Else)
	case *plan.Quantified:
		y := y.(*plan.Quantified)
		return x.Op == y.Op && x.All == y.All && b.equal(x.Left, y.Left) && b.equal(x.Array, y.Array)
	case *plan.Subquery:
		first, second := b.sources[x], b.sources[y.(*plan.Subquery)]
		return first != nil && second != nil && sameTree(first, second)
	}
	return false
}

func (b *binder) equalLists(x, y []plan.Expr) bool { return slices.EqualFunc(x, y, b.equal) }

func (b *binder) equalOrders(x, y []plan.SortKey) bool {
	return slices.EqualFunc(x, y, func(x, y plan.SortKey) bool {
		return x.Desc == y.Desc && x.NullsFirst == y.NullsFirst && b.equal(x.Expr, y.Expr)
	})
}

func (b *binder) equalAggs(x, y plan.Agg) bool {
	return x.Fn == y.Fn && x.Distinct == y.Distinct && b.equalLists(x.Args, y.Args) &&
		b.equal(x.Filter, y.Filter) && b.equalOrders(x.Order, y.Order)
}

// sameTree reports whether two parse trees differ at most in their locations.
func sameTree(x, y proto.Message) bool {
	return x == y || sameMessage(x.ProtoReflect(), y.ProtoReflect())
}

func sameMessage(x, y protoreflect.Message) bool {
	same, count := true, 0
	x.Range(func(field protoreflect.FieldDescriptor, v protoreflect.Value) bool {
		if field.Name() == "location" {
			return true
		}
		count++
		switch w := y.Get(field); {
		case !y.Has(field):
			same = false
		case field.Message() == nil:
			same = v.Equal(w)
		case !field.IsList():
			same = sameMessage(v.Message(), w.Message())
		default:
			same = v.List().Len() == w.List().Len()
			for i := 0; same && i < v.List().Len(); i++ {
				same = sameMessage(v.List().Get(i).Message(), w.List().Get(i).Message())
			}
		}
		return same
	})
	y.Range(func(field protoreflect.FieldDescriptor, _ protoreflect.Value) bool {
		if field.Name() != "location" {
			count--
		}
		return same
	})
	return same && count == 0
}

// rewriter copies expressions and plans from the top down, through subqueries.
// Where one of its functions returns a replacement, it goes no deeper.
type rewriter struct {
	onExpr func(plan.Expr) plan.Expr
	onNode func(plan.Node) plan.Node
}

func (r rewriter) expr(e plan.Expr) plan.Expr {
	if e == nil {
		return nil
	}
	if r.onExpr != nil {
		if replacement := r.onExpr(e); replacement != nil {
			return replacement
		}
	}
	if s, ok := e.(*plan.Subquery); ok {
		return &plan.Subquery{Kind: s.Kind, Plan: r.node(s.Plan), Test: r.expr(s.Test)}
	}
	return e.Map(r.expr)
}

func (r rewriter) node(n plan.Node) plan.Node {
	if r.onNode != nil {
		if replacement := r.onNode(n); replacement != nil {
			return replacement
		}
	}
	return n.Map(plan.Mapper{Input: r.node, Expr: r.expr})
}

// columnsRead returns the columns that exprs read, in subqueries too.
func columnsRead(exprs ...plan.Expr) map[*plan.Column]bool {
	read := map[*plan.Column]bool{}
	collect := rewriter{onExpr: func(e plan.Expr) plan.Expr {
		if c, ok := e.(*plan.Column); ok {
			read[c] = true
		}
		return nil
	}}
	for _, e := range exprs {
		collect.expr(e)
	}
	return read
}

func hasSubquery(e plan.Expr) (found bool) {
	plan.WalkExpr(e, func(e plan.Expr) {
		_, is := e.(*plan.Subquery)
		found = found || is
	})
	return found
}

// atMost reports whether no function that e calls is more volatile than limit.
func atMost(e plan.Expr, limit fn.Volatility) bool {
	within := true
	plan.WalkExpr(e, func(e plan.Expr) {
		call, is := e.(*plan.Call)
		within = within && (!is || call.Fn.Volatility <= limit)
	})
	return within
}

// repeatable reports whether e may stand in a plan twice.
func repeatable(e plan.Expr) bool { return !hasSubquery(e) && atMost(e, fn.Stable) }
