package exec

import (
	"slices"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/exec/hashtable"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// aggCall is an aggregate call and where its inputs lie in a batch.
type aggCall struct {
	*plan.Agg
	filter   int // Or -1.
	from, to int // Its arguments, followed by its sort keys.
}

func (r *run) openAggregate(n *plan.Aggregate, want need) (stream, error) {
	cols, exprs := plan.Defined(n.Keys), make([]plan.Expr, len(n.Keys))
	for i, k := range n.Keys {
		exprs[i] = k.Expr
	}
	var aggs []*plan.Agg
	for i := range n.Aggs {
		if a := &n.Aggs[i]; want.has(a.Col) || eval.VolatileCalls(a.Args...) > 0 {
			cols, aggs = append(cols, a.Col), append(aggs, a)
		}
	}
	in, calls, err := r.openCalls(n.Input, exprs, aggs, need{lookups: want.lookups})
	if err != nil {
		return stream{}, err
	}
	return r.materialized(cols, func(memory *mem.Account) (*vec.Batch, error) {
		newGroups := func() *groups { return r.newGroups(cols[:len(n.Keys)], calls, memory.Child()) }
		g := newGroups()
		var err error
		if g.mergeable() {
			err = fold(r.statement, in, g, newGroups)
		} else {
			err = r.each(in, g.add)
		}
		if err != nil {
			return nil, err
		}
		return g.result()
	}), nil
}

// openCalls opens n as the leading expressions, the inputs of aggs, and then
// the columns that are wanted.
func (r *run) openCalls(n plan.Node, leading []plan.Expr, aggs []*plan.Agg, want need) (stream, []aggCall, error) {
	exprs, calls := slices.Clip(leading), make([]aggCall, len(aggs))
	var filters []plan.Expr
	var filterCols []*plan.Column
	reads := want.reading(leading...)
	for i, a := range aggs {
		if a.Fn.PerWorld != nil {
			return stream{}, nil, pgerr.Unsupported("%s in this place", a.Fn.Name)
		}
		inputs := append(slices.Clone(a.Args), sortExprs(a.Order)...)
		reads = reads.reading(append(inputs, a.Filter)...)
		calls[i] = aggCall{Agg: a, filter: -1}
		if a.Filter != nil {
			passed := &plan.Column{T: types.Bool}
			filters, filterCols = append(filters, a.Filter), append(filterCols, passed)
			calls[i].filter, exprs = len(exprs), append(exprs, passed)
			guard(inputs, passed)
		}
		calls[i].from, calls[i].to = len(exprs), len(exprs)+len(inputs)
		exprs = append(exprs, inputs...)
	}
	in, err := r.open(n, reads)
	if err != nil {
		return stream{}, nil, err
	}
	carried, _ := want.among(in.cols)
	if filters != nil {
		cols := append(filterCols, in.cols...)
		in = r.project(in, append(filters, plan.AsExprs(in.cols)...))
		in.cols = cols
	}
	return r.project(in, append(exprs, plan.AsExprs(carried)...)), calls, nil
}

// guard keeps expressions from being evaluated on the rows that a FILTER drops.
func guard(exprs []plan.Expr, passed plan.Expr) {
	for i, e := range exprs {
		if _, plain := e.(*plan.Column); !plain {
			exprs[i] = &plan.Case{When: []plan.Expr{passed}, Then: []plan.Expr{e}, Else: &plan.Const{T: e.Type()}}
		}
	}
}

// groups aggregates the rows that one lane sees.
type groups struct {
	*statement
	account     *mem.Account
	table       *hashtable.Table // Nil without keys.
	width, n    int
	calls       []aggCall
	aggregators []aggregator
	ids         []int32
	filtered    rowFilter
}

// groupBytes is about what one aggregator holds for a group.
const groupBytes = 32

func (s *statement) newGroups(keyCols []*plan.Column, calls []aggCall, memory *mem.Account) *groups {
	g := &groups{
		statement:   s,
		account:     memory,
		width:       len(keyCols),
		calls:       calls,
		aggregators: make([]aggregator, len(calls)),
	}
	if len(keyCols) > 0 {
		g.table = hashtable.New(memory, typesOf(keyCols)...).Within(s.ctx)
	}
	for i, c := range calls {
		g.aggregators[i] = s.newAggregator(c.Agg, memory)
	}
	return g
}

func (g *groups) mergeable() bool {
	for _, a := range g.aggregators {
		switch a.(type) {
		case merger, *heldRows:
		default:
			return false
		}
	}
	return true
}

// number sets g.ids to the groups of a batch that starts with the keys.
func (g *groups) number(b *vec.Batch) error {
	g.ids = sized(g.ids, b.N)
	if g.table == nil {
		return g.grow(1)
	}
	if err := g.table.Insert(b.Cols[:g.width], g.ids); err != nil {
		return err
	}
	return g.grow(g.table.Len())
}

func (g *groups) grow(n int) error {
	if n == g.n {
		return nil
	}
	if err := g.account.Grow(groupBytes * int64((n-g.n)*len(g.calls))); err != nil {
		return err
	}
	for _, a := range g.aggregators {
		a.grow(n)
	}
	g.n = n
	return nil
}

func (g *groups) add(b *vec.Batch) error {
	if err := g.number(b); err != nil {
		return err
	}
	for i, c := range g.calls {
		args, ids := g.filtered.apply(c, b, g.ids)
		if err := g.aggregators[i].add(args, ids); err != nil {
			return err
		}
	}
	return nil
}

func (g *groups) absorb(later *groups) error {
	defer later.account.Close()
	theirs := &vec.Batch{N: later.n}
	if later.table != nil {
		theirs.Cols = later.table.Keys()
	}
	into, from := make([]int32, 0, later.n), []int32(nil)
	err := eachSlice(worker{ctx: g.ctx}, theirs, 0, theirs.N, func(b *vec.Batch) error {
		err := g.number(b)
		from = sized(from, b.N)
		for i := range from {
			from[i] = int32(len(into) + i)
		}
		into = append(into, g.ids...)
		for i, a := range g.aggregators {
			if m, ok := a.(merger); ok && err == nil {
				err = m.merge(later.aggregators[i], from, g.ids)
			}
		}
		return err
	})
	for i, a := range g.aggregators {
		if h, ok := a.(*heldRows); ok && err == nil {
			err = h.absorb(later.aggregators[i].(*heldRows), into)
		}
	}
	return err
}

func (g *groups) result() (*vec.Batch, error) {
	out := &vec.Batch{}
	if g.table != nil {
		out.Cols = slices.Clip(g.table.Keys())
	} else if err := g.grow(1); err != nil {
		return nil, err
	}
	out.N = g.n
	for _, a := range g.aggregators {
		v, err := a.result(g.ctx)
		if err != nil {
			return nil, err
		}
		out.Cols = append(out.Cols, v)
	}
	return out, nil
}

// rowFilter picks the rows that an aggregate call takes.
type rowFilter struct {
	rows, ids []int32
	args      []*vec.Vector
}

// apply returns c's inputs and their groups, without the rows that fail its
// FILTER or, if it is strict, have a NULL argument.
func (f *rowFilter) apply(c aggCall, b *vec.Batch, ids []int32) ([]*vec.Vector, []int32) {
	inputs := b.Cols[c.from:c.to]
	strict := !c.Fn.TakesNulls && slices.ContainsFunc(inputs[:len(c.Args)], (*vec.Vector).HasNulls)
	if c.filter < 0 && !strict {
		return inputs, ids
	}
	f.rows, f.ids = sized(f.rows, len(ids)), sized(f.ids, len(ids))
	n := 0
	for i, id := range ids {
		f.rows[n], f.ids[n] = int32(i), id
		n += bit(c.takes(b, i))
	}
	for len(f.args) < len(inputs) {
		f.args = append(f.args, &vec.Vector{})
	}
	for i, v := range inputs {
		if f.args[i].Kind != v.Kind {
			f.args[i] = &vec.Vector{Kind: v.Kind}
		}
		f.args[i].Gather(v, f.rows[:n])
	}
	return f.args[:len(inputs)], f.ids[:n]
}

// takes reports whether the call aggregates a row of b.
func (c aggCall) takes(b *vec.Batch, row int) bool {
	if c.filter >= 0 && (b.Cols[c.filter].IsNull(row) || b.Cols[c.filter].Ints[row] == 0) {
		return false
	}
	return c.Fn.TakesNulls || !anyNull(b.Cols[c.from:c.from+len(c.Args)], row)
}
