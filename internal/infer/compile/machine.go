package compile

import (
	"encoding/binary"
	"slices"

	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/lineage"
)

// maxWritten bounds the size of a formula in which machines are written out.
const maxWritten = 1 << 24

// compiledMachine is what the circuit has of a machine, for all events to share.
type compiledMachine struct {
	states   int
	branches [][]formula.Lit        // By step, once a run has needed them.
	runs     map[string]formula.Lit // The first final state, by the branches forced.
}

// machine gives the outcomes of hub their literals.
func (l *lowerer) machine(hub lineage.ID) error {
	l.Compiled = true
	m := l.graph.Machine(hub)
	if l.machines == nil {
		l.machines = map[lineage.ID]*compiledMachine{}
	}
	if l.machines[hub] == nil {
		l.machines[hub] = &compiledMachine{
			m.States(len(m.Steps)), make([][]formula.Lit, len(m.Steps)), map[string]formula.Lit{},
		}
	}
	from, _ := slices.BinarySearch(l.members, hub)
	to, _ := slices.BinarySearch(l.members, hub+1+lineage.ID(l.machines[hub].states))
	outcomes := l.members[from:to]
	classOf, classes := l.classes(outcomes)
	ways := make([][]formula.Lit, classes)
	var err error
	switch o := l.opened[hub]; {
	case l.Open || o != nil && o.whole:
		err = l.writeOut(hub, outcomes, classOf, ways)
	case o != nil:
		err = l.byCases(hub, o.steps, outcomes, classOf, ways)
	default:
		err = l.byCases(hub, nil, outcomes, classOf, ways)
	}
	lits := make([]formula.Lit, classes)
	for class := range lits {
		lits[class] = l.f.Or(ways[class]...)
	}
	for i, id := range outcomes {
		l.lits[l.walker.Place(id)] = lits[classOf[i]]
	}
	return err
}

// byCases adds to ways, for each choice of a branch in every open step, that
// those branches hold and the other steps lead to the class.
func (l *lowerer) byCases(
	hub lineage.ID, open []int, outcomes []lineage.ID, classOf []int, ways [][]formula.Lit,
) error {
	steps, forced := l.graph.Machine(hub).Steps, make([]int, len(open))
	for {
		var taken []formula.Lit
		for i, step := range open {
			taken = append(taken, l.lit(steps[step].Branches[forced[i]]))
		}
		first, err := l.run(hub, open, forced)
		if err != nil {
			return err
		}
		lits, err := l.ending(hub, first, outcomes, classOf, len(ways))
		if err != nil {
			return err
		}
		condition := l.f.And(taken...)
		for class, lit := range lits {
			ways[class] = append(ways[class], l.f.And(condition, lit))
		}
		i := 0
		for ; i < len(open) && forced[i]+1 == len(steps[open[i]].Branches); i++ {
			forced[i] = 0
		}
		if i == len(open) {
			return nil
		}
		forced[i]++
	}
}

// ending returns a literal for each class of outcomes of one run.
func (l *lowerer) ending(
	hub lineage.ID, first formula.Lit, outcomes []lineage.ID, classOf []int, classes int,
) ([]formula.Lit, error) {
	if len(outcomes) == 1 {
		return []formula.Lit{l.leaf(first + formula.LitOf(int(outcomes[0]-hub-1)))}, nil
	}
	var slots, rest []formula.Lit
	for state := range l.machines[hub].states {
		if slot := first + formula.LitOf(state); len(slots) < len(outcomes) &&
			int(outcomes[len(slots)]-hub-1) == state {
			slots = append(slots, slot)
		} else {
			rest = append(rest, slot)
		}
	}
	return l.choice(slots, classOf, classes, rest)
}

// run returns the first of the slots that hold the distribution of the final
// state, when the open steps take the forced branches.
func (c *Compiler) run(hub lineage.ID, open, forced []int) (formula.Lit, error) {
	var key []byte
	for i, step := range open {
		key = binary.AppendUvarint(binary.AppendUvarint(key, uint64(step)), uint64(forced[i]))
	}
	compiled, m := c.machines[hub], c.graph.Machine(hub)
	if first, ok := compiled.runs[string(key)]; ok {
		return first, nil
	}
	branches := make([]formula.Lit, 0, len(c.graph.Children(hub)))
	for i, step := range m.Steps {
		if len(open) > 0 && open[0] == i {
			at := len(branches)
			branches = append(branches, slices.Repeat([]formula.Lit{formula.False}, len(step.Branches))...)
			branches[at+forced[0]], open, forced = formula.True, open[1:], forced[1:]
			continue
		}
		if compiled.branches[i] == nil {
			slots, err := c.step(step.Branches)
			if err != nil {
				return formula.False, err
			}
			compiled.branches[i] = slots
		}
		branches = append(branches, compiled.branches[i]...)
	}
	first := c.Circuit.Machine(m, branches)
	if err := c.Evaluate(); err != nil {
		return formula.False, err
	}
	compiled.runs[string(key)] = first
	return first, nil
}

// step returns a slot for each branch of a step.
func (c *Compiler) step(branches []lineage.ID) ([]formula.Lit, error) {
	slots := make([]formula.Lit, len(branches))
	var err error
	for b := len(branches) - 1; b >= 0 && err == nil; b-- {
		switch id := branches[b]; {
		case b == 0 && len(branches) == 2:
			slots[0] = slots[1].Not()
		case c.graph.Kind(id) == lineage.KindVar:
			slots[b], err = c.variable(id), c.Meter.Spend(50)
		default:
			slots[b], err = c.Event(id)
		}
	}
	return slots, err
}

// writeOut adds to ways a formula for each outcome, with a gate for each state
// that can lead to one.
func (l *lowerer) writeOut(hub lineage.ID, outcomes []lineage.ID, classOf []int, ways [][]formula.Lit) error {
	m, final := l.graph.Machine(hub), make([]int32, len(outcomes))
	for i, id := range outcomes {
		final[i] = int32(id - hub - 1)
	}
	live, layer := m.Leading(final), []formula.Lit{formula.True}
	for i, step := range m.Steps {
		if l.f.Size() > maxWritten {
			return budget.ErrTooLarge
		}
		into, branches := make([][]formula.Lit, len(live[i+1])), l.litsOf(step.Branches)
		for j, next := range step.Next {
			if live[i+1][next] {
				into[next] = append(into[next], l.f.And(layer[j/len(branches)], branches[j%len(branches)]))
			}
		}
		layer = layer[:0]
		for _, moves := range into {
			layer = append(layer, l.f.Or(moves...))
		}
		if err := l.Meter.Spend(50 * len(step.Next)); err != nil {
			return err
		}
		if err := l.charge(); err != nil {
			return err
		}
	}
	for i, state := range final {
		ways[classOf[i]] = append(ways[classOf[i]], layer[state])
	}
	return nil
}
