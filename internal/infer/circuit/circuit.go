// Package circuit is the compiled form of events: a list of steps, each of which
// computes the probability of one slot from those of earlier slots. It depends
// on the lineage's structure alone, so it can be evaluated again under other
// probabilities, and differentiated in one backward pass.
//
// A Circuit belongs to one goroutine at a time.
package circuit

import (
	"slices"

	"github.com/probdb/probdb/internal/base/scratch"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/treedp"
	"github.com/probdb/probdb/internal/infer/xfloat"
	"github.com/probdb/probdb/internal/lineage"
)

type op uint8

const (
	opGiven   op = iota // A number that was given, or a later output of the step before.
	opVar               // The variable whose ID is at.
	opRest              // No member of a block among the variables in args holds.
	opAnd               // The conjunction of independent args.
	opChoose            // If args[0] then args[1], else args[2].
	opTable             // tables[at].
	opChoice            // The selectors of choices[at].
	opMachine           // The final states of machines[at].
	opTaps              // The taps of machines[at].
	opSum               // sums[at].
)

// step defines a slot. Unless op says otherwise, it reads args[at:at+n].
type step struct {
	op    op
	at, n int32
}

// Circuit is a list of steps with their values. Use Reset before adding any.
type Circuit struct {
	graph *lineage.Graph
	scale float64

	steps    []step
	args     []formula.Lit
	tables   []*treedp.Program
	choices  []choice
	machines []machine
	sums     []sum
	extra    int // Bytes that those point to.

	values []xfloat.Pair // Of the steps that have been evaluated.
}

// Reset empties the circuit, but for slot 0, and makes it read its variables
// from g, with every probability multiplied by scale.
func (c *Circuit) Reset(g *lineage.Graph, scale float64) {
	c.graph, c.scale = g, scale
	c.Truncate(Mark{})
	c.Given(xfloat.Certain())
}

// Reserve makes room for more steps, and for their operands.
func (c *Circuit) Reserve(steps, operands int) {
	c.steps, c.args = scratch.Room(c.steps, steps), scratch.Room(c.args, operands)
}

// Mark is a length of the circuit.
type Mark struct{ steps, args, tables, choices, machines, sums, extra int }

// Mark returns the present length.
func (c *Circuit) Mark() Mark {
	return Mark{len(c.steps), len(c.args), len(c.tables), len(c.choices), len(c.machines), len(c.sums), c.extra}
}

// Truncate removes the steps that were added after a mark.
func (c *Circuit) Truncate(to Mark) {
	clear(c.tables[to.tables:])
	c.steps, c.args, c.tables = c.steps[:to.steps], c.args[:to.args], c.tables[:to.tables]
	c.choices, c.machines, c.extra = c.choices[:to.choices], c.machines[:to.machines], to.extra
	c.sums = c.sums[:to.sums]
	c.values = c.values[:min(len(c.values), to.steps)]
}

// Len returns the number of slots.
func (c *Circuit) Len() int { return len(c.steps) }

// Bytes returns the memory that the circuit holds once it is evaluated.
func (c *Circuit) Bytes() int {
	return 12*cap(c.steps) + 4*cap(c.args) + 32*max(cap(c.values), len(c.steps)) + c.extra
}

// Values returns the probability of each slot, as of the last Evaluate.
func (c *Circuit) Values() []xfloat.Pair { return c.values }

// Given adds a slot of a known probability. Every slot before it must have been
// evaluated.
func (c *Circuit) Given(value xfloat.Pair) formula.Lit {
	c.values = append(scratch.Room(c.values, 1), value)
	return c.add(step{op: opGiven})
}

// Var adds a slot for a variable of the graph.
func (c *Circuit) Var(v lineage.ID) formula.Lit { return c.add(step{op: opVar, at: int32(v)}) }

// Variables calls visit for each slot that Var has made.
func (c *Circuit) Variables(visit func(v lineage.ID, slot formula.Lit)) {
	for i, s := range c.steps {
		if s.op == opVar {
			visit(lineage.ID(s.at), formula.LitOf(i))
		}
	}
}

// Rest adds the event that none of some members of one block holds. They are
// slots made by Var, in ascending order of their variables.
func (c *Circuit) Rest(members []formula.Lit) formula.Lit { return c.gate(opRest, members...) }

// And adds the conjunction of independent slots.
func (c *Circuit) And(lits []formula.Lit) formula.Lit { return c.gate(opAnd, lits...) }

// Choose adds the event that is yes where condition holds and no elsewhere, both
// being independent of it.
func (c *Circuit) Choose(condition, yes, no formula.Lit) formula.Lit {
	if yes == no {
		return yes
	}
	return c.gate(opChoose, condition, yes, no)
}

// Table adds the result of a program.
func (c *Circuit) Table(p *treedp.Program) formula.Lit {
	c.tables, c.extra = append(c.tables, p), c.extra+p.Bytes()
	return c.add(step{op: opTable, at: int32(len(c.tables) - 1)})
}

func (c *Circuit) gate(o op, lits ...formula.Lit) formula.Lit {
	c.args = append(scratch.Room(c.args, len(lits)), lits...)
	return c.add(step{o, int32(len(c.args) - len(lits)), int32(len(lits))})
}

func (c *Circuit) add(s step) formula.Lit {
	c.steps = append(scratch.Room(c.steps, 1), s)
	return formula.LitOf(len(c.steps) - 1)
}

// addMany adds a step with n outputs, and returns the first.
func (c *Circuit) addMany(o op, at, n int) formula.Lit {
	first := c.add(step{o, int32(at), int32(n)})
	c.steps = append(c.steps, make([]step, n-1)...)
	return first
}

// reads returns the slots that a step depends on.
func (c *Circuit) reads(s step) []formula.Lit {
	switch s.op {
	case opGiven, opVar:
		return nil
	case opTable:
		return c.tables[s.at].Inputs()
	case opChoice:
		return c.choices[s.at].members
	case opMachine, opTaps:
		return c.machines[s.at].branches
	case opSum:
		return c.sums[s.at].terms
	default:
		return c.args[s.at : s.at+s.n]
	}
}

// outputs returns how many slots a step fills.
func (s step) outputs() int {
	if s.op == opChoice || s.op == opMachine || s.op == opTaps {
		return int(s.n)
	}
	return 1
}

// Take returns the circuit's contents and leaves it empty. A small one is copied,
// so that the copy has no room to spare and the buffers serve again.
func (c *Circuit) Take() *Circuit {
	const small = 1 << 14
	out := *c
	if len(c.steps) > small {
		*c = Circuit{}
		return &out
	}
	out.steps, out.args, out.values = slices.Clone(c.steps), slices.Clone(c.args), slices.Clone(c.values)
	out.tables, out.choices, out.machines = slices.Clone(c.tables), slices.Clone(c.choices), slices.Clone(c.machines)
	out.sums = slices.Clone(c.sums)
	c.Truncate(Mark{})
	return &out
}
