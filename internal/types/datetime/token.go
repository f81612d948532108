package datetime

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
)

// The ways in which reading fails. explain turns them into errors for the client.
var (
	errSyntax       = errors.New("bad syntax")
	errField        = errors.New("field out of range")
	errMonthOrDay   = errors.New("month or day out of range")
	errDisplacement = errors.New("zone offset out of range")
	errSpanField    = errors.New("interval field out of range")
)

func explain(err error, typeName, text string) error {
	text = strings.Clone(text)
	switch err {
	case errSyntax:
		return pgerr.New(pgerr.InvalidDatetimeFormat, `invalid input syntax for type %s: "%s"`, typeName, text)
	case errField:
		return pgerr.New(pgerr.DatetimeFieldOverflow, `date/time field value out of range: "%s"`, text)
	case errMonthOrDay:
		return pgerr.From(explain(errField, typeName, text)).
			WithHint(`Perhaps you need a different "datestyle" setting.`)
	case errDisplacement:
		return pgerr.New(pgerr.InvalidTimeZoneDisplacementValue, `time zone displacement out of range: "%s"`, text)
	case errSpanField:
		return pgerr.New(pgerr.IntervalFieldOverflow, `interval field value out of range: "%s"`, text)
	}
	return err
}

type tokenKind uint8

const (
	tokenNumber   tokenKind = iota // 12, 12.5
	tokenClock                     // 12:30:00.5
	tokenCompound                  // 2020-01-31, jan/31/2020, europe/paris
	tokenSigned                    // +02, -3:30
	tokenWord                      // january, -infinity
)

type token struct {
	kind tokenKind
	text string
}

func isDigit(c byte) bool  { return c-'0' <= 9 }
func isLetter(c byte) bool { return c-'a' < 26 }

// span returns the end of the run, from position i, of characters in set, in
// which 9 stands for every digit and a for every letter.
func span(s string, i int, set string) int {
	for ; i < len(s); i++ {
		c := s[i]
		if isDigit(c) {
			c = '9'
		} else if isLetter(c) {
			c = 'a'
		}
		if strings.IndexByte(set, c) < 0 {
			break
		}
	}
	return i
}

// tokenize splits a date, time or interval into lower-case fields.
func tokenize(text string) ([]token, error) {
	const maxLength = 400
	if len(text) > maxLength {
		return nil, errSyntax
	}
	s := strings.ToLower(text) + "\x00"
	tokens := make([]token, 0, 8)
	for len(s) > 1 {
		var kind tokenKind
		var end int
		switch c := s[0]; {
		case isDigit(c):
			kind, end = scanNumeric(s)
		case c == '.':
			kind, end = tokenNumber, span(s, 1, "9")
		case isLetter(c):
			kind, end = scanWord(s)
		case c == '+' || c == '-':
			if s[1] == ' ' {
				s = s[:1] + strings.TrimLeft(s[1:], " ")
			}
			kind, end = tokenSigned, span(s, 1, "9:.-")
			if !isDigit(s[1]) {
				kind, end = tokenWord, span(s, 1, "a")
			}
		case c >= ' ' && c < 0x7f || c >= '\t' && c <= '\r':
			s = s[1:]
			continue
		default:
			return nil, errSyntax
		}
		tokens, s = append(tokens, token{kind, s[:end]}), s[end:]
	}
	return tokens, nil
}

func scanNumeric(s string) (tokenKind, int) {
	i := span(s, 0, "9")
	delimiter := s[i]
	switch {
	case delimiter == ':':
		return tokenClock, span(s, i, "9:.")
	case delimiter != '-' && delimiter != '/' && delimiter != '.':
		return tokenNumber, i
	case !isDigit(s[i+1]):
		return tokenCompound, span(s, i, "9a"+s[i:i+1])
	}
	if end := span(s, i+1, "9"); delimiter == '.' && s[end] != '.' {
		return tokenNumber, end
	}
	return tokenCompound, span(s, i, "9"+s[i:i+1])
}

func scanWord(s string) (tokenKind, int) {
	i := span(s, 0, "a")
	word, next := s[:i], s[i]
	keyword := len(word) == 1 && word != "z" || monthNumber(word) > 0 || word == "am" || word == "pm"
	if next == '-' || next == '/' || next == '.' || (next == '+' || isDigit(next)) && !keyword {
		return tokenCompound, span(s, i, "9a+-/_.:")
	}
	return tokenWord, i
}

// monthNumber returns the month that a word names, or 0.
func monthNumber(word string) int {
	for m := time.January; m <= time.December; m++ {
		if strings.EqualFold(word, m.String()) || strings.EqualFold(word, m.String()[:3]) {
			return int(m)
		}
	}
	if word == "sept" {
		return int(time.September)
	}
	return 0
}

func isWeekday(word string) bool {
	for d := time.Sunday; d <= time.Saturday; d++ {
		if strings.EqualFold(word, d.String()) || strings.EqualFold(word, d.String()[:3]) {
			return true
		}
	}
	return word == "tues" || word == "weds" || word == "thur" || word == "thurs"
}

// parseField reads an unsigned number that fits 32 bits.
func parseField(digits string) (int, error) {
	n, err := strconv.ParseUint(digits, 10, 31)
	if errors.Is(err, strconv.ErrRange) {
		return 0, errField
	} else if err != nil {
		return 0, errSyntax
	}
	return int(n), nil
}

// parseFraction reads the digits after a point.
func parseFraction(digits string) (float64, error) {
	if span(digits, 0, "9") != len(digits) {
		return 0, errSyntax
	}
	return strconv.ParseFloat("0."+digits, 64)
}

func toMicros(seconds float64) int64 { return int64(math.RoundToEven(seconds * Second)) }

// clockFields is a time as it was written.
type clockFields struct{ hours, minutes, micros int64 }

// parseClock reads h:m, h:m:s[.f] or m:s.f, and also m:s if minuteFirst is set.
func parseClock(text string, minuteFirst bool) (clockFields, error) {
	text, digits, fractional := strings.Cut(text, ".")
	fraction, err := parseFraction(digits)
	parts := strings.Split(text, ":")
	if len(parts) == 2 && (fractional || minuteFirst) {
		parts = []string{"0", parts[0], parts[1]}
	}
	if err != nil || len(parts) > 3 {
		return clockFields{}, errSyntax
	}
	var n [3]int64
	for i, part := range parts {
		n[i], err = strconv.ParseInt("0"+part, 10, 64)
		if errors.Is(err, strconv.ErrSyntax) {
			return clockFields{}, errSyntax
		}
	}
	if n[1] > 59 || n[2] > 60 {
		return clockFields{}, errField
	}
	return clockFields{n[0], n[1], n[2]*Second + toMicros(fraction)}, nil
}

// parseOffset reads a signed hh, hhmm or hh:mm[:ss] as seconds east of UTC.
func parseOffset(text string) (int, error) {
	parts := strings.Split(text[1:], ":")
	if digits := parts[0]; len(parts) == 1 && len(digits) > 2 {
		parts = []string{digits[:len(digits)-2], digits[len(digits)-2:]}
	}
	if len(parts) > 3 {
		return 0, errSyntax
	}
	offset := 0
	for i, part := range parts {
		n, err := parseField(part)
		if err == errSyntax {
			return 0, err
		}
		if err != nil || n > 59 || i == 0 && n > 15 {
			return 0, errDisplacement
		}
		offset += n * [...]int{3600, 60, 1}[i]
	}
	if text[0] == '-' {
		return -offset, nil
	}
	return offset, nil
}
