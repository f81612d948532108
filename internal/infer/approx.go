package infer

import (
	"github.com/probdb/probdb/internal/infer/sketch"
	"github.com/probdb/probdb/internal/infer/wide"
)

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
	e, err := b.enclose(b.roots)
	if err != nil {
		return nil, err
	}
	// The estimates that are close enough to both ends run from least to most.
	admissible := func(v sketch.Value) (least, most wide.Num) {
		return v.Hi.P.Mul(wide.Of(1 - epsilon + slack)), v.Lo.P.Mul(wide.Of(1 + epsilon - slack))
	}
	enough := func(v sketch.Value) bool {
		least, most := admissible(v)
		return !most.Less(least) || !v.Lo.Less(v.Hi)
	}
	if err := e.refine(b.Deadline, sketch.Goal{Thorough: true, Sample: true, Delta: delta, Urgency: e.until(enough)}); err != nil {
		return nil, err
	}
	for i, event := range e.hard {
		v := e.sketch.Value(i)
		e.values[event], e.methods[event] = v.Guess, Sampled
		switch least, most := admissible(v); {
		case v.Open == 0:
			e.methods[event] = Compiled
		case !enough(v):
			return nil, ErrTooLarge
		case most.Less(least): // The ends are equal, and epsilon is below their rounding.
		case v.Guess.P.Less(least):
			e.values[event] = wide.Complemented(least)
		case most.Less(v.Guess.P):
			e.values[event] = wide.Complemented(most)
		}
	}
	return e.results(), nil
}
