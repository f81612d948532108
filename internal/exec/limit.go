package exec

import (
	"errors"
	"math"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

func (r *run) openLimit(n *plan.Limit, want need) (stream, error) {
	offset, err := r.rowCount(n.Offset, 0, "OFFSET", pgerr.InvalidRowCountInResultOffsetClause)
	if err != nil {
		return stream{}, err
	}
	count, err := r.rowCount(n.Count, math.MaxInt64, "LIMIT", pgerr.InvalidRowCountInLimitClause)
	if err != nil {
		return stream{}, err
	}
	below := need{cols: want.cols}
	if count < math.MaxInt64-offset {
		below.rows = offset + count
	}
	in, err := r.open(n.Input, below)
	if err != nil {
		return stream{}, err
	}
	return r.limit(in, offset, count), nil
}

// rowCount evaluates a LIMIT or OFFSET, for which NULL is the same as none.
func (r *run) rowCount(e plan.Expr, none int64, clause, code string) (int64, error) {
	if e == nil {
		return none, nil
	}
	v, err := eval.Value(r.eval, e)
	if err != nil || v == nil {
		return none, err
	}
	if v.(int64) < 0 {
		return 0, pgerr.New(code, "%s must not be negative", clause)
	}
	return v.(int64), nil
}

// limit skips offset rows of in, and stops it after count more.
func (s *statement) limit(in stream, offset, count int64) stream {
	return sequential(in.cols, func(out consumer) error {
		if count == 0 {
			return nil
		}
		// The signal is this run's own, since another limit's may pass through it.
		skip, left, enough := offset, count, errors.New("limit reached")
		err := s.each(in, func(b *vec.Batch) error {
			from := min(skip, int64(b.N))
			n := min(left, int64(b.N)-from)
			skip, left = skip-from, left-n
			if n == 0 {
				return nil
			}
			if int(n) < b.N {
				b = b.Slice(int(from), int(from+n))
			}
			if err := out(b); err != nil || left > 0 {
				return err
			}
			return enough
		})
		if errors.Is(err, enough) {
			return nil
		}
		return err
	})
}
