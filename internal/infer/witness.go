package infer

import (
	"math"
	"math/bits"
	"math/rand/v2"

	"github.com/probdb/probdb/internal/lineage"
)

// everywhere has a bit for each of 64 worlds.
const everywhere = math.MaxUint64

// witnesses is 64 possible worlds: the first has every row that it can, the second
// as few, and the others range from sparse to dense.
type witnesses struct {
	graph  *lineage.Graph
	walker lineage.Walker
	rng    *rand.PCG
	truth  []uint64              // By place in the walk.
	rows   map[lineage.ID]uint64 // For the members of blocks.
}

// witnessed reports which roots hold in some world that it tries. It goes on
// while new worlds keep finding more.
func (b *batch) witnessed() ([]bool, error) {
	defer b.meter.ReleaseTo(b.meter.Held())
	w := &witnesses{graph: b.graph, rng: rand.NewPCG(1, 2), rows: map[lineage.ID]uint64{}}
	if err := w.walker.Walk(b.graph, b.roots, nil, b.meter.Spend); err != nil {
		return nil, err
	}
	if err := b.meter.Hold(w.walker.Bytes() + 32*len(w.walker.Order)); err != nil {
		return nil, err
	}
	w.truth = make([]uint64, len(w.walker.Order))
	found, missing := make([]bool, len(b.roots)), len(b.roots)
	for before := math.MaxInt; missing > 0 && missing < before-before/32; {
		clear(w.rows)
		clear(w.truth)
		for at, id := range w.walker.Order {
			w.evaluate(at, id)
			if err := b.meter.Spend(20 + 20*len(b.graph.Children(id))); err != nil {
				return nil, err
			}
		}
		before = missing
		for i, root := range b.roots {
			if !found[i] && w.of(root) != 0 {
				found[i], missing = true, missing-1
			}
		}
	}
	return found, nil
}

func (w *witnesses) of(id lineage.ID) uint64 { return w.truth[w.walker.Place(id)] }

func (w *witnesses) evaluate(at int, id lineage.ID) {
	truth, children := &w.truth[at], w.graph.Children(id)
	switch w.graph.Kind(id) {
	case lineage.KindConst:
		*truth = -uint64(id)
	case lineage.KindVar:
		*truth = w.variable(id)
	case lineage.KindAnd:
		*truth = everywhere
		for _, c := range children {
			*truth &= w.of(c)
		}
	case lineage.KindOr:
		for _, c := range children {
			*truth |= w.of(c)
		}
	case lineage.KindNot:
		*truth = ^w.of(children[0])
	case lineage.KindMachine:
		w.run(id)
	case lineage.KindOutcome, lineage.KindPlaceholder:
	}
}

// presence returns random worlds. In each quarter of the word, a bit is set with
// a chance of 1/16, 1/4, 1/2 or 7/8.
func (w *witnesses) presence() uint64 {
	x := w.rng.Uint64()
	a, b, c, d := x&0xffff, x>>16&0xffff, x>>32&0xffff, x>>48
	return (a&b&c&d | (b&c)<<16 | c<<32 | (a|b|d)<<48 | 1) &^ 2
}

func (w *witnesses) variable(v lineage.ID) uint64 {
	block, ok := w.graph.BlockOf(v)
	if !ok {
		if _, q := w.graph.Pair(v); q == 0 {
			return everywhere
		}
		return w.presence()
	}
	if _, drawn := w.rows[block.First]; !drawn {
		worlds := w.presence()
		if w.rows[block.First] = 0; block.Complete {
			worlds = everywhere
		}
		for ; worlds != 0; worlds &= worlds - 1 {
			w.rows[block.First+lineage.ID(w.rng.Uint64()%uint64(block.Len))] |= worlds & -worlds
		}
	}
	return w.rows[v]
}

// run sets the outcomes of a machine, which come after it in the walk.
func (w *witnesses) run(hub lineage.ID) {
	var states [64]int32
	for _, step := range w.graph.Machine(hub).Steps {
		for b, branch := range step.Branches {
			for worlds := w.of(branch); worlds != 0; worlds &= worlds - 1 {
				state := &states[bits.TrailingZeros64(worlds)]
				*state = step.Next[int(*state)*len(step.Branches)+b]
			}
		}
	}
	for world, state := range states {
		if at := w.walker.Place(hub + 1 + lineage.ID(state)); at >= 0 {
			w.truth[at] |= 1 << world
		}
	}
}
