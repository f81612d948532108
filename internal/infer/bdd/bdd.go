// Package bdd compiles a formula into a reduced ordered binary decision diagram, with
// negation on the edges (Bryant 1986; Brace, Rudell and Bryant 1990). It works from the
// leaves up, one gate at a time, as fault tree analysis does (Rauzy 1993).
//
// Invariant: no two nodes stand for the same function. So a diagram has one node for
// each subproblem that differs in meaning, not just in form. That suits formulas whose
// shared gates constrain one another, as do those of fault trees, of exclusive blocks
// and of an aggregate's states, where a dense table would consist of cases that cannot
// occur.
//
// A conjunction costs at most the product of its operands' sizes. Those depend on the
// order of the variables, exponentially at worst, and no one order suits all formulas.
// A Diagram can therefore be stopped and resumed, so that several orders take turns.
package bdd

import (
	"cmp"
	"slices"

	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
)

// Diagram is a formula's decision diagram, or as much of it as has been built.
type Diagram struct {
	table
	f      *formula.Formula
	labels []formula.Lit // By level.
	// of has the diagram of each node of f, while a later gate needs it. For the gate in
	// hand it has the conjunction of the operands so far.
	of       []formula.Lit
	uses     []int32       // By node of f: how many gates have yet to read it.
	gate     int           // The gate in hand.
	operands []formula.Lit // Those that it has yet to take in.
	taken    int           // Operands of all gates so far.
	survived int           // Nodes after the last collection.
}

// New starts the diagram of f, with its leaves in the given order from the bottom up.
// The meter holds the diagram's memory until the caller releases it.
func New(m *budget.Meter, f *formula.Formula, order []int32) (*Diagram, error) {
	d := &Diagram{table: table{m: m, nodes: []node{{}}}, f: f, labels: []formula.Lit{formula.True}}
	if err := m.Hold(12 * f.Len()); err != nil {
		return nil, err
	}
	room := 256
	for room < 2*len(order) {
		room *= 2
	}
	if err := d.resize(room); err != nil {
		return nil, err
	}
	d.of, d.uses = make([]formula.Lit, f.Len()), f.Uses(nil)
	for _, n := range order {
		d.labels = append(d.labels, f.Label(int(n)))
		d.of[n] = d.node(int32(len(d.labels)-1), formula.True, formula.False)
	}
	return d, nil
}

// Build completes the diagram. After budget.ErrBudget it may be called again, and goes on
// where it stopped. It fails with budget.ErrTooLarge at a fixed size.
func (d *Diagram) Build() error {
	for len(d.operands) > 0 || d.nextGate() {
		if err := d.tidy(); err != nil {
			return err
		}
		operand := d.operands[0]
		and, err := d.and(d.of[d.gate], d.of[operand.Index()].Signed(operand))
		if err != nil {
			return err
		}
		d.of[d.gate], d.operands, d.taken = and, d.operands[1:], d.taken+1
		d.uses[operand.Index()]--
		if d.uses[operand.Index()] == 0 {
			d.of[operand.Index()] = formula.True
		}
	}
	return nil
}

// Progress returns a number that grows as the diagram is built, alike for all orders.
func (d *Diagram) Progress() int { return d.taken }

// nextGate takes the next gate in hand, unless there is none.
func (d *Diagram) nextGate() bool {
	for d.gate++; d.gate < d.f.Len(); d.gate++ {
		if d.uses[d.gate] > 0 && d.f.IsGate(d.gate) {
			// From the bottom up, each operand is laid on top of what is there.
			d.operands = slices.Clone(d.f.Children(d.gate))
			slices.SortFunc(d.operands, func(a, b formula.Lit) int {
				return cmp.Or(cmp.Compare(d.level(d.of[a.Index()]), d.level(d.of[b.Index()])), cmp.Compare(a, b))
			})
			return true
		}
	}
	return false
}

// tidy collects garbage once the nodes have outgrown the cache, and are many more than
// the last collection left.
func (d *Diagram) tidy() error {
	if len(d.nodes) < max(d.m.Tuning.CollectNodes, 4*d.survived, len(d.buckets)/2) {
		return nil
	}
	before := len(d.nodes)
	if err := d.collect(d.of); err != nil {
		return err
	}
	d.survived = len(d.nodes)
	return d.m.Spend(5 * before)
}

// Emit gives choose each node of the finished diagram, from the bottom up, and returns
// the slot of the root. Before that it tells reserve how many there are.
func (d *Diagram) Emit(
	reserve func(nodes int) error, choose func(condition, yes, no formula.Lit) formula.Lit,
) (formula.Lit, error) {
	const reached = formula.False
	root := d.Root()
	slots, count := make([]formula.Lit, root.Index()+1), 0
	slots[root.Index()] = reached
	for n := root.Index(); n > 0; n-- {
		if slots[n] == reached {
			slots[d.nodes[n].yes.Index()], slots[d.nodes[n].no.Index()] = reached, reached
			count++
		}
	}
	if err := reserve(count); err != nil {
		return formula.False, err
	}
	slots[0] = formula.True
	for n := 1; n < len(slots); n++ {
		if x := d.nodes[n]; slots[n] == reached {
			slots[n] = choose(d.labels[x.level], slots[x.yes.Index()], slots[x.no.Index()].Signed(x.no))
		}
	}
	return slots[root.Index()].Signed(root), nil
}
