package jsontext

import (
	"cmp"
	"iter"
	"slices"
	"strings"
)

// Kind is the type of a JSON value. The kinds are in jsonb's sort order.
type Kind uint8

// The kinds of value.
const (
	Null Kind = iota
	String
	Number
	Boolean
	Array
	Object
)

func (k Kind) String() string {
	return [...]string{"null", "string", "number", "boolean", "array", "object"}[k]
}

// IsScalar reports whether the kind is neither Array nor Object.
func (k Kind) IsScalar() bool { return k < Array }

// KindOf returns the type of a value.
func KindOf(value string) Kind {
	switch value[skipSpace(value, 0)] {
	case 'n':
		return Null
	case '"':
		return String
	case 't', 'f':
		return Boolean
	case '[':
		return Array
	case '{':
		return Object
	}
	return Number
}

func isSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\t' || c == '\r' }

func skipSpace(s string, i int) int {
	for i < len(s) && isSpace(s[i]) {
		i++
	}
	return i
}

// skipString returns the end of the string that starts at i.
func skipString(s string, i int) int {
	for i++; s[i] != '"'; i++ {
		if s[i] == '\\' {
			i++
		}
	}
	return i + 1
}

// skipValue returns the end of the value that starts at i, and how deeply it nests.
func skipValue(s string, i int) (end, deepest int) {
	for depth := 0; i < len(s); i++ {
		switch s[i] {
		case '"':
			i = skipString(s, i) - 1
		case '[', '{':
			depth++
			deepest = max(deepest, depth)
		case ']', '}':
			depth--
			if depth < 0 {
				return i, deepest
			}
		case ',', ':', ' ', '\n', '\t', '\r':
			if depth == 0 {
				return i, deepest
			}
		}
	}
	return i, deepest
}

// CheckDepth refuses a value, built from others, that nests too deeply.
func CheckDepth(value string) error {
	if len(value) > 2*MaxDepth {
		if _, depth := skipValue(value, skipSpace(value, 0)); depth > MaxDepth {
			return errTooDeep()
		}
	}
	return nil
}

// Elements yields an array's elements or, alternately, an object's quoted keys and values.
func Elements(container string) iter.Seq[string] {
	return func(yield func(string) bool) {
		i := skipSpace(container, 0)
		for container[i] != ']' && container[i] != '}' {
			start := skipSpace(container, i+1)
			end, _ := skipValue(container, start)
			if end == start || !yield(container[start:end]) {
				return
			}
			i = skipSpace(container, end)
		}
	}
}

// Member is a key, without quotes, and its value.
type Member struct{ Key, Value string }

// Members yields an object's members. A key that text cannot hold keeps its escapes.
func Members(object string) iter.Seq[Member] {
	return func(yield func(Member) bool) {
		quoted := ""
		for part := range Elements(object) {
			if quoted == "" {
				quoted = part
				continue
			}
			key, err := Unquote(quoted)
			if err != nil {
				key = quoted[1 : len(quoted)-1]
			}
			quoted = ""
			if !yield(Member{key, part}) {
				return
			}
		}
	}
}

// Len returns the number of an array's elements or an object's members.
func Len(container string) int {
	n := 0
	for range Elements(container) {
		n++
	}
	if KindOf(container) == Object {
		return n / 2
	}
	return n
}

// Field returns the value of the last member with the key, or "" if there is none.
func Field(value, key string) (found string) {
	if KindOf(value) == Object {
		for m := range Members(value) {
			if m.Key == key {
				found = m.Value
			}
		}
	}
	return found
}

// Index returns an array's element, counted from the end if i is negative, or "" if there is none.
func Index(value string, i int) string {
	if KindOf(value) != Array {
		return ""
	}
	if i < 0 {
		i += Len(value)
	}
	for element := range Elements(value) {
		i--
		if i == -1 {
			return element
		}
	}
	return ""
}

func compareKeys(a, b string) int { return cmp.Or(cmp.Compare(len(a), len(b)), strings.Compare(a, b)) }

// AppendObject appends the jsonb object of the members, which it sorts. The last of equal keys wins.
func AppendObject(buf []byte, members []Member) []byte {
	slices.SortStableFunc(members, func(a, b Member) int { return compareKeys(a.Key, b.Key) })
	buf = append(buf, '{')
	for i, m := range members {
		last := i == len(members)-1
		if !last && members[i+1].Key == m.Key {
			continue
		}
		buf = append(append(AppendQuoted(buf, m.Key), ": "...), m.Value...)
		if !last {
			buf = append(buf, ", "...)
		}
	}
	return append(buf, '}')
}

// NewObject returns the jsonb object of the members, as AppendObject writes it.
func NewObject(members []Member) string { return string(AppendObject(nil, members)) }

// NewArray returns the jsonb array of the elements.
func NewArray(elements []string) string { return "[" + strings.Join(elements, ", ") + "]" }
