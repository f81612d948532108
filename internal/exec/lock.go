package exec

import (
	"math"
	"slices"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

func (r *run) openLock(n *plan.Lock, want need) (stream, error) {
	if r.env.Writer == nil {
		return stream{}, pgerr.Unsupported("locking rows here")
	}
	count, err := eval.RowCount(r.eval, n.Count, math.MaxInt64, "LIMIT", pgerr.InvalidRowCountInLimitClause)
	if err != nil {
		return stream{}, err
	}
	// The input is the wanted columns, then one row id for each table.
	cols, _ := want.among(n.Columns())
	exprs := plan.AsExprs(cols)
	for _, l := range n.Rows {
		exprs = append(exprs, l.RowID)
	}
	in, err := r.openExprs(n.Input, exprs, need{})
	if err != nil {
		return stream{}, err
	}
	return r.materialized(cols, func(memory *mem.Account) (*vec.Batch, error) {
		input, err := r.collectOne(in, memory)
		if err != nil {
			return nil, err
		}
		ids, rows := input.Cols[len(cols):], &vec.Batch{Cols: input.Cols[:len(cols)], N: input.N}
		if !slices.ContainsFunc(n.Rows, func(l plan.RowLock) bool { return l.Wait == plan.SkipLocked }) {
			_, err := r.lock(n, ids, 0, input.N)
			return rows, err
		}
		var kept []int32
		for row := 0; row < input.N && int64(len(kept)) < count; row++ {
			if locked, err := r.lock(n, ids, row, row+1); err != nil {
				return nil, err
			} else if locked {
				kept = append(kept, int32(row))
			}
		}
		return gather(emptyBatch(cols), rows, kept), nil
	}), nil
}

// lock locks the table rows behind a stretch of the input. It reports false if it skipped one.
func (r *run) lock(n *plan.Lock, ids []*vec.Vector, from, to int) (bool, error) {
	for i, l := range n.Rows {
		err := r.env.Writer.Lock(l, ids[i].Ints[from:to])
		if l.Wait == plan.SkipLocked && pgerr.Is(err, pgerr.LockNotAvailable) {
			return false, nil
		} else if err != nil {
			return false, err
		}
	}
	return true, r.interrupted()
}
