package vec

import "github.com/probdb/probdb/internal/types"

// BatchSize is the number of rows that operators aim to pass at a time.
const BatchSize = 2048

// Batch is N rows, column by column. It may have rows and no columns.
type Batch struct {
	Cols []*Vector
	N    int
}

// NewBatch returns an empty batch with columns of the given types.
func NewBatch(ts ...types.Type) *Batch {
	b := &Batch{Cols: make([]*Vector, len(ts))}
	for i, t := range ts {
		b.Cols[i] = New(t)
	}
	return b
}

// AppendRow adds one row.
func (b *Batch) AppendRow(row ...types.Value) {
	for i, c := range b.Cols {
		c.Append(row[i])
	}
	b.N++
}

// AppendBatch adds all of src's rows.
func (b *Batch) AppendBatch(src *Batch) {
	for i, c := range b.Cols {
		c.AppendVector(src.Cols[i])
	}
	b.N += src.N
}

// Row returns the values of row i.
func (b *Batch) Row(i int) []types.Value {
	row := make([]types.Value, len(b.Cols))
	for j, c := range b.Cols {
		row[j] = c.Get(i)
	}
	return row
}

// Slice returns a view of rows [from, to).
func (b *Batch) Slice(from, to int) *Batch {
	views := make([]Vector, len(b.Cols))
	out := &Batch{Cols: make([]*Vector, len(b.Cols)), N: to - from}
	for i, c := range b.Cols {
		views[i] = c.Slice(from, to)
		out.Cols[i] = &views[i]
	}
	return out
}

// Clone returns a copy that shares no mutable memory with b.
func (b *Batch) Clone() *Batch {
	out := &Batch{Cols: make([]*Vector, len(b.Cols))}
	for i, c := range b.Cols {
		out.Cols[i] = &Vector{Kind: c.Kind}
	}
	out.AppendBatch(b)
	return out
}

// Bytes estimates the memory that b's values hold.
func (b *Batch) Bytes() int64 {
	var size int64
	for _, c := range b.Cols {
		size += c.Bytes()
	}
	return size
}
