package infer

import (
	"math"
	"math/rand/v2"

	"github.com/probdb/probdb/internal/infer/bitsim"
	"github.com/probdb/probdb/internal/lineage"
)

// witnessed reports which roots hold in some world that it tries. It goes on
// while new worlds keep finding more.
func (b *batch) witnessed() ([]bool, error) {
	defer b.meter.ReleaseTo(b.meter.Held())
	var walker lineage.Walker
	if err := walker.Walk(b.graph, b.roots, nil, b.meter.Spend); err != nil {
		return nil, err
	}
	if err := b.meter.Hold(walker.Bytes() + bitsim.NodeBytes*len(walker.Order)); err != nil {
		return nil, err
	}
	s := bitsim.New(b.graph, &walker)
	s.Draw = dice{b.graph, rand.NewPCG(1, 2)}.varied
	found, missing := make([]bool, len(b.roots)), len(b.roots)
	for before := math.MaxInt; missing > 0 && missing < before-before/32; {
		if err := s.Run(b.meter); err != nil {
			return nil, err
		}
		before = missing
		for i, root := range b.roots {
			if !found[i] && s.Of(root) != 0 {
				found[i], missing = true, missing-1
			}
		}
	}
	return found, nil
}

// dice draws worlds for a simulation.
type dice struct {
	graph *lineage.Graph
	rng   *rand.PCG
}

// varied draws possible worlds without regard to how likely they are: the
// first has every row that it can, the second as few, and in each quarter of the
// others a row has a chance of 1/16, 1/4, 1/2 or 7/8.
func (d dice) varied(first lineage.ID, members []uint64) {
	x := d.rng.Uint64()
	a, b, c, e := x&0xffff, x>>16&0xffff, x>>32&0xffff, x>>48
	worlds := (a&b&c&e | (b&c)<<16 | c<<32 | (a|b|e)<<48 | 1) &^ 2
	block, inBlock := d.graph.BlockOf(first)
	if _, q := d.graph.Pair(first); block.Complete || !inBlock && q == 0 {
		worlds = bitsim.All
	}
	if len(members) == 1 {
		members[0] = worlds
		return
	}
	for ; worlds != 0; worlds &= worlds - 1 {
		members[d.rng.Uint64()%uint64(len(members))] |= worlds & -worlds
	}
}
