// Package compile turns events into a circuit, in three stages:
//
//  1. Lower writes the lineage as a formula over independent Boolean slots.
//     Exclusive blocks and the outcomes of machines become chains of selectors.
//  2. formula.Decompose collapses the read-once parts and splits the rest into
//     independent primes.
//  3. Prime compiles each of these by the method that costs least.
//
// A formula whose terms overlap without a cycle needs neither of the last two.
//
// A Compiler keeps its buffers from one event to the next, and belongs to one
// goroutine.
package compile

import (
	"github.com/probdb/probdb/internal/base/tuning"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/circuit"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/treedp"
	"github.com/probdb/probdb/internal/lineage"
)

// Mode is how a Compiler goes about its work.
type Mode struct {
	// Fold treats what is certain or impossible as a constant. The circuit then
	// holds for the present probabilities only, and has no derivatives.
	Fold bool
	// Quick refuses, with budget.ErrTooLarge, a prime that takes over linear time.
	Quick bool
	// Classify looks for a read-once form even where compiling is cheaper.
	Classify bool
	// Open writes every machine out, so that Lower compiles none of its branches.
	Open bool
	// MayTie lets the circuit rely on variables staying equally likely, which Ties then lists.
	MayTie bool
}

// Compiler adds events to a circuit. It is a formula.Algebra.
type Compiler struct {
	Mode
	Meter   *budget.Meter
	Circuit *circuit.Circuit
	// Compiled is set whenever something is met that is not read-once.
	Compiled bool
	Ties     [][2]lineage.ID
	Log      *Log // Optional.

	store    *budget.Meter // Holds the circuit and the buffers.
	graph    *lineage.Graph
	planner  treedp.Planner
	lowerers []*lowerer // One for each level of machines within machines.
	depth    int
	racing   int // How many methods are in a turn, one within another.
	// expanding bars inclusion-exclusion within a term of its own.
	expanding bool
	machines  map[lineage.ID]*compiledMachine
}

// New returns a compiler that works on m. Call Reset before using it.
func New(m *budget.Meter, mode Mode) *Compiler {
	return &Compiler{Mode: mode, Meter: m, Circuit: &circuit.Circuit{}, store: m.Fork()}
}

// Close gives back all memory, that of the meter too.
func (c *Compiler) Close() {
	c.store.Close()
	c.Meter.Close()
}

// Discard frees the circuit and the buffers. Call Reset before going on.
func (c *Compiler) Discard() {
	c.store.Close()
	c.Circuit, c.planner, c.lowerers, c.machines = &circuit.Circuit{}, treedp.Planner{}, nil, nil
}

// Take returns the circuit, for which the caller charges from then on. Call Reset before going on.
func (c *Compiler) Take() *circuit.Circuit {
	taken := c.Circuit.Take()
	c.store.ReleaseTo(0)
	return taken
}

// Undo takes back all that was added to the circuit after a mark.
func (c *Compiler) Undo(mark circuit.Mark) {
	c.Circuit.Truncate(mark)
	c.machines = nil
}

// Reset empties the circuit, for events of g with its probabilities multiplied
// by scale.
func (c *Compiler) Reset(g *lineage.Graph, scale float64) {
	c.graph, c.Compiled, c.Ties, c.machines = g, false, nil, nil
	c.Circuit.Reset(g, scale)
}

// Event adds the conjunction of some nodes and returns its slot.
func (c *Compiler) Event(conjuncts ...lineage.ID) (formula.Lit, error) {
	f, err := c.Lower(conjuncts...)
	if err != nil {
		return formula.False, err
	}
	if !c.Classify && c.may(tuning.Peeling) {
		if slot, done, err := c.acyclic(f); done || err != nil {
			return slot, err
		}
	}
	f, err = f.Localized(c.Meter)
	if err != nil {
		return formula.False, err
	}
	return f.Decompose(c.Meter, c)
}

// Lower returns the conjunction of some nodes as a formula over the circuit's
// slots. The formula is valid until the next call.
func (c *Compiler) Lower(conjuncts ...lineage.ID) (*formula.Formula, error) {
	l := c.lowerer()
	c.depth++
	defer func() { c.depth-- }()
	if err := l.lower(conjuncts); err != nil {
		return nil, err
	}
	return &l.f, c.charge()
}

// Evaluate computes the circuit's slots.
func (c *Compiler) Evaluate() error {
	if err := c.charge(); err != nil {
		return err
	}
	return c.Circuit.Evaluate(c.Meter)
}

// And adds the conjunction of independent slots.
func (c *Compiler) And(lits []formula.Lit) formula.Lit { return c.Circuit.And(lits) }

func (c *Compiler) charge() error {
	bytes := c.Circuit.Bytes()
	for _, l := range c.lowerers {
		bytes += l.walker.Bytes() + l.f.Bytes() + 4*cap(l.lits)
	}
	return c.store.Resize(bytes)
}

// Variables returns the variables below a node, in ascending order. Of a loop it takes only
// the arcs that can lead to the unknowns that are read.
func (c *Compiler) Variables(root lineage.ID) ([]lineage.ID, error) {
	g, w := c.graph, &c.lowerer().walker
	closed := func(hub lineage.ID) []lineage.ID {
		if g.Kind(hub) == lineage.KindLoop {
			return nil
		}
		return g.Children(hub)
	}
	roots, followed := []lineage.ID{root}, map[lineage.ID]bool{}
	for before := 0; before < len(roots); {
		before = len(roots)
		if err := w.Walk(g, roots, closed, c.Meter.Spend); err != nil {
			return nil, err
		}
		unknowns := map[lineage.ID][]int32{}
		for i := 0; i < len(w.Order) && g.HasLoops(); i++ {
			if id := w.Order[i]; g.Kind(id) == lineage.KindUnknown && !followed[id] {
				hub := g.Children(id)[0]
				unknowns[hub], followed[id] = append(unknowns[hub], int32(id-hub-1)), true
			}
		}
		for hub, read := range unknowns {
			roots = append(roots, g.Loop(hub).Leading(read)...)
		}
	}
	return w.Variables(g), c.charge()
}

// lowerer returns the first that is not at work.
func (c *Compiler) lowerer() *lowerer {
	if c.depth == len(c.lowerers) {
		c.lowerers = append(c.lowerers, &lowerer{Compiler: c})
	}
	return c.lowerers[c.depth]
}
