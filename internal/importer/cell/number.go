package cell

import (
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Mark is a decimal mark. The other of the two groups thousands.
type Mark byte

// The marks. The zero value stands for one that is not known.
const (
	Point Mark = '.'
	Comma Mark = ','
)

func (m Mark) other() Mark { return Point + Comma - m }

// maxDigits bounds a number. A longer run of digits is text.
const maxDigits = 80

// number is a decimal numeral, taken apart.
type number struct {
	digits   [maxDigits]byte
	count    int // Of digits.
	fraction int // How many of them follow the mark.
	exponent int // As written, less 2 for a percentage.

	negative, infinite  bool
	percent, scientific bool
	whole               bool // It has only digits, a sign and groups.
	code                bool // It is written like an identifier: 007, +4930123456.
}

func (c Cell) number(mark Mark) (n number, ok bool) {
	if c.Kind == Number {
		mark = Point
	}
	ok = n.parse(c.Text, mark)
	return n, ok
}

// parse reads an optional sign, digits in groups of three or none, a fraction,
// an exponent and a percent sign. It refuses what a float8 cannot hold.
func (n *number) parse(s string, mark Mark) bool {
	s, plus := strings.CutPrefix(s, "+")
	if !plus {
		s, n.negative = strings.CutPrefix(s, "-")
		if !n.negative {
			s, n.negative = strings.CutPrefix(s, "−")
		}
	}
	if s == "inf" || s == "Inf" || s == "INF" || s == "Infinity" || s == "infinity" {
		n.infinite = true
		return true
	}
	s, ok := n.integerPart(s, mark.other())
	n.whole = s == ""
	n.code = n.count > 1 && n.digits[0] == '0' || plus && n.whole && n.count >= 7
	if ok && s != "" && Mark(s[0]) == mark {
		before := n.count
		s = n.take(s[1:])
		n.fraction = n.count - before
	}
	if !ok || n.count == 0 {
		return false
	}
	s, n.percent = strings.CutSuffix(s, "%")
	if n.percent {
		s, n.exponent = strings.TrimRightFunc(s, unicode.IsSpace), -2
	}
	if s == "" {
		return true
	}
	if s[0] != 'e' && s[0] != 'E' || len(s) > len("e-0000") {
		return false
	}
	exponent, err := strconv.Atoi(s[1:])
	n.exponent, n.scientific = n.exponent+exponent, true
	size := math.Abs(n.float(0))
	return err == nil && size <= math.MaxFloat64 && (size > 0 || n.significant() == 0)
}

// take consumes a run of digits.
func (n *number) take(s string) string {
	for s != "" && isDigit(s[0]) && n.count < maxDigits {
		n.digits[n.count], s = s[0], s[1:]
		n.count++
	}
	return s
}

func (n *number) integerPart(s string, group Mark) (rest string, ok bool) {
	s = n.take(s)
	separator, size := utf8.DecodeRuneInString(s)
	if separator != rune(group) && separator != '\u00a0' && separator != '\u202f' && separator != '\'' &&
		separator != '’' ||
		size == len(s) || !isDigit(s[size]) {
		return s, true
	}
	if n.count == 0 || n.count > 3 || n.digits[0] == '0' {
		return s, false
	}
	for prefix := s[:size]; strings.HasPrefix(s, prefix) && len(s) > size && isDigit(s[size]); {
		before := n.count
		s = n.take(s[size:])
		if n.count != before+3 {
			return s, false
		}
	}
	return s, true
}

func isDigit(b byte) bool { return '0' <= b && b <= '9' }

// significant counts the digits after any leading zeros.
func (n *number) significant() int {
	zeros := 0
	for zeros < n.count && n.digits[zeros] == '0' {
		zeros++
	}
	return n.count - zeros
}

// append writes the number, times ten to the power of shift, with no digit lost.
func (n *number) append(buf []byte, shift int) []byte {
	if n.negative {
		buf = append(buf, '-')
	}
	if n.infinite {
		return append(buf, "Infinity"...)
	}
	buf = append(buf, n.digits[:n.count-n.fraction]...)
	if n.fraction > 0 {
		buf = append(append(buf, '.'), n.digits[n.count-n.fraction:n.count]...)
	}
	if exponent := n.exponent + shift; exponent != 0 {
		buf = strconv.AppendInt(append(buf, 'e'), int64(exponent), 10)
	}
	return buf
}

// float returns the float8 that is nearest to the number times ten to the power of shift.
func (n *number) float(shift int) float64 {
	var buf [maxDigits + 16]byte
	value, _ := strconv.ParseFloat(string(n.append(buf[:0], shift)), 64) // Out of range is an infinity.
	return value
}

// fitsBigint reports whether a whole number is in bigint's range.
func (n *number) fitsBigint() bool {
	size := n.significant()
	return size < 19 || size == 19 && string(n.digits[n.count-size:n.count]) <= "9223372036854775807"
}

// fitsFloat reports whether a float8 keeps what the number says. Programs print
// a float8 in up to 17 digits, or in more with an exponent.
func (n *number) fitsFloat() bool {
	if n.whole {
		return n.significant() <= 15
	}
	return n.scientific || n.significant() <= 17
}

// decorated reports whether text is a number with a currency sign or a unit.
func decorated(text string) bool {
	bare := strings.TrimFunc(text, func(r rune) bool { return unicode.Is(unicode.Sc, r) || unicode.IsSpace(r) })
	if value, unit, ok := strings.Cut(bare, " "); ok && len(unit) <= len("km/h") {
		bare = value
	}
	return len(bare) < len(text) && Cell{Text: bare, Kind: Loose}.Shape() == Numeral
}
