package circuit

import (
	"slices"

	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/xfloat"
)

// choice turns exclusive classes, of which exactly one holds, into independent
// selectors: class i holds when selector i is the first that does, and the last
// class when none does.
type choice struct {
	members []formula.Lit // Class by class.
	ends    []int
	base    int // The class against which derivatives are taken.
}

// Choice adds a selector for each class but the last, in consecutive slots, and
// returns the first. A class is a list of exclusive slots. Derivatives are those
// of moving probability out of class base, and are accurate as long as the last
// class is not rare.
func (c *Circuit) Choice(classes [][]formula.Lit, base int) formula.Lit {
	ch := choice{base: base}
	for _, class := range classes {
		ch.members = append(ch.members, class...)
		ch.ends = append(ch.ends, len(ch.members))
	}
	c.choices, c.extra = append(c.choices, ch), c.extra+56+4*cap(ch.members)+8*cap(ch.ends)
	return c.addMany(opChoice, len(c.choices)-1, len(classes)-1)
}

// Mass returns the probability that one of some exclusive slots holds.
func Mass(class []formula.Lit, values []xfloat.Pair) (sum xfloat.Num) {
	for _, l := range class {
		sum = sum.Add(l.In(values).P)
	}
	return sum
}

func (ch *choice) class(i int) []formula.Lit {
	if i == 0 {
		return ch.members[:ch.ends[0]]
	}
	return ch.members[ch.ends[i-1]:ch.ends[i]]
}

func (ch *choice) selectors(values, out []xfloat.Pair) {
	later := Mass(ch.class(len(out)), values)
	for i := range slices.Backward(out) {
		own := Mass(ch.class(i), values)
		if all := own.Add(later); all.IsZero() {
			out[i] = xfloat.Certain().Not()
		} else {
			out[i], later = xfloat.Pair{P: own.Div(all), Q: later.Div(all)}, all
		}
	}
}

// backward passes the derivatives by the selectors on to the members.
func (ch *choice) backward(values, selectors []xfloat.Pair, seeds, gradient []float64) {
	// given[i] is the probability given class i, less that given the last class.
	given, later := make([]float64, len(ch.ends)), 0.0
	reach := Mass(ch.class(len(selectors)), values).Float()
	for i := range slices.Backward(selectors) {
		gain := seeds[i] // Selector 0 is always reached.
		reach += Mass(ch.class(i), values).Float()
		if i > 0 {
			gain /= reach
		}
		given[i] = later + gain
		later += selectors[i].P.Float() * gain
	}
	for i := range given {
		for _, l := range ch.class(i) {
			gradient[l.Index()] += l.Sign() * (given[i] - given[ch.base])
		}
	}
}

// Differentiable reports whether Gradient is accurate at the present values. If
// not, the events are to be compiled again under these probabilities.
func (c *Circuit) Differentiable() bool {
	return !slices.ContainsFunc(c.choices, func(ch choice) bool {
		n := len(ch.ends)
		return n > 2 && Mass(ch.class(n-1), c.values).Float()*float64(n) < 1e-3
	})
}
