package exec

import (
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

func (r *run) openValues(n *plan.Values) stream {
	return sequential(n.Cols, func(out consumer) error {
		b := emptyBatch(n.Cols)
		for from := 0; from < len(n.Rows); from += vec.BatchSize {
			if err := r.evalRows(b, n.Rows[from:min(from+vec.BatchSize, len(n.Rows))]); err != nil {
				return err
			}
			if err := out(b); err != nil {
				return err
			}
		}
		return nil
	})
}

// evalRows replaces b's rows by the values of literal ones.
func (r *run) evalRows(b *vec.Batch, rows [][]plan.Expr) error {
	b.N = len(rows)
	for _, c := range b.Cols {
		c.Reset(b.N)
	}
	for i, row := range rows {
		if err := r.interrupted(); err != nil {
			return err
		}
		for c, e := range row {
			v, err := eval.Value(r.eval, e)
			if err != nil {
				return err
			}
			b.Cols[c].Set(i, v)
		}
	}
	return nil
}
