// Package decimal is PostgreSQL's numeric type, held in an apd.Decimal.
//
// A value's exponent is minus its display scale, and so never positive, and
// zero has no sign. Functions never change their arguments, and may return one.
package decimal

import (
	"cmp"
	"math"
	"strconv"

	"github.com/cockroachdb/apd/v3"

	"github.com/probdb/probdb/internal/base/pgerr"
)

// Decimal is a numeric value: finite, infinite or NaN.
type Decimal = apd.Decimal

// The most digits that a value has before and after its point.
const (
	maxIntegerDigits = 131072
	maxScale         = 16383
)

// NaN returns the value that is not a number.
func NaN() *Decimal { return &Decimal{Form: apd.NaN} }

// Infinity returns the infinity of the given sign.
func Infinity(negative bool) *Decimal { return &Decimal{Form: apd.Infinite, Negative: negative} }

// IsNaN reports whether d is not a number.
func IsNaN(d *Decimal) bool { return d.Form == apd.NaN }

// IsInfinite reports whether d is one of the infinities.
func IsInfinite(d *Decimal) bool { return d.Form == apd.Infinite }

// IsFinite reports whether d is an ordinary number.
func IsFinite(d *Decimal) bool { return d.Form == apd.Finite }

// Scale returns the number of digits that d shows after its point.
func Scale(d *Decimal) int { return -int(d.Exponent) }

// FromInt returns n with scale 0.
func FromInt(n int64) *Decimal { return New(n, 0) }

// New returns n / 10^scale, with that scale.
func New(n int64, scale int) *Decimal {
	d := &Decimal{Negative: n < 0, Exponent: int32(-scale)}
	magnitude := uint64(n)
	if n < 0 {
		magnitude = -magnitude
	}
	d.Coeff.SetUint64(magnitude)
	return d
}

// FromFloat returns x rounded to the given number of significant digits.
func FromFloat(x float64, digits int) *Decimal {
	d, _ := Parse(strconv.FormatFloat(x, 'g', digits, 64)) // Every float is in range.
	return d
}

// ToInt rounds d to an integer, and reports whether that is finite and fits.
func ToInt(d *Decimal) (int64, bool) {
	if !IsFinite(d) {
		return 0, false
	}
	d = Round(d, 0)
	if !d.Coeff.IsUint64() {
		return 0, false
	}
	magnitude := d.Coeff.Uint64()
	if d.Negative {
		return -int64(magnitude), magnitude <= 1<<63
	}
	return int64(magnitude), magnitude <= math.MaxInt64
}

// ToFloat returns the float64 nearest to d, which is infinite or 0 if d is out of range.
func ToFloat(d *Decimal) float64 {
	if IsFinite(d) && d.Coeff.BitLen() <= 53 && Scale(d) <= 22 { // Both operands are exact.
		x := float64(d.Coeff.Int64()) / math.Pow10(Scale(d))
		if d.Negative {
			return -x
		}
		return x
	}
	x, _ := strconv.ParseFloat(String(d), 64)
	return x
}

// Compare orders two values. NaN equals itself and is the largest.
func Compare(a, b *Decimal) int {
	if !IsFinite(a) || !IsFinite(b) {
		return cmp.Compare(rank(a), rank(b))
	}
	if a.Negative != b.Negative {
		return cmp.Compare(a.Sign(), b.Sign())
	}
	var scratch apd.BigInt
	x, y := align(a, b, &scratch)
	if a.Negative {
		return y.Cmp(x)
	}
	return x.Cmp(y)
}

func rank(d *Decimal) int {
	switch d.Form {
	case apd.NaN:
		return 2
	case apd.Infinite:
		return d.Sign()
	}
	return 0
}

// align returns the coefficients of a and b at the larger of their scales.
func align(a, b *Decimal, scratch *apd.BigInt) (x, y *apd.BigInt) {
	switch diff := Scale(a) - Scale(b); {
	case diff > 0:
		return &a.Coeff, shift(scratch, &b.Coeff, diff)
	case diff < 0:
		return shift(scratch, &a.Coeff, -diff), &b.Coeff
	}
	return &a.Coeff, &b.Coeff
}

// shift sets z to x * 10^n.
func shift(z, x *apd.BigInt, n int) *apd.BigInt {
	var power apd.BigInt
	return z.Mul(x, pow10(&power, n))
}

func pow10(z *apd.BigInt, n int) *apd.BigInt {
	if n <= 18 {
		return z.SetInt64(int64(math.Pow10(n)))
	}
	return z.Exp(apd.NewBigInt(10), apd.NewBigInt(int64(n)), nil)
}

// integerDigits returns the position of the first significant digit of d, which
// is not zero: 1 for units, 0 for tenths, -1 for hundredths.
func integerDigits(d *Decimal) int { return int(d.NumDigits()) - Scale(d) }

func errOverflow() error {
	return pgerr.New(pgerr.NumericValueOutOfRange, "value overflows numeric format")
}

// Checked returns d, or an error if it has more digits than the type holds.
func Checked(d *Decimal) (*Decimal, error) {
	if d.Coeff.BitLen() > 3*maxIntegerDigits && integerDigits(d) > maxIntegerDigits {
		return nil, errOverflow()
	}
	return d, nil
}

// Fit rounds d to numeric(precision, scale), or fails if it is too large.
func Fit(d *Decimal, precision, scale int) (*Decimal, error) {
	if IsNaN(d) {
		return d, nil
	}
	d = Round(d, scale)
	if IsFinite(d) && (d.IsZero() || integerDigits(d) <= precision-scale) {
		return d, nil
	}
	err := pgerr.New(pgerr.NumericValueOutOfRange, "numeric field overflow")
	if IsInfinite(d) {
		return nil, err.WithDetail("A field with precision %d, scale %d cannot hold an infinite value.", precision,
			scale)
	}
	limit := "1"
	if precision != scale {
		limit = "10^" + strconv.Itoa(precision-scale)
	}
	return nil, err.WithDetail("A field with precision %d, scale %d must round to an absolute value less than %s.",
		precision, scale, limit)
}
