package decimal

import (
	"math"
	"math/big"

	"github.com/cockroachdb/apd/v3"

	"github.com/probdb/probdb/internal/base/pgerr"
)

// maxExpArgument bounds x in e^x, which would otherwise take long to compute.
const maxExpArgument = 6000

// Sqrt returns d's square root.
func Sqrt(d *Decimal) (*Decimal, error) {
	if d.Negative {
		return nil, pgerr.New(pgerr.InvalidArgumentForPowerFunction, "cannot take square root of a negative number")
	}
	weight, _ := leadingGroup(d)
	return SqrtTo(d, resultScale(minDigits-(2*weight+1), d)), nil
}

// SqrtTo returns the square root of d, which is not negative, at the given scale.
func SqrtTo(d *Decimal, scale int) *Decimal {
	if !IsFinite(d) {
		return d
	}
	z := &Decimal{Exponent: int32(-scale - 1)}
	z.Coeff.Sqrt(&Trunc(d, 2*(scale+1)).Coeff)
	return Round(z, scale)
}

// Exp returns e^d.
func Exp(d *Decimal) (*Decimal, error) {
	switch {
	case IsInfinite(d) && d.Negative:
		return FromInt(0), nil
	case !IsFinite(d):
		return d, nil
	}
	x := ToFloat(d)
	switch {
	case x >= maxExpArgument:
		return nil, errOverflow()
	case x <= -maxExpArgument:
		return New(0, maxResultScale), nil
	}
	digits := int(x * math.Log10E)
	scale := resultScale(minDigits-digits, d)
	return fromBig(expBig(toBig(d, precisionFor(digits+scale))), scale), nil
}

// Ln returns d's natural logarithm.
func Ln(d *Decimal) (*Decimal, error) {
	if err := checkLogarithm(d); err != nil || !IsFinite(d) {
		return d, err
	}
	scale := resultScale(minDigits-lnWeight(d), d)
	return fromBig(lnBig(toBig(d, precisionFor(scale))), scale), nil
}

// Log returns the logarithm of d to the given base.
func Log(base, d *Decimal) (*Decimal, error) {
	if IsNaN(base) || IsNaN(d) {
		return NaN(), nil
	}
	for _, x := range []*Decimal{base, d} {
		if err := checkLogarithm(x); err != nil {
			return nil, err
		}
	}
	switch {
	case IsInfinite(base):
		return Div(d, base)
	case IsInfinite(d):
		return d, nil
	case Compare(base, FromInt(1)) == 0:
		return nil, errDivisionByZero()
	}
	scale := resultScale(minDigits-lnWeight(d)+lnWeight(base), base, d)
	prec := precisionFor(scale + 2*max(-lnWeight(base), 0))
	x := lnBig(toBig(d, prec))
	return fromBig(x.Quo(x, lnBig(toBig(base, prec))), scale), nil
}

func checkLogarithm(d *Decimal) error {
	switch {
	case d.IsZero():
		return pgerr.New(pgerr.InvalidArgumentForLogarithm, "cannot take logarithm of zero")
	case d.Negative:
		return pgerr.New(pgerr.InvalidArgumentForLogarithm, "cannot take logarithm of a negative number")
	}
	return nil
}

// lnWeight estimates the power of ten of ln(d).
func lnWeight(d *Decimal) int {
	switch excess := Sub(d, FromInt(1)); {
	case excess.IsZero():
		return 0
	case Compare(Abs(excess), New(1, 1)) <= 0:
		return integerDigits(excess) - 1
	}
	return int(math.Log10(math.Abs(roughLn(toBig(d, 64)))))
}

// Pow returns base^exponent.
func Pow(base, exponent *Decimal) (*Decimal, error) {
	integral := Compare(Trunc(exponent, 0), exponent) == 0
	switch {
	case base.IsZero() && exponent.Negative:
		return nil, pgerr.New(pgerr.InvalidArgumentForPowerFunction, "zero raised to a negative power is undefined")
	case base.Negative && !integral:
		return nil, pgerr.New(pgerr.InvalidArgumentForPowerFunction,
			"a negative number raised to a non-integer power yields a complex result")
	}
	negative := base.Negative && IsFinite(exponent) && Trunc(exponent, 0).Coeff.Bit(0) == 1
	if !IsFinite(base) || !IsFinite(exponent) {
		return powSpecial(base, exponent, negative), nil
	}
	var z *Decimal
	var err error
	if n, fits := ToInt(exponent); integral && fits && n == int64(int32(n)) {
		z, err = powInt(Abs(base), n)
	} else {
		z, err = powReal(Abs(base), exponent)
	}
	if err == nil && negative {
		z = Neg(z)
	}
	return z, err
}

func powSpecial(base, exponent *Decimal, negative bool) *Decimal {
	size := Compare(Abs(base), FromInt(1))
	switch {
	case exponent.IsZero() || size == 0 && !base.Negative:
		return FromInt(1)
	case IsNaN(base) || IsNaN(exponent):
		return NaN()
	case size == 0:
		return FromInt(1)
	case size > 0 == exponent.Negative:
		return FromInt(0)
	}
	return Infinity(negative)
}

func powInt(base *Decimal, n int64) (*Decimal, error) {
	scale := resultScale(minDigits, base)
	count := max(n, -n)
	if count*(base.NumDigits()+int64(Scale(base))) <= 4096 { // Small enough to be exact, so that ties round rightly.
		z := &Decimal{Exponent: base.Exponent * int32(count)}
		z.Coeff.Exp(&base.Coeff, apd.NewBigInt(count), nil)
		if n < 0 {
			return DivTo(FromInt(1), z, scale)
		}
		return Round(z, scale), nil
	}
	digits := float64(n) * roughLn(toBig(base, 64)) * math.Log10E
	switch {
	case digits > maxIntegerDigits:
		return nil, errOverflow()
	case digits < float64(-scale-2):
		return New(0, scale), nil
	}
	prec := precisionFor(int(digits) + scale)
	z, square := bigInt(1, prec), toBig(base, prec)
	for ; count > 0; count >>= 1 {
		if count&1 == 1 {
			z.Mul(z, square)
		}
		square.Mul(square, square)
	}
	if n < 0 {
		z.Quo(bigInt(1, prec), z)
	}
	return Checked(fromBig(z, scale))
}

func powReal(base, exponent *Decimal) (*Decimal, error) {
	if base.IsZero() {
		return New(0, minDigits), nil
	}
	logarithm := func(digits int) *big.Float {
		prec := precisionFor(digits + min(max(integerDigits(exponent), 0), maxScale))
		x := lnBig(toBig(base, prec))
		return x.Mul(x, toBig(exponent, prec))
	}
	x, _ := logarithm(0).Float64()
	switch {
	case x >= maxExpArgument:
		return nil, errOverflow()
	case x <= -maxExpArgument:
		return New(0, maxResultScale), nil
	}
	digits := int(x * math.Log10E)
	scale := resultScale(minDigits-digits, base, exponent)
	return fromBig(expBig(logarithm(digits+scale)), scale), nil
}

// precisionFor returns the bits that hold so many decimal digits, with ample guard bits.
func precisionFor(digits int) uint { return uint(max(digits, 0))*10/3 + 160 }

func bigInt(n int64, prec uint) *big.Float { return new(big.Float).SetPrec(prec).SetInt64(n) }

func bigPow10(n int) *big.Float {
	return new(big.Float).SetInt(pow10(new(apd.BigInt), n).MathBigInt())
}

func toBig(d *Decimal, prec uint) *big.Float {
	x := new(big.Float).SetPrec(prec).SetInt(d.Coeff.MathBigInt())
	if d.Negative {
		x.Neg(x)
	}
	return x.Quo(x, bigPow10(Scale(d)))
}

func fromBig(x *big.Float, scale int) *Decimal {
	n, _ := x.Mul(x, bigPow10(scale+1)).Int(nil)
	z := &Decimal{Exponent: int32(-scale - 1), Negative: n.Sign() < 0}
	z.Coeff.SetMathBigInt(n.Abs(n))
	return Round(z, scale)
}

func roughLn(x *big.Float) float64 {
	var mantissa big.Float
	exponent := x.MantExp(&mantissa)
	m, _ := mantissa.Float64()
	return math.Log(m) + float64(exponent)*math.Ln2
}

// expBig halves x until its Taylor series converges fast, and squares the sum as often.
func expBig(x *big.Float) *big.Float {
	halvings := max(x.MantExp(nil), 0) + int(math.Sqrt(float64(x.Prec())))
	prec := x.Prec() + uint(halvings)
	small := new(big.Float).SetMantExp(x, -halvings)
	sum, term := bigInt(1, prec), bigInt(1, prec)
	for k := int64(1); term.Sign() != 0 && term.MantExp(nil) > -int(prec); k++ {
		sum.Add(sum, term.Quo(term.Mul(term, small), bigInt(k, 64)))
	}
	for range halvings {
		sum.Mul(sum, sum)
	}
	return sum
}

// lnBig solves e^y = x by Halley's method, which triples the right bits in each step.
func lnBig(x *big.Float) *big.Float {
	if x.Cmp(big.NewFloat(1)) == 0 {
		return bigInt(0, x.Prec())
	}
	y := big.NewFloat(roughLn(x))
	for bits := uint(30); bits < x.Prec(); bits *= 3 {
		e := expBig(y.SetPrec(min(3*bits+64, x.Prec())))
		step := new(big.Float).Sub(x, e)
		step.Quo(step, e.Add(e, x))
		y.Add(y, step.SetMantExp(step, 1))
	}
	return y.SetPrec(x.Prec())
}
