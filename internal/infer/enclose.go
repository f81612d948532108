package infer

import (
	"math"
	"time"

	"github.com/probdb/probdb/internal/infer/anytime"
	"github.com/probdb/probdb/internal/infer/compile"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/lineage"
)

// slack covers the rounding of a bound, as a share of it.
const slack = 1e-10

// content is the urgency of an event that needs no more work.
var content = math.Inf(-1)

// enclosure is a batch's events after all the work that takes linear time.
type enclosure struct {
	*batch
	solution       // Of those that are not hard.
	hard     []int // The others, in the order of the sketch's events.
	sketch   *anytime.Sketch
}

// enclose solves the easy roots, and sketches the others.
func (b *batch) enclose(roots []lineage.ID) (*enclosure, error) {
	s, err := b.survey(roots)
	if err != nil {
		return nil, err
	}
	kept := b.Memory.Child()
	defer kept.Close()
	slots, units := newSolution(len(s.leaves)+1), make([]*anytime.Sketch, len(s.leaves)+1)
	err = b.each(len(s.jobs), compile.Mode{Fold: true, Quick: true, Classify: b.Classify},
		func(c *compile.Compiler, job int) (err error) {
			for _, slot := range s.jobs[job] {
				c.Compiled = false
				units[slot], slots.values[slot], err = anytime.Of(c, s.leaves[slot-1])
				if units[slot] != nil {
					slots.methods[slot], err = Bounded, kept.Grow(units[slot].Bytes())
				} else if c.Compiled {
					slots.methods[slot] = Compiled
				}
				if err != nil {
					return err
				}
			}
			return nil
		})
	if err != nil {
		return nil, err
	}
	nodes := s.nodes(b.graph, slots)
	e := &enclosure{batch: b, solution: nodes.at(s.roots)}
	var hard []formula.Lit
	for i, method := range e.methods {
		if method == Bounded {
			e.hard, hard = append(e.hard, i), append(hard, s.roots[i])
		}
	}
	e.sketch = anytime.Join(s.top, hard, nodes.values, units)
	kept.Close()
	return e, b.meter.Hold(int(e.sketch.Bytes()) + 24*len(hard))
}

// refine narrows the hard events until a deadline.
func (e *enclosure) refine(deadline time.Time, goal anytime.Goal) error {
	goal.Graph, goal.Memory, goal.Seed = e.graph, e.Memory, e.Seed
	e.Deadline = deadline
	m := e.newMeter()
	defer m.Close()
	return e.sketch.Refine(m, goal)
}

// until returns the urgency that has each event narrowed until it is exact or
// enough says so. Any event's whole width then counts the same.
func (e *enclosure) until(enough func(v anytime.Value) bool) func([]float64) {
	return func(urgency []float64) {
		for i := range urgency {
			v := e.sketch.Value(i)
			urgency[i] = -v.LogWidth()
			if v.Open == 0 || math.IsInf(urgency[i], 1) || enough(v) {
				urgency[i] = content
			}
		}
	}
}

// intervalOf rounds a value outward, unless it is exact.
func intervalOf(v anytime.Value) Interval {
	lo, hi := resultOf(v.Lo, Compiled), resultOf(v.Hi, Compiled)
	if v.Open == 0 {
		return pointOf(lo)
	}
	upper := min(1, math.Nextafter(hi.P*(1+slack), 1))
	return Interval{Lower: math.Nextafter(lo.P*(1-slack), 0), Upper: upper, Possible: hi.Possible, Method: Bounded}
}

func pointOf(r Result) Interval { return Interval{r.P, r.P, r.Possible, r.Method} }
