package fn

import (
	"cmp"
	"time"

	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/decimal"
)

// Set-returning functions stream, so what consumes their rows bounds their memory and stops them.
func declareSeries(l *library) {
	l.rows(forEach("int4 int8", trailing("generate_series($, $", "$", "$")),
		func(_ *Call, args []types.Value, emit emitter) error {
			return countOff(args[0].(int64), args[1].(int64), optional(args, 2, int64(1)), emit)
		})
	l.rows(trailing("generate_series(numeric, numeric", "numeric", "numeric"), numericSeries)
	l.rows(forEach("timestamp timestamptz", "generate_series($, $, interval) $"), timeSeries)[1:].stable()
	l.rows(trailing("generate_subscripts(anyarray, int4", "bool", "int4"),
		func(_ *Call, args []types.Value, emit emitter) error {
			dims, n := args[0].(array).Dims, int(args[1].(int64))
			switch {
			case n < 1 || n > len(dims):
				return nil
			case optional(args, 2, false):
				return countOff(int64(dims[n-1].Upper()), int64(dims[n-1].Lower), -1, emit)
			}
			return countOff(int64(dims[n-1].Lower), int64(dims[n-1].Upper()), 1, emit)
		})
	l.rows("unnest(anyarray) anyelement", func(_ *Call, args []types.Value, emit emitter) error {
		row := make([]types.Value, 1)
		for _, row[0] = range args[0].(array).Values {
			if err := emit(row...); err != nil {
				return err
			}
		}
		return nil
	})
}

func errZeroStep() error { return errParameter("step size cannot equal zero") }

func countOff(n, last, step int64, emit emitter) error {
	if step == 0 {
		return errZeroStep()
	}
	row := make([]types.Value, 1)
	for ; step > 0 && n <= last || step < 0 && n >= last; n += step {
		row[0] = n
		if err := emit(row...); err != nil || n+step < n != (step < 0) {
			return err
		}
	}
	return nil
}

func numericSeries(_ *Call, args []types.Value, emit emitter) error {
	n, last, step := args[0].(number), args[1].(number), optional(args, 2, decimal.FromInt(1))
	switch {
	case !decimal.IsFinite(n) || !decimal.IsFinite(last) || !decimal.IsFinite(step):
		return errParameter("the bounds and the step of a series must be finite")
	case step.IsZero():
		return errZeroStep()
	}
	for ; decimal.Compare(n, last) != step.Sign(); n = decimal.Add(n, step) {
		if err := emit(n); err != nil {
			return err
		}
	}
	return nil
}

func timeSeries(c *Call, args []types.Value, emit emitter) (err error) {
	ts, last, step := args[0].(int64), args[1].(int64), args[2].(interval)
	direction := step.Compare(interval{})
	if direction == 0 {
		return errZeroStep()
	}
	for err == nil && cmp.Compare(ts, last) != direction {
		err = emit(ts)
		if err == nil {
			ts, err = step.AddTo(ts, c.zoneOf(0))
		}
	}
	return err
}

// zoneOf returns the zone whose calendar argument i follows.
func (c *Call) zoneOf(i int) *time.Location {
	if c.Args[i].OID == types.TimestampTZ.OID {
		return c.zone()
	}
	return time.UTC
}
