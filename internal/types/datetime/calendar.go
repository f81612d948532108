// Package datetime is PostgreSQL's calendar: dates, times, timestamps,
// intervals and time zones, with their arithmetic and their text formats.
//
// A date counts days, and a timestamp microseconds, from 2000-01-01 in the
// proleptic Gregorian calendar. Years are astronomical: 0 is 1 BC.
package datetime

import (
	"math"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
)

// Lengths of time, in microseconds.
const (
	Second = 1_000_000
	Minute = 60 * Second
	Hour   = 60 * Minute
	Day    = 24 * Hour
)

// The infinite dates and timestamps, which sort before and after all others.
const (
	DatePast   = math.MinInt32
	DateFuture = math.MaxInt32
	Past       = math.MinInt64
	Future     = math.MaxInt64
)

const (
	// UnixEpoch is the date 1970-01-01.
	UnixEpoch = -10957
	// JulianEpoch is Julian day 0, the first date: 4714-11-24 BC.
	JulianEpoch = -2451545

	endDate      = 2145031949 // 5874898-01-01
	endTimestamp = 106751983  // 294277-01-01, as a date
)

// FloorDiv returns a / b rounded down, and the remainder, for positive b.
func FloorDiv(a, b int64) (quotient, rest int64) {
	quotient, rest = a/b, a%b
	if rest < 0 {
		return quotient - 1, rest + b
	}
	return quotient, rest
}

// The calendar repeats every 400 years. Within such an era years are counted
// from March, which puts the leap day last; an era starts on 2000-03-01.
const (
	daysPerEra = 146097
	eraStart   = 60
)

// DateOf returns the date of a day of a month from 1 to 12.
func DateOf(year, month, day int) int64 {
	if month <= 2 {
		year, month = year-1, month+12
	}
	era, y := FloorDiv(int64(year)-2000, 400)
	return eraStart + era*daysPerEra + y*365 + y/4 - y/100 + int64((153*(month-3)+2)/5+day-1)
}

// Civil is the inverse of DateOf.
func Civil(date int64) (year, month, day int) {
	era, d := FloorDiv(date-eraStart, daysPerEra)
	y := (d - d/1460 + d/36524 - d/146096) / 365
	d -= y*365 + y/4 - y/100
	m := (5*d + 2) / 153
	year, month, day = int(2000+era*400+y), int(m+3), int(d-(153*m+2)/5+1)
	if month > 12 {
		return year + 1, month - 12, day
	}
	return year, month, day
}

// DaysIn returns the length of a month from 1 to 12.
func DaysIn(year, month int) int {
	switch {
	case month != 2:
		return 30 + (month+month/8)&1
	case year%4 == 0 && (year%100 != 0 || year%400 == 0):
		return 29
	}
	return 28
}

// ValidDay reports whether the month has such a day.
func ValidDay(year, month, day int) bool {
	return month >= 1 && month <= 12 && day >= 1 && day <= DaysIn(year, month)
}

// Weekday returns a date's day of the week.
func Weekday(date int64) time.Weekday {
	_, day := FloorDiv(date+int64(time.Saturday), 7)
	return time.Weekday(day)
}

// Monday returns the first day of a date's ISO week.
func Monday(date int64) int64 { return date - int64(Weekday(date)+6)%7 }

// ISOWeek returns a date's ISO 8601 year and week.
func ISOWeek(date int64) (year, week int) {
	thursday := Monday(date) + 3
	year, _, _ = Civil(thursday)
	return year, int(thursday-DateOf(year, 1, 1))/7 + 1
}

// YearOfEra returns a year as people write it, and whether it is BC.
func YearOfEra(year int) (n int, bc bool) {
	if year <= 0 {
		return 1 - year, true
	}
	return year, false
}

// IsFiniteDate reports whether a date is neither of the infinities.
func IsFiniteDate(date int64) bool { return date != DatePast && date != DateFuture }

// IsFinite reports whether a timestamp is neither of the infinities.
func IsFinite(ts int64) bool { return ts != Past && ts != Future }

// CheckDate returns a finite date, or an error if it is out of range.
func CheckDate(date int64) (int64, error) {
	if date < JulianEpoch || date >= endDate {
		return 0, errRange("date")
	}
	return date, nil
}

// Check returns a finite timestamp, or an error if it is out of range.
func Check(ts int64) (int64, error) {
	if ts < JulianEpoch*Day || ts >= endTimestamp*Day {
		return 0, errRange("timestamp")
	}
	return ts, nil
}

func errRange(what string) error {
	return pgerr.New(pgerr.DatetimeFieldOverflow, "%s out of range", what)
}

// Split returns a finite timestamp's date and time of day.
func Split(ts int64) (date, clock int64) { return FloorDiv(ts, Day) }

// Join returns the timestamp so many microseconds, of either sign, after a date's midnight.
func Join(date, micros int64) (int64, error) {
	days, clock := Split(micros)
	date += days
	if date < JulianEpoch || date >= endTimestamp {
		return 0, errRange("timestamp")
	}
	return date*Day + clock, nil
}

// Midnight returns the timestamp at which a date, which may be infinite, begins.
func Midnight(date int64) (int64, error) {
	switch {
	case date == DatePast:
		return Past, nil
	case date == DateFuture:
		return Future, nil
	case date >= endTimestamp:
		return 0, pgerr.New(pgerr.DatetimeFieldOverflow, "date out of range for timestamp")
	}
	return date * Day, nil
}

// ToDate returns the date of a timestamp, which may be infinite.
func ToDate(ts int64) int64 {
	switch ts {
	case Past:
		return DatePast
	case Future:
		return DateFuture
	}
	date, _ := Split(ts)
	return date
}

// Clock returns the hours, minutes and remaining microseconds of a length of time.
func Clock(micros int64) (hours, minutes, rest int64) {
	return micros / Hour, micros % Hour / Minute, micros % Minute
}

// RoundTo rounds microseconds, half away from zero, to so many digits of a second.
func RoundTo(micros int64, digits int) int64 {
	if digits < 0 || digits >= 6 || !IsFinite(micros) {
		return micros
	}
	unit := int64(math.Pow10(6 - digits))
	rest := micros % unit
	return micros - rest + 2*rest/unit*unit
}

// FromTime returns the timestamp of an instant, in UTC.
func FromTime(t time.Time) int64 {
	return (t.Unix()+UnixEpoch*86400)*Second + int64(t.Nanosecond()/1000)
}

// ToTime returns the instant of a finite timestamp in UTC.
func ToTime(ts int64) time.Time { return time.Unix(ts/Second-UnixEpoch*86400, ts%Second*1000).UTC() }

// maxOffset bounds, in seconds, the offset of a time with time zone.
const maxOffset = 16 * 3600

// PackTimeTZ returns a time with time zone as one integer that sorts as
// PostgreSQL's do: by the time in UTC, then by the offset, westernmost last.
func PackTimeTZ(clock int64, offset int) int64 {
	offset = min(max(offset, -maxOffset), maxOffset)
	return (clock-int64(offset)*Second)<<17 | int64(maxOffset-offset)
}

// UnpackTimeTZ returns the time of day and its offset in seconds east of UTC.
func UnpackTimeTZ(packed int64) (clock int64, offset int) {
	offset = maxOffset - int(packed&(1<<17-1))
	return packed>>17 + int64(offset)*Second, offset
}
