package datetime

import (
	"strings"
	"time"
)

// Unit is a length of time or, from UnitEpoch on, another field that extract knows.
type Unit uint8

// The units. The zero Unit is none.
const (
	UnitMicrosecond Unit = iota + 1
	UnitMillisecond
	UnitSecond
	UnitMinute
	UnitHour
	UnitDay
	UnitWeek
	UnitMonth
	UnitQuarter
	UnitYear
	UnitDecade
	UnitCentury
	UnitMillennium
	UnitEpoch
	UnitDayOfWeek
	UnitDayOfYear
	UnitISODayOfWeek
	UnitISOYear
	UnitJulian
	UnitZone
	UnitZoneHour
	UnitZoneMinute
)

var unitsByName = func() map[string]Unit {
	byName := map[string]Unit{}
	for unit, names := range map[Unit]string{
		UnitMicrosecond: "microsecond microseconds us usec usecs usecond useconds",
		UnitMillisecond: "millisecond milliseconds ms msec msecs msecond mseconds",
		UnitSecond:      "second seconds s sec secs",
		UnitMinute:      "minute minutes m min mins",
		UnitHour:        "hour hours h hr hrs",
		UnitDay:         "day days d",
		UnitWeek:        "week weeks w",
		UnitMonth:       "month months mon mons",
		UnitQuarter:     "quarter qtr",
		UnitYear:        "year years y yr yrs",
		UnitDecade:      "decade decades dec decs",
		UnitCentury:     "century centuries c cent",
		UnitMillennium:  "millennium millennia mil mils",
		UnitEpoch:       "epoch", UnitDayOfWeek: "dow", UnitDayOfYear: "doy", UnitISODayOfWeek: "isodow",
		UnitISOYear: "isoyear", UnitJulian: "julian j jd",
		UnitZone: "timezone", UnitZoneHour: "timezone_hour timezone_h", UnitZoneMinute: "timezone_minute timezone_m",
	} {
		for name := range strings.FieldsSeq(names) {
			byName[name] = unit
		}
	}
	return byName
}()

// ParseUnit returns the unit with the given name or abbreviation, or 0.
func ParseUnit(name string) Unit { return unitsByName[strings.ToLower(name)] }

// size returns the unit's length in microseconds up to UnitHour, then in days
// up to UnitWeek, then in months.
func (u Unit) size() int64 {
	return [...]int64{0, 1, 1000, Second, Minute, Hour, 1, 7, 1, 3, 12, 120, 1200, 12000}[u]
}

// Truncate drops what is smaller than the unit, and reports whether intervals have that unit.
func (v Interval) Truncate(unit Unit) (Interval, bool) {
	switch {
	case unit == UnitWeek || unit > UnitMillennium:
		return v, false
	case unit <= UnitHour:
		v.Micros -= v.Micros % unit.size()
	case unit == UnitDay:
		v.Micros = 0
	default:
		v = Interval{Months: v.Months - v.Months%int32(unit.size())}
	}
	return v, true
}

// Truncate returns the start, in the zone, of the unit (up to UnitMillennium) that holds ts.
func Truncate(ts int64, unit Unit, zone *time.Location) (int64, error) {
	if !IsFinite(ts) {
		return ts, nil
	}
	date, clock := Split(ToLocal(ts, zone))
	switch {
	case unit <= UnitHour:
		return ts - clock%unit.size(), nil
	case unit == UnitWeek:
		date = Monday(date)
	case unit > UnitWeek:
		year, month, _ := Civil(date)
		months := int64(12*year + month - 1)
		first := int64(0)
		if unit >= UnitCentury { // Centuries begin in years that end in 1.
			first = 12
		}
		_, excess := FloorDiv(months-first, unit.size())
		y, m := FloorDiv(months-excess, 12)
		date = DateOf(int(y), int(m)+1, 1)
	}
	return instant(date, 0, zone)
}
