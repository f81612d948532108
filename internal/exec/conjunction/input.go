package conjunction

import (
	"slices"

	"github.com/probdb/probdb/internal/exec/provenance"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// locate finds an atom's rows, and computes them if they are not stored as they are.
func (c *conjunction) locate(a *atom, exprs []plan.Expr, only *provenance.Lookup) (*provenance.Located, error) {
	if rows, err := c.inputs.Locate(a.Input, exprs, only, c.arena); rows != nil || err != nil {
		return rows, err
	}
	if a.Slot != nil {
		exprs = append(slices.Clip(exprs), a.Slot)
	}
	batches, err := c.inputs.Collect(a.Input, exprs, only, c.working)
	rows := &provenance.Located{Parts: make([]provenance.Part, 0, len(batches))}
	for _, b := range batches {
		for from := 0; from < b.N; from += vec.BatchSize {
			rows.Parts = append(rows.Parts, provenance.Part{From: from, To: min(b.N, from+vec.BatchSize), Batch: b})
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
func (r *partReader) read(in *provenance.Located, p *provenance.Part, col int, rows []int32) []*vec.Vector {
	r.buffer = vec.Vector{
		Kind: r.buffer.Kind, Ints: r.buffer.Ints[:0], Floats: r.buffer.Floats[:0], Strs: r.buffer.Strs[:0],
		Boxed: r.buffer.Boxed[:0], Nulls: r.buffer.Nulls[:0],
	}
	r.column[0] = &r.buffer
	switch {
	case rows == nil && p.Batch != nil:
		r.view, r.column[0] = p.Batch.Cols[col].Slice(p.From, p.To), &r.view
	case rows == nil && p.Slots == nil:
		r.view, r.column[0] = in.Table.Read(in.Positions[col], p.From, p.To, &r.buffer), &r.view
	case rows == nil:
		in.Table.Gather(in.Positions[col], p.Slots, &r.buffer)
	case p.Batch != nil:
		r.buffer.Kind = p.Batch.Cols[col].Kind
		r.buffer.AppendRows(p.Batch.Cols[col], r.places(p, rows))
	default:
		in.Table.Gather(in.Positions[col], r.places(p, rows), &r.buffer)
	}
	return r.column[:]
}

// places turns rows of a part into slots, or into rows of its batch.
func (r *partReader) places(p *provenance.Part, rows []int32) []int32 {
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
