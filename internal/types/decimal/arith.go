package decimal

import (
	"github.com/cockroachdb/apd/v3"

	"github.com/probdb/probdb/internal/base/pgerr"
)

// An inexact result has at least minDigits significant digits, as long as that
// takes no more than maxResultScale after the point.
const (
	minDigits      = 16
	maxResultScale = 1000
)

func resultScale(wanted int, operands ...*Decimal) int {
	for _, d := range operands {
		wanted = max(wanted, Scale(d))
	}
	return min(wanted, maxResultScale)
}

func errDivisionByZero() error { return pgerr.New(pgerr.DivisionByZero, "division by zero") }

// signed gives the new value d its sign, unless it is zero.
func signed(d *Decimal, negative bool) *Decimal {
	d.Negative = negative && !d.IsZero()
	return d
}

// Neg returns -d.
func Neg(d *Decimal) *Decimal { return signed(new(Decimal).Set(d), !d.Negative && !IsNaN(d)) }

// Abs returns d without its sign.
func Abs(d *Decimal) *Decimal {
	if d.Negative {
		return Neg(d)
	}
	return d
}

// Add returns a + b, whose size is not checked.
func Add(a, b *Decimal) *Decimal { return add(new(Decimal), a, b, b.Negative) }

// Sub returns a - b, whose size is not checked.
func Sub(a, b *Decimal) *Decimal { return add(new(Decimal), a, b, !b.Negative) }

// Accumulate adds d to sum in place.
func Accumulate(sum, d *Decimal) { add(sum, sum, d, d.Negative) }

// add sets z to a plus b's magnitude with the given sign.
func add(z, a, b *Decimal, negative bool) *Decimal {
	switch {
	case IsFinite(a) && IsFinite(b):
	case IsNaN(a) || IsNaN(b) || a.Form == b.Form && a.Negative != negative:
		return z.Set(NaN())
	case IsInfinite(a):
		return z.Set(a)
	default:
		return z.Set(Infinity(negative))
	}
	var scratch apd.BigInt
	x, y := align(a, b, &scratch)
	z.Exponent = min(a.Exponent, b.Exponent)
	switch {
	case a.Negative == negative:
		z.Coeff.Add(x, y)
	case x.Cmp(y) >= 0:
		z.Coeff.Sub(x, y)
		negative = a.Negative
	default:
		z.Coeff.Sub(y, x)
	}
	return signed(z, negative)
}

// Mul returns a * b, whose size is not checked.
func Mul(a, b *Decimal) *Decimal {
	if !IsFinite(a) || !IsFinite(b) {
		if IsNaN(a) || IsNaN(b) || a.IsZero() || b.IsZero() {
			return NaN()
		}
		return Infinity(a.Negative != b.Negative)
	}
	z := &Decimal{Exponent: a.Exponent + b.Exponent}
	z.Coeff.Mul(&a.Coeff, &b.Coeff)
	return Round(signed(z, a.Negative != b.Negative), min(Scale(z), maxScale))
}

// Div returns a / b at the scale that PostgreSQL chooses.
func Div(a, b *Decimal) (*Decimal, error) { return divide(a, b, QuotientScale(a, b), true) }

// DivTo returns a / b rounded to the given scale.
func DivTo(a, b *Decimal, scale int) (*Decimal, error) { return divide(a, b, scale, true) }

// Quo returns a / b truncated to an integer.
func Quo(a, b *Decimal) (*Decimal, error) { return divide(a, b, 0, false) }

// QuotientScale returns the scale of a / b. PostgreSQL estimates the quotient's
// size from the operands' leading digits in base 10000.
func QuotientScale(a, b *Decimal) int {
	weightA, firstA := leadingGroup(a)
	weightB, firstB := leadingGroup(b)
	weight := weightA - weightB
	if firstA <= firstB {
		weight--
	}
	return resultScale(minDigits-4*weight, a, b)
}

// leadingGroup returns the position and the value of d's first digit in base 10000.
func leadingGroup(d *Decimal) (weight int, digit int64) {
	if !IsFinite(d) || d.IsZero() {
		return 0, 0
	}
	weight = (integerDigits(d) - 1) >> 2
	var z, power apd.BigInt
	drop := Scale(d) + 4*weight
	if drop < 0 {
		return weight, shift(&z, &d.Coeff, -drop).Int64()
	}
	return weight, z.Quo(&d.Coeff, pow10(&power, drop)).Int64()
}

func divide(a, b *Decimal, scale int, round bool) (*Decimal, error) {
	switch {
	case IsNaN(a) || IsNaN(b) || IsInfinite(a) && IsInfinite(b):
		return NaN(), nil
	case b.IsZero():
		return nil, errDivisionByZero()
	case IsInfinite(a):
		return Infinity(a.Negative != b.Negative), nil
	case IsInfinite(b):
		return FromInt(0), nil
	}
	var scratch apd.BigInt
	x, y := &a.Coeff, &b.Coeff
	if n := scale + Scale(b) - Scale(a); n >= 0 {
		x = shift(&scratch, x, n)
	} else {
		y = shift(&scratch, y, -n)
	}
	z := &Decimal{Exponent: int32(-scale)}
	quotient(&z.Coeff, x, y, round)
	return Checked(signed(z, a.Negative != b.Negative))
}

// quotient sets z to x / y, rounded half up or truncated.
func quotient(z, x, y *apd.BigInt, round bool) {
	var rest, one apd.BigInt
	z.QuoRem(x, y, &rest)
	if round && rest.Add(&rest, &rest).Cmp(y) >= 0 {
		z.Add(z, one.SetInt64(1))
	}
}

// Mod returns the remainder of a / b, which has a's sign.
func Mod(a, b *Decimal) (*Decimal, error) {
	switch {
	case b.IsZero() && !IsNaN(a):
		return nil, errDivisionByZero()
	case !IsFinite(a) || IsNaN(b):
		return NaN(), nil
	case IsInfinite(b):
		return a, nil
	}
	var scratch apd.BigInt
	z := &Decimal{Exponent: min(a.Exponent, b.Exponent)}
	z.Coeff.Rem(align(a, b, &scratch))
	return signed(z, a.Negative), nil
}

// GCD returns the greatest common divisor of a and b.
func GCD(a, b *Decimal) *Decimal {
	if !IsFinite(a) || !IsFinite(b) {
		return NaN()
	}
	var scratch apd.BigInt
	x, y := align(a, b, &scratch)
	z := &Decimal{Exponent: min(a.Exponent, b.Exponent)}
	z.Coeff.GCD(nil, nil, x, y)
	return z
}

// Round rounds d half away from zero. A negative scale rounds before the point.
func Round(d *Decimal, scale int) *Decimal { return rescale(d, scale, true) }

// Trunc rounds d towards zero.
func Trunc(d *Decimal, scale int) *Decimal { return rescale(d, scale, false) }

func rescale(d *Decimal, scale int, round bool) *Decimal {
	scale = min(max(scale, -maxIntegerDigits-1), maxScale)
	if !IsFinite(d) || scale == Scale(d) {
		return d
	}
	z := &Decimal{Exponent: int32(-max(scale, 0))}
	if scale > Scale(d) {
		shift(&z.Coeff, &d.Coeff, scale-Scale(d))
		return signed(z, d.Negative)
	}
	var power apd.BigInt
	quotient(&z.Coeff, &d.Coeff, pow10(&power, Scale(d)-scale), round)
	if scale < 0 {
		shift(&z.Coeff, &z.Coeff, -scale)
	}
	return signed(z, d.Negative)
}

// Floor returns the largest integer that is not above d.
func Floor(d *Decimal) *Decimal {
	z := Trunc(d, 0)
	if Compare(z, d) > 0 {
		return Sub(z, FromInt(1))
	}
	return z
}

// Ceil returns the smallest integer that is not below d.
func Ceil(d *Decimal) *Decimal { return Neg(Floor(Neg(d))) }

// Trim returns d without the zeros that end its fraction.
func Trim(d *Decimal) *Decimal {
	if Scale(d) == 0 {
		return d
	}
	var buf [48]byte
	text := Append(buf[:0], d)
	return Trunc(d, Scale(d)-trailingZeros(text))
}

func trailingZeros(text []byte) int {
	n := 0
	for n < len(text) && text[len(text)-1-n] == '0' {
		n++
	}
	return n
}
