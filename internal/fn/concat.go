package fn

import (
	"math"
	"strconv"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
)

func declareConcatenation(l *library) {
	l.scalar("||(text, text) text; textcat(text, text) text; ||(bytea, bytea) bytea", call2(concatenate))
	// Without this, the operators below would join two vectors as text.
	l.scalar("||(tsvector, tsvector) tsvector", call2(func(*Call, string, string) (string, error) {
		return "", pgerr.New(pgerr.FeatureNotSupported, "concatenation of tsvector values is not supported")
	}))
	l.scalar("||(text, anynonarray) text", call2(func(c *Call, a string, b types.Value) (string, error) {
		return concatenate(c, a, c.castToText(1, b))
	})).stable()
	l.scalar("||(anynonarray, text) text", call2(func(c *Call, a types.Value, b string) (string, error) {
		return concatenate(c, c.castToText(0, a), b)
	})).stable()
	l.scalar("concat(any...) text",
		boxedBody(func(c *Call, args []types.Value) (types.Value, error) { return joinArguments(c, args, 0, "") })).
		stable().takesNulls()
	l.scalar("concat_ws(text, any...) text", boxedBody(func(c *Call, args []types.Value) (types.Value, error) {
		if args[0] == nil {
			return nil, nil
		}
		return joinArguments(c, args, 1, args[0].(string))
	})).stable().takesNulls()
	l.scalar("format(text) text; format(text, any...) text", boxedBody(formatText)).stable().takesNulls()
	l.scalar("quote_ident(text) text", call1(func(c *Call, name string) (string, error) {
		quoted := types.QuoteIdent(name)
		if f := c.format(); f != nil && f.QuoteAll && quoted == name {
			quoted = `"` + name + `"`
		}
		return quoted, nil
	}))
	quote := boxedBody(func(c *Call, args []types.Value) (types.Value, error) {
		if args[0] == nil {
			return "NULL", nil
		}
		return types.QuoteLiteral(c.castToText(0, args[0])), nil
	})
	l.scalar(forEach("text anyelement", "quote_literal($) text"), quote)[1:].stable()
	l.scalar(forEach("text anyelement", "quote_nullable($) text"), quote).takesNulls()[1:].stable()
	l.scalar("parse_ident(str text, strict bool = true) text[]", try2(parseIdent))
}

// parseIdent splits a qualified name. Unless it is strict, anything may follow the last part.
func parseIdent(name string, strict bool) (array, error) {
	inWord := func(c byte) bool { return c|0x20-'a' < 26 || c-'0' <= 9 || c == '_' || c == '$' || c >= 0x80 }
	var parts []string
	for rest, more := name, true; more; {
		first := strings.TrimLeft(rest, " \t\n\r\f")
		part, after, ok := types.CutIdent(rest, inWord)
		rest, more = strings.CutPrefix(after, ".")
		if !ok || first[0]-'0' <= 9 || first[0] == '$' || strict && !more && rest != "" {
			return nil, errParameter("string is not a valid identifier: %q", name)
		}
		parts = append(parts, part)
	}
	return textArray(parts), nil
}

func concatenate(c *Call, a, b string) (string, error) {
	if err := c.allow(int64(len(a) + len(b))); err != nil {
		return "", err
	}
	out := c.room(len(a) + len(b))
	copy(out[copy(out, a):], b)
	return frozen(out), nil
}

// castToText is argument i as a cast to text gives it, which for two types is not their text format.
func (c *Call) castToText(i int, v types.Value) string {
	switch c.Args[i].OID {
	case types.Bool.OID:
		return strconv.FormatBool(v.(bool))
	case types.BPChar.OID:
		return strings.TrimRight(v.(string), " ")
	}
	return c.text(i, v)
}

// builder makes a result piece by piece, within the limits on its size. Its first error sticks.
type builder struct {
	call *Call
	buf  []byte
	err  error
}

func (b *builder) add(pieces ...string) {
	for _, piece := range pieces {
		if b.fits(len(piece)) {
			b.buf = append(b.buf, piece...)
		}
	}
}

func (b *builder) spaces(n int) {
	if n > 0 && b.fits(n) {
		for range n {
			b.buf = append(b.buf, ' ')
		}
	}
}

func (b *builder) fits(more int) bool {
	if b.err == nil {
		b.err = b.call.allow(int64(len(b.buf)) + int64(more))
	}
	if size := len(b.buf) + more; b.err == nil && size > cap(b.buf) && size > reserveStep {
		// Doubling leaves less garbage than append would. The old buffer lives until it is copied.
		room := max(size, 2*cap(b.buf))
		b.err = b.call.reserve(int64(room + cap(b.buf)))
		if b.err == nil {
			b.buf = append(make([]byte, 0, room), b.buf...)
		}
	}
	return b.err == nil
}

func (b *builder) result() (string, error) { return frozen(b.buf), b.err }

func joinArguments(c *Call, args []types.Value, first int, separator string) (string, error) {
	b, before := builder{call: c}, ""
	for i := first; i < len(args); i++ {
		if args[i] != nil {
			b.add(before, c.text(i, args[i]))
			before = separator
		}
	}
	return b.result()
}

// formatter is one run of format().
type formatter struct {
	builder
	rest string
	args []types.Value
	last int // The argument that was used last.
}

func formatText(c *Call, args []types.Value) (types.Value, error) {
	if args[0] == nil {
		return nil, nil
	}
	f := formatter{builder: builder{call: c}, rest: args[0].(string), args: args}
	for f.err == nil {
		literal, rest, found := strings.Cut(f.rest, "%")
		f.add(literal)
		if !found {
			break
		}
		f.rest = rest
		if f.skip("%") {
			f.add("%")
		} else if err := f.specifier(); err != nil {
			return nil, err
		}
	}
	return f.result()
}

func (f *formatter) skip(prefix string) (found bool) {
	f.rest, found = strings.CutPrefix(f.rest, prefix)
	return found
}

// number reads digits that the suffix follows, or returns -1.
func (f *formatter) number(suffix string) int {
	after := strings.TrimLeft(f.rest, "0123456789")
	if after == f.rest || !strings.HasPrefix(after, suffix) {
		return -1
	}
	n, err := strconv.ParseInt(f.rest[:len(f.rest)-len(after)], 10, 32)
	f.rest = after[len(suffix):]
	if err != nil {
		f.err = errRange("number is out of range")
	}
	return int(n)
}

// argument returns the one at a position, or the next one for -1.
func (f *formatter) argument(position int) (types.Value, error) {
	f.last++
	if position >= 0 {
		f.last = position
	}
	switch {
	case f.last == 0:
		return nil, errParameter("format specifies argument 0, but arguments are numbered from 1")
	case f.last >= len(f.args):
		return nil, errParameter("too few arguments for format()")
	}
	return f.args[f.last], nil
}

// width is negative for padding on the right.
func (f *formatter) width() (int, error) {
	left := false
	for f.skip("-") {
		left = true
	}
	width := max(f.number(""), 0)
	if width == 0 && f.skip("*") {
		v, err := f.argument(f.number("$"))
		if err != nil || v == nil {
			return 0, err
		}
		n, err := types.ParseInt(types.Int4, f.call.text(f.last, v), nil)
		width = int(n)
		if err != nil {
			return 0, err
		} else if n == math.MinInt32 {
			return 0, errRange("number is out of range")
		}
	}
	if left {
		return min(width, -width), nil
	}
	return width, nil
}

func (f *formatter) specifier() error {
	position := f.number("$")
	width, err := f.width()
	switch {
	case f.err != nil:
		return f.err
	case err != nil:
		return err
	case f.rest == "":
		return errParameter("unterminated format() type specifier").WithHint(`For a single "%%" use "%%%%".`)
	case !strings.Contains("sIL", f.rest[:1]):
		return errParameter("unrecognized format() type specifier %q", f.rest[:skipCharacters(f.rest, 1)]).
			WithHint(`For a single "%%" use "%%%%".`)
	}
	v, err := f.argument(position)
	if err != nil {
		return err
	}
	var text string
	if v != nil {
		text = f.call.text(f.last, v)
	}
	switch verb := f.rest[0]; {
	case verb == 'I' && v == nil:
		return pgerr.New(pgerr.NullValueNotAllowed, "null values cannot be formatted as an SQL identifier")
	case verb == 'I':
		text = types.QuoteIdent(text)
	case verb == 'L' && v == nil:
		text = "NULL"
	case verb == 'L':
		text = types.QuoteLiteral(text)
	}
	f.rest = f.rest[1:]
	f.spaces(width - int(characters(text)))
	f.add(text)
	f.spaces(-width - int(characters(text)))
	return nil
}
