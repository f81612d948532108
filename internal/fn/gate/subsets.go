package gate

import (
	"cmp"
	"slices"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/types"
)

// A subset of some rows is the array of their numbers, in ascending order.

// Singleton is the subset of one row.
func Singleton() *fn.Function {
	return &fn.Function{Schema: schemaName, Name: "singleton", Result: types.Int8.Array(),
		Scalar: func(_ *fn.Call, args []types.Value) (types.Value, error) { return Subset(args[0]), nil }}
}

// Union joins two subsets that have no row in common.
func Union() *fn.Function {
	return &fn.Function{Schema: schemaName, Name: "union", Result: types.Int8.Array(),
		Scalar: func(_ *fn.Call, args []types.Value) (types.Value, error) {
			return Subset(slices.Concat(args[0].(*types.Array).Values, args[1].(*types.Array).Values)...), nil
		}}
}

// Subset returns the subset of the rows with the given numbers.
func Subset(rows ...types.Value) *types.Array {
	ascending := func(a, b types.Value) int { return cmp.Compare(a.(int64), b.(int64)) }
	return types.NewArray(types.Int8, slices.SortedFunc(slices.Values(rows), ascending))
}
