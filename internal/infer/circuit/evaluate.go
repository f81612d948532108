package circuit

import (
	"slices"

	"github.com/probdb/probdb/internal/base/par"
	"github.com/probdb/probdb/internal/base/scratch"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/xfloat"
	"github.com/probdb/probdb/internal/lineage"
)

// Evaluate computes the slots that were added since the last call.
func (c *Circuit) Evaluate(m *budget.Meter) error {
	from := len(c.values)
	c.values = scratch.Room(c.values, len(c.steps)-from)[:len(c.steps)]
	err := c.run(m, from, nil)
	if err != nil {
		c.values = c.values[:from]
	}
	return err
}

// Reweight evaluates the circuit for a graph of the same structure, and another
// scale. It recomputes only the steps that a changed variable reaches.
func (c *Circuit) Reweight(m *budget.Meter, g *lineage.Graph, scale float64) error {
	c.graph, c.scale = g, scale
	if len(c.values) < len(c.steps) {
		c.values = c.values[:1]
		return c.Evaluate(m)
	}
	stale, changed := make([]bool, len(c.steps)), false
	for i := 1; i < len(c.steps); i += c.steps[i].outputs() {
		s := c.steps[i]
		switch s.op {
		case opVar:
			weight := Weight(g, lineage.ID(s.at), scale)
			stale[i], c.values[i] = c.values[i] != weight, weight
		case opRest:
			stale[i] = c.values[i] != c.rest(c.reads(s))
		default:
			stale[i] = changed && anyOf(c.reads(s), stale)
		}
		changed = changed || stale[i]
		for j := 1; j < s.outputs(); j++ {
			stale[i+j] = stale[i]
		}
	}
	if !changed {
		return m.Spend(10 * len(c.steps))
	}
	err := c.run(m, 1, stale)
	if err != nil {
		c.values = c.values[:1]
	}
	return err
}

func anyOf(lits []formula.Lit, marked []bool) bool {
	return slices.ContainsFunc(lits, func(l formula.Lit) bool { return marked[l.Index()] })
}

// run computes the steps from one on; with stale, only those that it marks.
// Costly tables are put off, with all that depends on them, and run together.
func (c *Circuit) run(m *budget.Meter, from int, stale []bool) error {
	var costly, later []int
	var waiting []bool
	for i := from; i < len(c.steps); i += c.steps[i].outputs() {
		switch s := c.steps[i]; {
		case stale != nil && (!stale[i] || s.op == opVar):
			continue
		case waiting != nil && anyOf(c.reads(s), waiting):
			later = append(later, i)
		case s.op == opTable && c.tables[s.at].Cost() >= m.Tuning.ParallelCost:
			costly = append(costly, i)
		default:
			if err := c.compute(m, i); err != nil {
				return err
			}
			continue
		}
		if waiting == nil {
			waiting = make([]bool, len(c.steps))
		}
		for j := range c.steps[i].outputs() {
			waiting[i+j] = true
		}
	}
	if len(costly) == 0 {
		return nil
	}
	err := par.For(m.Context(), len(costly), func(_, i int) error {
		own := m.Fork()
		defer own.Close()
		return c.compute(own, costly[i])
	})
	for i := 0; i < len(later) && err == nil; i++ {
		err = c.compute(m, later[i])
	}
	return err
}

func (c *Circuit) compute(m *budget.Meter, i int) (err error) {
	s := c.steps[i]
	switch s.op {
	case opGiven:
	case opVar:
		c.values[i] = Weight(c.graph, lineage.ID(s.at), c.scale)
	case opRest:
		c.values[i] = c.rest(c.reads(s))
	case opAnd:
		c.values[i] = formula.Product(c.args[s.at:s.at+s.n], c.values)
	case opChoose:
		args := c.args[s.at:]
		c.values[i] = args[0].In(c.values).Choose(args[1].In(c.values), args[2].In(c.values))
	case opTable:
		c.values[i], err = c.tables[s.at].Run(m, c.values)
	case opChoice:
		c.choices[s.at].selectors(c.values, c.values[i:][:s.n])
	case opMachine:
		err = c.machines[s.at].distribution(m, c.values, c.values[i:][:s.n])
	case opTaps:
		err = c.machines[s.at].tap(m, c.values, c.values[i:][:s.n])
	case opSum:
		err = c.computeSum(m, i)
	}
	if err != nil {
		return err
	}
	return m.Spend(5 + 5*int(s.n))
}

// Weight returns a variable's probability, multiplied by scale.
func Weight(g *lineage.Graph, v lineage.ID, scale float64) xfloat.Pair {
	p, q := g.Pair(v)
	p *= scale
	if p == 0 {
		return xfloat.Pair{P: xfloat.Underflowed(), Q: xfloat.Of(1)}
	}
	return xfloat.PairOf(p, 1-scale+scale*q)
}

// rest returns the probability that none of some members of a block holds. It
// adds up the other cases where subtraction would lose digits.
func (c *Circuit) rest(members []formula.Lit) xfloat.Pair {
	g, used := c.graph, 0.0
	variable := func(i int) lineage.ID { return lineage.ID(c.steps[members[i].Index()].at) }
	for i := range members {
		used += g.P(variable(i))
	}
	rest := 1 - used
	if block, _ := g.BlockOf(variable(0)); rest < 1.0/1024 {
		others, next := 0.0, 0
		for v := block.First; v < block.First+lineage.ID(block.Len); v++ {
			if next < len(members) && v == variable(next) {
				next++
			} else {
				others += g.P(v)
			}
		}
		if block.Complete || rest < others {
			rest = others
		}
	}
	return xfloat.PairOf(1-c.scale+c.scale*rest, c.scale*used)
}
