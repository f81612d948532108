package lineage

import (
	"slices"

	"github.com/probdb/probdb/internal/base/scratch"
)

// Machine is a layered automaton that reads one branch at each step, starting
// in state 0. It is how an aggregate over uncertain rows gets its value.
//
// Different steps share no variable and no block. The graph keeps the slices,
// which steps may share and which must not change afterwards.
type Machine struct {
	Steps []Step
}

// Step is one layer of a Machine.
type Step struct {
	// Branches are any formulas, constants too, of which exactly one holds in
	// every world. Attribution also visits worlds of probability 0, so there
	// must be a branch for a variable at 1 being absent, and one for a complete
	// block having no row.
	Branches []ID
	// Next[state*len(Branches)+branch] is the state in the next layer.
	Next []int32
}

// States returns the number of states before step i; with i = len(m.Steps),
// the number of final states.
func (m *Machine) States(i int) int {
	switch {
	case i < len(m.Steps):
		return len(m.Steps[i].Next) / len(m.Steps[i].Branches)
	case i == 0:
		return 1
	}
	return int(slices.Max(m.Steps[i-1].Next)) + 1
}

// Outcomes adds a node for each final state of m, up to the largest that its
// last step names, and returns the first: node first+s is the event that the
// machine ends in state s. A machine without steps has the one outcome True.
func (g *Graph) Outcomes(m Machine) ID {
	if len(m.Steps) == 0 {
		return True
	}
	at := len(g.args)
	for i, s := range m.Steps {
		g.args = append(scratch.Room(g.args, len(s.Branches)), s.Branches...)
		g.hubBytes += 48 + 4*int64(len(s.Branches))
		if i == 0 || &s.Next[0] != &m.Steps[i-1].Next[0] {
			g.hubBytes += 4 * int64(len(s.Next))
		}
	}
	hub := g.add(KindMachine, at, len(g.args)-at)
	if g.machines == nil {
		g.machines = map[ID]*Machine{}
	}
	g.machines[hub] = &m
	for range m.States(len(m.Steps)) {
		g.unary(KindOutcome, hub)
	}
	return hub + 1
}

// Machine returns the automaton of a KindMachine node.
func (g *Graph) Machine(hub ID) *Machine { return g.machines[hub] }

// Outcome returns the KindMachine node and the final state of an outcome.
func (g *Graph) Outcome(id ID) (hub ID, state int) {
	hub = g.args[g.nodes[id].at]
	return hub, int(id - hub - 1)
}

// NumMachines returns the number of KindMachine nodes.
func (g *Graph) NumMachines() int { return len(g.machines) }
