package types

import (
	"github.com/probdb/probdb/internal/types/datetime"
	"github.com/probdb/probdb/internal/types/decimal"
)

// Value is one SQL value: nil for NULL, or the Go type that its Kind names.
type Value = any

// Interval is a span of time, in PostgreSQL's three independent units.
type Interval = datetime.Interval

// Array holds its elements in row-major order. An empty array has no Dims.
type Array struct {
	Elem   Type
	Dims   []Dim
	Values []Value
}

// Dim is one dimension of an array.
type Dim struct{ Len, Lower int }

// Field is a named, typed part of a record or of a result.
type Field struct {
	Name string
	Type Type
}

// Record is a row as a value.
type Record struct {
	Fields []Field
	Values []Value
}

// NewArray returns a one-dimensional array that starts at 1.
func NewArray(elem Type, values []Value) *Array {
	if len(values) == 0 {
		return &Array{Elem: elem}
	}
	return &Array{Elem: elem, Dims: []Dim{{len(values), 1}}, Values: values}
}

// NewVector returns an int2vector or an oidvector, which start at 0.
func NewVector(elem Type, values []Value) *Array {
	return &Array{Elem: elem, Dims: []Dim{{len(values), 0}}, Values: values}
}

// Bytes estimates the memory that a boxed value holds, as if it shared none with any other.
func Bytes(v Value) int64 {
	const header, slot = 48, 16
	var parts []Value
	switch v := v.(type) {
	case nil:
		return 0
	case string:
		return slot + int64(len(v))
	case int64, float64, bool:
		return 8
	case *decimal.Decimal:
		return header + int64(v.Coeff.BitLen()/128*16)
	case *Array:
		parts = v.Values
	case *Record:
		parts = v.Values
	}
	size := int64(header)
	for _, part := range parts {
		size += slot + Bytes(part)
	}
	return size
}
