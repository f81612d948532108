package picture

import (
	"strings"
	"unicode/utf8"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types/decimal"
)

// Read finds a number in text, as leniently as PostgreSQL does. Each digit of the picture takes one character, after
// at most one space. A sign counts before the first digit, and elsewhere only if the picture has a mark for one.
func (p *Number) Read(text string) (*decimal.Decimal, error) {
	if p.has["RN"] || p.has["EEEE"] || p.has["V"] {
		return nil, pgerr.Unsupported("RN, EEEE or V for input")
	}
	r := numberReader{Number: p, rest: text}
	for _, item := range p.items {
		r.item(item.mark)
	}
	d, err := decimal.Parse(string(r.digits))
	if err != nil {
		return nil, err
	}
	if r.sign == '-' {
		d = decimal.Neg(d)
	}
	return decimal.Fit(d, p.before+r.places, r.places)
}

type numberReader struct {
	*Number
	rest          string
	digits        []byte // With the point.
	count, places int    // Of digits in all, and after the point.
	inPlaces      bool
	sign          byte // 0 until one is read.
}

// next returns the next byte, or 0 at the end.
func (r *numberReader) next() byte {
	if r.rest == "" {
		return 0
	}
	return r.rest[0]
}

func (r *numberReader) skipCharacter() {
	_, size := utf8.DecodeRuneInString(r.rest)
	r.rest = r.rest[size:]
}

// skipDecoration skips a character that cannot be part of a number.
func (r *numberReader) skipDecoration() {
	if strings.IndexByte("0123456789.,+-", r.next()) < 0 {
		r.skipCharacter()
	}
}

// takeSign reads the next character if it is one of the signs.
func (r *numberReader) takeSign(signs string) bool {
	if strings.IndexByte(signs, r.next()) < 0 {
		return false
	}
	r.sign = r.next()
	if r.sign == '<' {
		r.sign = '-'
	}
	r.skipCharacter()
	return true
}

var signsOfMark = map[string]string{"MI": "-", "PL": "+", "SG": "+-"}

func (r *numberReader) item(mark string) {
	switch mark {
	case "9", "0", ".":
		r.digit(mark)
	case ",":
		if r.next() == ',' && !r.has["FM"] {
			r.skipCharacter()
		}
	case "MI", "PL", "SG":
		if !r.takeSign(signsOfMark[mark]) {
			r.skipDecoration()
		}
	case "L":
		r.skipDecoration()
	case "TH":
		if !r.has["."] {
			r.skipDecoration()
			r.skipDecoration()
		}
	case "":
		r.skipCharacter()
	}
}

func (r *numberReader) digit(mark string) {
	r.rest = strings.TrimPrefix(r.rest, " ")
	if r.sign == 0 && r.count == 0 && mark != "." && !r.takeSign("+-") && r.has["PR"] {
		r.takeSign("<")
	}
	c := r.next()
	isDigit, isPoint := c-'0' <= 9, c == '.' && r.has["."] && !r.inPlaces
	if isDigit && r.inPlaces && r.places == r.after {
		r.skipCharacter()
		return
	}
	if isDigit || isPoint {
		r.digits = append(r.digits, c)
	}
	if isDigit {
		r.count++
	}
	if isDigit && r.inPlaces {
		r.places++
	}
	r.inPlaces = r.inPlaces || isPoint

	mayEnd := r.sign == 0 && r.count > 0
	if mayEnd && !isDigit && !isPoint && r.hasOwnSign() && r.takeSign("+-") {
		return
	}
	r.skipCharacter()
	if mayEnd && (isDigit || isPoint) && r.has["S"] {
		r.takeSign("+-")
	}
}
