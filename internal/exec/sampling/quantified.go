package sampling

import (
	"cmp"
	"slices"

	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// threeValued is a mark join whose mark is the OR of a test over the matches, as
// for IN and ANY. It is made of mark joins that are only true or false.
func (b *builder) threeValued(n *plan.Join, left, right *relation) (*relation, error) {
	t := &tester{builder: b, join: n, left: left}
	var holds, unknown plan.Expr
	if key, ok := testAsKey(n.Test, left, right); ok {
		holds = t.some(right, nil, key)
		withNull, err := b.filter(right, isNull(key.Right))
		t.err = cmp.Or(t.err, err)
		unknown = &plan.Or{Args: []plan.Expr{
			t.some(withNull, nil),
			&plan.And{Args: []plan.Expr{isNull(key.Left), t.some(right, nil)}},
		}}
	} else {
		holds, unknown = t.some(right, n.Test), t.some(right, isNull(n.Test))
	}
	if t.err != nil {
		return nil, t.err
	}
	mark := &plan.Case{
		When: []plan.Expr{holds, unknown},
		Then: []plan.Expr{&plan.Const{Value: true, T: types.Bool}, &plan.Const{T: types.Bool}},
		Else: &plan.Const{Value: false, T: types.Bool},
	}
	return b.project(t.left, append(plan.Pass(left.columns()), plan.Def{Col: n.Mark, Expr: mark}))
}

// tester appends marks to a join's left side, and keeps its first error.
type tester struct {
	*builder
	join *plan.Join
	left *relation
	err  error
}

// some returns whether a left row has a match in right that also satisfies an optional test and more keys.
func (t *tester) some(right *relation, test plan.Expr, keys ...plan.JoinKey) plan.Expr {
	n := &plan.Join{
		Kind: plan.Mark, Mark: newColumn(types.Bool), Keys: slices.Concat(t.join.Keys, keys),
		Cond: plan.Conjoin(slices.Concat(plan.Conjuncts(t.join.Cond), plan.Conjuncts(test))),
	}
	if t.err == nil {
		t.left, t.err = t.builder.join(n, t.left, right)
	}
	return n.Mark
}

// testAsKey returns a test as a key, if it equates a value of each side.
func testAsKey(test plan.Expr, left, right *relation) (plan.JoinKey, bool) {
	call, ok := test.(*plan.Call)
	if !ok || call.Fn.Syntax != fn.Operator || call.Fn.Name != "=" || eval.VolatileCalls(call) > 0 {
		return plan.JoinKey{}, false
	}
	a, b := call.Args[0], call.Args[1]
	if !readsOnly(a, left) {
		a, b = b, a
	}
	hashable := eval.SameKeys(a.Type(), b.Type()) && a.Type().OID != types.RecordType.OID
	return plan.JoinKey{Left: a, Right: b}, hashable && readsOnly(a, left) && readsOnly(b, right)
}

func readsOnly(e plan.Expr, r *relation) bool {
	return !slices.ContainsFunc(plan.Reads(e), func(c *plan.Column) bool { return r.fixed(c) == nil && !r.varies(c) })
}

func isNull(e plan.Expr) plan.Expr {
	return &plan.Call{Fn: fn.IsNull(), Args: []plan.Expr{e}, T: types.Bool}
}
