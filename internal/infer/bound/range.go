// Package bound encloses the probability of a formula without computing it.
// Every bound here holds for any formula, negation included, up to rounding.
package bound

import (
	"math"

	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/xfloat"
)

// Range holds a probability between two others.
type Range struct{ Lo, Hi xfloat.Pair }

// Point returns the range of a known probability.
func Point(x xfloat.Pair) Range { return Range{x, x} }

// Unknown returns the range from 0 to 1.
func Unknown() Range { return Range{xfloat.Certain().Not(), xfloat.Certain()} }

// Signed returns r, or the range of the negation if like is negated.
func (r Range) Signed(like formula.Lit) Range {
	if like.Negated() {
		return Range{r.Hi.Not(), r.Lo.Not()}
	}
	return r
}

// And returns the range of the conjunction of independent events.
func (r Range) And(other Range) Range { return Range{r.Lo.And(other.Lo), r.Hi.And(other.Hi)} }

// Clamp returns the probability in r that is nearest to x.
func (r Range) Clamp(x xfloat.Pair) xfloat.Pair {
	switch {
	case x.Less(r.Lo):
		return r.Lo
	case r.Hi.Less(x):
		return r.Hi
	}
	return x
}

// Meet returns the part of r that other covers, or else the end nearest to it.
func (r Range) Meet(other Range) Range { return Range{r.Clamp(other.Lo), r.Clamp(other.Hi)} }

// LogWidth returns the logarithm of the distance between the ends.
func (r Range) LogWidth() float64 {
	lo, hi := r.Lo.P, r.Hi.P
	if r.Lo.Q.Less(hi) {
		lo, hi = r.Hi.Q, r.Lo.Q
	}
	if !lo.Less(hi) {
		return math.Inf(-1)
	}
	return hi.Log() + math.Log1p(-lo.Div(hi).Float())
}

// allBut returns a lower bound on the probability that none of some events
// holds, given the sum of theirs. It gives up where subtraction would lose digits.
func allBut(sum xfloat.Num) xfloat.Pair {
	if sum.Float() > 1-1e-4 {
		return xfloat.Certain().Not()
	}
	return xfloat.Complemented(sum).Not()
}
