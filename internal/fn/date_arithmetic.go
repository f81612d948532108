package fn

import (
	"math"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/datetime"
)

func declareDateArithmetic(l *library) {
	commutative := func(name, left, right, result string, b body) overloads {
		return append(l.scalar(infix(name, left, right, result), b),
			l.scalar(infix(name, right, left, result), swapped(b))...)
	}
	shifting := func(from, result string, add func(c *Call, at int64, v interval) (int64, error)) overloads {
		return append(commutative("+", from, "interval", result, call2(add)),
			l.scalar(infix("-", from, "interval", result), call2(func(c *Call, at int64, v interval) (int64, error) {
				v, err := v.Neg()
				if err != nil {
					return 0, err
				}
				return add(c, at, v)
			}))...)
	}
	shifting("timestamp", "timestamp", func(_ *Call, ts int64, v interval) (int64, error) {
		return v.AddTo(ts, time.UTC)
	})
	shifting("timestamptz", "timestamptz", func(c *Call, ts int64, v interval) (int64, error) {
		return v.AddTo(ts, c.zone())
	}).stable()
	shifting("date", "timestamp", func(_ *Call, date int64, v interval) (int64, error) {
		return afterMidnight(date, v)
	})
	shifting("time", "time", func(_ *Call, clock int64, v interval) (int64, error) {
		return wrapClock(clock + v.Micros%datetime.Day), nil
	})
	shifting("timetz", "timetz", func(_ *Call, packed int64, v interval) (int64, error) {
		clock, offset := datetime.UnpackTimeTZ(packed)
		return datetime.PackTimeTZ(wrapClock(clock+v.Micros%datetime.Day), offset), nil
	})
	commutative("+", "date", "int4", "date", try2(addDays))
	commutative("+", "date", "time", "timestamp", try2(func(date, clock int64) (int64, error) {
		return afterMidnight(date, interval{Micros: clock})
	}))
	commutative("+", "date", "timetz", "timestamptz", try2(func(date, packed int64) (int64, error) {
		clock, offset := datetime.UnpackTimeTZ(packed)
		return afterMidnight(date, interval{Micros: clock - int64(offset)*datetime.Second})
	}))
	l.scalar("-(date, int4) date", try2(func(date, days int64) (int64, error) { return addDays(date, -days) }))
	l.scalar("-(date, date) int4", try2(func(a, b int64) (int64, error) {
		if !datetime.IsFiniteDate(a) || !datetime.IsFiniteDate(b) {
			return 0, errDatetime("cannot subtract infinite dates")
		}
		return a - b, nil
	}))
	l.scalar("-(time, time) interval", pure2(func(a, b int64) interval { return interval{Micros: a - b} }))
	l.scalar(forEach("timestamp timestamptz", "-($, $) interval"), try2(datetime.Between))
	l.scalar(forEach("timestamp timestamptz", "age($, $) interval"), call2(func(c *Call, a, b int64) (interval, error) {
		return datetime.Age(datetime.ToLocal(a, c.zoneOf(0)), datetime.ToLocal(b, c.zoneOf(0)))
	}))[1:].stable()
	l.scalar(forEach("timestamp timestamptz", "age($) interval"), call1(func(c *Call, ts int64) (interval, error) {
		today := datetime.ToDate(datetime.ToLocal(c.now(), c.zone()))
		return datetime.Age(today*datetime.Day, datetime.ToLocal(ts, c.zoneOf(0)))
	})).stable()
	l.scalar("isfinite(date) bool", pure1(datetime.IsFiniteDate))
	l.scalar(forEach("timestamp timestamptz", "isfinite($) bool"), pure1(datetime.IsFinite))
	l.scalar("isfinite(interval) bool", pure1(func(interval) bool { return true }))
	const periods = "overlaps($, $, $, $) bool; overlaps($, interval, $, interval) bool; overlaps($, $, $, " +
		"interval) bool; overlaps($, interval, $, $) bool"
	l.scalar(forEach("time timestamp timestamptz", periods), boxedBody(overlaps)).takesNulls().stable()

	l.scalar("+(interval, interval) interval", try2(interval.Add))
	l.scalar("-(interval, interval) interval", try2(subtractIntervals))
	l.scalar("-(interval) interval", try1(interval.Neg))
	commutative("*", "interval", "float8", "interval", try2(interval.Mul))
	l.scalar("/(interval, float8) interval", try2(interval.Div))
	l.scalar("justify_days(interval) interval", try1(interval.JustifyDays))
	l.scalar("justify_hours(interval) interval", try1(interval.JustifyHours))
	l.scalar("justify_interval(interval) interval", try1(interval.Justify))
}

func errDatetime(format string, args ...any) error {
	return pgerr.New(pgerr.DatetimeFieldOverflow, format, args...)
}

func subtractIntervals(v, w interval) (interval, error) {
	w, err := w.Neg()
	if err != nil {
		return w, err
	}
	return v.Add(w)
}

func addDays(date, days int64) (int64, error) {
	if !datetime.IsFiniteDate(date) {
		return date, nil
	}
	return datetime.CheckDate(date + days)
}

func afterMidnight(date int64, v interval) (int64, error) {
	ts, err := datetime.Midnight(date)
	if err != nil {
		return 0, err
	}
	return v.AddTo(ts, time.UTC)
}

// period is a span whose start is known. An end that is not known is not before the start.
type period struct {
	start, end int64
	ends       bool
}

// periodOf returns nil if neither bound is known.
func periodOf(c *Call, start, end types.Value) (*period, error) {
	if length, ok := end.(interval); ok {
		var err error
		if start == nil {
			return nil, nil
		} else if c.Args[0].OID == types.Time.OID {
			end = wrapClock(start.(int64) + length.Micros%datetime.Day)
		} else {
			end, err = length.AddTo(start.(int64), c.zoneOf(0))
			if err != nil {
				return nil, err
			}
		}
	}
	a, hasStart := start.(int64)
	b, hasEnd := end.(int64)
	switch {
	case hasStart && hasEnd:
		return &period{min(a, b), max(a, b), true}, nil
	case hasStart || hasEnd:
		return &period{start: a + b, end: math.MinInt64}, nil
	}
	return nil, nil
}

func overlaps(c *Call, args []types.Value) (types.Value, error) {
	early, err := periodOf(c, args[0], args[1])
	if early == nil {
		return nil, err
	}
	late, err := periodOf(c, args[2], args[3])
	if late == nil {
		return nil, err
	}
	if late.start < early.start {
		early, late = late, early
	}
	switch {
	case early.start < late.start && late.start < early.end:
		return true, nil
	case !early.ends || !late.ends:
		return nil, nil
	}
	return early.start == late.start, nil
}
