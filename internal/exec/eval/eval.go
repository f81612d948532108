// Package eval evaluates plan expressions over batches.
//
// An Expr owns its buffers and belongs to one goroutine; what it returns is
// read-only and valid until its next call. An operand is evaluated only on the
// rows that need it, so CASE, COALESCE, AND and OR guard what follows them. A
// part that reads no column and is not volatile is evaluated once, when a row
// first reaches it.
package eval

import (
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// Env is what expressions read besides their rows.
type Env struct {
	Fn     *fn.Env
	Params []types.Value
}

// Expr is a compiled expression.
type Expr struct {
	root     node
	kind     types.Kind
	repeated *vec.Vector
	selected []int32
}

// Compile prepares e for batches whose columns are cols.
func Compile(env Env, e plan.Expr, cols []*plan.Column) (*Expr, error) {
	c := compiler{env: env, cols: cols}
	root := c.compile(e)
	if c.err != nil {
		return nil, c.err
	}
	return &Expr{root: root, kind: e.Type().Kind()}, nil
}

// Eval returns the expression's value for each row of b. It may be one of b's
// own vectors.
func (e *Expr) Eval(b *vec.Batch) (*vec.Vector, error) {
	if b.N == 0 {
		return &vec.Vector{Kind: e.kind}, nil
	}
	v, err := e.root.eval(rows{b, nil, b.N})
	if err != nil || v.Len() == b.N {
		return v, err
	}
	if e.repeated == nil {
		e.repeated = &vec.Vector{Kind: v.Kind}
	}
	e.repeated.Repeat(v, 0, b.N)
	return e.repeated, nil
}

// Select returns, in order, the rows of b for which the expression is true.
func (e *Expr) Select(b *vec.Batch) ([]int32, error) {
	conds := []node{e.root}
	if and, ok := e.root.(*logic); ok && and.decisive == 0 {
		conds = and.args
	}
	e.selected = sized(e.selected, b.N)
	r := rows{b, nil, b.N}
	for _, cond := range conds {
		if r.n == 0 {
			break
		}
		v, err := cond.eval(r)
		if err != nil {
			return nil, err
		}
		if n := selectTrue(v, r, e.selected); n < r.n {
			r.sel, r.n = e.selected[:n], n
		}
	}
	return e.selected[:r.n], nil
}

// selectTrue writes the rows of r where v is true to out, which may be r.sel.
func selectTrue(v *vec.Vector, r rows, out []int32) int {
	n := 0
	switch {
	case v.HasNulls() || len(v.Ints) != r.n:
		step := stride(v, r.n)
		for i := range r.n {
			out[n] = r.row(i)
			n += int(v.Ints[i*step] & 1 &^ bit(v.IsNull(i*step)))
		}
	case r.sel == nil:
		for i, x := range v.Ints {
			out[n] = int32(i)
			n += int(x)
		}
	default:
		for i, x := range v.Ints {
			out[n] = r.sel[i]
			n += int(x)
		}
	}
	return n
}

// Value evaluates an expression that reads no column.
func Value(env Env, e plan.Expr) (types.Value, error) {
	switch e := e.(type) {
	case *plan.Const:
		return e.Value, nil
	case *plan.Param:
		return env.param(e)
	}
	compiled, err := Compile(env, e, nil)
	if err != nil {
		return nil, err
	}
	v, err := compiled.Eval(&vec.Batch{N: 1})
	if err != nil {
		return nil, err
	}
	return v.Get(0), nil
}
