package cell

import (
	"strconv"
	"strings"
	"time"
)

// Order is the order of a date's three numbers.
type Order uint8

// The orders. The zero value stands for one that is not known.
const (
	DMY Order = iota + 1
	MDY
	YMD
)

func (o Order) String() string {
	return [...]string{DMY: "day first", MDY: "month first", YMD: "year first"}[o]
}

// moment is a date as written, with its time of day if it has one.
type moment struct {
	parts     [3]int
	fixed     bool // The spelling says which part is which. They are year, month and day.
	shortYear bool
	dashes    bool

	clock        time.Duration
	offset       int // Seconds east of UTC.
	timed, zoned bool
}

// parseMoment reads 2024-01-31, 31/1/24, 31.01.2024, 31 Jan 2024, January 31, 2024
// and their like, each with an optional time and zone.
func parseMoment(s string) (m moment, ok bool) {
	const shortest, longest = len("1/1/24"), len("September 30, 2024, 11:59:59.123456789 PM +05:30")
	if len(s) < shortest || len(s) > longest {
		return m, false
	}
	var fields, gaps [3]string
	for i := range fields {
		fields[i], s = span(s, isDigit)
		if fields[i] == "" {
			fields[i], s = span(s, isLetter)
		}
		if fields[i] == "" || i == 1 && !isDigit(fields[0][0]) && !isDigit(fields[1][0]) {
			return m, false
		}
		gaps[i], s = span(s, func(b byte) bool { return strings.IndexByte(" ,./-", b) >= 0 })
	}
	if !m.namedMonth(fields) && !m.numbers(fields, gaps) {
		return m, false
	}
	if s == "" {
		return m, gaps[2] == ""
	}
	s, marked := strings.CutPrefix(s, "T")
	return m, (marked && gaps[2] == "" || gaps[2] == " " || gaps[2] == ", ") && m.time(s)
}

func (m *moment) namedMonth(fields [3]string) bool {
	day, month, year := fields[0], monthNamed(fields[1]), fields[2]
	switch {
	case month == 0:
		day, month = fields[1], monthNamed(fields[0])
	case len(day) == 4:
		day, year = year, day
	}
	if month == 0 || !isDigit(day[0]) || len(day) > 2 || !isDigit(year[0]) || len(year) != 2 && len(year) != 4 {
		return false
	}
	m.parts, m.fixed, m.shortYear = [3]int{atoi(year), month, atoi(day)}, true, len(year) == 2
	return true
}

func monthNamed(name string) int {
	if len(name) < 3 || isDigit(name[0]) {
		return 0
	}
	for month := time.January; month <= time.December; month++ {
		if full := month.String(); len(name) <= len(full) && strings.EqualFold(name, full[:len(name)]) {
			return int(month)
		}
	}
	return 0
}

func (m *moment) numbers(fields, gaps [3]string) bool {
	if gaps[0] != gaps[1] || gaps[0] != "-" && gaps[0] != "/" && gaps[0] != "." {
		return false
	}
	for i, field := range fields {
		if !isDigit(field[0]) || len(field) > 4 {
			return false
		}
		m.parts[i] = atoi(field)
	}
	first, middle, last := len(fields[0]), len(fields[1]), len(fields[2])
	m.fixed, m.shortYear, m.dashes = first == 4, first < 4 && last == 2, gaps[0] == "-"
	switch {
	case middle > 2:
		return false
	case m.fixed:
		return last <= 2
	case m.shortYear && gaps[0] != "/":
		return first == 2 && middle == 2 // 1.2.10 is a version, and 3-1-10 a score.
	}
	return first <= 2 && (last == 2 || last == 4)
}

func (m *moment) time(s string) bool {
	var units [3]int
	for i := range units {
		rest, colon := strings.CutPrefix(s, ":")
		if i == 2 && !colon {
			break
		}
		var digits string
		digits, s = span(rest, isDigit)
		if colon != (i > 0) || len(digits) != 2 && (i > 0 || len(digits) != 1) {
			return false
		}
		units[i] = atoi(digits)
	}
	if rest, ok := strings.CutPrefix(s, "."); ok {
		var digits string
		digits, s = span(rest, isDigit)
		m.clock = time.Duration(atoi((digits + "000000000")[:9]))
	}
	half, rest := span(strings.TrimPrefix(s, " "), isLetter)
	if pm := strings.EqualFold(half, "PM"); pm || strings.EqualFold(half, "AM") {
		if units[0] < 1 || units[0] > 12 {
			return false
		}
		s, units[0] = rest, units[0]%12
		if pm {
			units[0] += 12
		}
	}
	m.clock += time.Duration(units[0]*3600+units[1]*60+units[2]) * time.Second
	m.timed = true
	return units[0] < 24 && units[1] < 60 && units[2] < 60 && m.zone(strings.TrimPrefix(s, " "))
}

func (m *moment) zone(s string) bool {
	m.zoned = s != ""
	if s == "" || s == "Z" || s == "UTC" || s == "GMT" {
		return true
	}
	digits, rest := span(strings.Replace(s[1:], ":", "", 1), isDigit)
	if s[0] != '+' && s[0] != '-' || rest != "" || len(digits) != 2 && len(digits) != 4 {
		return false
	}
	hours, minutes := atoi(digits[:2]), atoi(digits[2:])
	m.offset = hours*3600 + minutes*60
	if s[0] == '-' {
		m.offset = -m.offset
	}
	return hours < 16 && minutes < 60
}

// day returns the date's midnight in UTC, if it is a date in the given order.
func (m *moment) day(order Order) (time.Time, bool) {
	year, month, day := m.parts[0], m.parts[1], m.parts[2]
	switch {
	case m.fixed:
	case order == DMY:
		year, day = day, year
	case order == MDY:
		year, month, day = day, year, month
	case !m.shortYear:
		return time.Time{}, false
	}
	if m.shortYear && year < 70 {
		year += 2000
	} else if m.shortYear {
		year += 1900
	}
	t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return t, year > 0 && int(t.Month()) == month && t.Day() == day
}

func span(s string, test func(byte) bool) (prefix, rest string) {
	i := 0
	for i < len(s) && test(s[i]) {
		i++
	}
	return s[:i], s[i:]
}

func isLetter(b byte) bool { return 'a' <= b|0x20 && b|0x20 <= 'z' }

// atoi reads a few digits, or none as 0.
func atoi(digits string) int {
	if digits == "" {
		return 0
	}
	n, _ := strconv.Atoi(digits)
	return n
}
