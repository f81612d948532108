package fn

import (
	"math"
	"math/rand/v2"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
)

func declareFloats(l *library) {
	for _, op := range []struct {
		name  string
		apply func(a, b float64) (float64, error)
		loop  func(x, y, out []float64, xMask, yMask int) bool
	}{
		{"+", addFloats, addFloatsLoop}, {"-", subtractFloats, subtractFloatsLoop},
		{"*", multiplyFloats, multiplyFloatsLoop}, {"/", divideFloats, divideFloatsLoop},
	} {
		l.scalar(forEach(op.name, "$(float8, float8) float8; $(float4, float8) float8; $(float8, float4) float8"),
			withFastPath(try2(op.apply), op.loop))
		l.scalar(infix(op.name, "float4", "float4", "float4"), try2(func(a, b float64) (float64, error) {
			x, err := op.apply(a, b)
			if err != nil {
				return 0, err
			}
			return toFloat4(x)
		}))
	}
	l.scalar(forEach("float4 float8", "+($) $"), identity())
	l.scalar(forEach("float4 float8", "-($) $"), pure1(func(x float64) float64 { return -x }))
	l.scalar(forEach("float4 float8", "@($) $; abs($) $"), pure1(math.Abs))
	unary := func(names string, b body) { l.scalar(forEach(names, "$(float8) float8"), b) }
	unary("ceil ceiling", pure1(math.Ceil))
	unary("floor", pure1(math.Floor))
	unary("round", pure1(math.RoundToEven))
	unary("trunc", pure1(math.Trunc))
	unary("sign", pure1(func(x float64) float64 { return float64(bit(x > 0) - bit(x < 0)) }))
	unary("cbrt ||/", pure1(math.Cbrt))
	unary("sqrt |/", try1(squareRoot))
	unary("exp", try1(exponential))
	unary("ln", logarithm(naturalLog))
	unary("log log10", logarithm(commonLog))
	l.scalar(forEach("^ power pow", "$(float8, float8) float8"), try2(power))
	l.scalar("width_bucket(float8, float8, float8, int4) int4", boxedBody(floatBucket))
	l.scalar("random() float8", call0(func(c *Call) float64 {
		if c.Env == nil || c.Env.Random == nil {
			return rand.Float64()
		}
		return float64(c.Env.Random.Uint64()>>11) / (1 << 53)
	})).volatile().random()
	declareWorlds(l)
	l.scalar("setseed(float8) void", call1(setSeed)).volatile()
	declareTrigonometry(l)
}

func errOverflow() error  { return errRange("value out of range: overflow") }
func errUnderflow() error { return errRange("value out of range: underflow") }

func isInf(x float64) bool { return math.Abs(x) > math.MaxFloat64 }

// checked refuses a result that is infinite or 0 unless its operands explain that.
func checked(x float64, mayBeInfinite, mayBeZero bool) (float64, error) {
	switch {
	case isInf(x) && !mayBeInfinite:
		return 0, errOverflow()
	case x == 0 && !mayBeZero:
		return 0, errUnderflow()
	}
	return x, nil
}

func toFloat4(x float64) (float64, error) { return checked(float64(float32(x)), isInf(x), x == 0) }

func addFloats(a, b float64) (float64, error)      { return checked(a+b, isInf(a) || isInf(b), true) }
func subtractFloats(a, b float64) (float64, error) { return checked(a-b, isInf(a) || isInf(b), true) }

func multiplyFloats(a, b float64) (float64, error) {
	return checked(a*b, isInf(a) || isInf(b), a == 0 || b == 0)
}

func divideFloats(a, b float64) (float64, error) {
	if b == 0 && !math.IsNaN(a) {
		return 0, errDivisionByZero()
	}
	return checked(a/b, isInf(a), a == 0 || isInf(b))
}

func addFloatsLoop(x, y, out []float64, xMask, yMask int) bool {
	for i := range out {
		out[i] = x[i&xMask] + y[i&yMask]
		if isInf(out[i]) {
			return false
		}
	}
	return true
}

func subtractFloatsLoop(x, y, out []float64, xMask, yMask int) bool {
	for i := range out {
		out[i] = x[i&xMask] - y[i&yMask]
		if isInf(out[i]) {
			return false
		}
	}
	return true
}

func multiplyFloatsLoop(x, y, out []float64, xMask, yMask int) bool {
	for i := range out {
		a, b := x[i&xMask], y[i&yMask]
		out[i] = a * b
		if isInf(out[i]) || out[i] == 0 && a != 0 && b != 0 {
			return false
		}
	}
	return true
}

func divideFloatsLoop(x, y, out []float64, xMask, yMask int) bool {
	for i := range out {
		a, b := x[i&xMask], y[i&yMask]
		out[i] = a / b
		if b == 0 || isInf(out[i]) || out[i] == 0 && a != 0 {
			return false
		}
	}
	return true
}

func squareRoot(x float64) (float64, error) {
	if x < 0 {
		return 0, pgerr.New(pgerr.InvalidArgumentForPowerFunction, "cannot take square root of a negative number")
	}
	return math.Sqrt(x), nil
}

func exponential(x float64) (float64, error) { return checked(exp(x), isInf(x), isInf(x)) }

func logarithm(log func(float64) float64) body {
	return try1(func(x float64) (float64, error) {
		switch {
		case x == 0:
			return 0, pgerr.New(pgerr.InvalidArgumentForLogarithm, "cannot take logarithm of zero")
		case x < 0:
			return 0, pgerr.New(pgerr.InvalidArgumentForLogarithm, "cannot take logarithm of a negative number")
		}
		return log(x), nil
	})
}

func power(base, exponent float64) (float64, error) {
	switch {
	case math.IsNaN(base) || math.IsNaN(exponent):
	case base == 0 && exponent < 0:
		return 0, pgerr.New(pgerr.InvalidArgumentForPowerFunction, "zero raised to a negative power is undefined")
	case base < 0 && math.Floor(exponent) != exponent:
		return 0, pgerr.New(pgerr.InvalidArgumentForPowerFunction,
			"a negative number raised to a non-integer power yields a complex result")
	}
	infinite := isInf(base) || isInf(exponent)
	return checked(pow(base, exponent), infinite, infinite || base == 0)
}

func errBucket(message string) error {
	return pgerr.New(pgerr.InvalidArgumentForWidthBucketFunction, "%s", message)
}

func checkBuckets(count int64, anyNaN, infiniteBound, equalBounds bool) error {
	switch {
	case count <= 0:
		return errBucket("count must be greater than zero")
	case anyNaN:
		return errBucket("operand, lower bound, and upper bound cannot be NaN")
	case infiniteBound:
		return errBucket("lower and upper bounds must be finite")
	case equalBounds:
		return errBucket("lower bound cannot equal upper bound")
	}
	return nil
}

func floatBucket(c *Call, args []types.Value) (types.Value, error) {
	x, low, high, count := args[0].(float64), args[1].(float64), args[2].(float64), args[3].(int64)
	if err := checkBuckets(count, math.IsNaN(x) || math.IsNaN(low) || math.IsNaN(high), isInf(low) ||
		isInf(high), low == high); err != nil {
		return nil, err
	}
	if low > high {
		x, low, high = -x, -low, -high
	}
	switch {
	case x < low:
		return int64(0), nil
	case x >= high:
		return fitInteger(c, count+1, true)
	case isInf(float64(count) * (high - low)):
		x, low, high = x/(1<<40), low/(1<<40), high/(1<<40)
	}
	return min(int64(float64(count)*(x-low)/(high-low))+1, count), nil
}

func setSeed(c *Call, seed float64) (string, error) {
	if !(math.Abs(seed) <= 1) {
		return "", errParameter("setseed parameter %g is out of allowed range [-1,1]", seed)
	}
	if c.Env == nil || c.Env.Random == nil {
		return "", pgerr.Unsupported("setseed outside a session")
	}
	c.Env.Random.Seed(math.Float64bits(seed), 0)
	return "", nil
}
