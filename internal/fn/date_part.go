package fn

import (
	"math"

	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/datetime"
	"github.com/probdb/probdb/internal/types/decimal"
)

func declareDateParts(l *library) {
	declareExtraction(l, "date", datePart)
	declareExtraction(l, "time", func(_ *Call, unit datetime.Unit, clock int64) part { return clockPart(unit, clock) })
	declareExtraction(l, "timetz", zonedClockPart)
	declareExtraction(l, "timestamp", timestampPart)
	declareExtraction(l, "timestamptz", timestampPart).stable()
	declareExtraction(l, "interval", intervalPart)
}

// part is a field of a date or time: whole + fraction/per.
type part struct {
	whole, fraction, per int64
	state                partState
}

type partState uint8

const (
	partFinite partState = iota
	partInfinite
	partNull
	partMissing // The type has no such field.
)

func whole[N ~int | ~int64](n N) part { return part{whole: int64(n)} }

// smallNumbers spares extract an allocation for most fields.
var smallNumbers = func() (all [2200]decimal.Decimal) {
	for i := range all {
		all[i].SetInt64(int64(i))
	}
	return all
}()

func (p part) numeric() (types.Value, error) {
	switch {
	case p.state == partNull:
		return nil, nil
	case p.state == partInfinite:
		return decimal.Infinity(p.whole < 0), nil
	case p.per == 0 && uint64(p.whole) < uint64(len(smallNumbers)):
		return &smallNumbers[p.whole], nil
	case p.per == 0:
		return decimal.FromInt(p.whole), nil
	case p.per == datetime.Day:
		fraction, err := decimal.Div(decimal.FromInt(p.fraction), decimal.FromInt(p.per))
		return decimal.Add(decimal.FromInt(p.whole), fraction), err
	}
	scale := 3 + 3*int(bit(p.per == datetime.Second))
	if magnitude(p.whole) < 1<<40 {
		return decimal.New(p.whole*p.per+p.fraction, scale), nil
	}
	return decimal.Add(decimal.FromInt(p.whole), decimal.New(p.fraction, scale)), nil
}

func (p part) float() float64 {
	switch {
	case p.state == partInfinite:
		return math.Inf(int(p.whole))
	case p.per == 0:
		return float64(p.whole)
	case p.per != datetime.Day && magnitude(p.whole) > 1000 && magnitude(p.whole) < 1<<40:
		return float64(p.whole*p.per+p.fraction) / float64(p.per)
	}
	return float64(p.whole) + float64(p.fraction)/float64(p.per)
}

func declareExtraction[T any](l *library, name string, find func(*Call, datetime.Unit, T) part) overloads {
	field := func(c *Call, unitName string, v T) (part, error) {
		unit, _ := remember(c, unitName, parseUnit)
		if unit == 0 {
			return part{}, errUnit(c, unitName, false)
		}
		p := find(c, unit, v)
		if p.state == partMissing {
			return p, errUnit(c, unitName, true)
		}
		return p, nil
	}
	exact := call2(func(c *Call, unit string, v T) (types.Value, error) {
		p, err := field(c, unit, v)
		if err != nil {
			return nil, err
		}
		return p.numeric()
	})
	rounded := nanAsNull(call2(func(c *Call, unit string, v T) (float64, error) {
		p, err := field(c, unit, v)
		if p.state == partNull {
			return math.NaN(), err
		}
		return p.float(), err
	}))
	return append(l.scalar(infix("extract", "text", name, "numeric"), exact),
		l.scalar(infix("date_part", "text", name, "float8"), rounded)...)
}

// infinitePart is infinite for the fields that only grow, and NULL for those that go round.
func infinitePart(unit datetime.Unit, at int64) part {
	if unit >= datetime.UnitYear && unit <= datetime.UnitEpoch || unit == datetime.UnitISOYear ||
		unit == datetime.UnitJulian {
		return part{whole: max(-1, min(at, 1)), state: partInfinite}
	}
	return part{state: partNull}
}

func datePart(c *Call, unit datetime.Unit, date int64) part {
	switch {
	// It is taken at midnight.
	case c.Result.OID == types.Float8.OID && unit <= datetime.UnitHour && datetime.IsFiniteDate(date):
		return part{}
	case unit <= datetime.UnitHour && c.Result.OID != types.Float8.OID, unit >= datetime.UnitZone:
		return part{state: partMissing}
	case !datetime.IsFiniteDate(date):
		return infinitePart(unit, date)
	}
	return calendarPart(unit, date)
}

func calendarPart(unit datetime.Unit, date int64) part {
	switch unit {
	case datetime.UnitEpoch:
		return whole((date - datetime.UnixEpoch) * 86400)
	case datetime.UnitJulian:
		return whole(date - datetime.JulianEpoch)
	case datetime.UnitDayOfWeek:
		return whole(datetime.Weekday(date))
	case datetime.UnitISODayOfWeek:
		return whole((datetime.Weekday(date)+6)%7 + 1)
	case datetime.UnitWeek:
		_, week := datetime.ISOWeek(date)
		return whole(week)
	case datetime.UnitISOYear:
		year, _ := datetime.ISOWeek(date)
		return periodOfYears(year, 1)
	}
	year, month, day := datetime.Civil(date)
	switch unit {
	case datetime.UnitDay:
		return whole(day)
	case datetime.UnitMonth:
		return whole(month)
	case datetime.UnitQuarter:
		return whole((month + 2) / 3)
	case datetime.UnitDayOfYear:
		return whole(date - datetime.DateOf(year, 1, 1) + 1)
	case datetime.UnitYear:
		return periodOfYears(year, 1)
	case datetime.UnitDecade:
		decade, _ := datetime.FloorDiv(int64(year), 10)
		return whole(decade)
	case datetime.UnitCentury:
		return periodOfYears(year, 100)
	case datetime.UnitMillennium:
		return periodOfYears(year, 1000)
	}
	return part{state: partMissing}
}

// periodOfYears numbers periods from 1 in either era, and those BC negatively.
func periodOfYears(year, length int) part {
	if year <= 0 {
		return whole(year/length - 1)
	}
	return whole((year + length - 1) / length)
}

func clockPart(unit datetime.Unit, micros int64) part {
	inMinute := micros % datetime.Minute
	switch unit {
	case datetime.UnitMicrosecond:
		return whole(inMinute)
	case datetime.UnitMillisecond:
		return part{whole: inMinute / datetime.Second * 1000, fraction: inMinute % datetime.Second, per: 1000}
	case datetime.UnitSecond:
		return part{whole: inMinute / datetime.Second, fraction: inMinute % datetime.Second, per: datetime.Second}
	case datetime.UnitMinute:
		return whole(micros % datetime.Hour / datetime.Minute)
	case datetime.UnitHour:
		return whole(micros / datetime.Hour)
	case datetime.UnitEpoch:
		return part{fraction: micros, per: datetime.Second}
	}
	return part{state: partMissing}
}

func zonePart(unit datetime.Unit, offset int) part {
	switch unit {
	case datetime.UnitZoneHour:
		return whole(offset / 3600)
	case datetime.UnitZoneMinute:
		return whole(offset / 60 % 60)
	}
	return whole(offset)
}

func zonedClockPart(_ *Call, unit datetime.Unit, packed int64) part {
	clock, offset := datetime.UnpackTimeTZ(packed)
	switch {
	case unit >= datetime.UnitZone:
		return zonePart(unit, offset)
	case unit == datetime.UnitEpoch:
		clock -= int64(offset) * datetime.Second
	}
	return clockPart(unit, clock)
}

func timestampPart(c *Call, unit datetime.Unit, ts int64) part {
	switch {
	case !datetime.IsFinite(ts):
		return infinitePart(unit, ts)
	case unit == datetime.UnitEpoch:
		return part{
			whole:    ts/datetime.Second - datetime.UnixEpoch*86400,
			fraction: ts % datetime.Second,
			per:      datetime.Second,
		}
	case unit >= datetime.UnitZone && c.Args[1].OID == types.TimestampTZ.OID:
		return zonePart(unit, datetime.Offset(ts, c.zone()))
	}
	date, clock := datetime.Split(datetime.ToLocal(ts, c.zoneOf(1)))
	switch {
	case unit <= datetime.UnitHour:
		return clockPart(unit, clock)
	case unit == datetime.UnitJulian:
		return part{whole: date - datetime.JulianEpoch, fraction: clock, per: datetime.Day}
	}
	return calendarPart(unit, date)
}

func intervalPart(_ *Call, unit datetime.Unit, v interval) part {
	years, months := int64(v.Months/12), int64(v.Months%12)
	switch unit {
	case datetime.UnitDay:
		return whole(int64(v.Days))
	case datetime.UnitMonth:
		return whole(months)
	case datetime.UnitQuarter:
		return whole(months/3 + 1)
	case datetime.UnitYear:
		return whole(years)
	case datetime.UnitDecade:
		return whole(years / 10)
	case datetime.UnitCentury:
		return whole(years / 100)
	case datetime.UnitMillennium:
		return whole(years / 1000)
	case datetime.UnitEpoch:
		const secondsPerYear = 365.25 * 86400
		seconds := years*secondsPerYear + (30*months+int64(v.Days))*86400 + v.Micros/datetime.Second
		return part{whole: seconds, fraction: v.Micros % datetime.Second, per: datetime.Second}
	}
	return clockPart(unit, v.Micros)
}
