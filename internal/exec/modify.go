package exec

import (
	"slices"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

func (r *run) openModify(n *plan.Modify, want need) (stream, error) {
	if r.env.Writer == nil {
		return stream{}, pgerr.Unsupported("writing a table here")
	}
	r.writes++
	cols, places := want.among(n.Cols)
	// The input is the carried values, then the row id and its partition, then the new values.
	var exprs []plan.Expr
	for _, d := range n.Carry {
		if want.has(d.Col) {
			cols, exprs = append(cols, d.Col), append(exprs, d.Expr)
		}
	}
	carried := len(exprs)
	exprs = slices.DeleteFunc(append(append(exprs, n.RowID, n.Partition), n.Row...),
		func(e plan.Expr) bool { return e == nil })
	in, err := r.openExprs(n.Input, exprs, need{})
	if err != nil {
		return stream{}, err
	}
	return r.materialized(cols, func(memory *mem.Account) (*vec.Batch, error) {
		input, err := r.collectOne(in, memory)
		if err != nil {
			return nil, err
		}
		written, err := r.write(n, input.Cols[carried:], input.N, len(cols) > 0)
		if err != nil {
			return nil, err
		}
		out := pick(written.Rows, places)
		carry := &vec.Batch{Cols: input.Cols[:carried]}
		if written.From != nil {
			carry = gather(emptyBatch(cols[len(places):]), carry, written.From)
		}
		for _, v := range carry.Cols {
			kept := v.Slice(0, out.N)
			out.Cols = append(out.Cols, &kept)
		}
		return out, nil
	}), nil
}

func (r *run) write(n *plan.Modify, input []*vec.Vector, rows int, returning bool) (*Written, error) {
	if err := r.snapshotDeferred(); err != nil {
		return nil, err
	}
	w := &Write{Node: n, N: rows, Row: make([]*vec.Vector, len(n.Row)), Returning: returning}
	if n.RowID != nil {
		w.RowIDs, input = input[0].Ints, input[1:]
	}
	if n.Partition != nil {
		w.Partitions, input = input[0].Ints, input[1:]
	}
	for i, e := range n.Row {
		if e != nil {
			w.Row[i], input = input[0], input[1:]
		}
	}
	return r.env.Writer.Write(w)
}

// snapshotDeferred opens the tables that have yet to be, so that no part of the
// statement sees its writes.
func (r *run) snapshotDeferred() (err error) {
	for _, n := range r.deferred {
		plan.Walk(n, func(n plan.Node) {
			if scan, ok := n.(*plan.Scan); ok && scan.Table.Kind == schema.Table && err == nil {
				_, err = r.table(scan.Table)
			}
		})
	}
	return err
}
