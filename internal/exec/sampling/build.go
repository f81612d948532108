package sampling

import (
	"errors"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// builder turns plans into relations.
type builder struct {
	*run
	host    Host
	slab    *slab // Nil in the first pass.
	env     eval.Env
	memory  *mem.Account
	sources *binding    // The innermost.
	loop    *loop       // The recursion whose step is being built, if any.
	leaves  []plan.Leaf // Of the region that is being run operator by operator, if any.
}

// binding gives the Refs to a source their rows.
type binding struct {
	source *plan.Source
	outer  *binding
	rows   *relation // Nil in the first pass, if they depend on the worlds drawn.
	cols   []*plan.Column
}

// errNeedsSlab ends the first pass at an operator whose rows depend on the worlds drawn.
var errNeedsSlab = errors.New("the rows depend on the worlds drawn")

// within returns a builder for one slab.
func (b *builder) within(s *slab) *builder {
	return &builder{run: b.run, host: b.host, slab: s, env: s.env, memory: s.memory}
}

// hold notes in the first pass what an operator will keep, which limits the slabs' width.
func (b *builder) hold(rows, bytesPerWord int) {
	if b.slab == nil {
		b.held += int64(rows) * int64(bytesPerWord)
	}
}

// needSlab is hold for an operator that the first pass cannot build.
func (b *builder) needSlab(rows, bytesPerWord int) error {
	b.hold(rows, bytesPerWord)
	if b.slab == nil {
		return errNeedsSlab
	}
	return nil
}

// build returns the rows that n can have.
func (b *builder) build(n plan.Node) (*relation, error) {
	if b.loop != nil && !b.loop.changing[n] {
		return b.loop.invariant(n)
	}
	if r := b.prepared[n]; r != nil {
		return r, nil
	}
	if b.slab == nil {
		b.noteCalls(plan.Exprs(n))
	}
	r, err := b.operator(n)
	if err == nil && b.slab == nil {
		b.prepared[n] = r
	}
	return r, err
}

// noteCalls notes whether exprs draw random numbers or change the session.
func (b *builder) noteCalls(exprs []plan.Expr) {
	for _, e := range exprs {
		eval.Visit(e, func(e plan.Expr) {
			if call, ok := e.(*plan.Call); ok && call.Fn.Volatility == fn.Volatile {
				b.volatile = true
				b.serial = b.serial || !call.Fn.Random
			}
		})
	}
}

func (b *builder) operator(n plan.Node) (*relation, error) {
	if b.leaves != nil && b.isSource(n) {
		return b.draw(n, b.leavesIn(n))
	}
	switch n := n.(type) {
	case *plan.Draw:
		return b.region(n)
	case *plan.Values:
		return b.values(n)
	case *plan.Ref:
		return b.ref(n)
	case *plan.With:
		return b.with(n)
	case *plan.Recursive:
		return b.recursive(n)
	case *plan.Limit:
		return b.limit(n)
	case *plan.Filter:
		if call, bound := n.RankBound(); call != nil {
			return b.leadingRanks(n, call, bound)
		}
	}
	inputs, err := b.buildAll(plan.Inputs(n)...)
	if err != nil {
		return nil, err
	}
	switch n := n.(type) {
	case *plan.World:
		return inputs[0].with(both(inputs[0].worldly, worldNumbers(n.Col))), nil
	case *plan.Filter:
		return b.filter(inputs[0], n.Cond)
	case *plan.Chance:
		return b.chance(inputs[0], n)
	case *plan.Project:
		return b.project(inputs[0], n.Defs)
	case *plan.Unnest:
		return b.unnest(inputs[0], n)
	case *plan.Join:
		return b.join(n, inputs[0], inputs[1])
	case *plan.Aggregate:
		return b.aggregate(inputs[0], n)
	case *plan.Window:
		return b.window(inputs[0], n)
	case *plan.Sort:
		return b.sort(inputs[0], n.Keys)
	case *plan.SetOp:
		return b.setOp(n, inputs)
	}
	return nil, pgerr.New(pgerr.InternalError, "cannot sample %T", n)
}

// buildAll builds every plan, so that the first pass prepares the later ones even
// if an earlier one needs a slab.
func (b *builder) buildAll(nodes ...plan.Node) (_ []*relation, pending error) {
	all := make([]*relation, len(nodes))
	for i, n := range nodes {
		r, err := b.build(n)
		switch {
		case errors.Is(err, errNeedsSlab):
			pending = err
		case err != nil:
			return nil, err
		}
		all[i] = r
	}
	return all, pending
}

// bind returns a builder in whose scope a source has the given rows.
func (b *builder) bind(source *plan.Source, rows *relation, cols []*plan.Column) *builder {
	inner := *b
	inner.sources = &binding{source, b.sources, rows, cols}
	return &inner
}

func (b *builder) with(n *plan.With) (*relation, error) {
	inner, err := b.define(n.Source, n.Def)
	if err != nil {
		return nil, err
	}
	return inner.build(n.Body)
}

// define returns a builder in whose scope a source has the rows of its definition.
func (b *builder) define(source *plan.Source, def plan.Branch) (*builder, error) {
	var cols []*plan.Column
	r, err := b.build(def.Input)
	if err == nil {
		r, cols, err = b.extend(r, def.Exprs)
	}
	if err != nil {
		return b.bind(source, nil, nil), unlessPending(err)
	}
	inner := b.bind(source, b.cached(r, r.len()), cols)
	if b.slab == nil { // The ordinary executor may read the fixed columns too.
		inner.host = b.host.Bind(source, cols, &vec.Batch{Cols: fixedOrNull(r, cols), N: r.len()})
	}
	return inner, nil
}

func fixedOrNull(r *relation, cols []*plan.Column) []*vec.Vector {
	values := r.batch(cols).Cols
	for i, col := range cols {
		if values[i] == nil {
			values[i] = vec.New(col.T)
			values[i].ResetNull(r.len())
		}
	}
	return values
}

// binding returns the rows of a source that the sampled plan defines, or nil.
func (b *builder) binding(source *plan.Source) *binding {
	bound := b.sources
	for bound != nil && bound.source != source {
		bound = bound.outer
	}
	return bound
}

func (b *builder) ref(n *plan.Ref) (*relation, error) {
	bound := b.binding(n.Source)
	switch {
	case bound == nil:
		return nil, pgerr.New(pgerr.InternalError, "rows of %q are not in scope", n.Source.Name)
	case bound.rows == nil:
		return nil, errNeedsSlab
	}
	defs := make([]plan.Def, len(n.Cols))
	for i, col := range n.Cols {
		defs[i] = plan.Def{Col: col, Expr: bound.cols[n.Positions[i]]}
	}
	return b.project(bound.rows, defs)
}

// branch fills cols from a branch's input.
func (b *builder) branch(input *relation, exprs []plan.Expr, cols []*plan.Column) (*relation, error) {
	defs := make([]plan.Def, len(cols))
	for i, col := range cols {
		defs[i] = plan.Def{Col: col, Expr: exprs[i]}
	}
	return b.project(input, defs)
}

// values builds literal rows that call volatile functions.
func (b *builder) values(n *plan.Values) (*relation, error) {
	rows := make([]*relation, len(n.Rows))
	for i, exprs := range n.Rows {
		row, err := b.branch(oneRow(), exprs, n.Cols)
		if err != nil {
			return nil, err
		}
		rows[i] = row
	}
	return b.concat(n.Cols, rows...)
}

// worldNumbers gives each cell the number of its world.
func worldNumbers(col *plan.Column) worldly {
	return worldly{varying: []*plan.Column{col}, open: func(s *slab) reader {
		out := []*vec.Vector{vec.New(col.T)}
		return func(rows []int32, mask []uint64) ([]*vec.Vector, error) {
			numbers := out[0].Ints[:0]
			for i := range rows {
				for world := range worldsIn(s.of(mask, i)) {
					numbers = append(numbers, s.numbers[world])
				}
			}
			out[0].Ints = numbers
			return out, nil
		}
	}}
}

// apply runs an ordinary operator over some rows, and returns the values of exprs over its result.
func (b *builder) apply(
	cols []*plan.Column, rows *vec.Batch, operator func(input plan.Node) plan.Node, exprs ...plan.Expr,
) (*vec.Batch, error) {
	ref := &plan.Ref{Source: &plan.Source{Name: "cells"}, Cols: cols}
	for i := range cols {
		ref.Positions = append(ref.Positions, i)
	}
	return b.host.Apply(b.env, operator(ref), exprs, ref, rows)
}
