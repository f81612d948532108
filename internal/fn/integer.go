package fn

import (
	"math"
	"math/bits"
	"strconv"

	"github.com/probdb/probdb/internal/types"
)

func declareIntegers(l *library) {
	names := []string{"int2", "int4", "int8"}
	for i, left := range names {
		for j, right := range names {
			result, width := names[max(i, j)], uint(16<<max(i, j))
			l.scalar(infix("+", left, right, result), withFastPath(call2(addIntegers), addLoop(width)))
			l.scalar(infix("-", left, right, result), withFastPath(call2(subtractIntegers), subtractLoop(width)))
			l.scalar(infix("*", left, right, result), withFastPath(call2(multiplyIntegers), multiplyLoop(width)))
			l.scalar(infix("/", left, right, result), withFastPath(call2(divideIntegers), divideLoop))
		}
		declareShifts(l, left, uint(16<<i))
	}
	each := func(signatures string, b body) { l.scalar(forEach("int2 int4 int8", signatures), b) }
	each("%($, $) $; mod($, $) $", withFastPath(try2(remainder), remainderLoop))
	each("+($) $", identity())
	each("-($) $", call1(func(c *Call, a int64) (int64, error) { return subtractIntegers(c, 0, a) }))
	each("@($) $; abs($) $", call1(func(c *Call, a int64) (int64, error) {
		return fitInteger(c, max(a, -a), a != math.MinInt64)
	}))
	each("&($, $) $", pure2(func(a, b int64) int64 { return a & b }))
	each("|($, $) $", pure2(func(a, b int64) int64 { return a | b }))
	each("#($, $) $", pure2(func(a, b int64) int64 { return a ^ b }))
	each("~($) $", pure1(func(a int64) int64 { return ^a }))
	l.scalar(forEach("int4 int8", "gcd($, $) $"), call2(greatestDivisor))
	l.scalar(forEach("int4 int8", "lcm($, $) $"), call2(leastMultiple))
	l.scalar("to_hex(int4) text", pure1(func(a int64) string { return strconv.FormatUint(uint64(uint32(a)), 16) }))
	l.scalar("to_hex(int8) text", pure1(func(a int64) string { return strconv.FormatUint(uint64(a), 16) }))
}

// declareShifts takes the distance modulo the width of a machine word, as PostgreSQL does.
func declareShifts(l *library, name string, width uint) {
	mask := int64(max(width, 32) - 1)
	l.scalar(infix("<<", name, "int4", name), pure2(func(a, b int64) int64 {
		return a << (b & mask) << (64 - width) >> (64 - width)
	}))
	l.scalar(infix(">>", name, "int4", name), pure2(func(a, b int64) int64 { return a >> (b & mask) }))
}

// fitInteger returns n if it is exact and the result's type holds it.
func fitInteger(c *Call, n int64, exact bool) (int64, error) {
	if !exact || c.Result.OID == types.Int4.OID && n != int64(int32(n)) || c.Result.OID == types.Int2.OID &&
		n != int64(int16(n)) {
		return 0, errRange("%s out of range", c.Result)
	}
	return n, nil
}

func addIntegers(c *Call, a, b int64) (int64, error) { return fitInteger(c, a+b, a+b < a == (b < 0)) }

func subtractIntegers(c *Call, a, b int64) (int64, error) {
	return fitInteger(c, a-b, a-b > a == (b < 0))
}

func multiplyIntegers(c *Call, a, b int64) (int64, error) {
	high, low := bits.Mul64(uint64(a), uint64(b))
	return fitInteger(c, int64(low), int64(high)-a>>63&b-b>>63&a == int64(low)>>63)
}

func divideIntegers(c *Call, a, b int64) (int64, error) {
	if b == 0 {
		return 0, errDivisionByZero()
	}
	return fitInteger(c, a/b, a != math.MinInt64 || b != -1)
}

func remainder(a, b int64) (int64, error) {
	if b == 0 {
		return 0, errDivisionByZero()
	}
	return a % b, nil
}

func greatestDivisor(c *Call, a, b int64) (int64, error) {
	for b != 0 {
		a, b = b, a%b
	}
	return fitInteger(c, max(a, -a), a != math.MinInt64)
}

func leastMultiple(c *Call, a, b int64) (int64, error) {
	if a == 0 || b == 0 {
		return 0, nil
	}
	divisor, err := greatestDivisor(c, a, b)
	if err != nil {
		return 0, err
	}
	n, err := multiplyIntegers(c, a/divisor, b)
	return fitInteger(c, max(n, -n), err == nil && n != math.MinInt64)
}

type integerLoop = func(x, y, out []int64, xMask, yMask int) bool

// magnitude has a bit set at or above position width-1 exactly when n needs more than width bits.
func magnitude(n int64) int64 { return n ^ n>>63 }

func addLoop(width uint) integerLoop {
	return func(x, y, out []int64, xMask, yMask int) bool {
		var seen int64
		for i := range out {
			a, b := x[i&xMask], y[i&yMask]
			sum := a + b
			out[i], seen = sum, seen|magnitude(sum)|(a^sum)&(b^sum)&math.MinInt64
		}
		return seen>>(width-1) == 0
	}
}

func subtractLoop(width uint) integerLoop {
	return func(x, y, out []int64, xMask, yMask int) bool {
		var seen int64
		for i := range out {
			a, b := x[i&xMask], y[i&yMask]
			difference := a - b
			out[i], seen = difference, seen|magnitude(difference)|(a^b)&(a^difference)&math.MinInt64
		}
		return seen>>(width-1) == 0
	}
}

func multiplyLoop(width uint) integerLoop {
	return func(x, y, out []int64, xMask, yMask int) bool {
		var left, right, seen int64
		for i := range out {
			a, b := x[i&xMask], y[i&yMask]
			out[i], left, right, seen = a*b, left|magnitude(a), right|magnitude(b), seen|magnitude(a*b)
		}
		return bits.Len64(uint64(left))+bits.Len64(uint64(right)) < 63 && seen>>(width-1) == 0
	}
}

func divideLoop(x, y, out []int64, xMask, yMask int) bool {
	for i := range out {
		b := y[i&yMask]
		if b == 0 || b == -1 {
			return false
		}
		out[i] = x[i&xMask] / b
	}
	return true
}

func remainderLoop(x, y, out []int64, xMask, yMask int) bool {
	for i := range out {
		a, b := x[i&xMask], y[i&yMask]
		switch {
		case b == 0:
			return false
		case uint64(a|b) <= math.MaxUint32: // A narrow division is several times faster.
			out[i] = int64(uint32(a) % uint32(b))
		default:
			out[i] = a % b
		}
	}
	return true
}
