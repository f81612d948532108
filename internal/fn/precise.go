package fn

import "math"

// Go's exp, log and pow are often wrong in the last digit, which shows: they
// give log(1000) as 2.9999999999999996. The functions here work with pairs of
// floats, as in Dekker's "A floating-point technique for extending the
// available precision" (1971), and round once, as a C library does.

// wide is the number high + low, where low is below half a unit in high's last place.
type wide struct{ high, low float64 }

var (
	wideLn2    = wide{math.Ln2, 2.3190468138462996e-17}
	wideLog10E = wide{math.Log10E, 1.098319650216765e-17}
)

func exactSum(a, b float64) wide {
	sum := a + b
	part := sum - a
	return wide{sum, (a - (sum - part)) + (b - part)}
}

func (a wide) plus(b wide) wide {
	sum := exactSum(a.high, b.high)
	return exactSum(sum.high, sum.low+a.low+b.low)
}

func (a wide) times(b wide) wide {
	product := float64(a.high * b.high)
	return exactSum(product, math.FMA(a.high, b.high, -product)+a.high*b.low+a.low*b.high)
}

func (a wide) over(b wide) wide {
	quotient := a.high / b.high
	return exactSum(quotient, a.plus(b.times(wide{high: -quotient})).high/b.high)
}

// wideExpm1 returns e^x - 1 for |x| < 0.4, to about 70 bits.
func wideExpm1(x wide) wide {
	const halvings = 5
	x = wide{x.high / (1 << halvings), x.low / (1 << halvings)}
	h := x.high
	tail := h * h * h * (1.0/6 + h*(1.0/24+h*(1.0/120+h*(1.0/720+h*(1.0/5040+h*(1.0/40320+h/362880))))))
	square := x.times(x)
	sum := x.plus(wide{square.high / 2, square.low/2 + tail})
	for range halvings {
		sum = sum.times(sum.plus(wide{high: 2}))
	}
	return sum
}

// wideExp returns e^x as a mantissa and a power of two.
func wideExp(x wide) (wide, int) {
	twos := math.Round(x.high / math.Ln2)
	return wideExpm1(x.plus(wideLn2.times(wide{high: -twos}))).plus(wide{high: 1}), int(twos)
}

func roundedExp(x wide) float64 {
	if !(math.Abs(x.high) < 800) {
		return math.Exp(x.high)
	}
	mantissa, twos := wideExp(x)
	return math.Ldexp(mantissa.high, twos)
}

// wideLog corrects Go's logarithm of a positive finite x by a step of Newton's method.
func wideLog(x float64) wide {
	mantissa, twos := math.Frexp(x)
	if mantissa < math.Sqrt2/2 {
		mantissa, twos = 2*mantissa, twos-1
	}
	rough := math.Log(mantissa)
	excess := wideExpm1(wide{high: -rough}).times(wide{high: mantissa}).plus(wide{high: mantissa - 1})
	return exactSum(rough, excess.high).plus(wideLn2.times(wide{high: float64(twos)}))
}

func exp(x float64) float64 { return roundedExp(wide{high: x}) }

func naturalLog(x float64) float64 {
	if !(x <= math.MaxFloat64) {
		return x
	}
	return wideLog(x).high
}

func commonLog(x float64) float64 {
	if !(x <= math.MaxFloat64) {
		return x
	}
	return wideLog(x).times(wideLog10E).high
}

func pow(base, exponent float64) float64 {
	if exponent == 2 {
		return base * base
	}
	rough := math.Pow(base, exponent)
	if !(math.Abs(rough) <= math.MaxFloat64) || rough == 0 || exponent == 0 || math.Abs(base) == 1 {
		return rough
	}
	return math.Copysign(roundedExp(wideLog(math.Abs(base)).times(wide{high: exponent})), rough)
}

// halfPi has the first 160 bits of pi/2.
var halfPi = [...]float64{math.Pi / 2, 6.123233995736766e-17, -1.4973849048591698e-33}

// wideSinCos sums both Taylor series, after x is brought within pi/4 of 0.
func wideSinCos(x float64) (sin, cos wide) {
	if math.Abs(x) > 1e12 {
		return wide{high: math.Sin(x)}, wide{high: math.Cos(x)}
	}
	quarters, r := math.Round(x/halfPi[0]), wide{high: x}
	for _, part := range halfPi {
		r = r.plus(wide{high: -quarters}.times(wide{high: part}))
	}
	step := r.times(wide{-r.high, -r.low})
	sin, cos = wide{high: 1}, wide{high: 1}
	for k := 20.0; k > 0; k -= 2 {
		sin = sin.times(step).over(wide{high: k * (k + 1)}).plus(wide{high: 1})
		cos = cos.times(step).over(wide{high: k * (k - 1)}).plus(wide{high: 1})
	}
	sin = sin.times(r)
	for range int64(quarters) & 3 {
		sin, cos = cos, wide{-sin.high, -sin.low}
	}
	return sin, cos
}

// angle corrects Go's estimate of the direction of the point (x, y).
func angle(y, x wide) float64 {
	rough := math.Atan2(y.high, x.high)
	if size := math.Abs(x.high) + math.Abs(y.high); !(size < 1e300) || size < 1e-280 || rough == 0 {
		return rough
	}
	sin, cos := wideSinCos(rough)
	return rough + y.times(cos).plus(x.times(wide{-sin.high, -sin.low})).high/(x.high*cos.high+y.high*sin.high)
}

// otherLeg returns the square root of 1 - x².
func otherLeg(x float64) wide {
	square := exactSum(1, -x).times(exactSum(1, x))
	root := wide{high: math.Sqrt(square.high)}
	if root.high == 0 {
		return root
	}
	return exactSum(root.high, square.plus(root.times(wide{high: -root.high})).high/(2*root.high))
}
