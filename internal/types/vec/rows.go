package vec

import "github.com/probdb/probdb/internal/types"

// From returns a vector with one value for each item.
func From[T any](t types.Type, items []T, value func(T) types.Value) *Vector {
	v := New(t)
	v.Reset(len(items))
	for i, item := range items {
		v.Set(i, value(item))
	}
	return v
}

// RowsWhere lists those of the rows 0 to n-1 that keep accepts.
func RowsWhere(n int, keep func(i int) bool) []int32 {
	rows := make([]int32, 0, n)
	for i := range n {
		if keep(i) {
			rows = append(rows, int32(i))
		}
	}
	return rows
}

// AllRows lists the rows 0 to n-1.
func AllRows(n int) []int32 { return RowsWhere(n, func(int) bool { return true }) }

// Take returns a new vector of v's values at the given positions.
func (v *Vector) Take(rows []int32) *Vector {
	out := &Vector{Kind: v.Kind}
	out.AppendRows(v, rows)
	return out
}

// Take returns a new batch of the given rows, which may repeat.
func (b *Batch) Take(rows []int32) *Batch {
	out := &Batch{N: len(rows), Cols: make([]*Vector, len(b.Cols))}
	for i, col := range b.Cols {
		out.Cols[i] = col.Take(rows)
	}
	return out
}

// Keep is Take for distinct rows in ascending order. If those are all of b's, it returns b itself.
func (b *Batch) Keep(rows []int32) *Batch {
	if len(rows) == b.N {
		return b
	}
	return b.Take(rows)
}
