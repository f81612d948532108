package dml

import (
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// count returns 0, 1, ..., n-1.
func count[T int | int32](n int) []T {
	s := make([]T, n)
	for i := range s {
		s[i] = T(i)
	}
	return s
}

// project returns a view of some of b's columns.
func project(b *vec.Batch, cols []int) *vec.Batch {
	out := &vec.Batch{Cols: make([]*vec.Vector, len(cols)), N: b.N}
	for i, col := range cols {
		out.Cols[i] = b.Cols[col]
	}
	return out
}

// gather returns a copy of some of b's rows. A nil column stays nil.
func gather(b *vec.Batch, rows []int32) *vec.Batch {
	out := &vec.Batch{Cols: make([]*vec.Vector, len(b.Cols)), N: len(rows)}
	for i, v := range b.Cols {
		if v != nil {
			out.Cols[i] = &vec.Vector{Kind: v.Kind}
			out.Cols[i].Gather(v, rows)
		}
	}
	return out
}

// choose is gather for rows that rise, so that all of them need no copy.
func choose(b *vec.Batch, rows []int32) *vec.Batch {
	if len(rows) == b.N {
		return b
	}
	return gather(b, rows)
}

// at returns the elements of s at the given places.
func at[T any](s []T, places []int32) []T {
	out := make([]T, len(places))
	for i, place := range places {
		out[i] = s[place]
	}
	return out
}

// nulls counts the NULLs in a row.
func nulls(b *vec.Batch, row int) (n int) {
	for _, v := range b.Cols {
		if v.IsNull(row) {
			n++
		}
	}
	return n
}

// equal reports whether two vectors agree in a row, taking NULL to equal NULL.
func equal(t types.Type, a, b *vec.Vector, i int) bool {
	switch {
	case a.IsNull(i) || b.IsNull(i):
		return a.IsNull(i) && b.IsNull(i)
	case a.Kind == types.KindFloat:
		return types.CompareFloats(a.Floats[i], b.Floats[i]) == 0
	case !t.Plain():
		return types.Compare(t, a.Get(i), b.Get(i)) == 0
	case a.Kind == types.KindString:
		return a.Strs[i] == b.Strs[i]
	}
	return a.Ints[i] == b.Ints[i]
}

// sameMemory reports whether two vectors of one length are views of the same values.
func sameMemory(a, b *vec.Vector) bool {
	return a.SameForm(b) && (sameArray(a.Ints, b.Ints) || sameArray(a.Floats, b.Floats) || sameArray(a.Strs, b.Strs) ||
		sameArray(a.Boxed, b.Boxed)) &&
		(!a.HasNulls() && !b.HasNulls() || sameArray(a.Nulls, b.Nulls))
}

func sameArray[T any](a, b []T) bool { return len(a) > 0 && len(b) > 0 && &a[0] == &b[0] }
