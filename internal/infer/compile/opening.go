package compile

import (
	"slices"

	"github.com/probdb/probdb/internal/lineage"
)

// maxCases is how many times a machine is run, once for each way through its
// open steps, before it is written out instead.
const maxCases = 64

// maxLoneCases is the same for one open step, whose branches writing out would list too.
const maxLoneCases = 1024

// opening lists the steps of a machine that share variables with the rest of
// the event. Their branches go into the formula; other steps are just numbers.
type opening struct {
	steps    []int // Ascending.
	branches []lineage.ID
	whole    bool
}

// openBranches returns the children of a machine or a loop that go into the formula.
func (l *lowerer) openBranches(hub lineage.ID) []lineage.ID {
	switch {
	case l.questions[hub] != nil:
		return l.questions[hub].openAtoms()
	case l.graph.Kind(hub) == lineage.KindLoop:
		return nil
	case l.Open:
		return l.graph.Children(hub)
	case l.opened[hub] != nil:
		return l.opened[hub].branches
	}
	return nil
}

// walk lists the nodes that go into the formula. An open step can hold further
// machines, so it takes a round for each level of nesting.
func (l *lowerer) walk(roots []lineage.ID) error {
	spend := func(edges int) error { return l.Meter.Spend(10 * edges) }
	l.opened, l.questions = nil, nil
	if l.graph.HasLoops() {
		l.questions = map[lineage.ID]*question{}
	}
	for more := true; more; {
		err := l.walker.Walk(l.graph, roots, l.openBranches, spend)
		more = false
		if err == nil && l.graph.HasLoops() {
			more, err = l.askLoops(roots)
		}
		if err == nil && !more && !l.Open && l.graph.NumMachines() > 0 {
			more, err = l.openShared()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// place is a step of a machine, or with hub 0 the formula itself.
type place struct {
	hub  lineage.ID
	step int32
}

// sharing finds the closed steps that reach a node which something else reaches.
type sharing struct {
	*lowerer
	owner  map[lineage.ID]place
	shared map[lineage.ID][]int
	nested map[lineage.ID]bool // Machines that lie within a closed step.
	todo   []lineage.ID
}

// openShared opens the steps that share variables, and reports whether any do.
func (l *lowerer) openShared() (bool, error) {
	var hubs, vars []lineage.ID
	for _, id := range l.walker.Order {
		if kind := l.graph.Kind(id); kind == lineage.KindMachine {
			hubs = append(hubs, id)
		} else if kind == lineage.KindVar {
			vars = append(vars, id)
		}
	}
	if len(hubs) == 0 || len(hubs)+len(vars) == 1 {
		return false, nil
	}
	s := sharing{
		lowerer: l,
		owner:   map[lineage.ID]place{},
		shared:  map[lineage.ID][]int{},
		nested:  map[lineage.ID]bool{},
	}
	defer l.Meter.ReleaseTo(l.Meter.Held())
	if err := s.claim(vars, place{}); err != nil {
		return false, err
	}
	for _, hub := range hubs {
		for i, step := range l.graph.Machine(hub).Steps {
			if l.opened[hub].has(i) {
				continue
			}
			if err := s.claim(step.Branches, place{hub, int32(i)}); err != nil {
				return false, err
			}
		}
	}
	// A nested machine may share only with the step around it, which opens first.
	more := false
	for _, hub := range hubs {
		if steps := s.shared[hub]; len(steps) > 0 && !s.nested[hub] {
			l.open(hub, steps)
			more = true
		}
	}
	return more, nil
}

func (o *opening) has(step int) bool {
	if o == nil {
		return false
	}
	_, found := slices.BinarySearch(o.steps, step)
	return found || o.whole
}

// claim marks all that lies below some nodes as belonging to a place.
func (s *sharing) claim(ids []lineage.ID, by place) error {
	g := s.graph
	for s.todo = append(s.todo[:0], ids...); len(s.todo) > 0; {
		id := s.todo[len(s.todo)-1]
		s.todo = s.todo[:len(s.todo)-1]
		id = g.Family(id)
		switch other, claimed := s.owner[id]; {
		case id <= lineage.True || claimed && other == by:
		case claimed:
			s.shared[other.hub] = append(s.shared[other.hub], int(other.step))
			s.shared[by.hub] = append(s.shared[by.hub], int(by.step))
		default:
			s.owner[id] = by
			if g.Kind(id) == lineage.KindMachine {
				s.nested[id] = true
			}
			s.todo = append(s.todo, g.Children(id)...)
			if err := s.Meter.Hold(32); err != nil {
				return err
			}
		}
		if err := s.Meter.Spend(40); err != nil {
			return err
		}
	}
	return nil
}

func (l *lowerer) open(hub lineage.ID, steps []int) {
	if l.opened == nil {
		l.opened = map[lineage.ID]*opening{}
	}
	if before := l.opened[hub]; before != nil {
		steps = append(steps, before.steps...)
	}
	slices.Sort(steps)
	m, o, cases := l.graph.Machine(hub), &opening{steps: slices.Compact(steps)}, 1
	for _, i := range o.steps {
		o.branches = append(o.branches, m.Steps[i].Branches...)
		cases = min(cases*len(m.Steps[i].Branches), maxCases+1)
	}
	alone := len(o.steps) == 1 && len(o.branches) <= maxLoneCases
	o.whole = cases > maxCases && !alone || len(o.steps) == len(m.Steps)
	if o.whole {
		o.branches = l.graph.Children(hub)
	}
	l.opened[hub] = o
}
