package circuit

import (
	"slices"

	"github.com/probdb/probdb/internal/base/scratch"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/xfloat"
	"github.com/probdb/probdb/internal/lineage"
)

// machine is an automaton whose branches are slots, step after step.
type machine struct {
	*lineage.Machine
	branches []formula.Lit
	taps     []int // See Taps.
}

// Machine adds a slot for each final state of m, and returns the first. The
// circuit keeps branches, which has a slot for each branch of each step.
func (c *Circuit) Machine(m *lineage.Machine, branches []formula.Lit) formula.Lit {
	c.machines, c.extra = append(c.machines, machine{m, branches, nil}), c.extra+32+4*len(branches)
	return c.addMany(opMachine, len(c.machines)-1, m.States(len(m.Steps)))
}

// forward carries the probability of each state from layer to layer, and returns the last.
// It shows each layer to visit, unless that is nil, before the step that leaves it.
func (mc machine) forward(
	m *budget.Meter, values []xfloat.Pair, visit func(step int, layer []xfloat.Num) error,
) ([]xfloat.Num, error) {
	layer, next := []xfloat.Num{xfloat.Of(1)}, []xfloat.Num(nil)
	branches := mc.branches
	for i, s := range mc.Steps {
		err := m.Spend(20 + 4*len(s.Next))
		if err == nil && visit != nil {
			err = visit(i, layer)
		}
		if err != nil {
			return nil, err
		}
		states, n := mc.States(i+1), len(s.Branches)
		next = scratch.Zeroed(scratch.Room(next[:0], 2*states), states)
		for b, l := range branches[:n] {
			p := l.In(values).P
			for state, here := range layer {
				to := &next[s.Next[state*n+b]]
				*to = to.Add(here.Mul(p))
			}
		}
		layer, next, branches = next, layer, branches[n:]
	}
	return layer, nil
}

// distribution computes the probability of each final state.
func (mc machine) distribution(m *budget.Meter, values, out []xfloat.Pair) error {
	layer, err := mc.forward(m, values, nil)
	if err != nil {
		return err
	}
	var before, after xfloat.Num
	for state, p := range layer {
		out[state], before = xfloat.Pair{P: p, Q: before}, before.Add(p)
	}
	for state, p := range slices.Backward(layer) {
		out[state].Q, after = out[state].Q.Add(after), after.Add(p)
	}
	return nil
}

// backward passes the derivatives by the final states on to the branches.
func (mc machine) backward(m *budget.Meter, values, final []xfloat.Pair, seeds, gradient []float64) error {
	layers, err := mc.layers(m, values)
	if err != nil {
		return err
	}
	// A constant added to all seeds changes nothing. Taking off that of the
	// likeliest state keeps the digits of a small derivative.
	likeliest := 0
	for state := range final {
		if final[likeliest].P.Less(final[state].P) {
			likeliest = state
		}
	}
	after, before := make([]float64, len(seeds)), []float64(nil)
	for state, seed := range seeds {
		after[state] = seed - seeds[likeliest]
	}
	branches := mc.branches
	for i, s := range slices.Backward(mc.Steps) {
		if err := m.Spend(20 + 2*len(s.Next)); err != nil {
			return err
		}
		n, states := len(s.Branches), mc.States(i)
		layer := layers[len(layers)-states:]
		before = scratch.Zeroed(before, states)
		for b, l := range branches[len(branches)-n:] {
			p, sum := l.In(values).P.Float(), 0.0
			for state, here := range layer {
				worth := after[s.Next[state*n+b]]
				sum += here * worth
				before[state] += p * worth
			}
			gradient[l.Index()] += l.Sign() * sum
		}
		after, before, branches, layers = before, after, branches[:len(branches)-n], layers[:len(layers)-states]
	}
	return nil
}

// layers returns the probability of every state before every step, in order.
func (mc machine) layers(m *budget.Meter, values []xfloat.Pair) ([]float64, error) {
	total := 0
	for i := range mc.Steps {
		total += mc.States(i)
	}
	if err := m.Hold(8 * total); err != nil {
		return nil, err
	}
	all := make([]float64, total)
	all[0] = 1
	rest, branches := all, mc.branches
	for i, s := range mc.Steps[:len(mc.Steps)-1] {
		if err := m.Spend(20 + 2*len(s.Next)); err != nil {
			return nil, err
		}
		n, layer := len(s.Branches), rest[:mc.States(i)]
		rest = rest[len(layer):]
		for b, l := range branches[:n] {
			p := l.In(values).P.Float()
			for state, here := range layer {
				rest[s.Next[state*n+b]] += here * p
			}
		}
		branches = branches[n:]
	}
	return all, nil
}
