package fn

import (
	"math"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/decimal"
)

// RangeBound returns the function that moves a window's sort key by a RANGE offset, given the + or - that would do so.
// The result is the frame's least key or, if upper is set, its greatest. Where the sum has no value because it passes
// the type's range or sets infinities against each other, the frame has no bound on that side.
func RangeBound(move *Function, upper bool) *Function {
	bound := *move
	bound.Kernel = nil
	bound.Scalar = func(c *Call, args []types.Value) (types.Value, error) {
		if isNaN(args[1]) || types.Compare(c.Args[1], args[1], zeroLike(args[1])) < 0 {
			return nil, pgerr.New(pgerr.InvalidPrecedingOrFollowingSize,
				"invalid preceding or following size in window function")
		}
		v, err := move.Scalar(c, args)
		passesEnd := pgerr.Is(err, pgerr.NumericValueOutOfRange) && upper == (move.Name == "+")
		if passesEnd || err == nil && isNaN(v) && !isNaN(args[0]) {
			return endOfRange(args[0], upper), nil
		}
		return v, err
	}
	return &bound
}

func isNaN(v types.Value) bool {
	switch v := v.(type) {
	case float64:
		return math.IsNaN(v)
	case number:
		return decimal.IsNaN(v)
	}
	return false
}

func zeroLike(v types.Value) types.Value {
	switch v.(type) {
	case int64:
		return int64(0)
	case float64:
		return 0.0
	}
	return decimal.FromInt(0)
}

// endOfRange returns the greatest or the least number of v's type.
func endOfRange(v types.Value, greatest bool) types.Value {
	infinity, integer := math.Inf(-1), int64(math.MinInt64)
	if greatest {
		infinity, integer = math.Inf(1), math.MaxInt64
	}
	switch v.(type) {
	case int64:
		return integer
	case float64:
		return infinity
	}
	return decimal.FromFloat(infinity, 1)
}
