// Package jsontext works on JSON held as text, which is how json and jsonb
// values are stored.
//
// Validate and Canonical accept any input. Every other function needs valid
// JSON, and those that speak of jsonb need its canonical form: keys unique and
// sorted by length and then bytewise, one space after each comma and colon,
// and numbers as numeric prints them.
package jsontext

import (
	"slices"
	"strconv"
	"strings"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types/decimal"
)

const (
	// MaxDepth bounds how deeply arrays and objects nest.
	MaxDepth = 2000
	// maxSize bounds a jsonb, whose numbers can be far longer than their source.
	maxSize = 1<<28 - 1
)

// Validate checks that text is one JSON value.
func Validate(text string) error {
	p := parser{text: text}
	return p.document()
}

// Canonical returns the jsonb that text stands for.
func Canonical(text string) (string, error) {
	p := parser{text: text, canonical: true, out: make([]byte, 0, len(text)+len(text)/8)}
	if err := p.document(); err != nil {
		return "", err
	}
	if string(p.out) == text {
		return text, nil
	}
	return string(p.out), nil
}

// parser checks JSON and, if canonical is set, writes it to out as jsonb.
type parser struct {
	text      string
	pos       int
	depth     int
	canonical bool
	out       []byte
}

func errInvalid(detail string, args ...any) error {
	return pgerr.New(pgerr.InvalidTextRepresentation, "invalid input syntax for type json").WithDetail(detail, args...)
}

func errTooDeep() error {
	return pgerr.New(pgerr.StatementTooComplex, "JSON is nested more than %d levels deep", MaxDepth)
}

func (p *parser) unexpected(expected string) error {
	if p.pos >= len(p.text) {
		return errInvalid("The input string ended unexpectedly.")
	}
	return errInvalid(`Expected %s, but found "%.20s".`, expected, p.text[p.pos:])
}

// peek skips white space and returns the next byte, or 0 at the end.
func (p *parser) peek() byte {
	p.pos = skipSpace(p.text, p.pos)
	if p.pos < len(p.text) {
		return p.text[p.pos]
	}
	return 0
}

func (p *parser) emit(s string) {
	if p.canonical {
		p.out = append(p.out, s...)
	}
}

func (p *parser) document() error {
	if err := p.value(); err != nil {
		return err
	}
	p.peek()
	if p.pos < len(p.text) {
		return p.unexpected("end of input")
	}
	return nil
}

func (p *parser) value() error {
	switch c := p.peek(); {
	case c == '{':
		return p.object()
	case c == '[':
		return p.list("[", "]", p.value)
	case c == '"':
		_, err := p.string()
		return err
	case c == '-' || c-'0' <= 9:
		return p.number()
	}
	for _, word := range [...]string{"true", "false", "null"} {
		if strings.HasPrefix(p.text[p.pos:], word) {
			p.pos += len(word)
			p.emit(word)
			return nil
		}
	}
	return p.unexpected("JSON value")
}

func (p *parser) list(opening, closing string, item func() error) error {
	p.depth++
	if p.depth > MaxDepth {
		return errTooDeep()
	}
	p.pos++
	p.emit(opening)
	for more := p.peek() != closing[0]; more; {
		if err := item(); err != nil {
			return err
		}
		more = p.peek() == ','
		if more {
			p.pos++
			p.emit(", ")
		}
	}
	if p.peek() != closing[0] {
		return p.unexpected(`"," or "` + closing + `"`)
	}
	p.pos++
	p.depth--
	p.emit(closing)
	return nil
}

// object writes the members as they come, and once more if they were out of order.
func (p *parser) object() error {
	start, sorted, previous, first := len(p.out), true, "", true
	err := p.list("{", "}", func() error {
		if p.peek() != '"' {
			return p.unexpected("string")
		}
		key, err := p.string()
		if err != nil {
			return err
		}
		sorted, previous, first = sorted && (first || compareKeys(previous, key) < 0), key, false
		if p.peek() != ':' {
			return p.unexpected(`":"`)
		}
		p.pos++
		p.emit(": ")
		return p.value()
	})
	if err == nil && p.canonical && !sorted {
		p.out = AppendObject(p.out[:start], slices.Collect(Members(string(p.out[start:]))))
	}
	return err
}

// string checks a string and, if the parser is canonical, returns its contents.
func (p *parser) string() (string, error) {
	start := p.pos
	for p.pos++; p.pos < len(p.text); p.pos++ {
		switch c := p.text[p.pos]; {
		case c < ' ':
			return "", errInvalid("Character with value 0x%02x must be escaped.", c)
		case c == '\\':
			if err := p.escape(); err != nil {
				return "", err
			}
		case c == '"':
			p.pos++
			if !p.canonical {
				return "", nil
			}
			s, err := Unquote(p.text[start:p.pos])
			p.out = AppendQuoted(p.out, s)
			return s, err
		}
	}
	return "", p.unexpected("string")
}

func (p *parser) escape() error {
	p.pos++
	rest := p.text[p.pos:]
	switch {
	case rest == "" || strings.IndexByte(`"\/bfnrt`, rest[0]) >= 0:
		return nil
	case rest[0] != 'u':
		return errInvalid(`Escape sequence "\%.1s" is invalid.`, rest)
	}
	if _, err := strconv.ParseUint(rest[1:min(5, len(rest))], 16, 16); err != nil {
		return errInvalid(`"\u" must be followed by four hexadecimal digits.`)
	}
	return nil
}

func (p *parser) accept(set string) bool {
	ok := p.pos < len(p.text) && strings.IndexByte(set, p.text[p.pos]) >= 0
	if ok {
		p.pos++
	}
	return ok
}

func (p *parser) digits() bool {
	start := p.pos
	for p.pos < len(p.text) && p.text[p.pos]-'0' <= 9 {
		p.pos++
	}
	return p.pos > start
}

func (p *parser) number() error {
	start := p.pos
	p.accept("-")
	ok := p.accept("0") || p.digits()
	if p.accept(".") {
		ok = p.digits() && ok
	}
	exponent := p.accept("eE")
	if exponent {
		p.accept("+-")
		ok = p.digits() && ok
	}
	text := p.text[start:p.pos]
	switch {
	case !ok:
		return errInvalid(`Token "%s" is invalid.`, text)
	case !p.canonical || !exponent && len(text) < 1000 && !strings.HasPrefix(text, "-0"):
		p.emit(text)
		return nil
	}
	d, err := decimal.Parse(text)
	if err != nil {
		return err
	}
	room := cap(p.out)
	p.out = decimal.Append(p.out, d)
	if cap(p.out) > room {
		if err := mem.CheckHeap(2 * int64(cap(p.out))); err != nil {
			return err
		}
	}
	if len(p.out) > maxSize {
		return pgerr.New(pgerr.ProgramLimitExceeded, "total size of jsonb exceeds the maximum of %d bytes", maxSize)
	}
	return nil
}
