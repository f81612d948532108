package exec

import (
	"cmp"
	"context"
	"math"
	"math/big"
	"math/bits"
	"slices"

	"github.com/cockroachdb/apd/v3"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/par"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// newVectorised returns a merger for a common aggregate of a flat type, or nil.
// All of them are strict, so none sees a NULL.
func newVectorised(a *plan.Agg, memory *mem.Account) aggregator {
	if a.Fn.Schema != "" || a.Fn.TakesNulls && len(a.Args) > 0 || len(a.Args) > 1 {
		return nil
	}
	if a.Fn.Name == "count" {
		return &counter{}
	}
	if len(a.Args) == 0 {
		return nil
	}
	t := a.Args[0].Type()
	switch a.Fn.Name {
	case "sum", "avg":
		switch t.OID {
		case types.Int2.OID, types.Int4.OID, types.Int8.OID:
			return &intSum{mean: a.Fn.Name == "avg", numeric: a.Col.T.OID == types.Numeric.OID}
		case types.Numeric.OID:
			return &numericSum{mean: a.Fn.Name == "avg"}
		case types.Float8.OID, types.Probability.OID:
			return &floatSum{mean: a.Fn.Name == "avg"}
		}
	case "min", "bool_and", "every":
		return newExtreme(t, false, memory)
	case "max", "bool_or":
		return newExtreme(t, true, memory)
	}
	return nil
}

// counter is count.
type counter struct{ counts []int64 }

func (c *counter) grow(n int) { c.counts = padded(c.counts, n, 0) }

func (c *counter) add(_ []*vec.Vector, ids []int32) error {
	if len(c.counts) == 1 {
		c.counts[0] += int64(len(ids))
		return nil
	}
	for _, id := range ids {
		c.counts[id]++
	}
	return nil
}

func (c *counter) merge(later aggregator, from, into []int32) error {
	theirs := later.(*counter).counts
	for i, id := range into {
		c.counts[id] += theirs[from[i]]
	}
	return nil
}

func (c *counter) result(context.Context) (*vec.Vector, error) {
	return &vec.Vector{Kind: types.KindInt, Ints: c.counts}, nil
}

// intSum is sum or avg of integers, in 128 bits.
type intSum struct {
	mean, numeric bool
	groups        []intTotal
}

type intTotal struct {
	low         uint64
	high, count int64
}

func (t intTotal) plus(u intTotal) intTotal {
	low, carry := bits.Add64(t.low, u.low, 0)
	return intTotal{low, t.high + u.high + int64(carry), t.count + u.count}
}

func (t intTotal) fits() bool { return t.high == int64(t.low)>>63 }

func (t intTotal) decimal() *apd.Decimal {
	if t.fits() {
		return apd.New(int64(t.low), 0)
	}
	sum := new(big.Int).Lsh(big.NewInt(t.high), 64)
	sum.Add(sum, new(big.Int).SetUint64(t.low))
	return apd.NewWithBigInt(new(apd.BigInt).SetMathBigInt(sum), 0)
}

func (s *intSum) grow(n int) { s.groups = padded(s.groups, n, intTotal{}) }

func (s *intSum) add(args []*vec.Vector, ids []int32) error {
	if len(s.groups) == 1 {
		t := s.groups[0]
		for _, x := range args[0].Ints {
			t = t.plus(intTotal{uint64(x), x >> 63, 1})
		}
		s.groups[0] = t
		return nil
	}
	for i, x := range args[0].Ints {
		t := &s.groups[ids[i]]
		*t = t.plus(intTotal{uint64(x), x >> 63, 1})
	}
	return nil
}

func (s *intSum) merge(later aggregator, from, into []int32) error {
	theirs := later.(*intSum).groups
	for i, id := range into {
		s.groups[id] = s.groups[id].plus(theirs[from[i]])
	}
	return nil
}

func (s *intSum) result(ctx context.Context) (out *vec.Vector, err error) {
	out = vec.New(types.Int8)
	if s.numeric {
		out = vec.New(types.Numeric)
	}
	out.Reset(len(s.groups))
	if s.numeric && !s.mean && !slices.ContainsFunc(s.groups, func(t intTotal) bool { return !t.fits() }) {
		out.ResetScaled(len(s.groups), 0)
	}
	for i := 0; i < len(s.groups) && err == nil; i++ {
		switch t := s.groups[i]; {
		case t.count == 0:
			out.SetNull(i)
		case s.mean:
			out.Boxed[i], err = fn.Mean(t.decimal(), t.count)
		case s.numeric && !out.Scaled:
			out.Boxed[i] = t.decimal()
		case t.fits():
			out.Ints[i] = int64(t.low)
		default:
			err = pgerr.New(pgerr.NumericValueOutOfRange, "bigint out of range")
		}
		if i%vec.BatchSize == 0 && err == nil {
			err = pgerr.Interrupted(ctx)
		}
	}
	return out, err
}

// floatSum is sum or avg of float8.
type floatSum struct {
	mean   bool
	groups []floatTotal
}

type floatTotal struct {
	sum   float64
	count int64
}

// add reports false if finite values have made an infinite sum.
func (t *floatTotal) add(x float64, count int64) bool {
	before := t.sum
	t.sum, t.count = before+x, t.count+count
	return !math.IsInf(t.sum, 0) || math.IsInf(before, 0) || math.IsInf(x, 0)
}

func floatOverflow() error {
	return pgerr.New(pgerr.NumericValueOutOfRange, "value out of range: overflow")
}

// grow starts a sum at -0, the one value that changes no other.
func (s *floatSum) grow(n int) { s.groups = padded(s.groups, n, floatTotal{sum: math.Copysign(0, -1)}) }

func (s *floatSum) add(args []*vec.Vector, ids []int32) error {
	values := args[0].Floats
	if len(s.groups) == 1 {
		sum := s.groups[0].sum
		for _, x := range values {
			sum += x
		}
		if math.Abs(sum) <= math.MaxFloat64 {
			s.groups[0] = floatTotal{sum, s.groups[0].count + int64(len(values))}
			return nil
		}
	}
	for i, x := range values {
		if !s.groups[ids[i]].add(x, 1) {
			return floatOverflow()
		}
	}
	return nil
}

func (s *floatSum) merge(later aggregator, from, into []int32) error {
	theirs := later.(*floatSum).groups
	for i, id := range into {
		if t := theirs[from[i]]; !s.groups[id].add(t.sum, t.count) {
			return floatOverflow()
		}
	}
	return nil
}

func (s *floatSum) result(ctx context.Context) (*vec.Vector, error) {
	out := vec.New(types.Float8)
	out.Reset(len(s.groups))
	return out, par.Steps(ctx, len(s.groups), func(from, to int) {
		for i := from; i < to; i++ {
			switch t := s.groups[i]; {
			case t.count == 0:
				out.SetNull(i)
			case s.mean:
				out.Floats[i] = (t.sum + 0) / float64(t.count)
			default:
				out.Floats[i] = t.sum
			}
		}
	})
}

// extreme is min or max.
type extreme[T cmp.Ordered] struct {
	kind    types.Kind
	largest bool
	field   func(*vec.Vector) *[]T
	values  []T
	empty   []bool
}

func newExtreme(t types.Type, largest bool, memory *mem.Account) aggregator {
	switch kind := t.Kind(); {
	case kind == types.KindFloat:
		return &extreme[float64]{
			kind:    kind,
			largest: largest,
			field:   func(v *vec.Vector) *[]float64 { return &v.Floats },
		}
	case !t.Plain():
		return nil
	case kind == types.KindString:
		field := func(v *vec.Vector) *[]string { return &v.Strs }
		return &textExtreme{extreme[string]{kind: kind, largest: largest, field: field}, memory}
	default:
		return &extreme[int64]{kind: kind, largest: largest, field: func(v *vec.Vector) *[]int64 { return &v.Ints }}
	}
}

func (e *extreme[T]) grow(n int) {
	var zero T
	e.values, e.empty = padded(e.values, n, zero), padded(e.empty, n, true)
}

// take keeps the later of equal values, as PostgreSQL does. NaN, the one value
// that differs from itself, is the largest.
func (e *extreme[T]) take(id int32, x T) {
	low, high := x, e.values[id]
	if e.largest {
		low, high = high, low
	}
	if low <= high || high != high || e.empty[id] {
		e.values[id], e.empty[id] = x, false
	}
}

func (e *extreme[T]) add(args []*vec.Vector, ids []int32) error {
	for i, x := range *e.field(args[0]) {
		e.take(ids[i], x)
	}
	return nil
}

func (e *extreme[T]) merge(later aggregator, from, into []int32) error {
	theirs := later.(*extreme[T])
	for i, id := range into {
		if !theirs.empty[from[i]] {
			e.take(id, theirs.values[from[i]])
		}
	}
	return nil
}

func (e *extreme[T]) result(context.Context) (*vec.Vector, error) {
	out := &vec.Vector{Kind: e.kind}
	*e.field(out) = e.values
	if slices.Contains(e.empty, true) {
		out.Nulls = e.empty
	}
	return out, nil
}

// textExtreme is min or max of strings, which it charges for.
type textExtreme struct {
	extreme[string]
	account *mem.Account
}

func (e *textExtreme) add(args []*vec.Vector, ids []int32) error {
	grown := 0
	for i, x := range args[0].Strs {
		grown += e.growth(ids[i], x)
	}
	return e.account.Grow(int64(grown))
}

func (e *textExtreme) merge(later aggregator, from, into []int32) error {
	theirs, grown := later.(*textExtreme), 0
	for i, id := range into {
		if !theirs.empty[from[i]] {
			grown += e.growth(id, theirs.values[from[i]])
		}
	}
	return e.account.Grow(int64(grown))
}

// growth takes x, and returns how much longer that makes the group's value.
func (e *textExtreme) growth(id int32, x string) int {
	before := len(e.values[id])
	e.take(id, x)
	return len(e.values[id]) - before
}
