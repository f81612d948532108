package exec

import (
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// filterer applies a condition for one worker.
type filterer struct {
	cond *eval.Expr
	out  *vec.Batch
}

func (r *run) openFilter(n *plan.Filter, want need) (stream, error) {
	below := want.reading(n.Cond)
	if l := r.filterLookup(n); l != nil {
		below.lookups = append([]*lookup{l}, below.lookups...)
	}
	if lookups := r.virtualLookups(n); lookups != nil {
		below.lookups = append(lookups, below.lookups...)
	}
	if scan, ok := n.Input.(*plan.Scan); ok && scan.Table.Kind == schema.Table && eval.VolatileCalls(n.Cond) == 0 {
		want.lookups = lookupsThrough(scan, below.lookups)
		return r.openStored(scan, want, plan.Conjuncts(n.Cond)...)
	}
	in, err := r.open(n.Input, below)
	if err != nil {
		return stream{}, err
	}
	cols, places := want.among(in.cols)
	var states perWorker[filterer]
	return in.through(cols, eval.VolatileCalls(n.Cond) > 0, func(w worker, b *vec.Batch, out consumer) error {
		f, err := states.get(r.statement, w, func() (*filterer, error) {
			cond, err := eval.Compile(r.eval, n.Cond, in.cols)
			return &filterer{cond: cond}, err
		})
		if err != nil {
			return err
		}
		rows, err := f.cond.Select(b)
		switch {
		case err != nil || len(rows) == 0:
			return err
		case len(rows) == b.N && len(cols) == len(b.Cols):
			return out(b)
		case len(rows) == b.N:
			return out(pick(b, places))
		case f.out == nil:
			f.out = emptyBatch(cols)
		}
		for i, at := range places {
			f.out.Cols[i].Gather(b.Cols[at], rows)
		}
		f.out.N = len(rows)
		return out(f.out)
	}), nil
}
