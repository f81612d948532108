package picture

import (
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types/datetime"
)

// Reading is the date and time that a text names.
type Reading struct {
	Date, Clock int64
	zone        *time.Location // Nil unless the text has an offset.
}

// Instant returns the reading as a timestamptz, in the given zone unless it has its own.
func (r Reading) Instant(zone *time.Location) (int64, error) {
	local, err := datetime.Join(r.Date, r.Clock)
	if err != nil {
		return 0, err
	}
	if r.zone != nil {
		zone = r.zone
	}
	return datetime.FromLocal(local, zone)
}

// numericFields gives the part of a date that a field sets, and its digits when another number follows at once.
var numericFields = map[string]struct {
	part  string
	width int
}{
	"HH": {"hour", 2}, "HH12": {"hour", 2}, "HH24": {"hour", 2}, "MI": {"minute", 2}, "SS": {"second", 2},
	"SSSS": {"seconds", 4}, "SSSSS": {"seconds", 5}, "MS": {"millis", 3}, "US": {"micros", 6},
	"FF1": {"micros", 1}, "FF2": {"micros", 2}, "FF3": {"micros", 3}, "FF4": {"micros", 4}, "FF5": {"micros", 5},
	"FF6":  {"micros", 6},
	"YYYY": {"year", 4}, "YYY": {"year", 3}, "YY": {"year", 2}, "Y": {"year", 1},
	"IYYY": {"year", 4}, "IYY": {"year", 3}, "IY": {"year", 2}, "I": {"year", 1},
	"MM": {"month", 2}, "DD": {"day", 2}, "DDD": {"dayOfYear", 3}, "IDDD": {"dayOfYear", 3}, "D": {"weekday", 1},
	"ID": {"weekday", 1},
	"WW": {"week", 2}, "IW": {"week", 2}, "W": {"weekOfMonth", 1}, "Q": {"quarter", 1}, "J": {"julian", 1},
	"TZH": {"zoneHour", 2}, "TZM": {"zoneMinute", 2},
}

var monthNames, dayNames, romanMonths = func() (months, days, numerals []string) {
	for i := range 12 {
		months, numerals = append(months, time.Month(i+1).String()), append(numerals, roman(i+1))
	}
	for i := range 7 {
		days = append(days, time.Weekday(i).String())
	}
	return months, days, numerals
}()

type dateReader struct {
	rest              string
	parts             map[string]int
	exact             bool // FX: white space is not skipped.
	twelveHours, west bool
	isoWeeks, civil   bool
	skippedMinus      bool // A separator has just taken what may be a sign.
}

// Read finds the picture's fields in text, as leniently as PostgreSQL does.
func (p Date) Read(text string) (Reading, error) {
	r := dateReader{rest: text, parts: map[string]int{}}
	spare := 0 // White space that was skipped and that literals may stand for.
	for i, item := range p {
		if !r.exact && item.field != "FX" && (item.field != "" || i == 0) {
			spare += r.skipSpace()
		}
		if r.rest == "" {
			break
		}
		if item.field == "" {
			spare = r.literal(item, spare)
			continue
		}
		if err := r.field(item, p[i+1:]); err != nil {
			return Reading{}, err
		}
		r.skippedMinus = false
		if !r.exact {
			spare = r.skipSpace()
		}
	}
	return r.reading(text)
}

func (r *dateReader) skipSpace() int {
	before := len(r.rest)
	r.rest = strings.TrimLeft(r.rest, " \t\n\r")
	return before - len(r.rest)
}

func isSeparator(b byte) bool { return b < 0x7f && b-'0' > 9 && b|0x20-'a' > 25 }

func (r *dateReader) literal(item dateItem, spare int) int {
	_, size := utf8.DecodeRuneInString(r.rest)
	switch {
	case r.exact:
	case !item.quoted && isSeparator(item.written[0]):
		if !isSeparator(r.rest[0]) {
			r.skippedMinus = r.skippedMinus && spare > 1
			return spare - 1
		}
		r.skippedMinus = r.rest[0] == '-' && spare > 0
	case spare > 0:
		return spare - 1
	}
	r.rest = r.rest[size:]
	return spare
}

func errFormat(format string, args ...any) *pgerr.Error {
	return pgerr.New(pgerr.InvalidDatetimeFormat, format, args...)
}

func (r *dateReader) set(item dateItem, part string, n int) error {
	if old := r.parts[part]; old != 0 && old != n {
		return errFormat("conflicting values for %q field in formatting string", item.written)
	}
	r.parts[part] = n
	return nil
}

func (r *dateReader) field(item dateItem, following Date) error {
	switch field := item.field; field {
	case "FX":
		r.exact = true
		return nil
	case "AM", "PM", "A.M.", "P.M.":
		r.twelveHours = true
		return r.name(item, "half", []string{either(field, "AM", "PM", false), either(field, "AM", "PM", true)}, 4)
	case "AD", "BC", "A.D.", "B.C.":
		return r.name(item, "era", []string{either(field, "AD", "BC", false), either(field, "AD", "BC", true)}, 4)
	case "MONTH":
		return r.name(item, "month", monthNames, 9)
	case "MON":
		return r.name(item, "month", monthNames, 3)
	case "RM":
		return r.name(item, "month", romanMonths, 4)
	case "DAY":
		return r.name(item, "dayName", dayNames, 9)
	case "DY":
		return r.name(item, "dayName", dayNames, 3)
	case "TZH":
		r.west = r.rest[0] == '-' || r.skippedMinus && r.rest[0] != '+'
		r.rest = strings.TrimLeft(r.rest, "+- ")
	case "HH", "HH12":
		r.twelveHours = true
	case "YYYY", "YYY", "YY", "Y", "MM", "DD", "DDD", "D", "WW", "W":
		r.civil = true
	case "IYYY", "IYY", "IY", "I", "IW", "IDDD", "ID":
		r.isoWeeks = true
	}
	if numericFields[item.field].part == "" {
		return pgerr.New(pgerr.FeatureNotSupported, "formatting field %q is only supported in to_char", item.written)
	}
	packed := len(following) > 0 && (numericFields[following[0].field].part != "" && following[0].field != "TZH" ||
		following[0].written[0]-'0' < 10)
	return r.number(item, packed && !item.fill && item.ordinal == "")
}

// name reads the longest of the names, cut to a length, and sets a part to its number from 1.
func (r *dateReader) name(item dateItem, part string, names []string, length int) error {
	found, size := 0, 0
	for i, name := range names {
		name = name[:min(length, len(name))]
		if len(name) > size && strings.EqualFold(r.rest[:min(len(name), len(r.rest))], name) {
			found, size = i+1, len(name)
		}
	}
	if found == 0 {
		return errFormat("invalid value %.9q for %q", r.rest, item.written)
	}
	r.rest = r.rest[size:]
	return r.set(item, part, found)
}

func (r *dateReader) number(item dateItem, packed bool) error {
	spec := numericFields[item.field]
	r.skipSpace()
	text := r.rest
	if packed {
		text = text[:min(spec.width, len(text))]
	}
	text = text[:len(text)-len(strings.TrimLeft(strings.TrimPrefix(strings.TrimPrefix(text, "+"), "-"), "0123456789"))]
	if strings.Trim(text, "+-") == "" || packed && len(text) < spec.width {
		return errFormat("invalid value %.*q for %q", spec.width, r.rest, item.written)
	}
	wide, err := strconv.ParseInt(text, 10, 32)
	if err != nil {
		return pgerr.New(pgerr.DatetimeFieldOverflow, "value for %q in source string is out of range", item.written)
	}
	r.rest = r.rest[min(len(text)+len(item.ordinal), len(r.rest)):]
	n := int(wide)
	switch {
	case spec.part == "millis":
		n *= power10(max(0, 3-len(text)))
	case spec.part == "micros":
		n *= power10(max(0, 6-len(text)))
		if spec.width < 6 {
			n = int(datetime.RoundTo(int64(n), spec.width))
		}
	case spec.part == "year" && spec.width < 4 && len(text) < 4: // It is the nearest to 2020.
		switch {
		case n < 70 || n >= 100 && n < 520:
			n += 2000
		case n < 100:
			n += 1900
		default:
			n += 1000
		}
	}
	return r.set(item, spec.part, n)
}

func (r *dateReader) reading(text string) (Reading, error) {
	hour, minute, second := r.parts["hour"], r.parts["minute"], r.parts["second"]
	micros := r.parts["millis"]*1000 + r.parts["micros"]
	if seconds := r.parts["seconds"]; seconds != 0 {
		hour, minute, second = seconds/3600, seconds/60%60, seconds%60
	}
	switch {
	case r.isoWeeks && r.civil:
		return Reading{}, errFormat("invalid combination of date conventions").
			WithHint("Do not mix Gregorian and ISO week date conventions in a formatting template.")
	case r.twelveHours && (hour < 1 || hour > 12):
		return Reading{}, errFormat(`hour "%d" is invalid for the 12-hour clock`, hour).
			WithHint("Use the 24-hour clock, or give an hour between 1 and 12.")
	case r.twelveHours:
		hour = hour%12 + 12*(r.parts["half"]/2)
	}
	date, ok := r.date()
	if !ok || uint(hour) > 23 || uint(minute) > 59 || uint(second) > 59 || uint(micros) > datetime.Second {
		return Reading{}, pgerr.New(pgerr.DatetimeFieldOverflow, "date/time field value out of range: %q", text)
	}
	reading := Reading{
		Date:  date,
		Clock: int64(hour*datetime.Hour + minute*datetime.Minute + second*datetime.Second + micros),
	}
	hours, hasHours := r.parts["zoneHour"]
	if _, hasMinutes := r.parts["zoneMinute"]; hasHours || hasMinutes {
		if hours > 15 || uint(r.parts["zoneMinute"]) > 59 {
			return Reading{}, pgerr.New(pgerr.InvalidTimeZoneDisplacementValue,
				"time zone displacement out of range: %q", text)
		}
		offset := 3600*hours + 60*r.parts["zoneMinute"]
		if r.west {
			offset = -offset
		}
		reading.zone = time.FixedZone("", offset)
	}
	_, err := datetime.CheckDate(date)
	return reading, err
}

// date takes a month or a day that is missing, or 0, to be the first.
func (r *dateReader) date() (int64, bool) {
	year, month, day := r.parts["year"], r.parts["month"], r.parts["day"]
	if r.parts["era"] == 2 {
		year = -year
	}
	if year < 0 {
		year++
	}
	dayOfYear, first := r.parts["dayOfYear"], datetime.DateOf(year, 1, 1)
	if week := r.parts["week"]; week != 0 {
		dayOfYear = 7*(week-1) + 1
		if r.isoWeeks {
			dayOfYear += max(r.parts["weekday"]-1, 0)
		}
	}
	if week := r.parts["weekOfMonth"]; week != 0 {
		day = 7*(week-1) + 1
	}
	switch {
	case r.parts["julian"] != 0:
		return int64(r.parts["julian"]) + datetime.JulianEpoch, true
	case dayOfYear != 0 && r.isoWeeks:
		return datetime.Monday(first+3) + int64(dayOfYear-1), dayOfYear > 0 && dayOfYear <= 371
	case dayOfYear != 0 && month <= 1 && day <= 1:
		return first + int64(dayOfYear-1), dayOfYear > 0 && first+int64(dayOfYear) <= datetime.DateOf(year+1, 1, 1)
	case month < 0 || month > 12 || day < 0:
		return 0, false
	}
	month, day = max(month, 1), max(day, 1)
	return datetime.DateOf(year, month, day), datetime.ValidDay(year, month, day)
}
