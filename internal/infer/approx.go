package infer

import (
	"math"
	"slices"

	"github.com/probdb/probdb/internal/infer/anytime"
	"github.com/probdb/probdb/internal/infer/xfloat"
	"github.com/probdb/probdb/internal/lineage"
)

// approxAllowance is the work that sweeping networks may take before they are sampled.
const approxAllowance = 1 << 28

// Approx returns probabilities that are each within a factor 1 ± epsilon with
// confidence 1 - delta, both in (0, 1), or else ErrDeadline or ErrTooLarge.
//
// Each hard part of an event gets an equal share of delta, and a range that holds
// with that confidence however long it is sampled. Sampling stops once some number
// is within the factor of everything in the event's range.
func Approx(events []Event, epsilon, delta float64, opts Options) ([]Result, error) {
	b, err := newBatch(events, opts)
	if err != nil {
		return nil, err
	}
	defer b.meter.Close()
	if b.graph.HasLoops() {
		x, done, err := b.trySweeps(approxAllowance, b.Deadline)
		if done || err != nil {
			return x.results(), err
		}
	}
	goal, results, done := tolerance(epsilon), make([]Result, len(events)), make([]bool, len(events))
	simulate := func(asked []bool, words int) error {
		values, err := b.simulate(those(b.roots, asked, true), words, delta, goal.met)
		for i := 0; len(values) > 0; i++ {
			if asked[i] {
				results[i] = resultOf(goal.estimate(values[0]), Sampled)
				done[i] = goal.met(values[0])
				values = values[1:]
			}
		}
		return err
	}
	looped, err := b.looped(b.roots)
	if err != nil {
		return nil, err
	}
	words, err := b.affordable(those(b.roots, looped, false))
	if err == nil && words > 0 {
		delta /= 2 // A root that this does not settle is sampled again.
		err = simulate(slices.Repeat([]bool{true}, len(events)), words)
	}
	for i := range looped {
		looped[i] = looped[i] && !done[i]
	}
	if err == nil {
		err = simulate(looped, math.MaxInt)
	}
	if err != nil {
		return nil, err
	}
	others, err := b.estimateEach(those(b.roots, done, false), goal, delta)
	for i := 0; len(others) > 0; i++ {
		if !done[i] {
			results[i], others = others[0], others[1:]
		}
	}
	return results, err
}

// estimateEach solves what is easy of each root, and samples only its hard parts.
func (b *batch) estimateEach(roots []lineage.ID, goal tolerance, delta float64) ([]Result, error) {
	e, err := b.enclose(roots)
	if err != nil {
		return nil, err
	}
	if err := e.refine(b.Deadline,
		anytime.Goal{Thorough: true, Sample: true, Delta: delta, Urgency: e.until(goal.met)}); err != nil {
		return nil, err
	}
	for i, event := range e.hard {
		v := e.sketch.Value(i)
		if v.Open == 0 {
			e.values[event], e.methods[event] = v.Guess, Compiled
		} else {
			e.values[event], e.methods[event] = goal.estimate(v), Sampled
			if !goal.met(v) {
				return nil, ErrTooLarge
			}
		}
	}
	return e.results(), nil
}

// tolerance is the relative error that an estimate may have.
type tolerance float64

// admissible returns the span of the estimates that are close enough to both ends.
func (t tolerance) admissible(v anytime.Value) (least, most xfloat.Num) {
	return v.Hi.P.Mul(xfloat.Of(1 - float64(t) + slack)), v.Lo.P.Mul(xfloat.Of(1 + float64(t) - slack))
}

func (t tolerance) met(v anytime.Value) bool {
	least, most := t.admissible(v)
	return !most.Less(least) || !v.Lo.Less(v.Hi)
}

// estimate returns the admissible estimate that is nearest to the guess.
func (t tolerance) estimate(v anytime.Value) xfloat.Pair {
	switch least, most := t.admissible(v); {
	case most.Less(least): // The ends are equal, and the tolerance is below their rounding.
	case v.Guess.P.Less(least):
		return xfloat.Complemented(least)
	case most.Less(v.Guess.P):
		return xfloat.Complemented(most)
	}
	return v.Guess
}
