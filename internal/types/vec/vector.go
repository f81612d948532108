// Package vec holds columns of values, the unit that storage, functions and
// operators exchange.
//
// A vector that is handed to a callee is read-only and valid until that call
// returns; whoever keeps it longer copies it. Strings and boxed values are
// immutable and may be kept without copying.
package vec

import (
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/decimal"
)

// Vector is a column. Only the slice that Kind selects is used, unless it is
// Scaled. The value at a NULL position is unspecified.
type Vector struct {
	Kind   types.Kind
	Scaled bool // It holds numerics as Ints / 10^Scale. See scaled.go.
	Scale  int8
	Ints   []int64 // KindInt and KindBool
	Floats []float64
	Strs   []string
	Boxed  []types.Value
	Nulls  []bool // Empty when no value is NULL, else as long as the vector.
}

// New returns an empty vector for values of type t.
func New(t types.Type) *Vector { return &Vector{Kind: t.Kind()} }

// Of returns a vector of the given values.
func Of(t types.Type, values ...types.Value) *Vector {
	v := New(t)
	for _, x := range values {
		v.Append(x)
	}
	return v
}

// Len returns the number of values.
func (v *Vector) Len() int {
	switch v.held() {
	case types.KindFloat:
		return len(v.Floats)
	case types.KindString:
		return len(v.Strs)
	case types.KindBoxed:
		return len(v.Boxed)
	}
	return len(v.Ints)
}

// HasNulls reports whether any value may be NULL.
func (v *Vector) HasNulls() bool { return len(v.Nulls) > 0 }

// IsNull reports whether value i is NULL.
func (v *Vector) IsNull(i int) bool { return len(v.Nulls) > 0 && v.Nulls[i] }

// Get returns value i.
func (v *Vector) Get(i int) types.Value {
	if v.IsNull(i) {
		return nil
	}
	if v.Scaled {
		return decimal.New(v.Ints[i], int(v.Scale))
	}
	switch v.Kind {
	case types.KindInt:
		return v.Ints[i]
	case types.KindBool:
		return v.Ints[i] != 0
	case types.KindFloat:
		return v.Floats[i]
	case types.KindString:
		return v.Strs[i]
	}
	return v.Boxed[i]
}

// SetNull makes value i NULL.
func (v *Vector) SetNull(i int) {
	if len(v.Nulls) == 0 {
		v.Nulls = resize(v.Nulls, v.Len())
		clear(v.Nulls)
	}
	v.Nulls[i] = true
}

// Set replaces value i.
func (v *Vector) Set(i int, x types.Value) {
	if x == nil {
		v.SetNull(i)
		return
	}
	if len(v.Nulls) > 0 {
		v.Nulls[i] = false
	}
	if v.Scaled {
		v.setNumeric(i, x)
		return
	}
	switch v.Kind {
	case types.KindInt:
		v.Ints[i] = x.(int64)
	case types.KindBool:
		v.Ints[i] = 0
		if x.(bool) {
			v.Ints[i] = 1
		}
	case types.KindFloat:
		v.Floats[i] = x.(float64)
	case types.KindString:
		v.Strs[i] = x.(string)
	default:
		v.Boxed[i] = x
	}
}

// Append adds one value.
func (v *Vector) Append(x types.Value) {
	n := v.Len()
	v.setLen(n + 1)
	if len(v.Nulls) > 0 {
		v.Nulls = append(v.Nulls, false)
	}
	v.Set(n, x)
}

// Reset gives v n unspecified values, none NULL, reusing its memory. It must
// not be called on a view.
func (v *Vector) Reset(n int) {
	if v.Scaled {
		v.Scaled, v.Scale, v.Ints = false, 0, v.Ints[:0]
	}
	v.setLen(n)
	v.Nulls = v.Nulls[:0]
}

func (v *Vector) setLen(n int) {
	switch v.held() {
	case types.KindFloat:
		v.Floats = resize(v.Floats, n)
	case types.KindString:
		v.Strs = resize(v.Strs, n)
	case types.KindBoxed:
		v.Boxed = resize(v.Boxed, n)
	default:
		v.Ints = resize(v.Ints, n)
	}
}

func resize[T any](s []T, n int) []T {
	if n > cap(s) {
		s = append(make([]T, 0, max(n, 2*cap(s))), s...)
	}
	return s[:n]
}

// Slice returns a view of values [from, to), which shares v's memory.
func (v *Vector) Slice(from, to int) Vector {
	w := Vector{Kind: v.Kind, Scaled: v.Scaled, Scale: v.Scale}
	switch v.held() {
	case types.KindFloat:
		w.Floats = v.Floats[from:to:to]
	case types.KindString:
		w.Strs = v.Strs[from:to:to]
	case types.KindBoxed:
		w.Boxed = v.Boxed[from:to:to]
	default:
		w.Ints = v.Ints[from:to:to]
	}
	if len(v.Nulls) > 0 {
		w.Nulls = v.Nulls[from:to:to]
	}
	return w
}

// AppendVector adds all of src's values.
func (v *Vector) AppendVector(src *Vector) {
	if src.Len() == 0 {
		return
	}
	if !v.admit(src) {
		v.AppendRows(src, AllRows(src.Len()))
		return
	}
	n := v.Len()
	v.Ints = append(v.Ints, src.Ints...)
	v.Floats = append(v.Floats, src.Floats...)
	v.Strs = append(v.Strs, src.Strs...)
	v.Boxed = append(v.Boxed, src.Boxed...)
	if v.extendNulls(n, src) {
		copy(v.Nulls[n:], src.Nulls)
	}
}

// AppendRows adds src's values at the given positions.
func (v *Vector) AppendRows(src *Vector, rows []int32) {
	if len(rows) == 0 {
		return
	}
	alike := v.admit(src)
	n := v.Len()
	v.setLen(n + len(rows))
	switch kind := v.held(); {
	case !alike:
		for i, row := range rows {
			v.Boxed[n+i] = src.Get(int(row))
		}
	case kind == types.KindFloat:
		gather(v.Floats[n:], src.Floats, rows)
	case kind == types.KindString:
		gather(v.Strs[n:], src.Strs, rows)
	case kind == types.KindBoxed:
		gather(v.Boxed[n:], src.Boxed, rows)
	default:
		gather(v.Ints[n:], src.Ints, rows)
	}
	if v.extendNulls(n, src) {
		gather(v.Nulls[n:], src.Nulls, rows)
	}
}

// Gather replaces v's values by src's at the given positions.
func (v *Vector) Gather(src *Vector, rows []int32) {
	v.Reset(0)
	v.AppendRows(src, rows)
}

// extendNulls sizes Nulls after src's values were added at position n, and
// reports whether src has NULLs to copy.
func (v *Vector) extendNulls(n int, src *Vector) bool {
	if len(v.Nulls) == 0 && len(src.Nulls) == 0 {
		return false
	}
	known := min(n, len(v.Nulls))
	v.Nulls = resize(v.Nulls, v.Len())
	clear(v.Nulls[known:])
	return len(src.Nulls) > 0
}

func gather[T any](dst, src []T, rows []int32) {
	dst = dst[:len(rows)]
	for i, r := range rows {
		dst[i] = src[r]
	}
}

// Bytes estimates the memory that v's values hold.
func (v *Vector) Bytes() int64 {
	size := 8*len(v.Ints) + 8*len(v.Floats) + 16*len(v.Strs) + 16*len(v.Boxed) + len(v.Nulls)
	for _, s := range v.Strs {
		size += len(s)
	}
	for _, x := range v.Boxed {
		size += int(types.Bytes(x))
	}
	return int64(size)
}
