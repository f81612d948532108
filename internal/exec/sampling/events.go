package sampling

import (
	"math"
	"time"

	"github.com/probdb/probdb/internal/exec/provenance"
	"github.com/probdb/probdb/internal/fn/gate"
	"github.com/probdb/probdb/internal/infer/bitsim"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/types/vec"
)

// simulated gives each row the worlds in which its event holds. The events are stored
// lineage, which is evaluated in 64 worlds at a time from the same draws as its tables' rows.
func (b *builder) simulated(events *vec.Vector) (worldly, error) {
	g, roots := b.Graph.Extension(), make([]lineage.ID, events.Len())
	for row := range roots {
		roots[row] = gate.At(events, row)
	}
	var walk lineage.Walker
	if err := walk.Walk(g, roots, nil, func(int) error { return b.interrupted() }); err != nil {
		return worldly{}, err
	}
	odds := map[lineage.ID]provenance.Odds{}
	for _, v := range walk.Variables(g) {
		own, err := b.OddsOf(v)
		if err != nil {
			return worldly{}, err
		}
		odds[v] = own
	}
	b.hold(len(roots), 8)
	simulate := func(s *slab) ([]uint64, error) {
		if err := s.memory.Grow(int64(8*s.words*len(roots) + bitsim.NodeBytes*len(walk.Order))); err != nil {
			return nil, err
		}
		return s.simulate(bitsim.New(g, &walk), roots, odds)
	}
	key := new(relation)
	return worldly{uncertain: true, open: func(s *slab) reader {
		if s.stores[key] == nil {
			masks, err := simulate(s)
			if err != nil {
				return failing(err)
			}
			s.stores[key] = &store{masks: masks}
		}
		return withMasks(s.stores[key].masks).open(s)
	}}, b.memory.Grow(g.Bytes() + int64(walk.Bytes()+48*len(odds)))
}

// simulate returns each root's mask.
func (s *slab) simulate(
	simulation *bitsim.Simulation, roots []lineage.ID, odds map[lineage.ID]provenance.Odds,
) ([]uint64, error) {
	meter := budget.NewMeter(s.Context(), time.Time{}, s.memory, &s.Settings.Tuning.Inference)
	defer meter.Close()
	masks, worlds := make([]uint64, len(roots)*s.words), make([]uint64, s.words)
	for w := range s.words {
		simulation.Draw = func(first lineage.ID, members []uint64) {
			for i := range members {
				clear(worlds)
				worlds[w] = math.MaxUint64
				s.draw(odds[first+lineage.ID(i)], worlds) // A member that no event reads has odds of 0.
				members[i] = worlds[w]
			}
		}
		if err := simulation.Run(meter); err != nil {
			return nil, err
		}
		for row, root := range roots {
			masks[row*s.words+w] = simulation.Of(root)
		}
	}
	return masks, nil
}
