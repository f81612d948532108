package fn

import (
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
)

func declareArrays(l *library) {
	const list, item = "anycompatiblearray", "anycompatible"
	joining := func(name, left, right string, f scalarFunc) {
		l.scalar(forEach("|| "+name, infix("$", left, right, list)), boxedBody(f)).takesNulls()
	}
	joining("array_cat", list, list, joinArrays)
	joining("array_append", list, item, func(c *Call, args []types.Value) (types.Value, error) {
		a := optional(args, 0, &types.Array{})
		return extended(c, a, a.Values, args[1:])
	})
	joining("array_prepend", item, list, func(c *Call, args []types.Value) (types.Value, error) {
		a := optional(args, 1, &types.Array{})
		return extended(c, a, args[:1], a.Values)
	})
	l.scalar("trim_array(anyarray, int4) anyarray", call2(trimArray))
	l.scalar(trailing("array_fill(anyelement, int4[]", "int4[]", "anyarray"), boxedBody(fillArray)).takesNulls()
	l.scalar("array_to_string(anyarray, text) text", boxedBody(joinElements)).stable()
	l.scalar("array_to_string(anyarray, text, text) text", boxedBody(joinElements)).stable().takesNulls()
	l.rows(trailing("string_to_table(text, text", "text", "text"), splitText).takesNulls()
	l.scalar(trailing("string_to_array(text, text", "text", "text[]"), collected(splitText)).takesNulls()
	declareArrayShapes(l)
}

func declareArrayShapes(l *library) {
	dimension := func(name string, part func(types.Dim) int) {
		l.scalar(name+"(anyarray, int4) int4", pure2(func(a array, n int64) types.Value {
			if n < 1 || int(n) > len(a.Dims) {
				return nil
			}
			return int64(part(a.Dims[n-1]))
		}))
	}
	dimension("array_length", func(d types.Dim) int { return d.Len })
	dimension("array_lower", func(d types.Dim) int { return d.Lower })
	dimension("array_upper", types.Dim.Upper)
	shape := func(signature string, f func(array) types.Value) {
		l.scalar(signature, pure1(func(a array) types.Value {
			if len(a.Dims) == 0 {
				return nil
			}
			return f(a)
		}))
	}
	shape("array_ndims(anyarray) int4", func(a array) types.Value { return int64(len(a.Dims)) })
	shape("array_dims(anyarray) text", func(a array) types.Value { return string(a.AppendBounds(nil)) })
	l.scalar("cardinality(anyarray) int4", pure1(func(a array) int64 { return int64(len(a.Values)) }))
}

func textArray(texts []string) array {
	values := make([]types.Value, len(texts))
	for i, text := range texts {
		values[i] = text
	}
	return types.NewArray(types.Text, values)
}

// collected gives a set-returning function's rows as an array, or NULL if its first argument is.
func collected(rows func(*Call, []types.Value, emitter) error) body {
	return boxedBody(func(c *Call, args []types.Value) (types.Value, error) {
		if args[0] == nil {
			return nil, nil
		}
		var values []types.Value
		err := rows(c, args, func(row ...types.Value) error {
			values = append(values, row[0])
			return c.allow(elementBytes * int64(len(values)))
		})
		return types.NewArray(c.Result.Elem(), values), err
	})
}

// filled returns an array of the given shape that holds the parts, one after another.
func filled(c *Call, dims []types.Dim, parts ...[]types.Value) (array, error) {
	out, err := shaped(c, c.Result.Elem(), dims)
	if err != nil {
		return nil, err
	}
	at := 0
	for _, part := range parts {
		at += copy(out.Values[at:], part)
	}
	return out, c.allowValues(out.Values)
}

// extended returns a one-dimensional array of two parts that starts where a does.
func extended(c *Call, a array, front, back []types.Value) (array, error) {
	dim := types.Dim{Len: len(front) + len(back), Lower: 1}
	switch {
	case len(a.Dims) > 1:
		return nil, pgerr.New(pgerr.DataException, "argument must be empty or one-dimensional array")
	case len(a.Dims) == 1:
		dim.Lower = a.Dims[0].Lower
	}
	return filled(c, []types.Dim{dim}, front, back)
}

func joinArrays(c *Call, args []types.Value) (types.Value, error) {
	a, b := optional(args, 0, &types.Array{}), optional(args, 1, &types.Array{})
	switch {
	case args[1] == nil || args[0] != nil && len(b.Values) == 0:
		return args[0], nil
	case len(a.Values) == 0:
		return args[1], nil
	}
	outer, inner, added := a.Dims, b.Dims, 1
	if len(inner) > len(outer) {
		outer, inner = inner, outer
	} else if len(inner) == len(outer) {
		inner, added = inner[1:], inner[0].Len
	}
	if !slices.Equal(outer[1:], inner) {
		return nil, errSubscript("cannot concatenate incompatible arrays")
	}
	dims := slices.Clone(outer)
	dims[0].Len += added
	return filled(c, dims, a.Values, b.Values)
}

func trimArray(c *Call, a array, n int64) (array, error) {
	dims := []types.Dim{{Lower: 1}}
	if len(a.Dims) > 0 {
		dims = slices.Clone(a.Dims)
	}
	if n < 0 || int(n) > dims[0].Len {
		return nil, errSubscript("number of elements to trim must be between 0 and %d", dims[0].Len)
	}
	dims[0].Len -= int(n)
	for i := range dims {
		dims[i].Lower = 1
	}
	return filled(c, dims, a.Values)
}

func fillArray(c *Call, args []types.Value) (types.Value, error) {
	if slices.Contains(args[1:], nil) {
		return nil, pgerr.New(pgerr.NullValueNotAllowed, "dimension array or low bound array cannot be null")
	}
	lengths := args[1].(array)
	lowers := optional(args, 2, types.NewArray(types.Int4, slices.Repeat([]types.Value{int64(1)}, len(lengths.Values))))
	switch {
	case len(lengths.Dims) > 1 || len(lowers.Dims) > 1 || len(lengths.Values) != len(lowers.Values):
		return nil, errSubscript("wrong number of array subscripts")
	case slices.Contains(lengths.Values, nil) || slices.Contains(lowers.Values, nil):
		return nil, pgerr.New(pgerr.NullValueNotAllowed, "dimension values cannot be null")
	}
	var dims []types.Dim
	for i, length := range lengths.Values {
		dims = append(dims, types.Dim{Len: int(length.(int64)), Lower: int(lowers.Values[i].(int64))})
	}
	out, err := shaped(c, c.Result.Elem(), dims)
	if err != nil {
		return nil, err
	}
	for i := range out.Values {
		out.Values[i] = args[0]
	}
	return out, c.allowValues(out.Values)
}

func joinElements(c *Call, args []types.Value) (types.Value, error) {
	if args[0] == nil || args[1] == nil {
		return nil, nil
	}
	b, before := builder{call: c}, ""
	for _, v := range args[0].(array).Values {
		switch {
		case v != nil:
			b.add(before, types.ToText(c.Args[0].Elem(), v, c.format()))
		case len(args) > 2 && args[2] != nil:
			b.add(before, args[2].(string))
		default:
			continue
		}
		before = args[1].(string)
	}
	return b.result()
}

// splitText cuts between all characters if the separator is NULL, and nowhere if it is empty.
func splitText(_ *Call, args []types.Value, emit emitter) error {
	s := optional(args, 0, "")
	if s == "" {
		return nil
	}
	parts := strings.SplitSeq(s, optional(args, 1, ""))
	if args[1] == "" {
		parts = slices.Values([]string{s})
	}
	for part := range parts {
		var v types.Value
		if len(args) < 3 || args[2] != part {
			v = part
		}
		if err := emit(v); err != nil {
			return err
		}
	}
	return nil
}
