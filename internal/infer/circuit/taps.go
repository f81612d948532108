package circuit

import (
	"slices"

	"github.com/probdb/probdb/internal/base/scratch"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/xfloat"
	"github.com/probdb/probdb/internal/lineage"
)

// OwnMachine is Machine for an automaton that no graph holds, whose memory is the circuit's.
func (c *Circuit) OwnMachine(m *lineage.Machine, branches []formula.Lit) formula.Lit {
	c.extra += bytesOf(m)
	return c.Machine(m, branches)
}

func bytesOf(m *lineage.Machine) (bytes int) {
	for _, s := range m.Steps {
		bytes += 48 + 4*len(s.Next)
	}
	return bytes
}

// Taps adds a slot for each of some steps of an automaton with two final states, and returns
// the first. A tap is a step whose first branch always holds. Its slot is the probability of
// ending in state 1 if that step alone took its second branch instead.
//
// One pass forward and one backward give all of them. They have no derivatives.
func (c *Circuit) Taps(m *lineage.Machine, branches []formula.Lit, taps []int) formula.Lit {
	c.machines, c.extra = append(c.machines, machine{m, branches, taps}), c.extra+bytesOf(m)+4*len(branches)+8*len(taps)
	return c.addMany(opTaps, len(c.machines)-1, len(taps))
}

// visit is a state with the probability of being in it.
type visit struct {
	state int32
	p     xfloat.Num
}

func (mc machine) tap(m *budget.Meter, values, out []xfloat.Pair) error {
	defer m.ReleaseTo(m.Held())
	visits := make([][]visit, 0, len(mc.taps))
	_, err := mc.forward(m, values, func(step int, layer []xfloat.Num) error {
		if len(visits) == len(mc.taps) || mc.taps[len(visits)] != step {
			return nil
		}
		var reached []visit
		for state, p := range layer {
			if !p.IsZero() {
				reached = append(reached, visit{int32(state), p})
			}
		}
		visits = append(visits, reached)
		return m.Hold(24 * cap(reached))
	})
	if err != nil {
		return err
	}
	// After has, for each state after the step in hand, the probability of ending in state 1.
	after, before := []xfloat.Pair{xfloat.Certain().Not(), xfloat.Certain()}, []xfloat.Pair(nil)
	branches := mc.branches
	for i, s := range slices.Backward(mc.Steps) {
		if err := m.Spend(20 + 8*len(s.Next)); err != nil {
			return err
		}
		n := len(s.Branches)
		if tap := len(visits) - 1; tap >= 0 && mc.taps[tap] == i {
			out[tap] = xfloat.Pair{}
			for _, v := range visits[tap] {
				addTimes(&out[tap], v.p, &after[s.Next[int(v.state)*n+1]])
			}
			visits = visits[:tap]
		}
		before = scratch.Zeroed(before, mc.States(i))
		for b, l := range branches[len(branches)-n:] {
			p := l.In(values).P
			for state := 0; state < len(before) && !p.IsZero(); state++ {
				addTimes(&before[state], p, &after[s.Next[state*n+b]])
			}
		}
		after, before, branches = before, after, branches[:len(branches)-n]
	}
	return nil
}

func addTimes(sum *xfloat.Pair, weight xfloat.Num, x *xfloat.Pair) {
	sum.P, sum.Q = sum.P.Add(weight.Mul(x.P)), sum.Q.Add(weight.Mul(x.Q))
}
