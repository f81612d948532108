package xfloat

import "math/big"

// Precise is arithmetic on probabilities with a given number of bits, for the few sums
// that cancel. Its operations never change their operands.
type Precise struct {
	Bits    uint
	Rounded bool // Set once a result was not exact.
}

// Bytes returns the size of one number.
func (a *Precise) Bytes() int { return 64 + int(a.Bits)/4 }

// Cost returns about how many nanoseconds one operation takes.
func (a *Precise) Cost() int { return 150 + int(a.Bits*a.Bits>>12) }

func (a *Precise) number() *big.Float { return new(big.Float).SetPrec(a.Bits) }

func (a *Precise) noted(x *big.Float) *big.Float {
	a.Rounded = a.Rounded || x.Acc() != big.Exact
	return x
}

// Of returns a pair's probability, from whichever side has the more digits.
func (a *Precise) Of(x Pair) *big.Float {
	if x.Q.Less(x.P) {
		return a.Not(a.Of(x.Not()))
	}
	return new(big.Float).SetMantExp(big.NewFloat(x.P.m), x.P.e*stepBits)
}

// Not returns 1 - x.
func (a *Precise) Not(x *big.Float) *big.Float { return a.noted(a.number().Sub(big.NewFloat(1), x)) }

// Add returns x + y.
func (a *Precise) Add(x, y *big.Float) *big.Float { return a.noted(a.number().Add(x, y)) }

// Mul returns x·y.
func (a *Precise) Mul(x, y *big.Float) *big.Float { return a.noted(a.number().Mul(x, y)) }

// Choose returns p·yes + (1 - p)·no.
func (a *Precise) Choose(p, yes, no *big.Float) *big.Float {
	return a.Add(a.Mul(p, yes), a.Mul(a.Not(p), no))
}

// OfBig returns x, or 0 if x is negative.
func OfBig(x *big.Float) Num {
	if x.Sign() <= 0 {
		return Num{}
	}
	steps := min(0, x.MantExp(nil)/stepBits)
	m, _ := new(big.Float).SetMantExp(x, -steps*stepBits).Float64()
	if m >= 1 && steps < 0 { // Rounding has carried it into the next step.
		return Num{m * down, steps + 1}
	}
	return Num{m, steps}
}
