package datetime

import (
	"strconv"
	"strings"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
)

// Style is a value of the DateStyle setting as SHOW gives it. Empty means "ISO, MDY".
type Style string

// The output formats, by their initials.
const (
	styleISO      = 'I'
	styleSQL      = 'S'
	stylePostgres = 'P'
	styleGerman   = 'G'
)

func (s Style) output() byte {
	if s == "" {
		return styleISO
	}
	return s[0]
}

func (s Style) dayFirst() bool  { return strings.HasSuffix(string(s), "DMY") }
func (s Style) yearFirst() bool { return strings.HasSuffix(string(s), "YMD") }

// Set returns the style after SET DateStyle = value, which may name the output
// format, the order of fields, or both.
func (s Style) Set(value string) (Style, error) {
	words := map[string][2]string{
		"iso": {"ISO"}, "sql": {"SQL"}, "postgres": {"Postgres"}, "german": {"German"}, "default": {},
		"ymd": {1: "YMD"}, "dmy": {1: "DMY"}, "euro": {1: "DMY"}, "european": {1: "DMY"},
		"mdy": {1: "MDY"}, "us": {1: "MDY"}, "noneuro": {1: "MDY"}, "noneuropean": {1: "MDY"},
	}
	current := [2]string{"ISO", "MDY"}
	invalid := pgerr.New(pgerr.InvalidParameterValue, `invalid value for parameter "DateStyle": "%s"`, value)
	var chosen [2]string
	for word := range strings.SplitSeq(strings.ToLower(value), ",") {
		word = strings.Trim(word, ` "`)
		parts, ok := words[word]
		if !ok {
			return "", invalid.WithDetail(`Unrecognized key word: "%s".`, word)
		}
		if word == "default" {
			s = ""
		}
		for i, part := range parts {
			if part != "" && chosen[i] != "" && chosen[i] != part {
				return "", invalid.WithDetail(`Conflicting "datestyle" specifications.`)
			}
			chosen[i] = max(chosen[i], part)
		}
	}
	if s != "" {
		current[0], current[1], _ = strings.Cut(string(s), ", ")
	}
	if chosen[0] == "German" {
		current[1] = "DMY"
	}
	for i, part := range chosen {
		if part != "" {
			current[i] = part
		}
	}
	return Style(current[0] + ", " + current[1]), nil
}

func append2[N int | int64](buf []byte, n N) []byte {
	if n >= 100 {
		return strconv.AppendInt(buf, int64(n), 10)
	}
	return append(buf, byte('0'+n/10), byte('0'+n%10))
}

func appendYear(buf []byte, year int) []byte {
	year, _ = YearOfEra(year)
	return append2(append2(buf, year/100), year%100)
}

func appendEra(buf []byte, date int64) []byte {
	const firstAD = -730119
	if date < firstAD {
		return append(buf, " BC"...)
	}
	return buf
}

func appendInfinity(buf []byte, n int64) []byte {
	if n < 0 {
		buf = append(buf, '-')
	}
	return append(buf, "infinity"...)
}

// appendFraction appends microseconds below a second, without trailing zeros.
func appendFraction(buf []byte, micros int64) []byte {
	if micros != 0 {
		buf = append(buf, '.')
	}
	for unit := int64(Second / 10); micros != 0; unit /= 10 {
		buf = append(buf, byte('0'+micros/unit))
		micros %= unit
	}
	return buf
}

// AppendDate appends a date's text format.
func AppendDate(buf []byte, date int64, style Style) []byte {
	if !IsFiniteDate(date) {
		return appendInfinity(buf, date)
	}
	return appendEra(appendDay(buf, date, style), date)
}

func appendDay(buf []byte, date int64, style Style) []byte {
	year, month, day := Civil(date)
	separator := byte('-')
	switch style.output() {
	case styleISO:
		return append2(append(append2(append(appendYear(buf, year), '-'), month), '-'), day)
	case styleSQL:
		separator = '/'
	case styleGerman:
		separator = '.'
	}
	if style.dayFirst() || style.output() == styleGerman {
		month, day = day, month
	}
	return appendYear(append(append2(append(append2(buf, month), separator), day), separator), year)
}

// AppendTime appends a time of day.
func AppendTime(buf []byte, clock int64) []byte {
	hours, minutes, rest := Clock(clock)
	return appendClock(buf, hours, minutes, rest)
}

func appendClock(buf []byte, hours, minutes, rest int64) []byte {
	buf = append(append2(append(append2(buf, hours), ':'), minutes), ':')
	return appendFraction(append2(buf, rest/Second), rest%Second)
}

// AppendOffset appends seconds east of UTC as +HH, with minutes and seconds if there are any.
func AppendOffset(buf []byte, offset int) []byte {
	sign := byte('+')
	if offset < 0 {
		sign, offset = '-', -offset
	}
	buf = append2(append(buf, sign), offset/3600)
	if offset%3600 != 0 {
		buf = append2(append(buf, ':'), offset/60%60)
	}
	if offset%60 != 0 {
		buf = append2(append(buf, ':'), offset%60)
	}
	return buf
}

// AppendTimestamp appends a timestamp's text format. The zone is nil for one without time zone.
func AppendTimestamp(buf []byte, ts int64, zone *time.Location, style Style) []byte {
	if !IsFinite(ts) {
		return appendInfinity(buf, ts)
	}
	date, clock, offset := localParts(ts, zone)
	if style.output() == stylePostgres {
		buf = appendSpelt(buf, date, clock, style)
	} else {
		buf = AppendTime(append(appendDay(buf, date, style), ' '), clock)
	}
	switch {
	case zone == nil:
	case style.output() == styleISO:
		buf = AppendOffset(buf, offset)
	default:
		buf = append(append(buf, ' '), Abbreviation(ts, zone)...)
	}
	return appendEra(buf, date)
}

func localParts(ts int64, zone *time.Location) (date, clock int64, offset int) {
	if zone != nil {
		offset = Offset(ts, zone)
	}
	date, clock = Split(ts + int64(offset)*Second)
	return date, clock, offset
}

// appendSpelt writes the Postgres style: Wed Dec 17 07:37:16 1997.
func appendSpelt(buf []byte, date, clock int64, style Style) []byte {
	year, month, day := Civil(date)
	first, second := time.Month(month).String()[:3], string(append2(nil, day))
	if style.dayFirst() {
		first, second = second, first
	}
	buf = append(buf, Weekday(date).String()[:3]+" "+first+" "+second+" "...)
	return appendYear(append(AppendTime(buf, clock), ' '), year)
}

// AppendXSD appends a timestamp as XML Schema, and so JSON, writes it.
func AppendXSD(buf []byte, ts int64, zone *time.Location) []byte {
	if !IsFinite(ts) {
		return appendInfinity(buf, ts)
	}
	date, clock, offset := localParts(ts, zone)
	buf = AppendTime(append(appendDay(buf, date, ""), 'T'), clock)
	if zone != nil {
		buf = AppendOffset(buf, offset)
		if offset%3600 == 0 {
			buf = append(buf, ":00"...)
		}
	}
	return appendEra(buf, date)
}
