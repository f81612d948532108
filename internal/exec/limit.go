package exec

import (
	"errors"
	"math"

	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

func (r *run) openLimit(n *plan.Limit, want need) (stream, error) {
	skip, last, err := eval.RowRange(r.eval, n)
	if err != nil {
		return stream{}, err
	}
	below := need{cols: want.cols}
	if last < math.MaxInt64 {
		below.rows = last
	}
	in, err := r.open(n.Input, below)
	if err != nil {
		return stream{}, err
	}
	return r.limit(in, skip, last-skip), nil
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
