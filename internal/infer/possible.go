package infer

import (
	"slices"

	"github.com/probdb/probdb/internal/infer/anytime"
	"github.com/probdb/probdb/internal/lineage"
)

// Possible reports for each event whether its probability is above 0.
//
// Most events hold in one of a few worlds that are tried first; every monotone one
// does. The rest are narrowed until a lower bound is above 0, or the upper is 0.
// One that depends on a large loop is not ruled out; see Options.Decide.
func Possible(events []Event, opts Options) ([]bool, error) {
	b, err := newBatch(events, opts)
	if err != nil {
		return nil, err
	}
	defer b.meter.Close()
	if len(events) == 0 {
		return nil, nil
	}
	possible, err := b.witnessed()
	if err != nil {
		return nil, err
	}
	var doubtful []int
	for i := range possible {
		if !possible[i] {
			doubtful = append(doubtful, i)
		}
	}
	if len(doubtful) == 0 {
		return possible, nil
	}
	roots, err := b.writeOut(those(b.roots, possible, false), lineage.SmallLoops)
	if err != nil {
		return nil, err
	}
	looped, err := b.looped(roots)
	if err != nil {
		return nil, err
	}
	var swept solution
	if opts.Decide && slices.Contains(looped, true) {
		swept, err = b.solveAsTheyAre(those(roots, looped, true))
		if err != nil {
			return nil, err
		}
	}
	for i, event := range those(doubtful, looped, true) {
		possible[event] = !opts.Decide || !swept.values[i].P.IsZero()
	}
	doubtful, roots = those(doubtful, looped, false), those(roots, looped, false)
	e, err := b.enclose(roots)
	if err != nil {
		return nil, err
	}
	decided := func(v anytime.Value) bool { return !v.Lo.P.IsZero() || v.Hi.P.IsZero() }
	if err := e.refine(b.Deadline, anytime.Goal{Urgency: e.until(decided)}); err != nil {
		return nil, err
	}
	for i, event := range e.hard {
		v := e.sketch.Value(i)
		e.values[event] = v.Lo
		if !decided(v) {
			return nil, ErrTooLarge
		}
	}
	for i, event := range doubtful {
		possible[event] = !e.values[i].P.IsZero()
	}
	return possible, nil
}
