package infer

import (
	"errors"
	"slices"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/infer/anytime"
)

// Bounds returns guaranteed bounds, tightened until they meet or opts.Deadline
// comes. The first bounds take linear time and have until opts.FirstBounds. It never
// fails with ErrDeadline.
func Bounds(events []Event, opts Options) ([]Interval, error) {
	deadline := opts.Deadline
	opts.Deadline = opts.FirstBounds
	if !opts.Deadline.IsZero() && opts.Deadline.Before(deadline) {
		opts.Deadline = deadline
	}
	intervals, err := boundUntil(deadline, events, opts)
	if errors.Is(err, ErrDeadline) {
		return slices.Repeat([]Interval{{Upper: 1, Possible: true, Method: Bounded}}, len(events)), nil
	}
	return intervals, err
}

func boundUntil(deadline time.Time, events []Event, opts Options) ([]Interval, error) {
	b, err := newBatch(events, opts)
	if err != nil {
		return nil, err
	}
	defer b.meter.Close()
	if !b.graph.HasLoops() {
		return b.bounds(deadline)
	}
	x, done, err := b.trySweeps(0, shareOf(deadline, 0.4))
	if done || err != nil {
		return Points(x.results()), err
	}
	looped, err := b.looped(b.roots)
	if err != nil {
		return nil, err
	} else if !slices.Contains(looped, true) {
		return b.bounds(deadline)
	}
	byPaths, err := b.boundByPaths(shareOf(deadline, 0.3))
	if err != nil || deadline.IsZero() {
		return byPaths, err
	}
	byRegions, err := b.bounds(deadline)
	for i, r := range byRegions {
		if r.Method == Bounded {
			other := byPaths[i]
			r.Lower, r.Upper = max(r.Lower, other.Lower), min(r.Upper, other.Upper)
			r.Possible, r.Method = r.Possible && other.Possible, other.Method
		}
		byRegions[i] = r
	}
	return byRegions, err
}

// shareOf returns when a share of the time until a deadline will have passed.
func shareOf(deadline time.Time, share float64) time.Time {
	if deadline.IsZero() {
		return deadline
	}
	return time.Now().Add(time.Duration(share * float64(time.Until(deadline))))
}

// boundByPaths bounds events with loops by events without.
func (b *batch) boundByPaths(deadline time.Time) ([]Interval, error) {
	events, err := b.unloop()
	if err != nil {
		return nil, err
	}
	unlooped, err := newBatch(events, b.Options)
	if err != nil {
		return nil, err
	}
	defer unlooped.meter.Close()
	ends, err := unlooped.bounds(deadline)
	if err != nil {
		return nil, err
	}
	n := len(b.roots)
	for i, above := range ends[n:] {
		if events[i] != events[n+i] {
			ends[i] = Interval{ends[i].Lower * (1 - slack), min(1, above.Upper*(1+slack)), above.Possible, Bounded}
		}
	}
	return ends[:n], nil
}

func (b *batch) bounds(deadline time.Time) ([]Interval, error) {
	e, err := b.enclose(b.roots)
	if err != nil {
		return nil, err
	}
	err = e.refine(deadline, anytime.Goal{Thorough: true, Urgency: func(urgency []float64) {
		for i := range urgency {
			v := e.sketch.Value(i)
			urgency[i] = 0
			if v.Open == 0 || v.Hi.P.Float()*(1-slack) <= v.Lo.P.Float() {
				urgency[i] = content
			}
		}
	}})
	if err != nil && !errors.Is(err, ErrDeadline) && !pgerr.Is(err, pgerr.OutOfMemory) {
		return nil, err
	}
	return e.intervals(), nil
}

// Points returns exact results as bounds that meet.
func Points(results []Result) []Interval {
	intervals := make([]Interval, len(results))
	for i, r := range results {
		intervals[i] = pointOf(r)
	}
	return intervals
}

func (e *enclosure) intervals() []Interval {
	intervals := Points(e.results())
	for i, event := range e.hard {
		intervals[event] = intervalOf(e.sketch.Value(i))
	}
	return intervals
}
