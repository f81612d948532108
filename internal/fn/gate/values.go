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

// Product multiplies floats, and is NULL if one is. Unlike "*" it may underflow.
func Product() *fn.Function {
	f := &fn.Function{Name: "product", Result: types.Float8}
	return columnar(f, func(_ *fn.Call, args []*vec.Vector, n int, out *vec.Vector) error {
		for i := range out.Floats {
			out.Floats[i] = 1
		}
		for _, arg := range args {
			if arg.Len() != n {
				single := arg
				arg = &vec.Vector{Kind: types.KindFloat}
				arg.Repeat(single, 0, n)
			}
			for i, x := range arg.Floats {
				out.Floats[i] *= x
			}
			for i, null := range arg.Nulls {
				if null {
					out.SetNull(i)
				}
			}
		}
		return nil
	})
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
