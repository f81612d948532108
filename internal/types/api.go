package types

import (
	"time"

	"github.com/probdb/probdb/internal/pgerr"
)

// Info describes a built-in type as pg_type does.
type Info struct {
	OID       OID
	Name      string // As in pg_type, such as "int4" or "_int4".
	SQLName   string // As format_type gives it without a modifier.
	Len       int16
	ByValue   bool
	Class     byte // typtype: 'b' for a base type, 'p' for a pseudo-type.
	Category  byte
	Preferred bool
	Align     byte
	Storage   byte
	Elem      OID // typelem, which name, int2vector and oidvector have too.
	Array     OID
	Collation OID
	// The names of the type's input and output functions; empty for none.
	Input, Output, Receive, Send string
	// Storable is false for a pseudo-type, and for one that is only described.
	Storable bool
}

// Lookup returns the description of a built-in type, or nil.
func Lookup(oid OID) *Info { return nil }

// ByName finds a type by its name in pg_type ("int4", "_text") or in SQL ("integer").
func ByName(name string) (Type, bool) { return Type{}, false }

// All returns every built-in type, in OID order.
func All() []*Info { return nil }

// Of returns the type with the given OID and no modifier.
func Of(oid OID) Type { return Type{oid, -1} }

// Bare returns t without its modifier.
func (t Type) Bare() Type { return Type{t.OID, -1} }

// Wire returns the type that a client is told: float8 for probability.
func (t Type) Wire() Type { return t }

// String returns the type's name as format_type does, with its modifier.
func (t Type) String() string { return "" }

// Category returns pg_type.typcategory.
func (t Type) Category() byte { return 0 }

// IsArray reports whether values are *Array, as those of int2vector and oidvector are too.
func (t Type) IsArray() bool { return false }

// Elem returns an array type's element type, with t's modifier, or the zero Type.
func (t Type) Elem() Type { return Type{} }

// Array returns the type of arrays of t, with t's modifier, or the zero Type if there is none.
func (t Type) Array() Type { return Type{} }

// Comparable reports whether the type has equality and an order. Json has neither.
func (t Type) Comparable() bool { return true }

// WithModifiers returns t with the modifiers of a type name, such as the 10 and 2 of numeric(10, 2).
func (t Type) WithModifiers(mods ...int32) (Type, error) { return t, nil }

// Fit applies t's modifier to v, as an assignment does or, if explicit, a cast.
// It also checks the range of a probability.
func Fit(t Type, v Value, explicit bool) (Value, error) { return v, nil }

// Parse reads a value from its text format and applies t's modifier. The result may share text's memory.
func Parse(t Type, text string, f *Format) (Value, error) { return nil, pgerr.Unsupported("%s", t) }

// ParseInt is Parse without boxing, for every type of KindInt or KindBool. It does not keep text.
func ParseInt(t Type, text string, f *Format) (int64, error) { return 0, nil }

// ParseFloat is Parse without boxing, for the types of KindFloat. It does not keep text.
func ParseFloat(t Type, text string) (float64, error) { return 0, nil }

// ParseString is Parse without boxing, for the types of KindString. The result may share text's memory.
func ParseString(t Type, text string) (string, error) { return text, nil }

// AppendText appends the text format of v, which is not NULL.
func AppendText(buf []byte, t Type, v Value, f *Format) []byte { return buf }

// AppendInt is AppendText without boxing, for every type of KindInt or KindBool.
func AppendInt(buf []byte, t Type, n int64, f *Format) []byte { return buf }

// AppendFloat is AppendText without boxing, for the types of KindFloat.
func AppendFloat(buf []byte, t Type, x float64, f *Format) []byte { return buf }

// AppendString is AppendText without boxing, for the types of KindString.
func AppendString(buf []byte, t Type, s string, f *Format) []byte { return buf }

// ToText returns the text format of v, which is not NULL.
func ToText(t Type, v Value, f *Format) string { return "" }

// ParseBinary reads a value from its binary format and applies t's modifier. It does not keep data.
func ParseBinary(t Type, data []byte) (Value, error) { return nil, nil }

// AppendBinary appends the binary format of v, which is not NULL.
func AppendBinary(buf []byte, t Type, v Value) []byte { return buf }

// CheckUTF8 refuses text that is not UTF-8 or that holds a NUL, with 22021. Parse does not check.
func CheckUTF8(s string) error { return nil }

// Compare orders two values of type t. NULL sorts last, and NaN after every number.
func Compare(t Type, a, b Value) int { return 0 }

// CompareFloats orders floats as SQL does: NaN equals itself and is the largest.
func CompareFloats(a, b float64) int { return 0 }

// AppendKey appends a self-delimiting encoding of v, which may be NULL. Two
// values have the same key exactly when Compare calls them equal.
func AppendKey(buf []byte, t Type, v Value) []byte { return buf }

// AppendJSONB appends v, which may be NULL, as to_jsonb gives it.
func AppendJSONB(buf []byte, t Type, v Value, f *Format) []byte { return buf }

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

// FromTime returns the timestamptz of an instant.
func FromTime(t time.Time) int64 { return 0 }

// ToTime returns the instant of a finite timestamptz, in UTC.
func ToTime(micros int64) time.Time { return time.Time{} }

// LoadZone reads a value of the TimeZone setting: a name in any case, a POSIX
// specification or a number of hours. The result's String is what SHOW gives.
func LoadZone(name string) (*time.Location, error) { return time.UTC, nil }

// ParseDateStyle applies a value of the DateStyle setting to the current one, and returns what SHOW gives.
func ParseDateStyle(value, current string) (string, error) { return value, nil }

// QuoteIdent quotes a name if SQL would not read it back as it is.
func QuoteIdent(name string) string { return name }

// QuoteLiteral writes s as an SQL string constant.
func QuoteLiteral(s string) string { return s }

// SplitName reads a possibly qualified and quoted name, folding what is not quoted.
func SplitName(text string) ([]string, error) { return nil, nil }
