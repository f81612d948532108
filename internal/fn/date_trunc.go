package fn

import (
	"math"
	"strings"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types/datetime"
)

func declareDateTruncation(l *library) {
	l.scalar(forEach("timestamp timestamptz", "date_trunc(text, $) $"),
		call2(func(c *Call, name string, ts int64) (int64, error) {
			unit, _ := remember(c, name, parseUnit)
			return truncateTimestamp(c, name, unit, ts, c.zoneOf(1))
		}))[1:].stable()
	l.scalar("date_trunc(text, timestamptz, text) timestamptz",
		call3(func(c *Call, name string, ts int64, zoneName string) (int64, error) {
			zone, err := remember(c, zoneName, datetime.FindZone)
			if err != nil {
				return 0, err
			}
			return truncateTimestamp(c, name, datetime.ParseUnit(name), ts, zone)
		}))
	l.scalar("date_trunc(text, interval) interval", call2(func(c *Call, name string, v interval) (interval, error) {
		if unit := datetime.ParseUnit(name); unit != 0 {
			if v, ok := v.Truncate(unit); ok {
				return v, nil
			}
		}
		return v, errTruncation(c, name)
	}))
	l.scalar(forEach("timestamp timestamptz", "date_bin(interval, $, $) $"), try3(binTimestamp))
}

func parseUnit(name string) (datetime.Unit, error) { return datetime.ParseUnit(name), nil }

func errUnit(c *Call, name string, recognised bool) error {
	if recognised {
		return pgerr.New(pgerr.FeatureNotSupported, "unit %q not supported for type %s", strings.ToLower(name),
			c.Args[1].Bare())
	}
	return errParameter("unit %q not recognized for type %s", strings.ToLower(name), c.Args[1].Bare())
}

func errTruncation(c *Call, name string) error {
	unit := datetime.ParseUnit(name)
	return errUnit(c, name, unit == datetime.UnitWeek || unit >= datetime.UnitZone)
}

func truncateTimestamp(c *Call, name string, unit datetime.Unit, ts int64, zone *time.Location) (int64, error) {
	if unit == 0 || unit > datetime.UnitMillennium {
		return 0, errTruncation(c, name)
	}
	return datetime.Truncate(ts, unit, zone)
}

func binTimestamp(stride interval, ts, origin int64) (int64, error) {
	days, micros := stride.Length()
	switch {
	case !datetime.IsFinite(ts):
		return ts, nil
	case !datetime.IsFinite(origin):
		return 0, errDatetime("origin out of range")
	case stride.Months != 0:
		return 0, pgerr.New(pgerr.FeatureNotSupported,
			"timestamps cannot be binned into intervals containing months or years")
	case stride.Compare(interval{}) <= 0:
		return 0, errDatetime("stride must be greater than zero")
	case days >= math.MaxInt64/datetime.Day || ts-origin > ts != (origin < 0):
		return 0, errDatetime("interval out of range")
	}
	_, excess := datetime.FloorDiv(ts-origin, days*datetime.Day+micros)
	return datetime.Check(ts - excess)
}
