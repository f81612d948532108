package infer

import (
	"slices"

	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/lineage"
)

// This file takes evidence into an aggregate's machine. If each factor of the evidence
// touches at most one step, that step's branches are narrowed by it, and one more branch
// leads to a state from which no outcome follows. The outcomes of that machine are the
// aggregate's values together with the evidence, at the cost of the machine alone.

// maxLinked is the most variables of one factor that an aggregate takes in one step.
const maxLinked = 12

// Linked returns, for each variable or block of a small factor of the evidence, one that
// stands for the whole factor. An aggregate that takes those in one step can be conditioned cheaply.
func Linked(evidence Event, opts Options) (map[lineage.ID]lineage.ID, error) {
	b, err := newBatch([]Event{evidence}, opts)
	if err != nil {
		return nil, err
	}
	defer b.meter.Close()
	factors, err := b.factorsOf(b.graph.Extension(), evidence.Root)
	if err != nil {
		return nil, err
	}
	members := map[lineage.ID][]lineage.ID{}
	for v, factor := range factors.of {
		members[factor] = append(members[factor], v)
	}
	linked := map[lineage.ID]lineage.ID{}
	for _, all := range members {
		for i := 0; i < len(all) && len(all) <= maxLinked; i++ {
			linked[all[i]] = slices.Min(all)
		}
	}
	return linked, nil
}

// absorber conditions machines, each once.
type absorber struct {
	*factors
	g     *lineage.Graph // Takes the new nodes.
	meter *budget.Meter
	walk  lineage.Walker
	// firsts has the first outcome of each conditioned machine, or False where there is none.
	firsts map[lineage.ID]lineage.ID
}

// with returns an event together with the factors that it touches, whose conjunction is evidence.
func (a *absorber) with(event, evidence lineage.ID) (lineage.ID, error) {
	outcomes := []lineage.ID{event}
	if a.g.Kind(event) == lineage.KindOr {
		outcomes = slices.Clone(a.g.Children(event))
	}
	other := func(id lineage.ID) bool {
		return a.g.Kind(id) != lineage.KindOutcome || a.g.Children(id)[0] != a.g.Children(outcomes[0])[0]
	}
	if evidence == lineage.True || slices.ContainsFunc(outcomes, other) {
		return a.g.And2(event, evidence), nil
	}
	hub, _ := a.g.Outcome(outcomes[0])
	first, known := a.firsts[hub]
	if !known {
		var err error
		first, err = a.absorb(a.g.Machine(hub))
		if err != nil {
			return lineage.False, err
		}
		a.firsts[hub] = first
	}
	if first == lineage.False {
		return a.g.And2(event, evidence), nil
	}
	for i, id := range outcomes {
		_, state := a.g.Outcome(id)
		outcomes[i] = first + lineage.ID(state)
	}
	return a.g.Or(outcomes...), nil
}

// absorb returns the first outcome of the conditioned machine, or False if a factor touches two steps.
func (a *absorber) absorb(m *lineage.Machine) (lineage.ID, error) {
	stepOf, own := map[lineage.ID]int{}, make([][]lineage.ID, len(m.Steps))
	for i, step := range m.Steps {
		if err := a.walk.Walk(a.g, step.Branches, nil, a.meter.Spend); err != nil {
			return lineage.False, err
		}
		for _, v := range a.walk.Variables(a.g) {
			factor, touched := a.of[a.g.Family(v)]
			at, seen := stepOf[factor]
			switch {
			case touched && !seen:
				stepOf[factor], own[i] = i, append(own[i], factor)
			case touched && at != i:
				return lineage.False, nil
			}
		}
	}
	var out lineage.Machine
	for i, step := range m.Steps {
		narrowed := a.narrow(step, a.g.And(own[i]...), int32(m.States(i+1)), i > 0)
		if err := a.meter.Hold(4 * len(narrowed.Next)); err != nil {
			return lineage.False, err
		}
		out.Steps = append(out.Steps, narrowed)
	}
	return a.g.Outcomes(out), nil
}

// narrow returns a step that goes to the state dead where a factor fails, and from the layer's own dead state.
func (a *absorber) narrow(step lineage.Step, factor lineage.ID, dead int32, fromDead bool) (out lineage.Step) {
	for _, branch := range step.Branches {
		out.Branches = append(out.Branches, a.g.And2(branch, factor))
	}
	out.Branches = append(out.Branches, a.g.Not(factor))
	for row := range slices.Chunk(step.Next, len(step.Branches)) {
		out.Next = append(append(out.Next, row...), dead)
	}
	if fromDead {
		out.Next = append(out.Next, slices.Repeat([]int32{dead}, len(out.Branches))...)
	}
	return out
}
