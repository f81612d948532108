package types

// Value is one SQL value: nil for NULL, or the Go type that its Kind names.
type Value = any

// Interval is a span of time, in PostgreSQL's three independent units.
type Interval struct {
	Months, Days int32
	Micros       int64
}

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
