package fn

import (
	"strconv"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
)

func (cs conversions) addBits() {
	cs.add("bit varbit", "bit varbit", relabel(Implicit))
	cs.add("int4 int8", "bit", explicit(call1(integerToBits)))
	cs.add("bit", "int4 int8", explicit(call1(bitsToInteger)))
}

// integerToBits keeps the lowest bits, and extends the sign.
func integerToBits(c *Call, n int64) (string, error) {
	length := max(int(c.Result.Mod), 1)
	if err := c.allow(int64(length)); err != nil {
		return "", err
	}
	bits := make([]byte, length)
	for i := range bits {
		bits[i] = byte('0' + n>>(length-1-i)&1)
	}
	return string(bits), nil
}

func bitsToInteger(c *Call, bits string) (int64, error) {
	narrow := c.Result.OID == types.Int4.OID
	if len(bits) > 64 || narrow && len(bits) > 32 {
		return fitInteger(c, 0, false)
	}
	var n int64
	for i := range len(bits) {
		n = n<<1 | int64(bits[i]&1)
	}
	if narrow {
		n = int64(int32(n))
	}
	return n, nil
}

func declareBits(l *library) {
	l.scalar("&(bit, bit) bit", bitByBit("AND", func(a, b byte) byte { return a & b }))
	l.scalar("|(bit, bit) bit", bitByBit("OR", func(a, b byte) byte { return a | b }))
	l.scalar("#(bit, bit) bit", bitByBit("XOR", func(a, b byte) byte { return a ^ b }))
	l.scalar("~(bit) bit", pure1(strings.NewReplacer("0", "1", "1", "0").Replace))
	l.scalar("<<(bit, int4) bit", pure2(shiftBits))
	l.scalar(">>(bit, int4) bit", pure2(func(bits string, by int64) string { return shiftBits(bits, -by) }))
	l.scalar("||(varbit, varbit) varbit", call2(func(c *Call, a, b string) (string, error) {
		if err := c.allow(int64(len(a) + len(b))); err != nil {
			return "", err
		}
		return a + b, nil
	}))
	l.scalar("length(bit) int4; bit_length(bit) int4", pure1(func(bits string) int64 { return int64(len(bits)) }))
	l.scalar("octet_length(bit) int4", pure1(func(bits string) int64 { return int64(len(bits)+7) / 8 }))
	l.scalar("bit_count(bit) int8", pure1(func(bits string) int64 { return int64(strings.Count(bits, "1")) }))
	l.scalar("position(bit, bit) int4", pure2(func(bits, part string) int64 {
		return int64(strings.Index(bits, part)+1) * bit(bits != "")
	}))
	l.scalar("substring(bit, int4) bit; substring(bit, int4, int4) bit", boxedBody(bitSubstring))
	l.scalar("get_bit(bit, int4) int4", try2(func(bits string, at int64) (int64, error) {
		if err := checkBitIndex(bits, at); err != nil {
			return 0, err
		}
		return int64(bits[at] & 1), nil
	}))
	l.scalar("set_bit(bit, int4, int4) bit", boxedBody(func(_ *Call, args []types.Value) (types.Value, error) {
		bits, at, value := args[0].(string), args[1].(int64), args[2].(int64)
		if err := checkBitIndex(bits, at); err != nil {
			return nil, err
		}
		if value&^1 != 0 {
			return nil, errParameter("new bit must be 0 or 1")
		}
		return bits[:at] + strconv.FormatInt(value, 2) + bits[at+1:], nil
	}))
}

func bitByBit(name string, combine func(a, b byte) byte) body {
	return try2(func(a, b string) (string, error) {
		if len(a) != len(b) {
			return "", pgerr.New(pgerr.StringDataLengthMismatch, "cannot %s bit strings of different sizes", name)
		}
		out := make([]byte, len(a))
		for i := range out {
			out[i] = '0' + combine(a[i], b[i])&1
		}
		return string(out), nil
	})
}

func shiftBits(bits string, left int64) string {
	by := int(min(max(left, -left), int64(len(bits))))
	if left < 0 {
		return strings.Repeat("0", by) + bits[:len(bits)-by]
	}
	return bits[by:] + strings.Repeat("0", by)
}

func bitSubstring(_ *Call, args []types.Value) (types.Value, error) {
	bits := args[0].(string)
	from, to := args[1].(int64)-1, int64(len(bits))
	if len(args) == 3 {
		if args[2].(int64) < 0 {
			return nil, pgerr.New(pgerr.SubstringError, "negative substring length not allowed")
		}
		to = max(0, min(to, from+args[2].(int64)))
	}
	return bits[min(max(from, 0), to):to], nil
}

func checkBitIndex(bits string, at int64) error {
	if at < 0 || at >= int64(len(bits)) {
		return pgerr.New(pgerr.ArraySubscriptError, "bit index %d out of valid range (0..%d)", at, len(bits)-1)
	}
	return nil
}
