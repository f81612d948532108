package types

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/types/decimal"
	"github.com/probdb/probdb/internal/types/jsontext"
)

// Compare orders two values of type t. NULL sorts last, and NaN after every number.
func Compare(t Type, a, b Value) int {
	if a == nil || b == nil {
		return compareBools(a == nil, b == nil)
	}
	switch a := a.(type) {
	case int64:
		return cmp.Compare(a, b.(int64))
	case bool:
		return compareBools(a, b.(bool))
	case float64:
		return CompareFloats(a, b.(float64))
	case string:
		return CompareStrings(t, a, b.(string))
	case *decimal.Decimal:
		return decimal.Compare(a, b.(*decimal.Decimal))
	case Interval:
		return a.Compare(b.(Interval))
	case *Array:
		return compareArrays(a.elemOf(t), a, b.(*Array))
	}
	return compareRecords(a.(*Record), b.(*Record))
}

func compareBools(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	}
	return -1
}

// CompareFloats orders floats as SQL does: NaN equals itself and is the largest.
func CompareFloats(a, b float64) int { return cmp.Compare(-b, -a) }

// CompareStrings is Compare without boxing, for the types of KindString.
func CompareStrings(t Type, a, b string) int {
	switch t.OID {
	case BPChar.OID:
		a, b = strings.TrimRight(a, " "), strings.TrimRight(b, " ")
	case JSONB.OID:
		return jsontext.Compare(a, b)
	}
	return strings.Compare(a, b)
}

func compareArrays(elem Type, a, b *Array) int {
	return cmp.Or(
		slices.CompareFunc(a.Values, b.Values, func(x, y Value) int { return Compare(elem, x, y) }),
		cmp.Compare(len(a.Dims), len(b.Dims)),
		slices.CompareFunc(a.Dims, b.Dims, func(x, y Dim) int { return cmp.Compare(x.Len, y.Len) }),
		slices.CompareFunc(a.Dims, b.Dims, func(x, y Dim) int { return cmp.Compare(x.Lower, y.Lower) }))
}

// compareRecords orders fields that are not held alike by their types. The
// comparison operators refuse such records, but a sort cannot.
func compareRecords(a, b *Record) int {
	for i := range min(len(a.Values), len(b.Values)) {
		s, t := a.Fields[i].Type, b.Fields[i].Type
		if s.OID != t.OID && a.Values[i] != nil && b.Values[i] != nil && (s.Kind() != t.Kind() || !s.Plain() ||
			!t.Plain()) {
			if order := cmp.Compare(s.Wire().OID, t.Wire().OID); order != 0 {
				return order
			}
		}
		if order := Compare(s, a.Values[i], b.Values[i]); order != 0 {
			return order
		}
	}
	return cmp.Compare(len(a.Values), len(b.Values))
}

// AppendKey appends a self-delimiting encoding of v, which may be NULL. Two
// values have the same key exactly when Compare calls them equal.
func AppendKey(buf []byte, t Type, v Value) []byte {
	if v == nil {
		return append(buf, 0)
	}
	buf = append(buf, 1)
	switch v := v.(type) {
	case int64:
		return binary.AppendVarint(buf, v)
	case bool:
		return AppendBinary(buf, t, v)
	case float64:
		if math.IsNaN(v) {
			v = math.NaN()
		} else if v == 0 {
			v = 0
		}
		return network.AppendUint64(buf, math.Float64bits(v))
	case string:
		switch t.OID {
		case JSONB.OID:
			return jsontext.AppendKey(buf, v)
		case BPChar.OID:
			v = strings.TrimRight(v, " ")
		}
		return append(binary.AppendUvarint(buf, uint64(len(v))), v...)
	case *decimal.Decimal:
		return decimal.AppendKey(buf, v)
	case Interval:
		days, micros := v.Length()
		return binary.AppendVarint(binary.AppendVarint(buf, days), micros)
	case *Array:
		buf = append(buf, byte(len(v.Dims)))
		for _, d := range v.Dims {
			buf = appendWords(buf, d.Len, d.Lower)
		}
		elem := v.elemOf(t)
		for _, x := range v.Values {
			buf = AppendKey(buf, elem, x)
		}
		return buf
	}
	r := v.(*Record)
	buf = binary.AppendUvarint(buf, uint64(len(r.Values)))
	for i, x := range r.Values {
		buf = AppendKey(buf, r.Fields[i].Type, x)
	}
	return buf
}
