package storage

import (
	"slices"

	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// column is one column of a chunk.
type column struct {
	values vec.Vector // Of a string column, only Kind and Nulls.
	text   text
	boxed  int64    // The bytes behind values.Boxed.
	zones  []Bounds // Of an integer column's full zones. May be short.
}

// reserve returns s with room for exactly capacity elements, if it has less.
func reserve[T any](s []T, capacity int) []T {
	if capacity <= cap(s) {
		return s
	}
	return append(make([]T, 0, capacity), s...)
}

// trim returns s without spare room, copying it if that frees much.
func trim[T any](s []T) []T {
	if cap(s)-len(s) > len(s)/16 {
		return append(make([]T, 0, len(s)), s...)
	}
	return slices.Clip(s)
}

// nullColumn returns a column of n NULLs.
func nullColumn(kind types.Kind, n int) column {
	src := vec.Vector{Kind: kind}
	src.Reset(n)
	src.Nulls = slices.Repeat([]bool{true}, n)
	c := column{values: vec.Vector{Kind: kind}}
	c.extend(0, &src, n)
	return c
}

// extend adds src to a column of n rows, writing into its spare room. If there
// is too little, it makes room for capacity rows.
func (c *column) extend(n int, src *vec.Vector, capacity int) {
	v := &c.values
	switch v.Kind {
	case types.KindString:
		c.text.extend(src, capacity)
	case types.KindFloat:
		v.Floats = append(reserve(v.Floats, capacity), src.Floats...)
	case types.KindBoxed:
		c.extendBoxed(n, src, capacity)
	default:
		v.Ints = append(reserve(v.Ints, capacity), src.Ints...)
	}
	if v.HasNulls() || slices.Contains(src.Nulls, true) {
		v.Nulls = reserve(v.Nulls, capacity)[:n+src.Len()]
		copy(v.Nulls[n:], src.Nulls)
	}
	c.extendZones()
}

// extendBoxed keeps numerics as units for as long as they share a scale.
func (c *column) extendBoxed(n int, src *vec.Vector, capacity int) {
	v := &c.values
	if n == 0 || v.Scaled {
		units, ok := src.Units(new(vec.Vector))
		if ok && (n == 0 || v.SameForm(units)) {
			v.Scaled, v.Scale, v.Boxed = true, units.Scale, nil
			v.Ints = append(reserve(v.Ints, capacity), units.Ints...)
			return
		}
		if v.Scaled && len(src.Nulls) == src.Len() && !slices.Contains(src.Nulls, false) {
			v.Ints = append(reserve(v.Ints, capacity), make([]int64, src.Len())...)
			return
		}
		v.Box()
		c.boxed = v.Bytes() - int64(16*n+len(v.Nulls))
	}
	v.Boxed = reserve(v.Boxed, capacity)
	for i := range src.Len() {
		value := src.Get(i)
		v.Boxed = append(v.Boxed, value)
		c.boxed += types.Bytes(value)
	}
}

// packed returns the column's n rows in as little memory as they fit. The
// result has no spare room, so it and c may both be extended.
func (c *column) packed(n int) column {
	v := &c.values
	out := column{boxed: c.boxed, zones: slices.Clip(c.zones), values: vec.Vector{
		Kind: v.Kind, Scaled: v.Scaled, Scale: v.Scale,
		Ints: trim(v.Ints), Floats: trim(v.Floats), Boxed: trim(v.Boxed), Nulls: trim(v.Nulls),
	}}
	if v.Kind == types.KindString {
		out.text = c.text.packed(n)
	}
	return out
}

// read returns rows [from, to), using buf for strings.
func (c *column) read(from, to int, buf *vec.Vector) vec.Vector {
	if c.values.Kind != types.KindString {
		return c.values.Slice(from, to)
	}
	buf.Kind = types.KindString
	buf.Reset(to - from)
	c.text.read(from, buf.Strs)
	out := vec.Vector{Kind: types.KindString, Strs: slices.Clip(buf.Strs)}
	if c.values.HasNulls() {
		out.Nulls = c.values.Nulls[from:to:to]
	}
	return out
}

// gather sets out's values from position at on to those of the rows, each less
// by base.
func (c *column) gather(rows []int32, base int32, out *vec.Vector, at int) {
	v := &c.values
	switch v.Kind {
	case types.KindString:
		for i, row := range rows {
			out.Strs[at+i] = c.text.at(int(row - base))
		}
	case types.KindFloat:
		pick(out.Floats[at:], v.Floats, rows, base)
	case types.KindBoxed:
		c.gatherBoxed(rows, base, out, at)
	default:
		pick(out.Ints[at:], v.Ints, rows, base)
	}
	if v.HasNulls() {
		for i, row := range rows {
			if v.Nulls[row-base] {
				out.SetNull(at + i)
			}
		}
	}
}

// gatherBoxed is gather for a column of boxed values or of units. The first rows choose out's form.
func (c *column) gatherBoxed(rows []int32, base int32, out *vec.Vector, at int) {
	v := &c.values
	if at == 0 && v.Scaled {
		nulls := out.Nulls
		out.ResetScaled(out.Len(), int(v.Scale))
		out.Nulls = nulls
	}
	if v.Scaled && out.SameForm(v) {
		pick(out.Ints[at:], v.Ints, rows, base)
		return
	}
	out.Box()
	for i, row := range rows {
		out.Boxed[at+i] = v.Get(int(row - base))
	}
}

func pick[T any](dst, src []T, rows []int32, base int32) {
	for i, row := range rows {
		dst[i] = src[row-base]
	}
}

// lengthen adds n unspecified values to v, none NULL, and returns its old length.
func lengthen(v *vec.Vector, n int) int {
	old, nulls := v.Len(), v.Nulls
	if old == 0 {
		v.Reset(0)
	}
	v.Nulls = nil
	v.Truncate(old + n)
	v.Nulls = nulls
	if len(nulls) > 0 {
		v.Nulls = append(nulls, make([]bool, n)...)
	}
	return old
}

func (c *column) bytes() int64 {
	v := &c.values
	return int64(8*cap(v.Ints)+8*cap(v.Floats)+16*cap(v.Boxed)+cap(v.Nulls)) + c.boxed + c.text.bytes()
}
