package exec

import (
	"context"
	"slices"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/exec/hashtable"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// aggregator computes one aggregate call for many groups.
type aggregator interface {
	// grow raises the number of groups to n.
	grow(n int)
	// add takes row i of args into the group ids[i].
	add(args []*vec.Vector, ids []int32) error
	// result returns each group's value. Nothing is called after it.
	result(ctx context.Context) (*vec.Vector, error)
}

// merger is an aggregator whose work can be split.
type merger interface {
	aggregator
	// merge takes the group from[i] of another such aggregator, whose rows come
	// later, into the group into[i].
	merge(later aggregator, from, into []int32) error
}

func (s *statement) newAggregator(a *plan.Agg, memory *mem.Account) aggregator {
	inner := s.newPlainAggregator(a, memory)
	if !a.Distinct && len(a.Order) == 0 {
		return inner
	}
	h := &heldRows{statement: s, inner: inner, args: len(a.Args), order: a.Order, account: memory}
	ts := slices.Concat([]types.Type{types.Int4}, typesOf(a.Args), typesOf(sortExprs(a.Order)))
	if !a.Distinct {
		h.rows = vec.NewBatch(ts...)
		return h
	}
	h.seen = hashtable.New(memory, ts...).Within(s.ctx)
	if _, ok := inner.(merger); !ok && len(a.Order) == 0 {
		// PostgreSQL finds distinct values by sorting, and array_agg shows it.
		for _, arg := range a.Args {
			h.order = append(h.order, plan.SortKey{Expr: arg})
		}
	}
	return h
}

// newPlainAggregator leaves a's DISTINCT and ORDER BY to its caller.
func (s *statement) newPlainAggregator(a *plan.Agg, memory *mem.Account) aggregator {
	if vectorised := newVectorised(a, memory); vectorised != nil {
		return vectorised
	}
	general := &accumulators{fn: a.Fn, call: eval.NewCall(s.eval, a.Args, a.Col.T), account: memory}
	if _, ok := a.Fn.Aggregate(&general.call).(fn.Merger); ok && !a.Fn.KeepsInput() {
		return mergingAccumulators{general}
	}
	return general
}

// accumulators runs any aggregate through its fn.Accumulator, row by row.
type accumulators struct {
	fn      *fn.Function
	call    fn.Call
	account *mem.Account
	groups  []fn.Accumulator // Nil until the group has a row.
	args    []types.Value
}

// accumulatorBytes is about the size of an accumulator that keeps no input.
const accumulatorBytes = 96

func (a *accumulators) grow(n int) { a.groups = padded(a.groups, n, nil) }

func (a *accumulators) add(args []*vec.Vector, ids []int32) error {
	if a.fn.KeepsInput() {
		// Each value is boxed, and a list that grows is for a moment there twice.
		kept := 3 * ((&vec.Batch{Cols: args}).Bytes() + 16*int64(len(args)*len(ids)))
		if err := a.account.Grow(kept); err != nil {
			return err
		}
	}
	var bytes int64
	a.args = sized(a.args, len(args))
	for i, id := range ids {
		if a.groups[id] == nil {
			a.groups[id] = a.fn.Aggregate(&a.call)
			bytes += accumulatorBytes
		}
		for j, v := range args {
			a.args[j] = v.Get(i)
		}
		if err := a.groups[id].Add(a.args); err != nil {
			return err
		}
	}
	return a.account.Grow(bytes)
}

func (a *accumulators) result(ctx context.Context) (*vec.Vector, error) {
	out := vec.New(a.call.Result)
	out.Reset(len(a.groups))
	for i, group := range a.groups {
		v, err := a.fn.Empty, pgerr.Interrupted(ctx)
		if group != nil && err == nil {
			v, err = group.Result()
		}
		if err != nil {
			return nil, err
		}
		out.Set(i, v)
		a.groups[i] = nil
	}
	return out, nil
}

// mergingAccumulators is accumulators that are each an fn.Merger.
type mergingAccumulators struct{ *accumulators }

func (a mergingAccumulators) merge(later aggregator, from, into []int32) error {
	theirs, bytes := later.(mergingAccumulators).groups, int64(0)
	for i, id := range into {
		if theirs[from[i]] == nil {
			continue
		}
		if a.groups[id] == nil {
			a.groups[id] = a.fn.Aggregate(&a.call)
			bytes += accumulatorBytes
		}
		if err := a.groups[id].(fn.Merger).Merge(theirs[from[i]]); err != nil {
			return err
		}
	}
	return a.account.Grow(bytes)
}

// heldRows keeps the input of a call with DISTINCT or ORDER BY, and gives it to
// the real aggregator at the end. A row is its group, arguments and sort keys.
type heldRows struct {
	*statement
	inner   aggregator
	args    int
	order   []plan.SortKey // Over the last columns.
	account *mem.Account
	rows    *vec.Batch       // Without DISTINCT.
	seen    *hashtable.Table // With it.
	groups  vec.Vector
	ids     []int32
}

func (h *heldRows) grow(n int) { h.inner.grow(n) }

func (h *heldRows) add(args []*vec.Vector, ids []int32) error {
	h.groups.Reset(len(ids))
	for i, id := range ids {
		h.groups.Ints[i] = int64(id)
	}
	b := &vec.Batch{Cols: append([]*vec.Vector{&h.groups}, args...), N: len(ids)}
	if h.seen != nil {
		h.ids = sized(h.ids, b.N)
		return h.seen.Insert(b.Cols, h.ids)
	}
	if err := h.account.Grow(2 * b.Bytes()); err != nil {
		return err
	}
	extend(h.rows, b)
	return nil
}

func (h *heldRows) held() *vec.Batch {
	if h.seen != nil {
		return &vec.Batch{Cols: h.seen.Keys(), N: h.seen.Len()}
	}
	return h.rows
}

// absorb takes in rows that come later, whose group i is the group into[i].
func (h *heldRows) absorb(later *heldRows, into []int32) error {
	rows := later.held()
	var ids []int32
	return eachSlice(worker{ctx: h.ctx}, rows, 0, rows.N, func(b *vec.Batch) error {
		ids = sized(ids, b.N)
		for i, group := range b.Cols[0].Ints {
			ids[i] = into[group]
		}
		return h.add(b.Cols[1:], ids)
	})
}

func (h *heldRows) result(ctx context.Context) (*vec.Vector, error) {
	rows := h.held()
	order, err := h.statement.order(&vec.Batch{Cols: rows.Cols[len(rows.Cols)-len(h.order):], N: rows.N}, h.order,
		h.account)
	if err != nil {
		return nil, err
	}
	b := &vec.Batch{}
	for _, c := range rows.Cols[:1+h.args] {
		b.Cols = append(b.Cols, &vec.Vector{Kind: c.Kind})
	}
	for part := range slices.Chunk(order, vec.BatchSize) {
		gather(b, rows, part)
		h.ids = sized(h.ids, b.N)
		for i, group := range b.Cols[0].Ints {
			h.ids[i] = int32(group)
		}
		if err := h.interrupted(); err != nil {
			return nil, err
		}
		if err := h.inner.add(b.Cols[1:], h.ids); err != nil {
			return nil, err
		}
	}
	return h.inner.result(ctx)
}
