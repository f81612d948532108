package gate

import (
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// This file holds the functions of plain values that the hook's rewrites need.

// Serial numbers rows.
func Serial() *fn.Function {
	f := &fn.Function{Name: "serial", Result: types.Int8, Volatility: fn.Volatile}
	return columnar(f, func(c *fn.Call, _ []*vec.Vector, n int, out *vec.Vector) error {
		next, _ := c.State.(int64)
		for i := range n {
			out.Ints[i] = next + int64(i)
		}
		c.State = next + int64(n)
		return nil
	})
}

// One is 1 for any value, and NULL for NULL.
func One() *fn.Function {
	return &fn.Function{Schema: schemaName, Name: "one", Result: types.Int8,
		Scalar: func(*fn.Call, []types.Value) (types.Value, error) { return int64(1), nil }}
}

// Weighted is a value times a probability. Unlike "*" it may underflow.
func Weighted() *fn.Function {
	return &fn.Function{Schema: schemaName, Name: "weighted", Result: types.Float8,
		Scalar: func(_ *fn.Call, args []types.Value) (types.Value, error) {
			return args[0].(float64) * args[1].(float64), nil
		}}
}

// First is the aggregate of a value that is the same in all of a group's rows.
func First() *fn.Function {
	return &fn.Function{Schema: schemaName, Name: "first", Result: types.AnyElement,
		Aggregate: func(*fn.Call) fn.Accumulator { return &first{} }}
}

type first struct{ value types.Value }

func (f *first) Add(args []types.Value) error { f.value = args[0]; return nil }

func (f *first) Result() (types.Value, error) { return f.value, nil }

// Quantified is `value op ANY (array)`, or with all `value op ALL (array)`.
func Quantified(op *fn.Function, all bool) *fn.Function {
	return &fn.Function{Schema: schemaName, Name: "quantified", Result: types.Bool, TakesNulls: true,
		Scalar: func(c *fn.Call, args []types.Value) (types.Value, error) {
			array, ok := args[1].(*types.Array)
			if !ok {
				return nil, nil
			}
			compare := &fn.Call{Env: c.Env, Args: []types.Type{c.Args[0], array.Elem}, Result: types.Bool}
			var result types.Value = all
			for _, element := range array.Values {
				var holds types.Value
				var err error
				if op.TakesNulls || args[0] != nil && element != nil {
					holds, err = op.Scalar(compare, []types.Value{args[0], element})
				}
				if err != nil || holds == !all {
					return holds, err
				}
				if holds == nil {
					result = nil
				}
			}
			return result, nil
		}}
}
