package fn

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
)

func declareArraySearch(l *library) {
	contains := call2(func(c *Call, a, b array) (bool, error) {
		shared, err := countShared(c, a, b)
		return shared == len(b.Values), err
	})
	l.scalar("@>(anyarray, anyarray) bool", contains)
	l.scalar("<@(anyarray, anyarray) bool", swapped(contains))
	l.scalar("&&(anyarray, anyarray) bool", call2(func(c *Call, a, b array) (bool, error) {
		shared, err := countShared(c, a, b)
		return shared > 0, err
	}))
	searching := func(signatures string,
		f func(c *Call, a array, equal func(types.Value) bool, args []types.Value) (types.Value, error)) {
		l.scalar(signatures, boxedBody(func(c *Call, args []types.Value) (types.Value, error) {
			if err := needEquality(c.Args[1]); err != nil || args[0] == nil {
				return nil, err
			}
			return f(c, args[0].(array), func(v types.Value) bool {
				return types.Compare(c.Args[1], v, args[1]) == 0
			}, args[2:])
		})).takesNulls()
	}
	searching(trailing("array_position(anycompatiblearray, anycompatible", "int4", "int4"), firstPosition)
	searching("array_positions(anycompatiblearray, anycompatible) int4[]",
		func(_ *Call, a array, equal func(types.Value) bool, _ []types.Value) (types.Value, error) {
			found, err := positions(a, equal)
			return types.NewArray(types.Int4, found), err
		})
	searching("array_remove(anycompatiblearray, anycompatible) anycompatiblearray", removeElements)
	searching("array_replace(anycompatiblearray, anycompatible, anycompatible) anycompatiblearray", replaceElements)
	l.scalar("width_bucket(anycompatible, anycompatiblearray) int4", call2(thresholdBucket))
}

func needEquality(t types.Type) error {
	if !t.Comparable() {
		return pgerr.New(pgerr.UndefinedFunction, "could not identify an equality operator for type %s", t)
	}
	return nil
}

// countShared returns how many of b's elements equal one of a's.
func countShared(c *Call, a, b array) (shared int, _ error) {
	const few = 16
	elem := c.Args[0].Elem()
	if err := needEquality(elem); err != nil {
		return 0, err
	}
	order := func(x, y types.Value) int { return types.Compare(elem, x, y) }
	has := func(v types.Value) bool {
		return slices.ContainsFunc(a.Values, func(w types.Value) bool { return order(v, w) == 0 })
	}
	if len(b.Values) > few {
		sorted := slices.SortedFunc(slices.Values(a.Values), order)
		has = func(v types.Value) bool {
			_, found := slices.BinarySearchFunc(sorted, v, order)
			return found
		}
	}
	for _, v := range b.Values {
		if v != nil && has(v) {
			shared++
		}
	}
	return shared, nil
}

func positions(a array, equal func(types.Value) bool) (found []types.Value, _ error) {
	if len(a.Dims) > 1 {
		return nil, pgerr.Unsupported("searching for elements in multidimensional arrays")
	}
	for i, v := range a.Values {
		if equal(v) {
			found = append(found, int64(a.Dims[0].Lower+i))
		}
	}
	return found, nil
}

func firstPosition(_ *Call, a array, equal func(types.Value) bool, start []types.Value) (types.Value, error) {
	if slices.Contains(start, nil) && len(a.Dims) == 1 {
		return nil, pgerr.New(pgerr.NullValueNotAllowed, "initial position must not be null")
	}
	found, err := positions(a, equal)
	for _, at := range found {
		if len(start) == 0 || at.(int64) >= start[0].(int64) {
			return at, nil
		}
	}
	return nil, err
}

func removeElements(c *Call, a array, equal func(types.Value) bool, _ []types.Value) (types.Value, error) {
	if len(a.Dims) > 1 {
		return nil, pgerr.Unsupported("removing elements from multidimensional arrays")
	}
	return extended(c, a, slices.DeleteFunc(slices.Clone(a.Values), equal), nil)
}

func replaceElements(c *Call, a array, equal func(types.Value) bool, replacement []types.Value) (types.Value, error) {
	out, err := filled(c, a.Dims, a.Values)
	if err != nil {
		return nil, err
	}
	for i, v := range out.Values {
		if equal(v) {
			out.Values[i] = replacement[0]
		}
	}
	return out, c.allowValues(out.Values)
}

func thresholdBucket(c *Call, v types.Value, thresholds array) (int64, error) {
	switch {
	case len(thresholds.Dims) > 1:
		return 0, errSubscript("thresholds must be one-dimensional array")
	case slices.Contains(thresholds.Values, nil):
		return 0, pgerr.New(pgerr.NullValueNotAllowed, "thresholds array must not contain NULLs")
	}
	bucket, _ := slices.BinarySearchFunc(thresholds.Values, v, func(threshold, v types.Value) int {
		return 2*int(bit(types.Compare(c.Args[0], threshold, v) > 0)) - 1
	})
	return int64(bucket), needEquality(c.Args[0])
}
