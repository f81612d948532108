package fn

import (
	"math"
	"time"

	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/datetime"
)

func declareDateMakers(l *library) {
	const day, clock = "year int4, month int4, mday int4", "hour int4, min int4, sec float8"
	l.scalar("make_date(year int4, month int4, day int4) date", try3(makeDate))
	l.scalar("make_time("+clock+") time", try3(makeTime))
	l.scalar("make_timestamp("+day+", "+clock+") timestamp", boxedBody(makeTimestamp))
	l.scalar("make_timestamptz("+day+", "+clock+") timestamptz; make_timestamptz("+day+", "+clock+
		", timezone text) timestamptz",
		boxedBody(makeTimestamp)).stable()
	l.scalar("make_interval(years int4 = 0, months int4 = 0, weeks int4 = 0, days int4 = 0, hours int4 = 0, mins "+
		"int4 = 0, secs float8 = 0) interval",
		boxedBody(makeInterval))
	l.scalar("to_timestamp(float8) timestamptz", try1(fromEpoch))
	declareZoneShifts(l, "text", datetime.FindZone)
	declareZoneShifts(l, "interval", func(v interval) (*time.Location, error) {
		if v.Months != 0 || v.Days != 0 || max(v.Micros, -v.Micros) > 7*datetime.Day || v.Micros == math.MinInt64 {
			return nil, errParameter("interval time zone must not include months or days")
		}
		return time.FixedZone("", int(v.Micros/datetime.Second)), nil
	})
}

// declareZoneShifts declares AT TIME ZONE for one way of naming the zone.
func declareZoneShifts[Z comparable](l *library, name string, find func(Z) (*time.Location, error)) {
	shifting := func(from, to string, shift func(c *Call, at int64, zone *time.Location) (int64, error)) overloads {
		return l.scalar(infix("timezone", name, from, to), call2(func(c *Call, named Z, at int64) (int64, error) {
			zone, err := remember(c, named, find)
			if err != nil {
				return 0, err
			}
			return shift(c, at, zone)
		}))
	}
	shifting("timestamp", "timestamptz", func(_ *Call, ts int64, zone *time.Location) (int64, error) {
		return datetime.FromLocal(ts, zone)
	})
	shifting("timestamptz", "timestamp", func(_ *Call, ts int64, zone *time.Location) (int64, error) {
		return localTime(ts, zone)
	})
	shifting("timetz", "timetz", func(c *Call, packed int64, zone *time.Location) (int64, error) {
		clock, from := datetime.UnpackTimeTZ(packed)
		to := datetime.Offset(c.now(), zone)
		if max(to, -to) >= 16*3600 {
			return 0, errParameter("time zone displacement out of range")
		}
		return datetime.PackTimeTZ(wrapClock(clock+int64(to-from)*datetime.Second), to), nil
	}).stable()
}

// makeDate takes a negative year to be BC.
func makeDate(year, month, day int64) (int64, error) {
	y := int(year + bit(year < 0))
	if year == 0 || month < 1 || month > 12 || !datetime.ValidDay(y, int(month), int(day)) {
		return 0, errDatetime("date field value out of range: %d-%02d-%02d", year, month, day)
	}
	return datetime.CheckDate(datetime.DateOf(y, int(month), int(day)))
}

func makeTime(hour, minute int64, second float64) (int64, error) {
	clock := hour*datetime.Hour + minute*datetime.Minute + int64(math.RoundToEven(second*datetime.Second))
	if hour < 0 || hour > 24 || minute < 0 || minute > 59 || !(second >= 0 && second <= 60) || clock > datetime.Day {
		return 0, errDatetime("time field value out of range: %d:%02d:%02g", hour, minute, second)
	}
	return clock, nil
}

func makeTimestamp(c *Call, args []types.Value) (types.Value, error) {
	date, err := makeDate(args[0].(int64), args[1].(int64), args[2].(int64))
	if err != nil {
		return nil, err
	}
	clock, err := makeTime(args[3].(int64), args[4].(int64), args[5].(float64))
	if err != nil {
		return nil, err
	}
	local, err := datetime.Join(date, clock)
	if err != nil || c.Result.OID == types.Timestamp.OID {
		return local, err
	}
	zone := c.zone()
	if len(args) > 6 {
		zone, err = remember(c, args[6].(string), writtenZone)
		if err != nil {
			return nil, err
		}
	}
	return datetime.FromLocal(local, zone)
}

// writtenZone reads a zone as a timestamp's text has it, where +02 lies east.
func writtenZone(name string) (*time.Location, error) {
	if name != "" && name[0]-'0' <= 9 {
		return nil, errParameter("invalid input syntax for type numeric time zone: %q", name).
			WithHint(`Numeric time zones must have "-" or "+" as first character.`)
	}
	if name == "" || name[0] != '+' && name[0] != '-' {
		return datetime.FindZone(name)
	}
	_, offset, err := datetime.ParseTime("00:00"+name, datetime.Context{Zone: time.UTC}, "time with time zone")
	if err != nil {
		return nil, errParameter("time zone %q not recognized", name)
	}
	return time.FixedZone("", offset), nil
}

func makeInterval(_ *Call, args []types.Value) (types.Value, error) {
	part := func(i int) int64 { return args[i].(int64) }
	micros := math.RoundToEven(args[6].(float64) * datetime.Second)
	whole := part(4)*datetime.Hour + part(5)*datetime.Minute
	if !(math.Abs(micros) < 1<<63 && math.Abs(micros+float64(whole)) < 1<<63) {
		return nil, errDatetime("interval out of range")
	}
	return datetime.NewInterval(12*part(0)+part(1), 7*part(2)+part(3), whole+int64(micros))
}

func fromEpoch(seconds float64) (int64, error) {
	micros := math.RoundToEven((seconds + datetime.UnixEpoch*86400) * datetime.Second)
	switch {
	case math.IsInf(seconds, 1):
		return datetime.Future, nil
	case math.IsInf(seconds, -1):
		return datetime.Past, nil
	case !(math.Abs(micros) < 1<<63):
		return 0, errDatetime("timestamp out of range: \"%g\"", seconds)
	}
	return datetime.Check(int64(micros))
}
