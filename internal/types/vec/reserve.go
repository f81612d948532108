package vec

import "github.com/probdb/probdb/internal/types"

// Reserve makes room for n more values. It at least doubles a vector that must
// move, so that a long series of appends copies little.
func (v *Vector) Reserve(n int) {
	switch v.held() {
	case types.KindFloat:
		v.Floats = reserve(v.Floats, n)
	case types.KindString:
		v.Strs = reserve(v.Strs, n)
	case types.KindBoxed:
		v.Boxed = reserve(v.Boxed, n)
	default:
		v.Ints = reserve(v.Ints, n)
	}
}

func reserve[T any](s []T, n int) []T {
	if len(s)+n <= cap(s) {
		return s
	}
	// Unlike append, make leaves fresh pages untouched until they are written.
	return append(make([]T, 0, len(s)+max(n, len(s))), s...)
}

// Repeat replaces v's values by n copies of src's value i.
func (v *Vector) Repeat(src *Vector, i, n int) {
	v.Reset(0)
	v.admit(src)
	v.setLen(n)
	switch v.held() {
	case types.KindFloat:
		fill(v.Floats, src.Floats[i])
	case types.KindString:
		fill(v.Strs, src.Strs[i])
	case types.KindBoxed:
		fill(v.Boxed, src.Boxed[i])
	default:
		fill(v.Ints, src.Ints[i])
	}
	if src.IsNull(i) {
		v.ResetNull(n)
	}
}

// ResetNull gives v n values, all NULL.
func (v *Vector) ResetNull(n int) {
	v.setLen(n)
	v.Nulls = resize(v.Nulls, n)
	fill(v.Nulls, true)
}

func fill[T any](s []T, x T) {
	for i := range s {
		s[i] = x
	}
}

// Scatter stores src's values at the given positions: the inverse of Gather.
func (v *Vector) Scatter(src *Vector, rows []int32) {
	if !v.SameForm(src) {
		boxed := *src
		if src.Scaled {
			boxed.Boxed = nil
			boxed.Box()
		}
		v.Box()
		src = &boxed
	}
	switch v.held() {
	case types.KindFloat:
		scatter(v.Floats, src.Floats, rows)
	case types.KindString:
		scatter(v.Strs, src.Strs, rows)
	case types.KindBoxed:
		scatter(v.Boxed, src.Boxed, rows)
	default:
		scatter(v.Ints, src.Ints, rows)
	}
	if !v.HasNulls() && !src.HasNulls() {
		return
	}
	for i, r := range rows {
		if src.IsNull(i) {
			v.SetNull(int(r))
		} else if v.HasNulls() {
			v.Nulls[r] = false
		}
	}
}

func scatter[T any](dst, src []T, rows []int32) {
	for i, r := range rows {
		dst[r] = src[i]
	}
}

// Truncate keeps v's first n values.
func (v *Vector) Truncate(n int) {
	v.setLen(n)
	v.Nulls = v.Nulls[:min(n, len(v.Nulls))]
}
