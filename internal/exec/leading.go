package exec

import (
	"cmp"
	"math"
	"slices"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types"
)

// leading tells a scan that only the first rows in the order of an integer column matter. The scan reads
// the most promising zones to find a value that enough rows reach, and skips every zone that lies beyond it.
type leading struct {
	key  plan.SortKey
	rows int
}

// leadingLookup returns a lookup for the first rows of a Sort, or nil unless its
// first key is an integer column of a table whose rows reach it one for one.
func leadingLookup(n *plan.Sort, rows int64) *lookup {
	if rows <= 0 || rows > maxTop || len(n.Keys) == 0 {
		return nil
	}
	key := n.Keys[0]
	if t := key.Expr.Type(); t.Kind() != types.KindInt || !t.Plain() {
		return nil
	}
	l := traceColumn(n.Input, key.Expr, func(n plan.Node, col *plan.Column) *lookup {
		scan, ok := n.(*plan.Scan)
		if !ok || scan.Table.Kind != schema.Table || !slices.Contains(scan.Cols, col) {
			return nil
		}
		position := scan.Positions[slices.Index(scan.Cols, col)]
		return &lookup{scan: scan, position: position, t: col.T, leading: &leading{key, int(rows)}}
	})
	if l == nil {
		return nil
	}
	for i, step := range l.path[1:] {
		_, projects := step.(*plan.Project)
		_, filters := step.(*plan.Filter)
		applied := filters && i == 0 // The scan applies the filter directly above it.
		if !projects && !applied || eval.VolatileCalls(plan.Exprs(step)...) > 0 {
			return nil
		}
	}
	return l
}

// rank maps values to integers that never descend in the key's order.
func (l *leading) rank(value int64, null bool) int64 {
	switch {
	case null && l.key.NullsFirst:
		return math.MinInt64
	case null:
		return math.MaxInt64
	case l.key.Desc:
		return ^value
	}
	return value
}

// best returns a rank that no row of a zone is below.
func (l *leading) best(z storage.Zone) int64 {
	if l.key.Desc {
		return l.rank(z.Max, z.Nulls && l.key.NullsFirst)
	}
	return l.rank(z.Min, z.Nulls && l.key.NullsFirst)
}

// spans returns the slots that the scan has to read, and how many rows they count as.
func (s *storedScan) spans() (spans []storage.Span, rows int, err error) {
	at := slices.IndexFunc(s.lookups, func(l *lookup) bool { return l.leading != nil })
	table, zoned := s.rows.(storage.Zoned)
	if at < 0 || !zoned {
		return s.rows.Spans(), s.rows.Len(), nil
	}
	l := s.lookups[at]
	zones := table.Zones(l.position)
	cutoff, err := s.cutoff(l, zones)
	if err != nil || cutoff == math.MaxInt64 {
		return s.rows.Spans(), s.rows.Len(), err
	}
	for _, z := range zones {
		if l.leading.best(z) <= cutoff {
			spans, rows = append(spans, z.Span), rows+z.To-z.From
		}
	}
	if len(spans) > len(zones)/2+1 { // Whole chunks are faster to read.
		return s.rows.Spans(), s.rows.Len(), nil
	}
	return spans, min(rows, s.rows.Len()), nil
}

// cutoff returns a rank that enough of the scan's rows do not exceed. It reads a small share of the zones at most.
func (s *storedScan) cutoff(l *lookup, zones []storage.Zone) (int64, error) {
	const share, atLeast = 16, 16
	w := worker{ctx: s.ctx}
	r, err := s.reader(w)
	if err != nil {
		return 0, err
	}
	order, wanted := l.leading, l.leading.rows
	zones = slices.Clone(zones)
	slices.SortFunc(zones, func(a, b storage.Zone) int { return cmp.Compare(order.best(a), order.best(b)) })
	keys, cutoff := newColumns([]int{l.position}, l.t), int64(math.MaxInt64)
	var ranks []int64
	for _, z := range zones[:min(len(zones), atLeast+len(zones)/share)] {
		if order.best(z) >= cutoff {
			break
		}
		if err := w.interrupted(); err != nil {
			return 0, err
		}
		rows, err := s.narrow(r, s.live(r, z.From, z.To))
		if err != nil {
			return 0, err
		}
		if rows.len() == 0 {
			continue
		}
		values := s.read(&keys, rows).Cols[0]
		for i, value := range values.Ints {
			if rank := order.rank(value, values.IsNull(i)); rank < cutoff {
				ranks = append(ranks, rank)
			}
		}
		if len(ranks) >= wanted && (cutoff == math.MaxInt64 || len(ranks) > wanted+wanted/4) {
			slices.Sort(ranks)
			ranks, cutoff = ranks[:wanted], ranks[wanted-1]
		}
	}
	return cutoff, nil
}
