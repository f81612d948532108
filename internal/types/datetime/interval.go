package datetime

import (
	"cmp"
	"math"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
)

// Interval is a span of time, in PostgreSQL's three independent units.
type Interval struct {
	Months, Days int32
	Micros       int64
}

// Fields is the set of units in a type such as INTERVAL DAY TO SECOND, as its modifier encodes it.
type Fields int32

// The members of Fields.
const (
	FieldMonth  Fields = 1 << 1
	FieldYear   Fields = 1 << 2
	FieldDay    Fields = 1 << 3
	FieldHour   Fields = 1 << 10
	FieldMinute Fields = 1 << 11
	FieldSecond Fields = 1 << 12
	AllFields   Fields = 0x7fff
)

// smallest returns the last unit of the set.
func (f Fields) smallest() Unit {
	switch {
	case f&FieldSecond != 0:
		return UnitSecond
	case f&FieldMinute != 0:
		return UnitMinute
	case f&FieldHour != 0:
		return UnitHour
	case f&FieldDay != 0:
		return UnitDay
	case f&FieldMonth != 0:
		return UnitMonth
	}
	return UnitYear
}

// Fit drops the units that are smaller than the fields, and rounds to so many digits of a second.
func (v Interval) Fit(fields Fields, digits int) Interval {
	if unit := fields.smallest(); unit != UnitSecond {
		v, _ = v.Truncate(unit)
	}
	v.Micros = RoundTo(v.Micros, digits)
	return v
}

// NewInterval returns an interval, or an error if a part is out of range.
func NewInterval(months, days, micros int64) (Interval, error) {
	if months != int64(int32(months)) || days != int64(int32(days)) {
		return Interval{}, errRange("interval")
	}
	return Interval{int32(months), int32(days), micros}, nil
}

// Length returns the span in days and microseconds of a day, at 30 days a month.
func (v Interval) Length() (days, micros int64) {
	days, micros = Split(v.Micros)
	return days + int64(v.Days) + 30*int64(v.Months), micros
}

// Compare orders intervals by their Length.
func (v Interval) Compare(w Interval) int {
	vDays, vMicros := v.Length()
	wDays, wMicros := w.Length()
	return cmp.Or(cmp.Compare(vDays, wDays), cmp.Compare(vMicros, wMicros))
}

// Add returns v + w.
func (v Interval) Add(w Interval) (Interval, error) {
	micros := v.Micros + w.Micros
	if micros < v.Micros != (w.Micros < 0) {
		return Interval{}, errRange("interval")
	}
	return NewInterval(int64(v.Months)+int64(w.Months), int64(v.Days)+int64(w.Days), micros)
}

// Neg returns -v.
func (v Interval) Neg() (Interval, error) {
	if v.Micros == math.MinInt64 {
		return Interval{}, errRange("interval")
	}
	return NewInterval(-int64(v.Months), -int64(v.Days), -v.Micros)
}

// Mul returns v * x.
func (v Interval) Mul(x float64) (Interval, error) {
	return fromFractions(float64(v.Months)*x, float64(v.Days)*x, float64(v.Micros)*x)
}

// Div returns v / x.
func (v Interval) Div(x float64) (Interval, error) {
	if x == 0 {
		return Interval{}, pgerr.New(pgerr.DivisionByZero, "division by zero")
	}
	return fromFractions(float64(v.Months)/x, float64(v.Days)/x, float64(v.Micros)/x)
}

// fromFractions carries the fraction of each unit down into the next.
func fromFractions(months, days, micros float64) (Interval, error) {
	tidy := func(x float64) float64 { return math.RoundToEven(x*1e6) / 1e6 }
	months, monthPart := math.Modf(months)
	days, dayPart := math.Modf(days)
	extraDays, extraPart := math.Modf(tidy(monthPart * 30))
	seconds := tidy((dayPart + extraPart) * 86400)
	carry := math.Trunc(seconds / 86400)
	micros = math.RoundToEven(micros + float64((seconds-carry*86400)*Second))
	if !(math.Abs(months) < 1<<32 && math.Abs(days) < 1<<32 && micros >= -(1<<63) && micros < 1<<63) {
		return Interval{}, errRange("interval")
	}
	return NewInterval(int64(months), int64(days+extraDays+carry), int64(micros))
}

// borrow moves one big unit into the small ones if their signs differ.
func borrow(big, small, ratio int64) (int64, int64) {
	switch {
	case big > 0 && small < 0:
		return big - 1, small + ratio
	case big < 0 && small > 0:
		return big + 1, small - ratio
	}
	return big, small
}

// JustifyHours counts each 24 hours as a day.
func (v Interval) JustifyHours() (Interval, error) {
	days, micros := borrow(int64(v.Days)+v.Micros/Day, v.Micros%Day, Day)
	return NewInterval(int64(v.Months), days, micros)
}

// JustifyDays counts each 30 days as a month.
func (v Interval) JustifyDays() (Interval, error) {
	months, days := borrow(int64(v.Months)+int64(v.Days/30), int64(v.Days%30), 30)
	return NewInterval(months, days, v.Micros)
}

// Justify counts days and months, and gives every part the same sign.
func (v Interval) Justify() (Interval, error) {
	days, micros := v.Length()
	days, micros = borrow(days, micros, Day)
	return NewInterval(days/30, days%30, micros)
}

// AddTo returns ts + v. Months and days follow the zone's calendar.
func (v Interval) AddTo(ts int64, zone *time.Location) (_ int64, err error) {
	if !IsFinite(ts) {
		return ts, nil
	}
	if v.Months != 0 {
		date, clock := Split(ToLocal(ts, zone))
		ts, err = instant(addMonths(date, v.Months), clock, zone)
		if err != nil {
			return 0, err
		}
	}
	if v.Days != 0 {
		date, clock := Split(ToLocal(ts, zone))
		ts, err = instant(date+int64(v.Days), clock, zone)
		if err != nil {
			return 0, err
		}
	}
	date, clock := Split(ts)
	return Join(date+v.Micros/Day, clock+v.Micros%Day)
}

func instant(date, clock int64, zone *time.Location) (int64, error) {
	local, err := Join(date, clock)
	if err != nil {
		return 0, err
	}
	return FromLocal(local, zone)
}

func addMonths(date int64, months int32) int64 {
	year, month, day := Civil(date)
	years, rest := FloorDiv(int64(month-1)+int64(months), 12)
	year, month = year+int(years), int(rest)+1
	return DateOf(year, month, min(day, DaysIn(year, month)))
}

// Between returns a - b in days and microseconds.
func Between(a, b int64) (Interval, error) {
	if !IsFinite(a) || !IsFinite(b) {
		return Interval{}, pgerr.New(pgerr.DatetimeFieldOverflow, "cannot subtract infinite timestamps")
	}
	if a-b > a != (b < 0) {
		return Interval{}, errRange("interval")
	}
	return Interval{Micros: a - b}.JustifyHours()
}

// Age returns a - b, for local timestamps, in calendar months, days and microseconds.
func Age(a, b int64) (Interval, error) {
	if !IsFinite(a) || !IsFinite(b) {
		return Interval{}, errRange("timestamp")
	}
	lateDate, lateClock := Split(max(a, b))
	earlyDate, earlyClock := Split(min(a, b))
	lateYear, lateMonth, lateDay := Civil(lateDate)
	year, month, day := Civil(earlyDate)
	v := Interval{int32(12*(lateYear-year) + lateMonth - month), int32(lateDay - day), lateClock - earlyClock}
	if v.Micros < 0 {
		v.Days, v.Micros = v.Days-1, v.Micros+Day
	}
	if v.Days < 0 {
		v.Months, v.Days = v.Months-1, v.Days+int32(DaysIn(year, month))
	}
	if a < b {
		return v.Neg()
	}
	return v, nil
}
