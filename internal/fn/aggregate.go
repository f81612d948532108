package fn

import (
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/decimal"
)

func declareAggregates(l *library) {
	l.aggregate("count() int8; count(any) int8", func(*Call) Accumulator { return new(counter) }).
		each(func(f *Function) { f.Empty = int64(0) })
	const ordered = "int2 int4 int8 float4 float8 numeric oid text bpchar date time timetz timestamp timestamptz " +
		"interval anyarray anyenum"
	l.aggregate(forEach(ordered, "min($) $"), folding(extreme(-1)))
	l.aggregate(forEach(ordered, "max($) $"), folding(extreme(1)))
	l.aggregate("bool_and(bool) bool; every(bool) bool", folding(extreme(-1)))
	l.aggregate("bool_or(bool) bool", folding(extreme(1)))
	bitwise := func(name string, f func(a, b int64) int64) {
		l.aggregate(forEach("int2 int4 int8", name+"($) $"),
			folding(func(_ *Call, a, b int64) (int64, error) { return f(a, b), nil }))
	}
	bitwise("bit_and", func(a, b int64) int64 { return a & b })
	bitwise("bit_or", func(a, b int64) int64 { return a | b })
	bitwise("bit_xor", func(a, b int64) int64 { return a ^ b })

	addFloat8 := func(_ *Call, a, b float64) (float64, error) { return addFloats(a, b) }
	addInterval := func(_ *Call, a, b interval) (interval, error) { return a.Add(b) }
	l.aggregate("sum(int2) int8; sum(int4) int8", folding(addIntegers))
	l.aggregate("sum(float4) float4", folding(func(_ *Call, a, b float64) (float64, error) { return toFloat4(a + b) }))
	l.aggregate("sum(float8) float8", folding(addFloat8))
	l.aggregate("sum(interval) interval", folding(addInterval))
	l.aggregate(forEach("int8 numeric", "sum($) numeric"), func(*Call) Accumulator { return new(exactTotal) })
	l.aggregate(forEach("int2 int4 int8 numeric", "avg($) numeric"), func(*Call) Accumulator {
		return &exactTotal{mean: true}
	})
	l.aggregate(forEach("float4 float8", "avg($) float8"), averaging(addFloat8, func(sum, n float64) (float64, error) {
		return sum/n + 0, nil
	}))
	l.aggregate("avg(interval) interval", averaging(addInterval, interval.Div))
}

func declareWindows(l *library) {
	l.declareAll(
		`row_number() int8; rank() int8; dense_rank() int8; percent_rank() float8; cume_dist() float8; ntile(int4) int4;
		first_value(anyelement) anyelement; last_value(anyelement) anyelement; nth_value(anyelement, int4) anyelement;` +
			forEach("lag lead", "$(anyelement) anyelement; $(anyelement, int4) anyelement; $(anycompatible, int4, "+
				"anycompatible) anycompatible")).
		takesNulls().each(func(f *Function) { f.Window = true })
}

type counter int64

func (n *counter) Add([]types.Value) error {
	*n++
	return nil
}

func (n *counter) Merge(other Accumulator) error {
	*n += *other.(*counter)
	return nil
}

func (n *counter) Result() (types.Value, error) { return int64(*n), nil }

// fold combines values two at a time, with an associative step.
type fold[T any] struct {
	call   *Call
	step   func(c *Call, a, b T) (T, error)
	divide func(total T, count float64) (T, error) // Nil unless the result is a mean.
	total  T
	count  int64
}

func folding[T any](step func(c *Call, a, b T) (T, error)) func(*Call) Accumulator {
	return averaging(step, nil)
}

func averaging[T any](
	step func(c *Call, a, b T) (T, error), divide func(T, float64) (T, error),
) func(*Call) Accumulator {
	return func(c *Call) Accumulator { return &fold[T]{call: c, step: step, divide: divide} }
}

func (f *fold[T]) take(v T, count int64) (err error) {
	if f.count > 0 {
		v, err = f.step(f.call, f.total, v)
	}
	f.total, f.count = v, f.count+count
	return err
}

func (f *fold[T]) Add(args []types.Value) error { return f.take(args[0].(T), 1) }

func (f *fold[T]) Merge(other Accumulator) error {
	if o := other.(*fold[T]); o.count > 0 {
		return f.take(o.total, o.count)
	}
	return nil
}

func (f *fold[T]) Result() (types.Value, error) {
	switch {
	case f.count == 0:
		return nil, nil
	case f.divide != nil:
		return f.divide(f.total, float64(f.count))
	}
	return f.total, nil
}

// extreme keeps the value that lies in the given direction, or the later of equal ones but for char(n).
func extreme(direction int) func(c *Call, a, b types.Value) (types.Value, error) {
	return func(c *Call, a, b types.Value) (types.Value, error) {
		order := types.Compare(c.Args[0], a, b) * direction
		if order > 0 || order == 0 && c.Args[0].OID == types.BPChar.OID {
			return a, nil
		}
		return b, nil
	}
}

// exactTotal is the sum or the mean of integers or numerics.
type exactTotal struct {
	mean  bool
	sum   decimal.Decimal
	count int64
}

func toNumber(v types.Value) number {
	if n, ok := v.(int64); ok {
		return decimal.FromInt(n)
	}
	return v.(number)
}

func (t *exactTotal) Add(args []types.Value) error {
	decimal.Accumulate(&t.sum, toNumber(args[0]))
	t.count++
	return nil
}

func (t *exactTotal) Merge(other Accumulator) error {
	o := other.(*exactTotal)
	decimal.Accumulate(&t.sum, &o.sum)
	t.count += o.count
	return nil
}

func (t *exactTotal) Result() (types.Value, error) {
	switch {
	case t.count == 0:
		return nil, nil
	case t.mean:
		return Mean(&t.sum, t.count)
	}
	return decimal.Checked(new(decimal.Decimal).Set(&t.sum))
}
