package lineage

import (
	"fmt"
	"math"
)

// Check verifies the graph's invariants, and that the steps of each machine
// fit together and share no variable or block.
func (g *Graph) Check() error {
	for id := True + 1; int(id) < len(g.nodes); id++ {
		if err := g.checkNode(id); err != nil {
			return fmt.Errorf("lineage: node %d: %w", id, err)
		}
	}
	for _, b := range g.blocks {
		sum := 0.0
		for i := range ID(b.Len) {
			sum += g.P(b.First + i)
		}
		if sum > 1+1e-9 || b.Complete && math.Abs(sum-1) > 1e-9 {
			return fmt.Errorf("lineage: the block at %d sums to %g", b.First, sum)
		}
	}
	return nil
}

func (g *Graph) checkNode(id ID) error {
	kind, kids := g.Kind(id), g.Children(id)
	for _, c := range kids {
		switch {
		case c < 0 || c >= id:
			return fmt.Errorf("child %d does not come before it", c)
		case c <= True && kind != KindMachine:
			return fmt.Errorf("child %d is a constant", c)
		case (g.Kind(c) == KindMachine) != (kind == KindOutcome), (g.Kind(c) == KindLoop) != (kind == KindUnknown):
			return fmt.Errorf("child %d is of the wrong kind", c)
		}
	}
	switch kind {
	case KindVar:
		if p, q := g.Pair(id); !(p >= 0 && q >= 0 && math.Abs(p+q-1) <= 1e-9) {
			return fmt.Errorf("%g and %g are not a probability and its complement", p, q)
		}
	case KindMachine:
		return g.checkMachine(g.machines[id])
	default:
	}
	return nil
}

func (g *Graph) checkMachine(m *Machine) error {
	owner := map[ID]int{}
	for i, s := range m.Steps {
		if len(s.Branches) == 0 || len(s.Next)%len(s.Branches) != 0 {
			return fmt.Errorf("step %d has %d moves for %d branches", i, len(s.Next), len(s.Branches))
		}
		for _, id := range g.Reachable(s.Branches...) {
			if g.Kind(id) != KindVar {
				continue
			}
			id = g.Family(id)
			if j, ok := owner[id]; ok && j != i {
				return fmt.Errorf("steps %d and %d share variable %d", j, i, id)
			}
			owner[id] = i
		}
	}
	for i, s := range m.Steps {
		states := m.States(i + 1)
		for _, next := range s.Next {
			if next < 0 || int(next) >= states {
				return fmt.Errorf("step %d moves to the unknown state %d", i, next)
			}
		}
	}
	return nil
}
