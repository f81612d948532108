package exec

import (
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// blankBatch returns a batch of empty vectors whose kinds are yet to be set.
func blankBatch(width int) *vec.Batch {
	vectors, b := make([]vec.Vector, width), &vec.Batch{Cols: make([]*vec.Vector, width)}
	for i := range vectors {
		b.Cols[i] = &vectors[i]
	}
	return b
}

// emptyBatch returns a batch without rows that has the given columns.
func emptyBatch(cols []*plan.Column) *vec.Batch {
	b := blankBatch(len(cols))
	for i, c := range cols {
		b.Cols[i].Kind = c.T.Kind()
	}
	return b
}

// clone is Batch.Clone in fewer allocations.
func clone(src *vec.Batch) *vec.Batch {
	b := blankBatch(len(src.Cols))
	for i, c := range src.Cols {
		b.Cols[i].Kind = c.Kind
	}
	b.AppendBatch(src)
	return b
}

// pick returns a view of some of b's columns.
func pick(b *vec.Batch, places []int) *vec.Batch {
	out := &vec.Batch{Cols: make([]*vec.Vector, len(places)), N: b.N}
	for i, at := range places {
		out.Cols[i] = b.Cols[at]
	}
	return out
}

// gather replaces dst's rows by the given rows of src, which has the same columns.
func gather(dst, src *vec.Batch, rows []int32) *vec.Batch {
	for i, c := range dst.Cols {
		c.Gather(src.Cols[i], rows)
	}
	dst.N = len(rows)
	return dst
}

// extend adds src's rows to a batch that may grow large.
func extend(dst, src *vec.Batch) {
	for _, c := range dst.Cols {
		c.Reserve(src.N)
	}
	dst.AppendBatch(src)
}

// eachSlice hands out rows [from, to) of b in batches of the usual size.
func eachSlice(w worker, b *vec.Batch, from, to int, out consumer) error {
	for ; from < to; from += vec.BatchSize {
		if err := w.interrupted(); err != nil {
			return err
		}
		part := b
		if n := min(vec.BatchSize, to-from); n < b.N {
			part = b.Slice(from, from+n)
		}
		if err := out(part); err != nil {
			return err
		}
	}
	return nil
}

// sized returns n unspecified values, in s's memory if it is large enough.
func sized[T any](s []T, n int) []T {
	if n > cap(s) {
		return make([]T, n, max(n, 2*cap(s)))
	}
	return s[:n]
}

// padded returns s extended to n values with copies of x.
func padded[T any](s []T, n int, x T) []T {
	if n > cap(s) {
		s = append(make([]T, 0, max(n, 2*cap(s))), s...)
	}
	for len(s) < n {
		s = append(s, x)
	}
	return s
}

// sequence returns 0, 1, ..., n-1, in s's memory if it is large enough.
func sequence(s []int32, n int) []int32 {
	s = sized(s, n)
	for i := range s {
		s[i] = int32(i)
	}
	return s
}

func typesOf[E plan.Expr](exprs []E) []types.Type {
	ts := make([]types.Type, len(exprs))
	for i, e := range exprs {
		ts[i] = e.Type()
	}
	return ts
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}
