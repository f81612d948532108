package sampling

import (
	"math/bits"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/provenance"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// region runs a part of the plan once, over the stored rows. A stored row that is
// in no drawn world must raise no error, so after one the part is run again,
// operator by operator.
func (b *builder) region(n *plan.Draw) (*relation, error) {
	if !b.undrawn[n] {
		r, err := b.draw(n.Input, n.Leaves)
		if err == nil || len(n.Leaves) == 0 || b.interrupted() != nil {
			return r, err
		}
		b.undrawn[n] = true
	}
	inner := *b
	inner.leaves = n.Leaves
	return inner.build(n.Input)
}

// leavesIn returns the leaves of the region whose columns n has.
func (b *builder) leavesIn(n plan.Node) []plan.Leaf {
	cols := n.Columns()
	return slices.DeleteFunc(slices.Clone(b.leaves), func(l plan.Leaf) bool {
		return !slices.Contains(cols, l.Slot.(*plan.Column))
	})
}

// isSource reports whether n, in a region, reads a table or is the same in every world.
func (b *builder) isSource(n plan.Node) bool {
	_, recalls := n.(*plan.Recall)
	return recalls || len(plan.Inputs(n)) == 0 || len(b.leavesIn(n)) == 0
}

// draw has the ordinary executor run n, and gives each row the worlds that hold its leaves.
func (b *builder) draw(n plan.Node, leaves []plan.Leaf) (*relation, error) {
	if err := b.checkOuterValues(n); err != nil {
		return nil, err
	}
	memory, cols := b.memory.Child(), n.Columns()
	rows, err := b.host.Collect(n, plan.AsExprs(cols), memory)
	if err != nil {
		memory.Close()
		return nil, err
	}
	r := &relation{cols: cols, rows: rows}
	for _, leaf := range leaves {
		if leaf.P == nil {
			continue
		}
		ps := r.fixed(leaf.P.(*plan.Column)).Floats
		if slices.Contains(ps, 0) {
			r.rows = r.rows.Take(vec.RowsWhere(r.len(), func(row int) bool { return ps[row] > 0 }))
		}
	}
	for _, leaf := range leaves {
		own, err := b.leaf(r, leaf)
		if err != nil {
			return nil, err
		}
		r.worldly = both(r.worldly, own)
	}
	return r, b.interrupted()
}

// leaf gives each of r's rows the worlds that hold one of its leaves.
func (b *builder) leaf(r *relation, leaf plan.Leaf) (worldly, error) {
	slots := r.fixed(leaf.Slot.(*plan.Column))
	if leaf.P == nil {
		return b.simulated(slots)
	}
	if err := b.memory.Grow(oddsBytes * int64(r.len())); err != nil {
		return worldly{}, err
	}
	odds := make([]provenance.Odds, r.len())
	return drawn(odds), b.Odds(leaf.Table, slots.Ints, r.fixed(leaf.P.(*plan.Column)).Floats, odds)
}

const oddsBytes = 24

// chance keeps each row in the worlds that hold the event which its key names.
func (b *builder) chance(r *relation, n *plan.Chance) (*relation, error) {
	r, cols, err := b.extendFixed(r, []plan.Expr{n.P, n.Key})
	if err != nil {
		return nil, err
	}
	return speculate(b, r, func(r *relation) (*relation, error) {
		if err := b.memory.Grow(oddsBytes * int64(r.len())); err != nil {
			return nil, err
		}
		odds := make([]provenance.Odds, r.len())
		return r.with(both(drawn(odds), r.worldly)), b.ChanceOdds(r.fixed(cols[0]), r.fixed(cols[1]), odds)
	})
}

// checkOuterValues refuses an exact aggregate in a subquery whose outer values differ between worlds.
func (b *builder) checkOuterValues(n plan.Node) (err error) {
	plan.Walk(n, func(n plan.Node) {
		ref, ok := n.(*plan.Ref)
		if !ok || b.binding(ref.Source) == nil {
			return
		}
		bound := b.binding(ref.Source)
		varies := func(at int) bool { return bound.rows.varies(bound.cols[at]) }
		if bound.rows == nil || slices.ContainsFunc(ref.Positions, varies) {
			err = pgerr.Unsupported("an exact probability that depends on values which differ between drawn worlds").
				WithHint("Compute the probabilities in a CTE with GROUP BY, and join it.")
		}
	})
	return err
}

// drawn gives each row the worlds that its odds say.
func drawn(odds []provenance.Odds) worldly {
	return worldly{uncertain: true, open: func(s *slab) reader {
		return func(rows []int32, mask []uint64) ([]*vec.Vector, error) {
			for i, row := range rows {
				s.draw(odds[row], s.of(mask, i))
			}
			return nil, nil
		}
	}}
}

// draw narrows a mask to the worlds that hold a row.
func (s *slab) draw(odds provenance.Odds, mask []uint64) {
	if s.given != nil {
		if at, mentioned := s.posterior.places[odds]; mentioned {
			intersect(mask, s.of(s.given, at))
			return
		}
	}
	for w, word := range mask {
		mask[w] = holding(odds, s.first/64+int64(w), word)
	}
}

// holding returns those of some worlds, all in the word with the given number, that hold a row.
func holding(odds provenance.Odds, word int64, worlds uint64) uint64 {
	stream := odds.Key + uint64(word)*64*streamStep
	worlds = below(stream, odds.High, worlds)
	if odds.Low != 0 {
		worlds &^= below(stream, odds.Low, worlds)
	}
	return worlds
}

// The constants of wyrand, a counter-based generator: its n-th output needs no earlier one.
const (
	streamStep uint64 = 0xA0761D6478BD642F
	streamMix  uint64 = 0xE7037ED1A0B428DB
)

// below returns those of some worlds whose random number is less than a threshold.
// Each output of the stream is one binary digit of all 64 worlds' numbers, the most
// significant first. A world is settled at the first digit that differs from the
// threshold's, so about eight outputs settle them all.
func below(stream, threshold, open uint64) (less uint64) {
	if threshold == provenance.Always {
		return open
	}
	for open != 0 && threshold != 0 {
		for range 4 {
			stream += streamStep
			high, low := bits.Mul64(stream, stream^streamMix)
			differs := open & (high ^ low ^ uint64(int64(threshold)>>63))
			less |= differs & uint64(int64(threshold)>>63)
			open &^= differs
			threshold <<= 1
		}
	}
	return less
}
