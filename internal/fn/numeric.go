package fn

import (
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/decimal"
)

type number = *decimal.Decimal

func declareNumerics(l *library) {
	unary := func(names string, b body) { l.scalar(forEach(names, "$(numeric) numeric"), b) }
	binary := func(names string, b body) { l.scalar(forEach(names, "$(numeric, numeric) numeric"), b) }
	sized := func(f func(a, b number) number) body {
		return try2(func(a, b number) (number, error) { return decimal.Checked(f(a, b)) })
	}
	binary("+", withUnits(sized(decimal.Add), addUnits(1)))
	binary("-", withUnits(sized(decimal.Sub), addUnits(-1)))
	binary("*", withUnits(sized(decimal.Mul), multiplyUnits))
	binary("/", try2(decimal.Div))
	binary("% mod", try2(decimal.Mod))
	binary("div", try2(decimal.Quo))
	binary("^ power pow", try2(decimal.Pow))
	binary("log", try2(decimal.Log))
	binary("gcd", pure2(decimal.GCD))
	binary("lcm", try2(numericMultiple))
	unary("+", identity())
	unary("-", pure1(decimal.Neg))
	unary("@ abs", pure1(decimal.Abs))
	unary("ceil ceiling", pure1(decimal.Ceil))
	unary("floor", pure1(decimal.Floor))
	unary("round", pure1(func(d number) number { return decimal.Round(d, 0) }))
	unary("trunc", pure1(func(d number) number { return decimal.Trunc(d, 0) }))
	unary("trim_scale", pure1(decimal.Trim))
	unary("sqrt", try1(decimal.Sqrt))
	unary("exp", try1(decimal.Exp))
	unary("ln", try1(decimal.Ln))
	unary("log log10", try1(func(d number) (number, error) { return decimal.Log(decimal.FromInt(10), d) }))
	unary("sign", pure1(func(d number) number {
		if decimal.IsNaN(d) {
			return d
		}
		return decimal.FromInt(int64(d.Sign()))
	}))
	l.scalar("round(numeric, int4) numeric", try2(func(d number, scale int64) (number, error) {
		return decimal.Checked(decimal.Round(d, int(scale)))
	}))
	l.scalar("trunc(numeric, int4) numeric", pure2(func(d number, scale int64) number {
		return decimal.Trunc(d, int(scale))
	}))
	l.scalar("scale(numeric) int4", pure1(scaleOf))
	l.scalar("min_scale(numeric) int4", pure1(func(d number) types.Value { return scaleOf(decimal.Trim(d)) }))
	l.scalar("factorial(int8) numeric", try1(factorial))
	l.scalar("width_bucket(numeric, numeric, numeric, int4) int4", boxedBody(numericBucket))
}

// Mean returns the average of count numbers with the given sum.
func Mean(sum *decimal.Decimal, count int64) (*decimal.Decimal, error) {
	return decimal.Div(sum, decimal.FromInt(count))
}

func scaleOf(d number) types.Value {
	if !decimal.IsFinite(d) {
		return nil
	}
	return int64(decimal.Scale(d))
}

func numericMultiple(a, b number) (number, error) {
	divisor := decimal.GCD(a, b)
	if divisor.IsZero() || decimal.IsNaN(divisor) {
		return divisor, nil
	}
	times, err := decimal.Quo(a, divisor)
	if err != nil {
		return nil, err
	}
	return decimal.Checked(decimal.Round(decimal.Abs(decimal.Mul(times, b)), decimal.Scale(divisor)))
}

func factorial(n int64) (number, error) {
	const largest = 32177
	switch {
	case n < 0:
		return nil, errRange("factorial of a negative number is undefined")
	case n > largest:
		return nil, errRange("value overflows numeric format")
	}
	d := new(decimal.Decimal)
	d.Coeff.MulRange(1, n)
	return d, nil
}

func numericBucket(c *Call, args []types.Value) (types.Value, error) {
	x, low, high, count := args[0].(number), args[1].(number), args[2].(number), args[3].(int64)
	direction := decimal.Compare(high, low)
	anyNaN := decimal.IsNaN(x) || decimal.IsNaN(low) || decimal.IsNaN(high)
	if err := checkBuckets(count, anyNaN, decimal.IsInfinite(low) ||
		decimal.IsInfinite(high), direction == 0); err != nil {
		return nil, err
	}
	switch {
	case decimal.Compare(x, low) == -direction:
		return int64(0), nil
	case decimal.Compare(x, high) != -direction:
		return fitInteger(c, count+1, true)
	}
	before, err := decimal.Quo(decimal.Mul(decimal.Sub(x, low), decimal.FromInt(count)), decimal.Sub(high, low))
	if err != nil {
		return nil, err
	}
	n, _ := decimal.ToInt(before)
	return n + 1, nil
}
