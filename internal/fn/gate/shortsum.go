package gate

import (
	"cmp"
	"math"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/decimal"
)

// This file adds floats as the short decimals that they print as, so that the sums
// of different worlds do not split into values that differ in their last digit.

// Short returns the aggregate that takes f's place in a world, if f is sum or avg of a float, and otherwise f.
func Short(f *fn.Function) *fn.Function {
	if !f.Is("sum") && !f.Is("avg") || f.Args[0].Kind() != types.KindFloat {
		return f
	}
	start := func(c *fn.Call) fn.Accumulator { return &shortSum{call: c, mean: f.Name == "avg"} }
	return &fn.Function{Schema: schemaName, Name: f.Name, Args: f.Args, Result: f.Result, Aggregate: start}
}

// ShortPlus is + for two floats of one type.
func ShortPlus() *fn.Function {
	return &fn.Function{Schema: schemaName, Name: "plus", Result: types.AnyElement,
		Scalar: func(c *fn.Call, args []types.Value) (types.Value, error) {
			s := &shortSum{call: c}
			if err := cmp.Or(s.Add(args[:1]), s.Add(args[1:])); err != nil {
				return nil, err
			}
			return s.Result()
		}}
}

type shortSum struct {
	call     *fn.Call
	mean     bool
	sum      decimal.ShortSum
	count    int64
	infinite bool // Some value is.
}

func (s *shortSum) Add(args []types.Value) error {
	size := 64
	if s.call.Args[0].OID == types.Float4.OID {
		size = 32
	}
	x := args[0].(float64)
	s.sum.Add(x, size)
	s.count, s.infinite = s.count+1, s.infinite || math.IsInf(x, 0)
	return nil
}

func (s *shortSum) Result() (types.Value, error) {
	if s.count == 0 {
		return nil, nil
	}
	x := s.sum.Float()
	if s.call.Result.OID == types.Float4.OID {
		x = float64(float32(x))
	}
	if math.IsInf(x, 0) && !s.infinite {
		return nil, pgerr.New(pgerr.NumericValueOutOfRange, "value out of range: overflow")
	}
	if s.mean {
		x /= float64(s.count)
	}
	return x, nil
}
