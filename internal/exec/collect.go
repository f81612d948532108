package exec

import (
	"math"
	"slices"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// collect computes in's rows, in parallel, and returns them in order. The
// batches are read-only and may be of any size. Copies are charged to memory.
func (s *statement) collect(in stream, memory *mem.Account) ([]*vec.Batch, error) {
	if in.stored != nil {
		if batches, ok := in.stored(); ok {
			return batches, nil
		}
	}
	var all []*vec.Batch
	keep := func(list *[]*vec.Batch) consumer {
		return func(b *vec.Batch) error {
			if err := memory.Grow(b.Bytes() + vectorOverhead*int64(len(b.Cols)+1)); err != nil {
				return err
			}
			*list = append(*list, clone(b))
			return nil
		}
	}
	err := in.run(func(p pipeline) error {
		if s.width(p) == 1 {
			out := keep(&all)
			return s.parallel(1, p.morsels, func(w worker, m int) error { return p.read(w, m, out) })
		}
		parts := make([][]*vec.Batch, p.morsels)
		err := s.parallel(s.width(p), p.morsels, func(w worker, m int) error { return p.read(w, m, keep(&parts[m])) })
		all = append(all, slices.Concat(parts...)...)
		return err
	})
	return all, err
}

// vectorOverhead is about what a vector costs beyond its values.
const vectorOverhead = 136

// collectOne is collect into a single batch.
func (s *statement) collectOne(in stream, memory *mem.Account) (*vec.Batch, error) {
	before := memory.Used()
	batches, err := s.collect(in, memory)
	if err != nil {
		return nil, err
	}
	copied := memory.Used() > before
	b, err := s.concat(in.cols, batches, memory)
	if err == nil && copied && len(batches) > 1 {
		memory.Shrink(flatBytes(b))
	}
	return b, err
}

// concat joins batches into one, which is the batch itself if there is only one.
func (s *statement) concat(cols []*plan.Column, batches []*vec.Batch, memory *mem.Account) (*vec.Batch, error) {
	if len(batches) == 1 {
		return batches[0], nil
	}
	all, starts := emptyBatch(cols), make([]int, len(batches))
	for i, b := range batches {
		starts[i] = all.N
		all.N += b.N
	}
	if all.N > math.MaxInt32 {
		return nil, pgerr.New(pgerr.ProgramLimitExceeded, "an operator cannot hold more than %d rows", math.MaxInt32)
	}
	if all.N == 0 {
		return all, nil
	}
	if err := memory.Grow(flatBytes(all)); err != nil {
		return nil, err
	}
	workers := s.workersFor(all.N)
	err := s.parallel(workers, len(cols), func(_ worker, c int) error {
		first := batches[0].Cols[c]
		unlike := func(b *vec.Batch) bool { return !b.Cols[c].SameForm(first) }
		if first.Scaled && !slices.ContainsFunc(batches, unlike) {
			all.Cols[c].ResetScaled(all.N, int(first.Scale))
		} else {
			all.Cols[c].Reset(all.N)
		}
		if slices.ContainsFunc(batches, func(b *vec.Batch) bool { return b.Cols[c].HasNulls() }) {
			all.Cols[c].Nulls = make([]bool, all.N)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return all, s.parallel(workers, len(batches), func(_ worker, i int) error {
		for c, src := range batches[i].Cols {
			dst := all.Cols[c].Slice(starts[i], all.N)
			if src.Scaled && !dst.Scaled {
				src = new(src.Slice(0, src.Len()))
				src.Box()
			}
			copy(dst.Ints, src.Ints)
			copy(dst.Floats, src.Floats)
			copy(dst.Strs, src.Strs)
			copy(dst.Boxed, src.Boxed)
			copy(dst.Nulls, src.Nulls)
		}
		return nil
	})
}

// flatBytes is the size of b's arrays, without what their elements point to.
func flatBytes(b *vec.Batch) int64 {
	var width int64
	for _, c := range b.Cols {
		width += 8 << bit(c.Kind >= types.KindString)
	}
	return width * int64(b.N)
}

// collectExprs computes exprs over n's rows, as collect does. With lookups it
// may leave out rows that have none of their keys.
func (r *run) collectExprs(
	n plan.Node, exprs []plan.Expr, memory *mem.Account, lookups ...*lookup,
) ([]*vec.Batch, error) {
	in, err := r.openExprs(n, exprs, need{lookups: lookups})
	if err != nil {
		return nil, err
	}
	return r.collect(in, memory)
}

// finished returns the stream of batches that have been computed.
func finished(cols []*plan.Column, batches ...*vec.Batch) stream {
	return stream{
		cols:   cols,
		run:    func(drive driver) error { return drive(readBatches(batches...)) },
		stored: func() ([]*vec.Batch, bool) { return batches, true },
	}
}

// readBatches returns the pipeline that reads batches of any size.
func readBatches(batches ...*vec.Batch) pipeline {
	// A morsel is a stretch of the batches laid end to end.
	ends, total := make([]int, len(batches)), 0
	for i, b := range batches {
		total += b.N
		ends[i] = total
	}
	return pipeline{morsels: ceilDiv(total, morselRows), read: func(w worker, m int, out consumer) error {
		from, to := m*morselRows, min((m+1)*morselRows, total)
		for i, _ := slices.BinarySearch(ends, from+1); from < to; i++ {
			start, end := ends[i]-batches[i].N, min(ends[i], to)
			if err := eachSlice(w, batches[i], from-start, end-start, out); err != nil {
				return err
			}
			from = end
		}
		return nil
	}}
}

// materialized returns the stream of a batch that compute makes on each run,
// charging an account that is closed when the rows have been read.
func (s *statement) materialized(cols []*plan.Column, compute func(memory *mem.Account) (*vec.Batch, error)) stream {
	return stream{cols: cols, run: func(drive driver) error {
		memory := s.memory.Child()
		defer memory.Close()
		b, err := compute(memory)
		if err != nil {
			return err
		}
		return drive(readBatches(b))
	}}
}
