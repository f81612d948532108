package fn

import (
	"time"

	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/datetime"
)

type interval = types.Interval

// now returns the start of the transaction.
func (c *Call) now() int64 {
	if f := c.format(); f != nil && !f.Now.IsZero() {
		return datetime.FromTime(f.Now)
	}
	return datetime.FromTime(time.Now())
}

func dateToInstant(c *Call, date int64) (int64, error) {
	local, err := datetime.Midnight(date)
	if err != nil {
		return 0, err
	}
	return datetime.FromLocal(local, c.zone())
}

// localTime returns the timestamp that a zone's clocks show at an instant.
func localTime(ts int64, zone *time.Location) (int64, error) {
	if !datetime.IsFinite(ts) {
		return ts, nil
	}
	return datetime.Check(datetime.ToLocal(ts, zone))
}

// timeOfDay is NULL for an infinite timestamp.
func timeOfDay(ts int64) types.Value {
	if !datetime.IsFinite(ts) {
		return nil
	}
	return wrapClock(ts)
}

func wrapClock(micros int64) int64 {
	_, clock := datetime.Split(micros)
	return clock
}
