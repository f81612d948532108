package fn

import (
	"math"

	"github.com/probdb/probdb/internal/types"
)

func declareOrderedSets(l *library) {
	ordered := func(signatures string, finish func(c *Call, direct types.Value, sorted []types.Value) (types.Value,
		error)) {
		l.aggregate(signatures, func(c *Call) Accumulator { return &orderedSet{call: c, finish: finish} }).
			takesNulls().each(func(f *Function) { f.OrderedSet = true })
	}
	ordered("mode(anyelement) anyelement", commonest)
	ordered("percentile_disc(float8, anyelement) anyelement; percentile_disc(float8[], anyelement) anyarray",
		percentiles(func(fraction float64, sorted []types.Value) (types.Value, error) {
			return sorted[max(0, int(math.Ceil(fraction*float64(len(sorted))))-1)], nil
		}))
	ordered(forEach("float8 interval", "percentile_cont(float8, $) $; percentile_cont(float8[], $) $[]"),
		percentiles(interpolate))
}

// orderedSet keeps the values that are not NULL, which arrive sorted, and the argument before them.
type orderedSet struct {
	call   *Call
	direct types.Value
	sorted []types.Value
	finish func(c *Call, direct types.Value, sorted []types.Value) (types.Value, error)
}

func (s *orderedSet) Add(args []types.Value) error {
	if v := args[len(args)-1]; v != nil {
		s.direct, s.sorted = args[0], append(s.sorted, v)
	}
	return nil
}

func (s *orderedSet) Result() (types.Value, error) {
	if s.direct == nil {
		return nil, nil
	}
	return s.finish(s.call, s.direct, s.sorted)
}

func commonest(c *Call, _ types.Value, sorted []types.Value) (best types.Value, _ error) {
	start, longest := 0, 0
	for i, v := range sorted {
		if types.Compare(c.Args[0], v, sorted[start]) != 0 {
			start = i
		}
		if i-start >= longest {
			best, longest = sorted[start], i-start+1
		}
	}
	return best, nil
}

// percentiles applies pick to one fraction, or to each in an array.
func percentiles(
	pick func(float64, []types.Value) (types.Value, error),
) func(*Call, types.Value, []types.Value) (types.Value, error) {
	return func(c *Call, direct types.Value, sorted []types.Value) (types.Value, error) {
		one := func(v types.Value) (types.Value, error) {
			if fraction := v.(float64); fraction >= 0 && fraction <= 1 {
				return pick(fraction, sorted)
			}
			return nil, errRange("percentile value %g is not between 0 and 1", v)
		}
		if fractions, ok := direct.(array); ok {
			return fractions.Map(c.Result.Elem(), one)
		}
		return one(direct)
	}
}

func interpolate(fraction float64, sorted []types.Value) (types.Value, error) {
	place, share := math.Modf(fraction * float64(len(sorted)-1))
	low := sorted[int(place)]
	if share == 0 {
		return low, nil
	}
	high := sorted[int(place)+1]
	if low, ok := low.(float64); ok {
		return low + share*(high.(float64)-low), nil
	}
	gap, err := subtractIntervals(high.(interval), low.(interval))
	if err == nil {
		gap, err = gap.Mul(share)
	}
	if err != nil {
		return nil, err
	}
	return gap.Add(low.(interval))
}
