// Package xfloat is arithmetic on probabilities that neither underflows nor
// cancels: numbers have an exponent of any size, and an event carries both its
// probability and its complement, so that nothing is ever subtracted.
package xfloat

import "math"

const (
	stepBits = 256
	up       = 0x1p256
	down     = 0x1p-256
)

// Reliable is the least result of float64 sums and products of probabilities
// that underflow along the way cannot have disturbed.
const Reliable = 1e-280

// Num is the non-negative number m·2^(256e). Its zero value is 0. Otherwise
// m ≥ 2^-256 and e ≤ 0, and m < 1 where e < 0, so equal numbers compare equal.
type Num struct {
	m float64
	e int
}

// Of returns x, which must not be negative.
func Of(x float64) Num {
	n := Num{m: x}
	for n.m < down && n.m > 0 {
		n = Num{n.m * up, n.e - 1}
	}
	return n
}

// Underflowed stands for a positive number that a float64 could only hold as 0.
func Underflowed() Num { return Num{down, -4} }

// IsZero reports whether a is exactly 0.
func (a Num) IsZero() bool { return a.m == 0 }

// Mul returns a·b.
func (a Num) Mul(b Num) Num {
	m := a.m * b.m
	if m >= down {
		return Num{m, a.e + b.e}
	}
	if m == 0 {
		return Num{}
	}
	return Num{m * up, a.e + b.e - 1}
}

// Add returns a+b.
func (a Num) Add(b Num) Num {
	if a.e|b.e == 0 {
		return Num{m: a.m + b.m}
	}
	return a.addScaled(b)
}

func (a Num) addScaled(b Num) Num {
	if a.Less(b) {
		a, b = b, a
	}
	switch a.e - b.e {
	case 0:
		a.m += b.m
	case 1:
		a.m += b.m * down
	}
	if a.m >= 1 && a.e < 0 {
		return Num{a.m * down, a.e + 1}
	}
	return a
}

// Div returns a/b, for b > 0 and a quotient that a float64 does not overflow.
func (a Num) Div(b Num) Num {
	if a.m == 0 {
		return Num{}
	}
	n := Num{a.m / b.m, a.e - b.e}
	for n.e > 0 || n.m < down {
		n = Num{n.m * up, n.e - 1}
	}
	for n.m >= 1 && n.e < 0 {
		n = Num{n.m * down, n.e + 1}
	}
	return n
}

// Less reports whether a < b.
func (a Num) Less(b Num) bool {
	if a.e == b.e || a.m == 0 || b.m == 0 {
		return a.m < b.m
	}
	return a.e < b.e
}

// Float returns the nearest float64, which may be 0.
func (a Num) Float() float64 {
	if a.e == 0 {
		return a.m
	}
	return math.Ldexp(a.m, max(a.e, -8)*stepBits)
}

// Log returns the natural logarithm.
func (a Num) Log() float64 { return math.Log(a.m) + float64(a.e)*(stepBits*math.Ln2) }

// Pair is the probability of an event and that of its negation.
type Pair struct{ P, Q Num }

// Certain returns the pair of the event that always holds.
func Certain() Pair { return Pair{P: Num{m: 1}} }

// PairOf returns the pair of two floats.
func PairOf(p, q float64) Pair { return Pair{Of(p), Of(q)} }

// Not returns the pair of the negation.
func (a Pair) Not() Pair { return Pair{a.Q, a.P} }

// And returns the pair of the conjunction of two independent events.
func (a Pair) And(b Pair) Pair { return Pair{a.P.Mul(b.P), a.Q.Add(a.P.Mul(b.Q))} }

// Choose returns the pair of the event that is yes where a holds and no
// elsewhere, both being independent of a.
func (a Pair) Choose(yes, no Pair) Pair {
	return Pair{a.P.Mul(yes.P).Add(a.Q.Mul(no.P)), a.P.Mul(yes.Q).Add(a.Q.Mul(no.Q))}
}

// Minus returns a.P - b.P, from whichever side has the more digits.
func (a Pair) Minus(b Pair) float64 {
	if p, r := a.P.Float(), b.P.Float(); p+r <= 1 {
		return p - r
	}
	return b.Q.Float() - a.Q.Float()
}

// Log returns ln P.
func (a Pair) Log() float64 {
	if q := a.Q.Float(); q < 0.5 {
		return 0 + math.Log1p(0-q) // The zeros keep a certain event from giving -0.
	}
	return a.P.Log()
}

// Exp returns e^x, for x ≤ 0.
func Exp(x float64) Num {
	if math.IsInf(x, -1) {
		return Num{}
	}
	steps := math.Ceil(x / (stepBits * math.Ln2))
	n := Of(math.Exp(x - steps*(stepBits*math.Ln2)))
	n.e += int(steps)
	if n.m >= 1 && n.e < 0 {
		return Num{n.m * down, n.e + 1}
	}
	return n
}

// Complemented returns the pair of a probability, or Certain if it is above 1.
// Unless p is well below 1, the complement has few digits.
func Complemented(p Num) Pair {
	if p.Float() >= 1 {
		return Certain()
	}
	return Pair{p, Of(1 - p.Float())}
}

// Less reports whether a.P < b.P, from whichever side has the more digits.
func (a Pair) Less(b Pair) bool {
	if a.P.Less(a.Q) || b.P.Less(b.Q) {
		return a.P.Less(b.P)
	}
	return b.Q.Less(a.Q)
}
