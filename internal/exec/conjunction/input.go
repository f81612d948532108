package conjunction

import (
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types/vec"
)

// Located is rows that are still in their table. An atom reads each column only
// once, and only in the rows that have joined so far, so it needs no copy.
type Located struct {
	Table     storage.Table
	Positions []int // Of the columns wanted, in the table.
	Parts     []Part
}

// Part is some rows of an input, in order: the given slots or, without those,
// the rows [From, To) of a chunk or a batch.
type Part struct {
	From, To int
	Slots    []int32
	batch    *vec.Batch // Set unless the rows are stored.
}

func (p *Part) len() int {
	if p.Slots != nil {
		return len(p.Slots)
	}
	return p.To - p.From
}

// locate finds an atom's rows, and computes them if they are not stored as they are.
func (c *conjunction) locate(n plan.Node, exprs []plan.Expr, only *Lookup) (*Located, error) {
	if rows, err := c.inputs.Locate(n, exprs, only, c.arena); rows != nil || err != nil {
		return rows, err
	}
	batches, err := c.inputs.Collect(n, exprs, only, c.working)
	rows := &Located{Parts: make([]Part, 0, len(batches))}
	for _, b := range batches {
		for from := 0; from < b.N; from += vec.BatchSize {
			rows.Parts = append(rows.Parts, Part{From: from, To: min(b.N, from+vec.BatchSize), batch: b})
		}
	}
	return rows, err
}

// partReader is one worker's buffers.
type partReader struct {
	buffer, view vec.Vector
	column       [1]*vec.Vector
	rows         []int32
}

// read returns one column of a part, valid until the next call: the given rows
// of it, or all for nil.
func (r *partReader) read(in *Located, p *Part, col int, rows []int32) []*vec.Vector {
	r.buffer.Ints, r.buffer.Floats, r.buffer.Strs, r.buffer.Boxed = r.buffer.Ints[:0], r.buffer.Floats[:0],
		r.buffer.Strs[:0], r.buffer.Boxed[:0]
	r.buffer.Nulls, r.column[0] = r.buffer.Nulls[:0], &r.buffer
	switch {
	case rows == nil && p.batch != nil:
		r.view, r.column[0] = p.batch.Cols[col].Slice(p.From, p.To), &r.view
	case rows == nil && p.Slots == nil:
		r.view, r.column[0] = in.Table.Read(in.Positions[col], p.From, p.To, &r.buffer), &r.view
	case rows == nil:
		in.Table.Gather(in.Positions[col], p.Slots, &r.buffer)
	case p.batch != nil:
		r.buffer.Kind = p.batch.Cols[col].Kind
		r.buffer.AppendRows(p.batch.Cols[col], r.places(p, rows))
	default:
		in.Table.Gather(in.Positions[col], r.places(p, rows), &r.buffer)
	}
	return r.column[:]
}

// places turns rows of a part into slots, or into rows of its batch.
func (r *partReader) places(p *Part, rows []int32) []int32 {
	r.rows = append(r.rows[:0], rows...)
	if p.Slots == nil {
		for i := range r.rows {
			r.rows[i] += int32(p.From)
		}
		return r.rows
	}
	for i, row := range rows {
		r.rows[i] = p.Slots[row]
	}
	return r.rows
}
