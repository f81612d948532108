package picture

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types/datetime"
)

// moment is the fields of a timestamp or an interval.
type moment struct {
	year, month, day, dayOfYear int
	date, clock                 int64
	offset                      int
	zone                        string
	isInterval                  bool
}

// Timestamp fills the picture in for a finite timestamp. The zone is nil for one without time zone.
func (p Date) Timestamp(ts int64, zone *time.Location) string {
	var m moment
	if zone != nil {
		m.offset, m.zone = datetime.Offset(ts, zone), datetime.Abbreviation(ts, zone)
	}
	m.date, m.clock = datetime.Split(ts + int64(m.offset)*datetime.Second)
	m.year, m.month, m.day = datetime.Civil(m.date)
	m.dayOfYear = int(m.date-datetime.DateOf(m.year, 1, 1)) + 1
	return p.write(&m)
}

var calendarFields = strings.Fields("A.D. AD B.C. BC DAY DY D ID MONTH MON OF TZ TZH TZM")

// Interval fills the picture in for an interval.
func (p Date) Interval(v datetime.Interval) (string, error) {
	if slices.ContainsFunc(p, func(item dateItem) bool { return slices.Contains(calendarFields, item.field) }) {
		return "", pgerr.New(pgerr.InvalidDatetimeFormat, "invalid format specification for an interval value").
			WithHint("Intervals are not tied to specific calendar dates.")
	}
	months, days := int(v.Months), int(v.Days)
	return p.write(&moment{
		year:       months / 12,
		month:      months % 12,
		day:        days,
		dayOfYear:  30*months + days,
		clock:      v.Micros,
		isInterval: true,
	}), nil
}

func (p Date) write(m *moment) string {
	out := make([]byte, 0, 32)
	for _, item := range p {
		if item.field == "" {
			out = append(out, item.written...)
			continue
		}
		n, width, ok := m.number(item.field)
		if !ok {
			out = append(out, m.word(item)...)
			continue
		}
		if n < 0 {
			out, n = append(out, '-'), -n
			if item.field[0] == 'D' { // Days count the sign in their width.
				width--
			}
		}
		digits := strconv.Itoa(n)
		for i := len(digits); i < width && (!item.fill || isFraction(item.field)); i++ {
			out = append(out, '0')
		}
		out = append(out, digits...)
		if item.ordinal != "" {
			out = append(out, inCaseOf(item.ordinal, ordinalSuffix(digits))...)
		}
	}
	return string(out)
}

func isFraction(field string) bool { return fractionDigits(field) > 0 }

// fractionDigits returns how many places of a second a field has.
func fractionDigits(field string) int {
	switch {
	case field == "MS":
		return 3
	case field == "US":
		return 6
	case strings.HasPrefix(field, "FF"):
		return int(field[2] - '0')
	}
	return 0
}

func power10(n int) int { return int(math.Pow10(n)) }

func (m *moment) writtenYear(year int) int {
	if !m.isInterval {
		year, _ = datetime.YearOfEra(year)
	}
	return year
}

// number returns a numeric field's value and the width that zeros pad it to.
func (m *moment) number(field string) (n, width int, ok bool) {
	clock := int(m.clock)
	switch field {
	case "HH24":
		return clock / datetime.Hour, 2, true
	case "HH", "HH12":
		n = clock / datetime.Hour % 12
		if n == 0 {
			n = 12
		}
		return n, 2, true
	case "MI":
		return clock / datetime.Minute % 60, 2, true
	case "SS":
		return clock / datetime.Second % 60, 2, true
	case "SSSS", "SSSSS":
		return clock / datetime.Second, 0, true
	case "YYYY":
		return m.writtenYear(m.year), 4, true
	case "YYY", "YY", "Y":
		return m.writtenYear(m.year) % power10(len(field)), len(field), true
	case "CC":
		return m.century(), 2, true
	case "MM":
		return m.month, 2, true
	case "Q":
		return (m.month-1)/3 + 1, 0, m.month != 0
	case "DD":
		return m.day, 2, true
	case "DDD":
		return m.dayOfYear, 3, true
	case "D":
		return int(datetime.Weekday(m.date)) + 1, 0, true
	case "W":
		return (m.day-1)/7 + 1, 0, true
	case "WW":
		return (m.dayOfYear-1)/7 + 1, 2, true
	case "J":
		return int(m.date - datetime.JulianEpoch), 0, true
	case "ID", "IDDD", "IW", "IYYY", "IYY", "IY", "I":
		n, width = m.isoNumber(field)
		return n, width, true
	}
	width = fractionDigits(field)
	return clock % datetime.Second / power10(6-width), width, width > 0
}

func (m *moment) century() int {
	switch {
	case m.isInterval:
		return m.year / 100
	case m.year <= 0:
		return m.year/100 - 1
	}
	return (m.year + 99) / 100
}

func (m *moment) isoNumber(field string) (n, width int) {
	year, week := datetime.ISOWeek(m.date)
	day := int(m.date-datetime.Monday(m.date)) + 1
	switch field {
	case "ID":
		return day, 0
	case "IDDD":
		return 7*(week-1) + day, 3
	case "IW":
		return week, 2
	case "IYYY":
		return m.writtenYear(year), 4
	}
	return m.writtenYear(year) % power10(len(field)), len(field)
}

// either returns the second word of a pair if chosen, with dots if the field has them.
func either(field, first, second string, chosen bool) string {
	if chosen {
		first = second
	}
	if strings.Contains(field, ".") {
		return first[:1] + "." + first[1:] + "."
	}
	return first
}

func (m *moment) word(item dateItem) string {
	word, width, sign := "", 0, "+"
	if m.offset < 0 {
		sign = "-"
	}
	minutes := max(m.offset, -m.offset) / 60
	switch item.field {
	case "AM", "PM", "A.M.", "P.M.":
		word = either(item.field, "AM", "PM", m.clock/datetime.Hour%24 >= 12)
	case "AD", "BC", "A.D.", "B.C.":
		word = either(item.field, "AD", "BC", m.year <= 0)
	case "MONTH":
		word, width = time.Month(m.month).String(), 9
	case "MON":
		word = time.Month(m.month).String()[:3]
	case "DAY":
		word, width = datetime.Weekday(m.date).String(), 9
	case "DY":
		word = datetime.Weekday(m.date).String()[:3]
	case "RM":
		word, width = romanMonth(m), 4
	case "TZ":
		word = m.zone
	case "TZH":
		word = fmt.Sprintf("%s%02d", sign, minutes/60)
	case "TZM":
		word = fmt.Sprintf("%02d", minutes%60)
	case "OF":
		word = string(datetime.AppendOffset(nil, m.offset/60*60))
	case "Y,YYY":
		word = fmt.Sprintf("%d,%03d", m.writtenYear(m.year)/1000, m.writtenYear(m.year)%1000)
	}
	if !item.fill && word != "" {
		word += strings.Repeat(" ", max(0, width-len(word)))
	}
	return inCaseOf(item.written, word)
}

// romanMonth counts a negative interval's months back from XII, and takes whole years as XII, or I if negative.
func romanMonth(m *moment) string {
	switch {
	case m.month > 0:
		return roman(m.month)
	case m.month < 0:
		return roman(13 + m.month)
	case m.year > 0:
		return roman(12)
	case m.year < 0:
		return roman(1)
	}
	return ""
}
