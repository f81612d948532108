package infer

import (
	"cmp"
	"slices"

	"github.com/probdb/probdb/internal/infer/circuit"
	"github.com/probdb/probdb/internal/infer/xfloat"
	"github.com/probdb/probdb/internal/lineage"
)

// This file evaluates machines whose branches are other machines' outcomes, as ranks and
// nested aggregates make them, in one pass for all events. A machine's steps are independent
// by construction, its outcomes exclude one another, and a gate's operands are independent if
// their spans do not meet. What is built from those alone is a deterministic, decomposable
// circuit (Darwiche 2001), whose cost is its size.

// nested is the values of that pass, by place in the walk.
type nested struct {
	*surveyor
	values []xfloat.Pair
	known  []bool
	finals map[lineage.ID][]xfloat.Num // The distribution of each known machine's final state.
}

// solveNested returns the results of the roots that such a circuit gives, and which those are.
func (b *batch) solveNested() (results []Result, solved []bool, err error) {
	results, solved = make([]Result, len(b.roots)), make([]bool, len(b.roots))
	if len(b.roots) < 2 || b.graph.NumMachines() < 2 {
		return results, solved, nil
	}
	n := &nested{surveyor: &surveyor{batch: b}, finals: map[lineage.ID][]xfloat.Num{}}
	// In the order in which the roots were built, the spans of independent rows do not interleave.
	if err := n.walker.Walk(b.graph, slices.Sorted(slices.Values(b.roots)), nil, b.meter.Spend); err != nil {
		return nil, nil, err
	}
	defer b.meter.ReleaseTo(b.meter.Held())
	if err := cmp.Or(b.meter.Hold(n.walker.Bytes()+72*len(n.walker.Order)), n.measure()); err != nil {
		return nil, nil, err
	}
	n.values, n.known = make([]xfloat.Pair, len(n.walker.Order)), make([]bool, len(n.walker.Order))
	for at, id := range n.walker.Order {
		unknown := func(child lineage.ID) bool { return !n.known[n.walker.Place(child)] }
		if !slices.ContainsFunc(b.graph.Children(id), unknown) {
			n.values[at], n.known[at] = n.evaluate(id)
		}
		if err := b.meter.Spend(20); err != nil {
			return nil, nil, err
		}
	}
	for i, root := range b.roots {
		at := n.walker.Place(root)
		solved[i] = n.known[at] && n.spans[at].hub != 0
		if solved[i] {
			results[i] = resultOf(n.values[at], Compiled)
		}
	}
	return results, solved, nil
}

func (n *nested) of(id lineage.ID) xfloat.Pair { return n.values[n.walker.Place(id)] }

// evaluate returns the probability of a node whose children are known, if that follows from theirs.
func (n *nested) evaluate(id lineage.ID) (xfloat.Pair, bool) {
	g, value := n.graph, xfloat.Certain()
	switch kind := g.Kind(id); {
	case id == lineage.True:
	case id == lineage.False:
		value = value.Not()
	case kind == lineage.KindVar:
		value = circuit.Weight(g, id, 1)
	case kind == lineage.KindNot:
		value = n.of(g.Children(id)[0]).Not()
	case kind == lineage.KindMachine:
		n.finals[id] = n.run(g.Machine(id))
		return value, n.meter.Spend(len(g.Children(id))*len(n.finals[id])) == nil
	case kind == lineage.KindOutcome:
		return n.anyOutcome([]lineage.ID{id})
	case kind == lineage.KindAnd && n.splits(id):
		for _, child := range g.Children(id) {
			value = value.And(n.of(child))
		}
	case kind == lineage.KindOr && n.splits(id):
		for _, child := range g.Children(id) {
			value = value.And(n.of(child).Not())
		}
		value = value.Not()
	case kind == lineage.KindOr:
		return n.anyOutcome(g.Children(id))
	default:
		return value, false
	}
	return value, true
}

// run returns the distribution of a machine's final state.
func (n *nested) run(m *lineage.Machine) []xfloat.Num {
	layer := []xfloat.Num{xfloat.Of(1)}
	for i, step := range m.Steps {
		next := make([]xfloat.Num, m.States(i+1))
		for b, branch := range step.Branches {
			p := n.of(branch).P
			for state, mass := range layer {
				to := step.Next[state*len(step.Branches)+b]
				next[to] = next[to].Add(mass.Mul(p))
			}
		}
		layer = next
	}
	return layer
}

// anyOutcome returns the probability of one of some nodes, if they are outcomes of one machine.
func (n *nested) anyOutcome(ids []lineage.ID) (value xfloat.Pair, ok bool) {
	var hub lineage.ID
	states := make([]int, len(ids))
	for i, id := range ids {
		if n.graph.Kind(id) != lineage.KindOutcome || i > 0 && n.graph.Children(id)[0] != hub {
			return value, false
		}
		hub, states[i] = n.graph.Outcome(id)
	}
	slices.Sort(states)
	states = slices.Compact(states)
	for _, state := range states {
		value.P = value.P.Add(n.finals[hub][state])
	}
	if value.P.Float() < 0.5 {
		return xfloat.Complemented(value.P), true
	}
	for state, mass := range n.finals[hub] { // The complement is small, and needs its own digits.
		if _, chosen := slices.BinarySearch(states, state); !chosen {
			value.Q = value.Q.Add(mass)
		}
	}
	return value, true
}
