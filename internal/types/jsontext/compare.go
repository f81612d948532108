package jsontext

import (
	"cmp"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/types/decimal"
)

// Compare orders two jsonb values: by kind, then containers by size, then by contents.
func Compare(a, b string) int {
	switch {
	case a == b:
		return 0
	case a == "[]" && KindOf(b).IsScalar(): // As in PostgreSQL, though only at the top level.
		return -1
	case b == "[]" && KindOf(a).IsScalar():
		return 1
	}
	return compare(a, b)
}

func compare(a, b string) int {
	kind := KindOf(a)
	if order := cmp.Compare(kind, KindOf(b)); order != 0 || a == b {
		return order
	}
	switch kind {
	case String:
		x, _ := Unquote(a)
		y, _ := Unquote(b)
		return strings.Compare(x, y)
	case Number:
		x, _ := decimal.Parse(a)
		y, _ := decimal.Parse(b)
		return decimal.Compare(x, y)
	case Boolean:
		return strings.Compare(a, b)
	}
	x, y := slices.Collect(Elements(a)), slices.Collect(Elements(b))
	if len(x) != len(y) {
		return cmp.Compare(len(x), len(y))
	}
	return slices.CompareFunc(x, y, compare)
}

// AppendKey appends a jsonb without the zeros that end its numbers' fractions, and then a NUL.
func AppendKey(buf []byte, value string) []byte {
	for i := 0; i < len(value); {
		start := i
		switch value[i] {
		case '"':
			i = skipString(value, i)
			buf = append(buf, value[start:i]...)
		case '.':
			i, _ = skipValue(value, i)
			buf = append(buf, strings.TrimSuffix(strings.TrimRight(value[start:i], "0"), ".")...)
		default:
			buf = append(buf, value[i])
			i++
		}
	}
	return append(buf, 0)
}

// Contains is jsonb's a @> b. It calls stop now and then, and gives up once that is true.
func Contains(a, b string, stop func() bool) bool {
	if KindOf(a) == Array && KindOf(b).IsScalar() {
		b = "[" + b + "]"
	}
	return contains(a, b, stop)
}

func contains(a, b string, stop func() bool) bool {
	kind := KindOf(a)
	switch {
	case kind != KindOf(b):
		return false
	case kind.IsScalar():
		return compare(a, b) == 0
	case kind == Object:
		for m := range Members(b) {
			if value := Field(a, m.Key); value == "" || !contains(value, m.Value, stop) || stop() {
				return false
			}
		}
		return true
	}
	elements := slices.Collect(Elements(a))
	for wanted := range Elements(b) {
		if !slices.ContainsFunc(elements, func(e string) bool { return contains(e, wanted, stop) }) || stop() {
			return false
		}
	}
	return true
}
