package exec

import (
	"slices"
	"sync"

	"github.com/probdb/probdb/internal/base/scratch"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/provenance"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// locate finds n's rows without reading exprs. It returns nil unless n is a
// stored table, perhaps filtered, and exprs are its columns.
func (r *run) locate(
	n plan.Node, exprs []plan.Expr, lookups []*lookup, arena *scratch.Arena,
) (*provenance.Located, error) {
	scan := filteredScan(n)
	if scan == nil {
		return nil, nil
	}
	rows := &provenance.Located{Positions: placesOf(exprs, scan.Cols)}
	if rows.Positions == nil {
		return nil, nil
	}
	for i, at := range rows.Positions {
		rows.Positions[i] = scan.Positions[at]
	}
	var err error
	rows.Table, err = r.table(scan.Table)
	if err != nil {
		return nil, err
	}
	spans := rows.Table.Spans()
	whole := n == plan.Node(scan) && !slices.ContainsFunc(lookups, (*lookup).active)
	if whole && r.env.Profile == nil && len(spans) > 0 &&
		spans[len(spans)-1].To == rows.Table.Len() {
		rows.Parts = make([]provenance.Part, 0, rows.Table.Len()/vec.BatchSize+len(spans))
		for _, span := range spans {
			for from := span.From; from < span.To; from += vec.BatchSize {
				rows.Parts = append(rows.Parts, provenance.Part{From: from, To: min(from+vec.BatchSize, span.To)})
			}
		}
		return rows, nil
	}
	rows.Parts, err = r.slotsOf(n, lookups, arena)
	return rows, err
}

// filteredScan returns the stored table that n reads, if all that it does is
// drop rows.
func filteredScan(n plan.Node) *plan.Scan {
	for {
		switch node := n.(type) {
		case *plan.Filter:
			n = node.Input
		case *plan.Scan:
			if node.Table.Kind == schema.Table {
				return node
			}
			return nil
		default:
			return nil
		}
	}
}

// slotsOf runs a filtered scan for its rows' slots alone.
func (r *run) slotsOf(n plan.Node, lookups []*lookup, arena *scratch.Arena) (parts []provenance.Part, err error) {
	in, err := r.open(n, need{cols: []*plan.Column{&r.slot}, lookups: lookups})
	if err != nil {
		return nil, err
	}
	var mu sync.Mutex
	keep := func(b *vec.Batch) error {
		mu.Lock()
		slots, err := scratch.Make[int32](arena, b.N)
		parts = append(parts, provenance.Part{Slots: slots})
		mu.Unlock()
		for i, slot := range b.Cols[0].Ints[:len(slots)] {
			slots[i] = int32(slot)
		}
		return err
	}
	err = in.run(func(p pipeline) error {
		return r.parallel(r.width(p), p.morsels, func(w worker, m int) error { return p.read(w, m, keep) })
	})
	if err != nil {
		return nil, err
	}
	slices.SortFunc(parts, func(a, b provenance.Part) int { return int(a.Slots[0] - b.Slots[0]) })
	return parts, nil
}
