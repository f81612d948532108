package picture

import (
	"strings"
	"unicode/utf8"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types/decimal"
)

// Read finds a number in text. Each digit of the picture takes one character, after at most one space and one sign.
func (p *Number) Read(text string) (*decimal.Decimal, error) {
	if p.has["RN"] || p.has["EEEE"] || p.has["V"] {
		return nil, pgerr.Unsupported("RN, EEEE or V for input")
	}
	r := numberReader{rest: text, mostPlaces: p.after, hasPoint: p.has["."]}
	for _, item := range p.items {
		switch item.mark {
		case "9", "0", ".":
			r.digit()
		case ",":
			r.skip(",")
		case "MI", "PL", "SG", "S", "PR":
			r.sign()
		case "L", "TH":
			for range len(item.mark) {
				if !strings.ContainsAny(r.rest[:min(1, len(r.rest))], "0123456789.,+-") {
					r.skipCharacter()
				}
			}
		case "":
			r.skipCharacter()
		}
	}
	r.sign()
	d, err := decimal.Parse(string(r.digits))
	if err == nil && r.negative {
		d = decimal.Neg(d)
	}
	return d, err
}

type numberReader struct {
	rest                         string
	digits                       []byte
	mostPlaces                   int
	hasPoint, inPlaces, negative bool
}

func (r *numberReader) skip(prefix string) (found bool) {
	r.rest, found = strings.CutPrefix(r.rest, prefix)
	return found
}

func (r *numberReader) skipCharacter() {
	_, size := utf8.DecodeRuneInString(r.rest)
	r.rest = r.rest[size:]
}

func (r *numberReader) sign() {
	if !r.skip("+") && (r.skip("-") || r.skip("<")) {
		r.negative = true
	}
}

func (r *numberReader) digit() {
	r.skip(" ")
	r.sign()
	switch {
	case r.rest == "":
	case r.rest[0] == '.' && r.hasPoint && !r.inPlaces:
		r.digits, r.inPlaces = append(r.digits, '.'), true
	case r.rest[0]-'0' > 9 || r.inPlaces && r.mostPlaces == 0:
	case r.inPlaces:
		r.digits, r.mostPlaces = append(r.digits, r.rest[0]), r.mostPlaces-1
	default:
		r.digits = append(r.digits, r.rest[0])
	}
	r.skipCharacter()
}
