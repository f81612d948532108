package decimal

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
)

// Parse reads a numeric from text.
func Parse(text string) (*Decimal, error) {
	s, negative := strings.Trim(text, " \t\n\r\v\f"), false
	if strings.EqualFold(s, "nan") {
		return NaN(), nil
	}
	if s != "" && (s[0] == '-' || s[0] == '+') {
		s, negative = s[1:], s[0] == '-'
	}
	whole, s := cutDigits(s)
	fraction := ""
	if strings.HasPrefix(s, ".") {
		fraction, s = cutDigits(s[1:])
	} else if whole == "" && (strings.EqualFold(s, "inf") || strings.EqualFold(s, "infinity")) {
		return Infinity(negative), nil
	}
	var exponent int64
	var err error
	if s != "" && s[0]|0x20 == 'e' {
		exponent, err = strconv.ParseInt(s[1:], 10, 31)
		s = ""
	}
	switch {
	case errors.Is(err, strconv.ErrRange):
		return nil, errOverflow()
	case err != nil || s != "" || whole == "" && fraction == "":
		return nil, pgerr.New(pgerr.InvalidTextRepresentation, `invalid input syntax for type numeric: "%s"`, text)
	}
	return fromDigits(negative, strings.TrimLeft(whole, "0"), fraction, int(exponent))
}

func cutDigits(s string) (digits, rest string) {
	i := 0
	for i < len(s) && s[i]-'0' <= 9 {
		i++
	}
	return s[:i], s[i:]
}

// fromDigits returns whole.fraction * 10^exponent.
func fromDigits(negative bool, whole, fraction string, exponent int) (*Decimal, error) {
	scale := len(fraction) - exponent
	if whole == "" {
		fraction = strings.TrimLeft(fraction, "0")
	}
	digits := len(whole) + len(fraction)
	if scale > maxScale || digits > 0 && digits-scale > maxIntegerDigits {
		return nil, errOverflow()
	}
	d := &Decimal{Exponent: int32(-max(scale, 0))}
	if digits <= 18 {
		d.Coeff.SetInt64(pushDigits(pushDigits(0, whole), fraction))
	} else {
		d.Coeff.SetString(whole+fraction, 10)
	}
	if scale < 0 && digits > 0 {
		shift(&d.Coeff, &d.Coeff, -scale)
	}
	return signed(d, negative), nil
}

func pushDigits(n int64, digits string) int64 {
	for i := range len(digits) {
		n = n*10 + int64(digits[i]-'0')
	}
	return n
}

// String returns d's text format.
func String(d *Decimal) string { return string(Append(nil, d)) }

// Append appends d's text format.
func Append(buf []byte, d *Decimal) []byte {
	if d.Negative {
		buf = append(buf, '-')
	}
	switch {
	case IsNaN(d):
		return append(buf, "NaN"...)
	case IsInfinite(d):
		return append(buf, "Infinity"...)
	}
	start := len(buf)
	buf = d.Coeff.Append(buf, 10)
	if d.Exponent >= 0 {
		return append(buf, strings.Repeat("0", int(d.Exponent))...)
	}
	if missing := Scale(d) + 1 - (len(buf) - start); missing > 0 {
		buf = slices.Insert(buf, start, bytes.Repeat([]byte{'0'}, missing)...)
	}
	return slices.Insert(buf, len(buf)-Scale(d), '.')
}

// AppendKey appends text that is the same for equal values, whatever their scales.
func AppendKey(buf []byte, d *Decimal) []byte {
	buf = Append(buf, d)
	if Scale(d) > 0 {
		buf = bytes.TrimSuffix(buf[:len(buf)-trailingZeros(buf)], []byte{'.'})
	}
	return append(buf, ';')
}

// The binary format is four 16-bit words (the number of digits, the weight of
// the first, one of these signs, the scale), then the digits in base 10000.
const (
	signPositive    = 0x0000
	signNegative    = 0x4000
	signNaN         = 0xC000
	signInfinity    = 0xD000
	signNegInfinity = 0xF000
)

// AppendBinary appends d's binary format.
func AppendBinary(buf []byte, d *Decimal) []byte {
	sign, weight := signPositive, 0
	var digits []byte
	switch {
	case IsNaN(d):
		sign = signNaN
	case IsInfinite(d) && d.Negative:
		sign = signNegInfinity
	case IsInfinite(d):
		sign = signInfinity
	case !d.IsZero():
		if d.Negative {
			sign = signNegative
		}
		first := integerDigits(d) - 1
		weight = first >> 2
		digits = d.Coeff.Append([]byte("000")[:3-first&3], 10)
		digits = append(digits[:len(digits)-trailingZeros(digits)], "000"...)
	}
	scale := Scale(d)
	if IsInfinite(d) {
		scale = 32 // It means nothing, but it is what PostgreSQL sends.
	}
	for _, word := range []int{len(digits) / 4, weight, sign, scale} {
		buf = binary.BigEndian.AppendUint16(buf, uint16(word))
	}
	for ; len(digits) >= 4; digits = digits[4:] {
		buf = binary.BigEndian.AppendUint16(buf, uint16(pushDigits(0, string(digits[:4]))))
	}
	return buf
}

// ParseBinary reads the binary format.
func ParseBinary(data []byte) (*Decimal, error) {
	invalid := func(what string) error {
		return pgerr.New(pgerr.InvalidBinaryRepresentation, `invalid %s in external "numeric" value`, what)
	}
	word := func(i int) int { return int(binary.BigEndian.Uint16(data[2*i:])) }
	if len(data) < 8 || len(data) != 8+2*word(0) {
		return nil, invalid("length")
	}
	n, weight, sign, scale := word(0), int(int16(word(1))), word(2), word(3)
	switch {
	case sign == signNaN:
		return NaN(), nil
	case sign == signInfinity || sign == signNegInfinity:
		return Infinity(sign == signNegInfinity), nil
	case sign != signPositive && sign != signNegative:
		return nil, invalid("sign")
	case scale > maxScale:
		return nil, invalid("scale")
	}
	var digits []byte
	for i := range n {
		if word(4+i) > 9999 {
			return nil, invalid("digit")
		}
		digits = fmt.Appendf(digits, "%04d", word(4+i))
	}
	exponent := 4 * (weight + 1 - n)
	if hidden := -exponent - scale; hidden > 0 {
		digits, exponent = digits[:max(len(digits)-hidden, 0)], -scale
	}
	d, err := fromDigits(sign == signNegative, string(bytes.TrimLeft(digits, "0")), "", exponent)
	if err != nil {
		return nil, err
	}
	return Trunc(d, scale), nil
}
