package exec

import (
	"github.com/probdb/probdb/internal/exec/hashtable"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

func (r *run) openSetOp(n *plan.SetOp, want need) (stream, error) {
	hints := need{rows: want.rows}
	if n.Kind != plan.UnionAll {
		want, hints = need{cols: n.Cols}, need{}
	}
	cols, places := want.among(n.Cols)
	branches := make([]stream, len(n.Branches))
	for i, b := range n.Branches {
		exprs := make([]plan.Expr, len(places))
		for c, at := range places {
			exprs[c] = b.Exprs[at]
		}
		var err error
		branches[i], err = r.openExprs(b.Input, exprs, hints)
		if err != nil {
			return stream{}, err
		}
	}
	if n.Kind != plan.UnionAll {
		return sequential(cols, func(out consumer) error {
			return r.compareBags(n, branches[0], branches[1], out)
		}), nil
	}
	return stream{cols: cols, run: func(drive driver) error {
		for _, b := range branches {
			if err := b.run(drive); err != nil {
				return err
			}
		}
		return nil
	}}, nil
}

// compareBags counts the right rows, and then passes or drops each left one.
func (r *run) compareBags(n *plan.SetOp, left, right stream, out consumer) error {
	memory := r.memory.Child()
	defer memory.Close()
	table, result := hashtable.New(memory, typesOf(n.Cols)...).Within(r.ctx), emptyBatch(n.Cols)
	var ids, rows []int32
	var counts []int64
	number := func(b *vec.Batch) error {
		ids = sized(ids, b.N)
		if err := table.Insert(b.Cols, ids); err != nil {
			return err
		}
		added := table.Len() - len(counts)
		counts = padded(counts, table.Len(), 0)
		return memory.Grow(16 * int64(added))
	}
	err := r.each(right, func(b *vec.Batch) error {
		if err := number(b); err != nil {
			return err
		}
		for _, id := range ids {
			counts[id]++
		}
		return nil
	})
	if err != nil {
		return err
	}
	return r.each(left, func(b *vec.Batch) error {
		if err := number(b); err != nil {
			return err
		}
		rows = rows[:0]
		for i, id := range ids {
			var keep bool
			keep, counts[id] = passes(n.Kind, counts[id])
			if keep {
				rows = append(rows, int32(i))
			}
		}
		if len(rows) == 0 {
			return nil
		}
		return out(gather(result, b, rows))
	})
}

// passes reports whether a left row is output when count equal rows are held
// against it, and how many to hold against the next.
func passes(kind plan.SetKind, count int64) (bool, int64) {
	switch kind {
	case plan.Intersect:
		return count > 0, 0
	case plan.IntersectAll:
		return count > 0, count - 1
	case plan.Except:
		return count == 0, 1
	}
	return count <= 0, count - 1
}
