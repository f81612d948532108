package types

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
)

// The limits of an array.
const (
	MaxDims     = 6
	MaxElements = 1<<27 - 1
)

// parsedElementBytes is about the memory that an element takes while an array's text is parsed.
const parsedElementBytes = 96

// Upper returns the dimension's last subscript.
func (d Dim) Upper() int { return d.Lower + d.Len - 1 }

// CountElements returns the size of an array of the given shape, or an error if there can be no such array.
func CountElements(dims []Dim) (int, error) {
	if len(dims) > MaxDims {
		return 0, errDims(len(dims))
	}
	count := min(len(dims), 1)
	for _, d := range dims {
		count *= d.Len
		if d.Len < 0 || count > MaxElements {
			return 0, pgerr.New(pgerr.ProgramLimitExceeded, "array size exceeds the maximum allowed (%d)", MaxElements)
		}
		if d.Upper() >= math.MaxInt32 {
			return 0, pgerr.New(pgerr.ProgramLimitExceeded, "array lower bound is too large: %d", d.Lower)
		}
	}
	return count, nil
}

func errDims(n int) error {
	return pgerr.New(pgerr.ProgramLimitExceeded, "number of array dimensions (%d) exceeds the maximum allowed (%d)", n,
		MaxDims)
}

// Map returns an array of a's shape with f applied to each element that is not NULL.
func (a *Array) Map(elem Type, f func(Value) (Value, error)) (_ *Array, err error) {
	out := &Array{Elem: elem, Dims: a.Dims, Values: make([]Value, len(a.Values))}
	for i, v := range a.Values {
		if v == nil {
			continue
		}
		out.Values[i], err = f(v)
		if err != nil {
			return nil, err
		}
	}
	return out, nil
}

// elemOf returns the type of a's elements, given a's type, which may be anyarray.
func (a *Array) elemOf(t Type) Type {
	if t.IsArray() {
		return t.Elem()
	}
	return a.Elem
}

// AppendBounds appends the shape as [1:2][1:3].
func (a *Array) AppendBounds(buf []byte) []byte {
	for _, d := range a.Dims {
		buf = fmt.Appendf(buf, "[%d:%d]", d.Lower, d.Upper())
	}
	return buf
}

// appendNested writes values in the given shape. Marks has the opening and the closing bracket.
func appendNested(buf []byte, dims []Dim, values []Value, marks string, element func([]byte, Value) []byte) []byte {
	buf = append(buf, marks[0])
	for i := 0; len(values) > 0 && i < dims[0].Len; i++ {
		if i > 0 {
			buf = append(buf, ',')
		}
		if stride := len(values) / dims[0].Len; len(dims) > 1 {
			buf = appendNested(buf, dims[1:], values[i*stride:(i+1)*stride], marks, element)
		} else {
			buf = element(buf, values[i])
		}
	}
	return append(buf, marks[1])
}

func appendArray(buf []byte, elem Type, a *Array, f *Format) []byte {
	if len(a.Values) > 0 && slices.ContainsFunc(a.Dims, func(d Dim) bool { return d.Lower != 1 }) {
		buf = append(a.AppendBounds(buf), '=')
	}
	var text []byte
	return appendNested(buf, a.Dims, a.Values, "{}", func(buf []byte, v Value) []byte {
		if v == nil {
			return append(buf, "NULL"...)
		}
		text = AppendText(text[:0], elem, v, f)
		if !needsQuotes(text) {
			return append(buf, text...)
		}
		buf = append(buf, '"')
		for _, c := range text {
			if c == '"' || c == '\\' {
				buf = append(buf, '\\')
			}
			buf = append(buf, c)
		}
		return append(buf, '"')
	})
}

func needsQuotes(text []byte) bool {
	for _, c := range text {
		switch c {
		case '"', '\\', '{', '}', ',', ' ', '\t', '\n', '\r', '\v', '\f':
			return true
		}
	}
	return len(text) == 0 || len(text) == 4 && strings.EqualFold(string(text), "null")
}

func appendVector(buf []byte, a *Array) []byte {
	for i, v := range a.Values {
		if i > 0 {
			buf = append(buf, ' ')
		}
		buf = strconv.AppendInt(buf, v.(int64), 10)
	}
	return buf
}

func parseVector(elem Type, text string) (Value, error) {
	if err := mem.CheckHeap(parsedElementBytes * int64(len(text)/2)); err != nil {
		return nil, err
	}
	var values []Value
	for field := range strings.FieldsSeq(text) {
		n, err := ParseInt(elem, field, nil)
		if err != nil {
			return nil, err
		}
		values = append(values, n)
	}
	return NewVector(elem, values), nil
}

// arrayParser reads an array's shape, and its elements as text.
type arrayParser struct {
	text, rest string
	dims       []Dim
	leafDepth  int // How many braces enclose the elements, once one is seen.
	values     []Value
}

var arrayBound = regexp.MustCompile(`^\s*\[(?:([+-]?\d{1,10}):)?([+-]?\d{1,10})\]`)

func parseArray(elem Type, text string, f *Format) (Value, error) {
	if err := mem.CheckHeap(parsedElementBytes * int64(strings.Count(text, ","))); err != nil {
		return nil, err
	}
	p := arrayParser{text: text, rest: text}
	declared, err := p.bounds()
	if err == nil {
		err = p.list(0)
	}
	switch {
	case err != nil:
		return nil, err
	case p.peek() != 0:
		return nil, p.malformed("Junk after closing right brace.")
	case declared != nil && !slices.EqualFunc(declared, p.dims, func(a, b Dim) bool { return a.Len == b.Len }):
		return nil, p.malformed("Specified array dimensions do not match array contents.")
	case len(p.values) == 0:
		return &Array{Elem: elem}, nil
	case declared != nil:
		p.dims = declared
	}
	if _, err := CountElements(p.dims); err != nil {
		return nil, err
	}
	a := Array{Dims: p.dims, Values: p.values}
	return a.Map(elem, func(v Value) (Value, error) { return Parse(elem, v.(string), f) })
}

func (p *arrayParser) malformed(detail string) error {
	return pgerr.New(pgerr.InvalidTextRepresentation, `malformed array literal: "%s"`, p.text).WithDetail("%s", detail)
}

func (p *arrayParser) unexpected() error {
	if p.rest == "" {
		return p.malformed("Unexpected end of input.")
	}
	return p.malformed(fmt.Sprintf(`Unexpected "%.1s" character.`, p.rest))
}

// peek skips white space and returns the next byte, or 0 at the end.
func (p *arrayParser) peek() byte {
	p.rest = strings.TrimLeft(p.rest, whiteSpace)
	if p.rest == "" {
		return 0
	}
	return p.rest[0]
}

func (p *arrayParser) accept(c byte) bool {
	ok := p.peek() == c
	if ok {
		p.rest = p.rest[1:]
	}
	return ok
}

// bounds reads the optional [1:2][1:3]= before the contents.
func (p *arrayParser) bounds() (dims []Dim, _ error) {
	for p.peek() == '[' {
		m := arrayBound.FindStringSubmatch(p.rest)
		if m == nil {
			return nil, p.malformed(`"[" must introduce explicitly-specified array dimensions.`)
		}
		lower, err := strconv.Atoi(m[1])
		if err != nil {
			lower = 1
		}
		upper, _ := strconv.Atoi(m[2])
		if upper < lower || lower < math.MinInt32 {
			return nil, pgerr.New(pgerr.ArraySubscriptError, "upper bound cannot be less than lower bound")
		}
		dims, p.rest = append(dims, Dim{upper - lower + 1, lower}), p.rest[len(m[0]):]
	}
	if dims != nil && !p.accept('=') {
		return nil, p.malformed(`Missing "=" after array dimensions.`)
	}
	return dims, nil
}

func (p *arrayParser) list(depth int) error {
	switch {
	case !p.accept('{'):
		return p.malformed(`Array value must start with "{" or dimension information.`)
	case depth == MaxDims:
		return errDims(depth + 1)
	case depth == len(p.dims):
		p.dims = append(p.dims, Dim{-1, 1})
	}
	count := 0
	for more := p.peek() != '}'; more; more = p.accept(',') {
		if err := p.item(depth + 1); err != nil {
			return err
		}
		count++
	}
	if !p.accept('}') {
		return p.unexpected()
	}
	if d := &p.dims[depth]; d.Len < 0 {
		d.Len = count
	} else if d.Len != count {
		return p.ragged()
	}
	return nil
}

// item reads a sub-array or an element, inside so many braces.
func (p *arrayParser) item(depth int) error {
	switch nested := p.peek() == '{'; {
	case nested && depth != p.leafDepth:
		return p.list(depth)
	case nested || depth != len(p.dims):
		return p.ragged()
	}
	p.leafDepth = depth
	return p.element()
}

func (p *arrayParser) ragged() error {
	return p.malformed("Multidimensional arrays must have sub-arrays with matching dimensions.")
}

func (p *arrayParser) element() error {
	quoted := p.accept('"')
	stops := `\"{},`
	if quoted {
		stops = `\"`
	}
	var escaped []byte
	end := strings.IndexAny(p.rest, stops)
	for ; end >= 0 && end+1 < len(p.rest) && p.rest[end] == '\\'; end = strings.IndexAny(p.rest, stops) {
		escaped, p.rest = append(append(escaped, p.rest[:end]...), p.rest[end+1]), p.rest[end+2:]
	}
	if end < 0 {
		p.rest = ""
		return p.unexpected()
	}
	text := p.rest[:end]
	p.rest = p.rest[end:]
	switch {
	case quoted && !p.accept('"'), !quoted && text == "" && escaped == nil:
		return p.unexpected()
	case !quoted:
		text = strings.TrimRight(text, whiteSpace)
	}
	if !quoted && escaped == nil && strings.EqualFold(text, "null") {
		p.values = append(p.values, nil)
	} else {
		p.values = append(p.values, string(escaped)+text)
	}
	return nil
}
