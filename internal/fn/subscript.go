package fn

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
)

type array = *types.Array

func errSubscript(format string, args ...any) *pgerr.Error {
	return pgerr.New(pgerr.ArraySubscriptError, format, args...)
}

// shaped returns an array of NULLs, if one of that shape may be made.
func shaped(c *Call, elem types.Type, dims []types.Dim) (array, error) {
	count, err := types.CountElements(dims)
	if err == nil {
		err = c.reserve(elementBytes * int64(count))
	}
	if err != nil || count == 0 {
		return &types.Array{Elem: elem.Bare()}, err
	}
	return &types.Array{Elem: elem.Bare(), Dims: dims, Values: make([]types.Value, count)}, nil
}

func buildArray(c *Call, args []types.Value) (types.Value, error) {
	if len(args) == 0 || c.Args[0].OID != c.Result.OID {
		return types.NewArray(c.Result.Elem().Bare(), slices.Clone(args)), c.allowValues(args)
	}
	return stack(c, args)
}

// stack joins arrays of one shape, with NULL counting as empty, along a new first dimension.
func stack(c *Call, parts []types.Value) (array, error) {
	var inner []types.Dim
	for i := range parts {
		dims := optional(parts, i, &types.Array{}).Dims
		if i > 0 && !slices.Equal(dims, inner) {
			return nil, errSubscript("multidimensional arrays must have array expressions with matching dimensions")
		}
		inner = dims
	}
	if err := c.allowValues(parts); err != nil {
		return nil, err
	}
	if len(inner) == 0 {
		return shaped(c, c.Result.Elem(), nil)
	}
	out, err := shaped(c, c.Result.Elem(), append([]types.Dim{{Len: len(parts), Lower: 1}}, inner...))
	for i := 0; i < len(parts) && err == nil; i++ {
		values := parts[i].(array).Values
		copy(out.Values[i*len(values):], values)
	}
	return out, err
}

// offsetOf returns the place of an element among a's values, or -1.
func offsetOf(a array, subscripts []types.Value) int {
	if len(subscripts) != len(a.Dims) {
		return -1
	}
	offset := 0
	for i, d := range a.Dims {
		at := int(subscripts[i].(int64)) - d.Lower
		if at < 0 || at >= d.Len {
			return -1
		}
		offset = offset*d.Len + at
	}
	return offset
}

func elementAt(c *Call, args []types.Value) (types.Value, error) {
	const nameBytes = 64
	switch v := args[0].(type) {
	case array:
		if offset := offsetOf(v, args[1:]); offset >= 0 {
			return v.Values[offset], nil
		}
	case string:
		if c.Args[0].OID == types.JSONB.OID {
			return jsonAt(v, subscriptPath(args[1:])), nil
		}
		if i := int(args[1].(int64)); len(args) == 2 && i >= 0 && i < nameBytes {
			return v[min(i, len(v)):min(i+1, len(v))], nil
		}
	}
	return nil, nil
}

func sliceOf(c *Call, args []types.Value) (types.Value, error) {
	a, bounds := args[0].(array), args[1:]
	if len(bounds) > 2*len(a.Dims) {
		return shaped(c, a.Elem, nil)
	}
	dims, firsts := make([]types.Dim, len(a.Dims)), make([]int, len(a.Dims))
	for i, d := range a.Dims {
		low := max(d.Lower, int(optional(bounds, 2*i, int64(d.Lower))))
		high := min(d.Upper(), int(optional(bounds, 2*i+1, int64(d.Upper()))))
		dims[i], firsts[i] = types.Dim{Len: max(high-low+1, 0), Lower: 1}, low-d.Lower
	}
	out, err := shaped(c, a.Elem, dims)
	for i := range out.Values {
		offset, stride, rest := 0, 1, i
		for j, d := range slices.Backward(dims) {
			offset, stride, rest = offset+(firsts[j]+rest%d.Len)*stride, stride*a.Dims[j].Len, rest/d.Len
		}
		out.Values[i] = a.Values[offset]
	}
	return out, err
}

func withElement(c *Call, args []types.Value) (types.Value, error) {
	subscripts := args[2:]
	if slices.Contains(subscripts, nil) {
		return nil, pgerr.New(pgerr.NullValueNotAllowed, "array subscript in assignment must not be null")
	}
	a := optional(args, 0, &types.Array{})
	dims := slices.Clone(a.Dims)
	switch {
	case len(a.Values) == 0:
		dims = nil
		for _, at := range subscripts {
			dims = append(dims, types.Dim{Len: 1, Lower: int(at.(int64))})
		}
	case len(subscripts) != len(dims):
		return nil, errSubscript("wrong number of array subscripts")
	case len(dims) == 1:
		at := int(subscripts[0].(int64))
		lower := min(at, dims[0].Lower)
		dims[0] = types.Dim{Len: max(at, dims[0].Upper()) - lower + 1, Lower: lower}
	case offsetOf(a, subscripts) < 0:
		return nil, errSubscript("array subscript out of range")
	}
	out, err := shaped(c, c.Result.Elem(), dims)
	if err != nil {
		return nil, err
	}
	if len(a.Values) > 0 {
		copy(out.Values[a.Dims[0].Lower-dims[0].Lower:], a.Values)
	}
	out.Values[offsetOf(out, subscripts)] = args[1]
	return out, nil
}
