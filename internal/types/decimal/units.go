package decimal

import (
	"math"
	"math/bits"
	"strconv"
)

// This file holds numbers as units: the integer n of a value n / 10^scale.

// MaxUnitScale is the largest scale at which values are held as units.
const MaxUnitScale = 18

var powersOfTen = func() (powers [MaxUnitScale + 1]int64) {
	powers[0] = 1
	for i := 1; i < len(powers); i++ {
		powers[i] = 10 * powers[i-1]
	}
	return powers
}()

// PowerOfTen returns 10^n, for n up to MaxUnitScale.
func PowerOfTen(n int) int64 { return powersOfTen[n] }

// Units returns d as units at its own scale, if they fit.
func Units(d *Decimal) (units int64, scale int, ok bool) {
	if !IsFinite(d) || Scale(d) > MaxUnitScale || !d.Coeff.IsInt64() {
		return 0, 0, false
	}
	units = d.Coeff.Int64()
	if d.Negative {
		units = -units
	}
	return units, Scale(d), true
}

// Rescale returns units with so many more digits after the point, if they fit.
func Rescale(units int64, digits int) (int64, bool) {
	high, low := bits.Mul64(magnitude(units), uint64(powersOfTen[digits]))
	return units * powersOfTen[digits], high == 0 && low <= math.MaxInt64
}

func magnitude(n int64) uint64 { return uint64((n ^ n>>63) - n>>63) }

// UnitsToFloat returns the float64 nearest to units / 10^scale.
func UnitsToFloat(units int64, scale int) float64 {
	if magnitude(units) <= 1<<53 { // Both operands are exact.
		return float64(units) / float64(powersOfTen[scale])
	}
	x, _ := strconv.ParseFloat(strconv.FormatInt(units, 10)+"e-"+strconv.Itoa(scale), 64)
	return x
}

// Short returns a float of 32 or 64 bits as the units that it prints as, if it
// has no more digits than its type always keeps.
func Short(x float64, size int) (units int64, scale int, ok bool) {
	limit := 1e15
	if size == 32 {
		limit = 1e7
	}
	for scale, power := range powersOfTen {
		rounded := math.Round(x * float64(power))
		if !(math.Abs(rounded) < limit) {
			break
		}
		back := rounded / float64(power)
		if back == x || size == 32 && float64(float32(back)) == x {
			return int64(rounded), scale, true
		}
	}
	return 0, 0, false
}

// ShortSum adds floats as the short decimals that they print as, so that
// 0.1 + 0.2 is 0.3. Once a value is not short, or the units no longer fit, it
// goes on in floating point. The zero value is an empty sum.
type ShortSum struct {
	units   int64
	scale   int
	inexact bool
	float   float64 // The sum, once it is inexact.
}

// Add adds a float of 32 or 64 bits.
func (s *ShortSum) Add(x float64, size int) {
	if !s.inexact && !s.addShort(x, size) {
		s.float, s.inexact = s.Float(), true
	}
	if s.inexact {
		s.float += x
	}
}

func (s *ShortSum) addShort(x float64, size int) bool {
	units, scale, ok := Short(x, size)
	if !ok {
		return false
	}
	common := max(scale, s.scale)
	a, aFits := Rescale(s.units, common-s.scale)
	b, bFits := Rescale(units, common-scale)
	sum := a + b
	if !aFits || !bFits || (sum^a)&(sum^b) < 0 {
		return false
	}
	s.units, s.scale = sum, common
	return true
}

// Float returns the sum.
func (s *ShortSum) Float() float64 {
	if s.inexact {
		return s.float
	}
	return UnitsToFloat(s.units, s.scale)
}
