package datetime

import (
	"fmt"
	"strconv"
)

// spanParts is an interval in the units that it is written in. Seconds are in microseconds.
type spanParts struct{ years, months, days, hours, minutes, seconds int64 }

// AppendInterval appends v in the given IntervalStyle. Empty means "postgres".
func AppendInterval(buf []byte, v Interval, style string) []byte {
	p := spanParts{years: int64(v.Months / 12), months: int64(v.Months % 12), days: int64(v.Days)}
	p.hours, p.minutes, p.seconds = Clock(v.Micros)
	switch style {
	case "iso_8601":
		return p.appendISO(buf)
	case "sql_standard":
		return p.appendStandard(buf, v)
	case "postgres_verbose":
		return p.appendVerbose(buf)
	}
	return p.appendPostgres(buf, v.Micros)
}

func abs(n int64) int64 { return max(n, -n) }

func appendSeconds(buf []byte, micros int64) []byte {
	if micros < 0 {
		buf, micros = append(buf, '-'), -micros
	}
	return appendFraction(strconv.AppendInt(buf, micros/Second, 10), micros%Second)
}

func appendPlural(buf []byte, unit string, one bool) []byte {
	buf = append(append(buf, ' '), unit...)
	if !one {
		buf = append(buf, 's')
	}
	return buf
}

// appendPostgres writes 1 year -2 mons +3 days 04:05:06.
func (p spanParts) appendPostgres(buf []byte, micros int64) []byte {
	var previous int64
	separate := func(n int64) {
		if previous != 0 {
			buf = append(buf, ' ')
		}
		if n < 0 {
			buf = append(buf, '-')
		} else if previous < 0 {
			buf = append(buf, '+')
		}
		previous = n
	}
	for i, n := range [...]int64{p.years, p.months, p.days} {
		if n != 0 {
			separate(n)
			buf = appendPlural(strconv.AppendInt(buf, abs(n), 10), [...]string{"year", "mon", "day"}[i], n == 1)
		}
	}
	if previous != 0 && micros == 0 {
		return buf
	}
	separate(micros)
	return appendClock(buf, abs(p.hours), abs(p.minutes), abs(p.seconds))
}

// appendVerbose writes @ 1 year 2 mons ago.
func (p spanParts) appendVerbose(buf []byte) []byte {
	buf = append(buf, '@')
	var sign int64
	for i, n := range [...]int64{p.years, p.months, p.days, p.hours, p.minutes, p.seconds} {
		if n == 0 {
			continue
		}
		if sign == 0 {
			sign = signOf(n < 0)
		}
		buf = append(buf, ' ')
		if i == 5 {
			buf = appendPlural(appendSeconds(buf, sign*n), "sec", abs(n) == Second)
		} else {
			buf = appendPlural(strconv.AppendInt(buf, sign*n, 10), [...]string{"year", "mon", "day", "hour", "min"}[i],
				sign*n == 1)
		}
	}
	switch sign {
	case 0:
		return append(buf, " 0"...)
	case -1:
		return append(buf, " ago"...)
	}
	return buf
}

// appendISO writes P1Y2M3DT4H5M6S.
func (p spanParts) appendISO(buf []byte) []byte {
	if p == (spanParts{}) {
		return append(buf, "PT0S"...)
	}
	buf = append(buf, 'P')
	for i, n := range [...]int64{p.years, p.months, p.days, p.hours, p.minutes} {
		if i == 3 && p.hours|p.minutes|p.seconds != 0 {
			buf = append(buf, 'T')
		}
		if n != 0 {
			buf = append(strconv.AppendInt(buf, n, 10), "YMDHM"[i])
		}
	}
	if p.seconds != 0 {
		buf = append(appendSeconds(buf, p.seconds), 'S')
	}
	return buf
}

// appendStandard writes 1-2 or 3 4:05:06, and every field with its sign if SQL has no form for v.
func (p spanParts) appendStandard(buf []byte, v Interval) []byte {
	sign := func(negative bool) string { return map[bool]string{true: "-", false: "+"}[negative] }
	negative := v.Months < 0 || v.Days < 0 || v.Micros < 0
	positive := v.Months > 0 || v.Days > 0 || v.Micros > 0
	yearMonth := fmt.Sprintf("%d-%d", abs(p.years), abs(p.months))
	clock := appendClock(nil, abs(p.hours), abs(p.minutes), abs(p.seconds))
	if abs(p.hours) < 10 {
		clock = clock[1:]
	}
	switch {
	case !negative && !positive:
		return append(buf, '0')
	case negative && positive || v.Months != 0 && (v.Days != 0 || v.Micros != 0):
		return fmt.Appendf(buf, "%s%s %+d %s%s", sign(v.Months < 0), yearMonth, v.Days, sign(v.Micros < 0), clock)
	case negative:
		buf = append(buf, '-')
	}
	switch {
	case v.Months != 0:
		return append(buf, yearMonth...)
	case v.Days != 0:
		return fmt.Appendf(buf, "%d %s", abs(p.days), clock)
	}
	return append(buf, clock...)
}
