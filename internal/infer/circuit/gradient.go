package circuit

import (
	"slices"

	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/lineage"
)

// Gradient gives add the derivative of root's probability by each variable's, in
// pieces that sum to it. A member of a block takes its probability from the case
// that the block has no row. The circuit must have been evaluated.
func (c *Circuit) Gradient(m *budget.Meter, root formula.Lit, add func(v lineage.ID, piece float64)) error {
	defer m.ReleaseTo(m.Held())
	if err := m.Hold(8 * len(c.steps)); err != nil {
		return err
	}
	gradient := make([]float64, len(c.steps))
	gradient[root.Index()] = root.Sign()
	var buf []float64
	for i := len(c.steps) - 1; i > 0; i-- {
		s := c.steps[i]
		seeds := gradient[i:][:s.outputs()]
		if !slices.ContainsFunc(seeds, func(seed float64) bool { return seed != 0 }) {
			continue
		}
		err := m.Spend(5 + 5*int(s.n))
		if err != nil {
			return err
		}
		switch seed := seeds[0]; s.op {
		case opGiven, opRest:
		case opVar:
			add(lineage.ID(s.at), seed)
		case opAnd:
			buf = formula.ProductGradient(c.reads(s), c.values, seed, gradient, buf)
		case opChoose:
			condition, yes, no := c.args[s.at], c.args[s.at+1], c.args[s.at+2]
			p := condition.In(c.values)
			gradient[condition.Index()] += condition.Sign() * seed * yes.In(c.values).Minus(no.In(c.values))
			gradient[yes.Index()] += yes.Sign() * seed * p.P.Float()
			gradient[no.Index()] += no.Sign() * seed * p.Q.Float()
		case opTable:
			err = c.tables[s.at].Gradient(m, c.values, seed, gradient)
		case opChoice:
			c.choices[s.at].backward(c.values, c.values[i:][:s.n], seeds, gradient)
		case opMachine:
			err = c.machines[s.at].backward(m, c.values, c.values[i:][:s.n], seeds, gradient)
		case opTaps:
			err = budget.ErrTooLarge
		case opSum:
			err = c.sums[s.at].backward(c.values, c.values[i], seed, gradient)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Cost returns about how much work one evaluation is.
func (c *Circuit) Cost() int64 {
	cost := 10*int64(len(c.steps)) + 5*int64(len(c.args))
	for _, t := range c.tables {
		cost += t.Cost()
	}
	for _, mc := range c.machines {
		for _, s := range mc.Steps {
			cost += 20 + 4*int64(len(s.Next))
		}
	}
	return cost
}
