package sampling

import (
	"cmp"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// This file evaluates expressions. One that is the same in every world is evaluated
// once for each row, whether or not a world holds it. If that fails, the rows are
// first narrowed to those of the slab's worlds, whose errors are real.

// isFixed reports whether e has one value in all worlds, for each of r's rows.
func (b *builder) isFixed(r *relation, e plan.Expr) bool {
	if eval.VolatileCalls(e) > 0 && (!b.drawOnce || b.slab != nil) {
		return false
	}
	return !slices.ContainsFunc(plan.Reads(e), r.varies)
}

// mayBeSpurious reports whether an error over r's rows may come from a row that is in no world.
func (b *builder) mayBeSpurious(r *relation, err error) bool {
	return err != nil && r.uncertain && b.interrupted() == nil && !pgerr.Is(err, pgerr.OutOfMemory)
}

// speculate computes something over r's rows and, if that fails, over those that some world holds.
func speculate[T any](b *builder, r *relation, compute func(*relation) (T, error)) (T, error) {
	result, err := compute(r)
	if !b.mayBeSpurious(r, err) {
		return result, err
	}
	r, err = b.settle(r)
	if err != nil {
		return result, err
	}
	return compute(r)
}

// eachBatch compiles e, and hands it r's fixed columns a batch at a time.
func (b *builder) eachBatch(r *relation, e plan.Expr, visit func(e *eval.Expr, rows *vec.Batch, from int) error) error {
	r = r.onlyFixed(plan.Reads(e))
	compiled, err := eval.Compile(b.env, e, r.cols)
	for from := 0; from < r.len() && err == nil; from += vec.BatchSize {
		err = cmp.Or(b.interrupted(), visit(compiled, r.rows.Slice(from, min(r.len(), from+vec.BatchSize)), from))
	}
	return err
}

func (b *builder) evaluate(r *relation, e plan.Expr) (*vec.Vector, error) {
	if col, ok := e.(*plan.Column); ok && r.fixed(col) != nil {
		return r.fixed(col), nil
	}
	out := vec.New(e.Type())
	return out, b.eachBatch(r, e, func(e *eval.Expr, rows *vec.Batch, from int) error {
		v, err := e.Eval(rows)
		if err != nil {
			return err
		}
		out.AppendVector(v)
		out.Reserve(r.len() - from - rows.N)
		return b.memory.Grow(v.Bytes())
	})
}

func (b *builder) project(r *relation, defs []plan.Def) (*relation, error) {
	var fixed, varying []plan.Def
	for _, d := range defs {
		if b.isFixed(r, d.Expr) {
			fixed = append(fixed, d)
		} else {
			varying = append(varying, d)
		}
	}
	return speculate(b, r, func(r *relation) (*relation, error) {
		out := &relation{cols: plan.Defined(fixed), rows: &vec.Batch{N: r.len()}}
		for _, d := range fixed {
			v, err := b.evaluate(r, d.Expr)
			if err != nil {
				return nil, err
			}
			out.rows.Cols = append(out.rows.Cols, v)
		}
		return b.projectCells(r, out, varying)
	})
}

// extend appends the values of exprs to r, and returns their columns.
func (b *builder) extend(r *relation, exprs []plan.Expr) (*relation, []*plan.Column, error) {
	var added []plan.Def
	cols := make([]*plan.Column, len(exprs))
	for i, e := range exprs {
		col, ok := e.(*plan.Column)
		if !ok {
			col = newColumn(e.Type())
			added = append(added, plan.Def{Col: col, Expr: e})
		}
		cols[i] = col
	}
	if added == nil {
		return r, cols, nil
	}
	r, err := b.project(r, append(plan.Pass(r.columns()), added...))
	return r, cols, err
}

// extendFixed is extend for columns that must be fixed.
func (b *builder) extendFixed(r *relation, exprs []plan.Expr) (*relation, []*plan.Column, error) {
	r, cols, err := b.extend(r, exprs)
	if err == nil {
		r, err = b.split(r, cols)
	}
	return r, cols, err
}

// filter keeps each row in the worlds where a condition is true.
func (b *builder) filter(r *relation, cond plan.Expr) (*relation, error) {
	var fixed, varying []plan.Expr
	for _, c := range plan.Conjuncts(cond) {
		if b.isFixed(r, c) {
			fixed = append(fixed, c)
		} else {
			varying = append(varying, c)
		}
	}
	out, err := b.filterRows(r, plan.Conjoin(fixed))
	if err == nil {
		return b.filterCells(out, plan.Conjoin(varying))
	}
	if !b.mayBeSpurious(r, err) && varying == nil {
		return nil, err
	}
	for _, c := range plan.Conjuncts(cond) { // Each guards those after it.
		if slices.Contains(fixed, c) {
			r, err = speculate(b, r, func(r *relation) (*relation, error) { return b.filterRows(r, c) })
		} else {
			r, err = b.filterCells(r, c)
		}
		if err != nil {
			return nil, err
		}
	}
	return r, nil
}

// filterRows is filter for an optional condition that is fixed.
func (b *builder) filterRows(r *relation, cond plan.Expr) (*relation, error) {
	if cond == nil {
		return r, nil
	}
	var kept []int32
	err := b.eachBatch(r, cond, func(e *eval.Expr, rows *vec.Batch, from int) error {
		selected, err := e.Select(rows)
		for _, row := range selected {
			kept = append(kept, int32(from)+row)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return b.keep(r, kept)
}

func (b *builder) unnest(r *relation, n *plan.Unnest) (*relation, error) {
	var args []plan.Expr
	for _, call := range n.Calls {
		args = append(args, call.Args...)
	}
	r, argCols, err := b.extendFixed(r, args)
	if err != nil {
		return nil, err
	}
	calls, rest := slices.Clone(n.Calls), argCols
	for i := range calls {
		calls[i].Args, rest = plan.AsExprs(rest[:len(calls[i].Args)]), rest[len(calls[i].Args):]
	}
	unnest := func(input plan.Node) plan.Node {
		return &plan.Unnest{Input: input, Calls: calls, Ordinality: n.Ordinality}
	}
	origin, added := newColumn(types.Int8), unnest(plan.OneRow()).Columns()
	return speculate(b, r, func(r *relation) (*relation, error) {
		in := r.onlyFixed(argCols).withFixed([]*plan.Column{origin}, numbers(vec.AllRows(r.len())))
		rows, err := b.apply(in.cols, in.rows, unnest, append(plan.AsExprs(added), origin)...)
		if err != nil {
			return nil, err
		}
		out, err := b.take(b.cached(r, r.len()), rowNumbers(rows.Cols[len(added)]))
		if err != nil {
			return nil, err
		}
		return out.withFixed(added, rows.Cols[:len(added)]...), b.memory.Grow(rows.Bytes())
	})
}
