package infer

import (
	"errors"
	"time"

	"github.com/probdb/probdb/internal/infer/sketch"
	"github.com/probdb/probdb/internal/pgerr"
)

// Bounds returns guaranteed bounds, tightened until they meet or opts.Deadline
// comes. The first bounds take linear time and are found whatever the deadline,
// so it never fails with ErrDeadline.
func Bounds(events []Event, opts Options) ([]Interval, error) {
	deadline := opts.Deadline
	opts.Deadline = time.Time{}
	b, err := newBatch(events, opts)
	if err != nil {
		return nil, err
	}
	defer b.meter.Close()
	e, err := b.enclose(b.roots)
	if err != nil {
		return nil, err
	}
	err = e.refine(deadline, sketch.Goal{Thorough: true, Urgency: func(urgency []float64) {
		for i := range urgency {
			v := e.sketch.Value(i)
			if urgency[i] = 0; v.Open == 0 || v.Hi.P.Float()*(1-slack) <= v.Lo.P.Float() {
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
