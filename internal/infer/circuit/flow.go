package circuit

import (
	"slices"

	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/xfloat"
)

// Flows returns for each slot the derivatives of root's probability by the slot's probability and
// by its complement, taken as two separate numbers (Darwiche 2003). Unlike Gradient it never
// subtracts or underflows, so it serves where root is far too unlikely for a float64.
//
// It follows only conjunctions, choices and tables, and fails with budget.ErrTooLarge at a sum.
// The circuit must have been evaluated.
func (c *Circuit) Flows(m *budget.Meter, root formula.Lit) ([]xfloat.Pair, error) {
	if err := m.Hold(32 * len(c.steps)); err != nil {
		return nil, err
	}
	flows := make([]xfloat.Pair, len(c.steps))
	add := func(l formula.Lit, flow xfloat.Pair) { flows[l.Index()].AddSigned(flow, l.Negated()) }
	add(root, xfloat.Certain())
	var before []xfloat.Pair
	for i := len(c.steps) - 1; i > 0; i-- {
		s, flow := c.steps[i], flows[i]
		if flow == (xfloat.Pair{}) {
			continue
		}
		args := c.reads(s)
		err := m.Spend(20 + 20*len(args))
		switch {
		case err != nil:
		case s.op == opAnd:
			before = append(before[:0], xfloat.Certain())
			for j, l := range args {
				before = append(before, before[j].And(l.In(c.values)))
			}
			for j, l := range slices.Backward(args) {
				var own xfloat.Pair
				flow, own = flow.ThroughAnd(before[j], l.In(c.values))
				add(l, own)
			}
		case s.op == opChoose:
			condition, yes, no := flow.ThroughChoose(args[0].In(c.values), args[1].In(c.values), args[2].In(c.values))
			add(args[0], condition)
			add(args[1], yes)
			add(args[2], no)
		case s.op == opTable:
			err = c.tables[s.at].Flows(m, c.values, flow, add)
		case s.op == opSum:
			err = budget.ErrTooLarge
		}
		if err != nil {
			return nil, err
		}
	}
	return flows, nil
}
