package bdd

import (
	"cmp"
	"errors"
	"slices"

	"github.com/probdb/probdb/internal/base/par"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
)

// Race builds a formula's diagram in several orders at once, on all cores. The orders
// that have got furthest get most of the work. Turns are counted in work and not in
// time, so the same order wins on every run and with any number of cores.
type Race struct {
	m       *budget.Meter
	f       *formula.Formula
	runners []*runner // From the leader down.
}

type runner struct {
	Order
	meter   *budget.Meter
	diagram *Diagram // Nil until its order is worth finding.
	credit  int64    // The work that it has been given, until then.
	err     error    // Of its last turn.
}

// shares has each runner's part of a turn, in sixteenths, from the leader down.
var shares = []int64{6, 5, 2, 2, 1}

// maxRaceBytes is the memory beyond which a race keeps only its leaders.
const maxRaceBytes = 1 << 30

// NewRace returns a race, which the caller must close.
func NewRace(m *budget.Meter, f *formula.Formula, orders []Order) *Race {
	r := &Race{m: m, f: f}
	for _, order := range orders {
		r.runners = append(r.runners, &runner{Order: order, meter: m.Fork()})
	}
	return r
}

// Close gives back the diagrams' memory.
func (r *Race) Close() {
	for _, x := range r.runners {
		x.meter.Close()
	}
}

// Run goes on for about so much work. It returns the first diagram to be finished with the
// name of its order, or nil. Once every order has failed it returns the last one's error.
func (r *Race) Run(work int64) (*Diagram, string, error) {
	workers, before, total := 1, r.spent(), int64(0)
	if work/4 >= r.m.Tuning.ParallelCost {
		workers = par.Workers(len(r.runners))
	}
	for _, share := range shares[:len(r.runners)] {
		total += share
	}
	err := par.ForUpTo(r.m.Context(), workers, len(r.runners), func(_, i int) error {
		r.runners[i].err = r.runners[i].run(r.f, work/total*shares[i])
		return nil
	})
	if err != nil {
		return nil, "", err
	}
	r.m.Count(r.spent() - before)
	var left []*runner
	for _, x := range r.runners {
		switch {
		case x.err == nil:
			return x.diagram, x.Name, nil
		case errors.Is(x.err, budget.ErrBudget):
			left = append(left, x)
		case errors.Is(x.err, budget.ErrTooLarge) || pgerr.Is(x.err, pgerr.OutOfMemory):
			err = x.err
			x.meter.Close()
		default:
			return nil, "", x.err
		}
	}
	r.runners = left
	r.dropLaggards()
	if len(left) == 0 {
		return nil, "", err
	}
	return nil, "", nil
}

// dropLaggards ranks the runners, and ends those behind while all together hold too much memory.
func (r *Race) dropLaggards() {
	slices.SortStableFunc(r.runners, func(a, b *runner) int { return cmp.Compare(b.progress(), a.progress()) })
	held := int64(0)
	r.runners = slices.DeleteFunc(r.runners, func(x *runner) bool {
		fits := held == 0 || held+x.meter.Held() <= maxRaceBytes
		if fits {
			held += x.meter.Held()
		} else {
			x.meter.Close()
		}
		return !fits
	})
}

func (r *Race) spent() (sum int64) {
	for _, x := range r.runners {
		sum += x.meter.Spent()
	}
	return sum
}

func (x *runner) progress() int {
	if x.diagram == nil {
		return 0
	}
	return x.diagram.Progress()
}

func (x *runner) run(f *formula.Formula, work int64) (err error) {
	if x.diagram == nil {
		x.credit += work
		cost := x.Cost(f)
		if x.credit < cost {
			return budget.ErrBudget
		}
		x.meter.Count(cost)
		x.diagram, err = New(x.meter, f, x.Leaves(f))
		if err != nil {
			return err
		}
	}
	x.meter.Allow(work)
	return x.diagram.Build()
}
