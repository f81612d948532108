package infer

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/probdb/probdb/internal/base/par"
	"github.com/probdb/probdb/internal/infer/anytime"
	"github.com/probdb/probdb/internal/infer/bitsim"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/sample"
	"github.com/probdb/probdb/internal/lineage"
)

// streams is how many simulations share a round. It is fixed, so that an
// estimate does not depend on the number of cores.
const streams = 8

// affordable returns how many words of shared worlds cost much less than the linear
// work on each root alone, or 0 if too few do. It is many where the roots' hard
// parts have most of their nodes in common, as the answers of a recursion do.
func (b *batch) affordable(roots []lineage.ID) (words int, err error) {
	words, err = b.passes(roots)
	if words == 0 {
		return 0, err
	}
	defer b.meter.ReleaseTo(b.meter.Held())
	s, err := b.survey(roots)
	if err != nil {
		return 0, err
	}
	var units []lineage.ID
	for _, slot := range slices.Concat(s.jobs...) {
		units = append(units, s.leaves[slot-1])
	}
	return b.passes(units)
}

// passes judges affordable from the sizes of a few of the events.
func (b *batch) passes(events []lineage.ID) (words int, err error) {
	const wordsPerWalk = 4
	looks := min(16, len(events))
	leastWords, leastNodes := b.meter.Tuning.SharedWorldAnswers, b.meter.Tuning.SharedWorldNodes
	var walker lineage.Walker
	nodes := 0
	for i := 0; i < looks && len(events) >= leastWords; i++ {
		if err := walker.Walk(b.graph, events[i*len(events)/looks:][:1], nil, b.meter.Spend); err != nil {
			return 0, err
		}
		nodes += len(walker.Order) * (len(events) / looks)
	}
	words = wordsPerWalk * nodes / b.graph.Len()
	if nodes < leastNodes || words < leastWords {
		return 0, nil
	}
	return words, nil
}

// simulate samples all of roots in the same worlds, in rounds of growing length,
// until enough holds of each or limit words are drawn. A root's range is wrong with
// a chance of at most delta.
func (b *batch) simulate(
	roots []lineage.ID, limit int, delta float64, enough func(anytime.Value) bool,
) ([]anytime.Value, error) {
	values, hits, open := make([]anytime.Value, len(roots)), make([]int64, len(roots)), make([]int, len(roots))
	for i := range open {
		open[i] = i
	}
	var walker lineage.Walker
	for round, words := uint64(0), 0; len(open) > 0 && words < limit; round++ {
		asked, more := make([]lineage.ID, len(open)), 1+words/streams/3
		for i, root := range open {
			asked[i] = roots[root]
		}
		if err := walker.Walk(b.graph, asked, nil, b.meter.Spend); err != nil {
			return nil, err
		}
		counts, err := b.count(&walker, asked, more, round)
		if err != nil {
			return nil, err
		}
		words += streams * more
		left, byHits := open[:0], map[int64]anytime.Value{}
		for i, root := range open {
			for _, stream := range counts {
				hits[root] += stream[i]
			}
			v, known := byHits[hits[root]]
			if !known {
				v.Guess, v.Range = sample.Interval(hits[root], 64*int64(words), math.Log(delta))
				byHits[hits[root]] = v
			}
			values[root] = v
			if !enough(v) {
				left = append(left, root)
			}
			if err := b.meter.Spend(200); err != nil {
				return nil, err
			}
		}
		open = left
	}
	return values, nil
}

// count returns, for each stream of so many words, in how many worlds each root holds.
func (b *batch) count(
	walker *lineage.Walker, roots []lineage.ID, words int, round uint64,
) (counts [streams][]int64, err error) {
	defer b.meter.ReleaseTo(b.meter.Held())
	if err := b.meter.Hold(walker.Bytes() + par.Workers(streams)*bitsim.NodeBytes*len(walker.Order) +
		8*streams*len(roots)); err != nil {
		return counts, err
	}
	err = par.For(b.Context, streams, func(_, stream int) error {
		m := b.newMeter()
		s := bitsim.New(b.graph, walker)
		rng := rand.NewPCG(formula.Scramble(^uint64(b.Seed)), formula.Scramble(round*streams+uint64(stream)))
		s.Draw, counts[stream] = dice{b.graph, rng}.fair, make([]int64, len(roots))
		for range words {
			if err := s.Run(m); err != nil {
				return err
			}
			for i, root := range roots {
				counts[stream][i] += int64(bits.OnesCount64(s.Of(root)))
			}
		}
		return nil
	})
	return counts, err
}

// fair draws each member with its probability, given that none before it holds.
func (d dice) fair(first lineage.ID, members []uint64) {
	block, _ := d.graph.BlockOf(first)
	worlds, rest := uint64(bitsim.All), 1.0
	for i := range members {
		p := d.graph.P(first + lineage.ID(i))
		members[i] = worlds
		if p < rest && (!block.Complete || i < len(members)-1) {
			members[i] = sample.Toss(p/rest, worlds, d.rng)
		}
		worlds, rest = worlds&^members[i], rest-p
	}
}
