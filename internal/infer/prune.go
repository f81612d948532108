package infer

import (
	"slices"

	"github.com/probdb/probdb/internal/infer/anytime"
	"github.com/probdb/probdb/internal/lineage"
)

// tie is how far apart, as a share, two exact results for one number can be.
const tie = 4e-9

// Prune returns, in order, the events that can pass the cut, and their exact
// probabilities. These include every event that full evaluation would keep. The
// others are narrowed only until their bounds rule them out.
func Prune(events []Event, cut Cut, opts Options) (kept []int32, results []Result, err error) {
	b, err := newBatch(events, opts)
	if err != nil {
		return nil, nil, err
	}
	defer b.meter.Close()
	b.roots, err = b.writeOutNarrow(b.roots)
	if err != nil {
		return nil, nil, err
	}
	looped, err := b.looped(b.roots)
	if err != nil {
		return nil, nil, err
	}
	if slices.Contains(looped, true) { // One sweep gives all of a network's answers.
		x, err := b.solve(b.roots)
		for i := range x.values {
			kept = append(kept, int32(i))
		}
		return kept, x.results(), err
	}
	e, err := b.enclose(b.roots)
	if err != nil {
		return nil, nil, err
	}
	// Of the easy events, only the best can matter to the others.
	var easy []float64
	for i, x := range e.values {
		if e.methods[i] != Bounded && cut.K > 0 {
			easy = append(easy, resultOf(x, Compiled).P)
		}
	}
	slices.Sort(easy)
	easy = easy[max(0, len(easy)-cut.K-1):]
	var out, in float64 // An event is sure to fail below the one, and to pass from the other.
	urgency := e.until(func(v anytime.Value) bool {
		r := intervalOf(v)
		return r.Upper < out || r.Lower >= in || r.Lower >= r.Upper*(1-tie)
	})
	err = e.refine(b.Deadline, anytime.Goal{Urgency: func(of []float64) {
		out, in = e.bars(cut, easy)
		urgency(of)
	}})
	if err != nil {
		return nil, nil, err
	}
	for i, event := range e.hard {
		if v := e.sketch.Value(i); v.Open == 0 {
			e.values[event], e.methods[event] = v.Lo, Compiled
		}
	}
	for i, r := range e.intervals() {
		if r.Upper >= out {
			kept = append(kept, int32(i))
		}
	}
	results, err = e.complete(kept)
	return kept, results, err
}

// bars returns the probability below which an event is sure to fail the cut, and
// that from which it is sure to pass.
func (e *enclosure) bars(cut Cut, easy []float64) (out, in float64) {
	out, in = cut.Threshold, cut.Threshold
	if cut.K > 0 && cut.K < len(e.values) {
		lowers, uppers := slices.Clone(easy), slices.Clone(easy)
		for i := range e.hard {
			r := intervalOf(e.sketch.Value(i))
			lowers, uppers = append(lowers, r.Lower), append(uppers, r.Upper)
		}
		slices.Sort(lowers)
		slices.Sort(uppers)
		out, in = max(out, lowers[len(lowers)-cut.K]), max(in, uppers[len(uppers)-cut.K-1])
	}
	return out * (1 - tie), in
}

// complete returns the exact results of some events, computing those that lack one.
func (e *enclosure) complete(events []int32) ([]Result, error) {
	var roots []lineage.ID
	for _, event := range events {
		if e.methods[event] == Bounded {
			roots = append(roots, e.roots[event])
		}
	}
	x, err := e.solve(roots)
	if err != nil {
		return nil, err
	}
	results, rest := make([]Result, len(events)), x.results()
	for i, event := range events {
		results[i] = resultOf(e.values[event], e.methods[event])
		if e.methods[event] == Bounded {
			results[i], rest = rest[0], rest[1:]
		}
	}
	return results, nil
}
