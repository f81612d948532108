package storage

import (
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// Table is the rows of one table in one snapshot. It never changes and is safe
// for concurrent use.
//
// Rows sit in slots, numbered from 0; a slot may hold a deleted row. Columns
// are addressed by their position in the snapshot's schema.Relation.
type Table interface {
	// Len returns the number of live rows.
	Len() int
	// Spans lists the chunks in order. They cover the slots without gaps.
	Spans() []Span
	// Live appends to sel the offsets from `from` of the live rows in slots
	// [from, to), which lie in one span. If all are live it only returns true.
	Live(from, to int, sel []int32) (live []int32, all bool)
	// Read returns a column's values in slots [from, to), which lie in one
	// span: a view of stored memory where it can, else a view of buf.
	Read(col, from, to int, buf *vec.Vector) vec.Vector
	// Gather appends a column's values in the given slots to out.
	Gather(col int, slots []int32, out *vec.Vector)
	// RowID returns the lasting identity of the row in a slot, for writes.
	RowID(slot int32) int64
	// Lookup appends the slots of the live rows whose value in the index's
	// first column equals one of keys, which are distinct. NULL matches none.
	Lookup(index types.OID, keys *vec.Vector, slots []int32) []int32
	// Distinct estimates the number of different values in a column, cheaply.
	Distinct(col int) float64
	// Shape is equal for two snapshots only if they have the same live rows in
	// the same slots, apart from the values of the probability column. An
	// UPDATE of that column alone keeps it.
	Shape() uint64
}

// Span is the slots [From, To) of one chunk.
type Span struct{ From, To int }

// Coded is a Table that may hold a chunk's strings as codes into a dictionary.
type Coded interface {
	// Codes returns a column's codes in the chunk that has a slot, and that chunk's first
	// slot. They are nil if the column has none there, or has a NULL.
	Codes(col, slot int) (codes []uint16, start int)
	// Dictionary returns the strings that those codes stand for, or none if they are more than limit.
	Dictionary(col, slot, limit int) *vec.Vector
}
