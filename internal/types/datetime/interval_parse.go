package datetime

import (
	"errors"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// ParseInterval reads an interval. A last number without a unit counts the
// smallest of the fields. Style is the IntervalStyle setting.
func ParseInterval(text string, fields Fields, style string) (Interval, error) {
	var b spanBuilder
	err := b.readWords(text, fields, style == "sql_standard")
	if err == errSyntax {
		b = spanBuilder{}
		err = b.readISO(text)
	}
	if err == errField || err == nil && (b.overflow || b.days != int64(int32(b.days))) {
		err = errSpanField
	}
	if err != nil {
		return Interval{}, explain(err, "interval", text)
	}
	return NewInterval(b.months, b.days, b.micros)
}

// spanBuilder sums the parts of an interval.
type spanBuilder struct {
	months, days, micros int64
	seen                 uint32 // One bit for each Unit.
	overflow             bool
}

func (b *spanBuilder) mark(units ...Unit) error {
	for _, unit := range units {
		if b.seen&(1<<unit) != 0 {
			return errSyntax
		}
		b.seen |= 1 << unit
	}
	return nil
}

func (b *spanBuilder) grow(total *int64, n, size int64) {
	product := n * size
	sum := *total + product
	b.overflow = b.overflow || product/size != n || sum < *total != (product < 0)
	*total = sum
}

// add adds n + fraction units. The fraction spills into smaller units.
func (b *spanBuilder) add(n int64, fraction float64, unit Unit) {
	size := unit.size()
	fraction *= float64(size)
	b.overflow = b.overflow || unit > UnitHour && n != int64(int32(n))
	switch {
	case unit <= UnitHour:
		b.grow(&b.micros, n, size)
		b.grow(&b.micros, roundHalfDown(fraction), 1)
	case unit <= UnitWeek:
		days, rest := math.Modf(fraction)
		b.grow(&b.days, n*size+int64(days), 1)
		b.grow(&b.micros, roundHalfDown(rest*Day), 1)
	case unit == UnitMonth:
		b.grow(&b.months, n, 1)
		b.add(0, fraction*30, UnitDay)
	default:
		b.grow(&b.months, n*size+int64(math.RoundToEven(fraction)), 1)
	}
}

func roundHalfDown(x float64) int64 { return int64(math.Copysign(math.Ceil(math.Abs(x)-0.5), x)) }

// readWords reads the traditional and SQL formats. It goes backwards, so that
// each number's unit is known when the number is reached.
func (b *spanBuilder) readWords(text string, fields Fields, standard bool) error {
	tokens, err := tokenize(text)
	if err != nil {
		return err
	}
	// In standard SQL a single leading minus applies to every field.
	allNegative := standard && len(tokens) > 0 && tokens[0].text[0] == '-' &&
		!slices.ContainsFunc(tokens[1:], func(t token) bool { return t.kind == tokenSigned })
	unit, ago := fields.smallest(), false
	for _, t := range slices.Backward(tokens) {
		negative := allNegative || t.text[0] == '-'
		digits := strings.TrimLeft(t.text, "+-")
		switch {
		case t.text == "ago":
			ago = true
		case t.kind == tokenWord:
			unit = ParseUnit(t.text)
			if unit == 0 || unit == UnitQuarter || unit > UnitMillennium {
				return errSyntax
			}
		case strings.Contains(digits, ":"):
			unit, err = UnitDay, b.readClock(digits, negative, fields == FieldMinute|FieldSecond)
		default:
			err = b.readNumber(digits, negative, unit)
			if unit == UnitHour {
				unit = UnitDay
			}
		}
		if err != nil {
			return err
		}
	}
	if b.seen == 0 {
		return errSyntax
	}
	if ago {
		b.overflow = b.overflow || b.micros == math.MinInt64
		b.months, b.days, b.micros = -b.months, -b.days, -b.micros
	}
	return nil
}

func signOf(negative bool) int64 {
	if negative {
		return -1
	}
	return 1
}

func (b *spanBuilder) readClock(text string, negative, minuteFirst bool) error {
	clock, err := parseClock(text, minuteFirst)
	if err != nil {
		return err
	}
	b.add(signOf(negative)*clock.hours, 0, UnitHour)
	b.add(signOf(negative)*(clock.minutes*Minute+clock.micros), 0, UnitMicrosecond)
	return b.mark(UnitHour, UnitMinute, UnitSecond, UnitMillisecond, UnitMicrosecond)
}

// readNumber reads n, n.f or years-months.
func (b *spanBuilder) readNumber(text string, negative bool, unit Unit) error {
	end := span(text, 0, "9")
	n, err := strconv.ParseInt("0"+text[:end], 10, 64)
	if err != nil {
		return errField
	}
	var fraction float64
	switch rest := text[end:]; {
	case rest == "":
	case rest[0] == '.':
		fraction, err = parseFraction(rest[1:])
	case rest[0] == '-':
		var months int
		months, err = parseField(rest[1:])
		if months > 11 || n > math.MaxInt32 {
			return errField
		}
		n, unit = 12*n+int64(months), UnitMonth
	default:
		err = errSyntax
	}
	if err != nil {
		return err
	}
	b.add(signOf(negative)*n, float64(signOf(negative))*fraction, unit)
	if unit == UnitSecond && fraction != 0 {
		return b.mark(unit, UnitMillisecond, UnitMicrosecond)
	}
	return b.mark(unit)
}

var (
	isoDesignated = regexp.MustCompile(`^(-?[\d.]+(?:[eE][+-]?\d+)?)([A-Z])`)
	isoPackedDate = regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)$`)
	isoPackedTime = regexp.MustCompile(`^(\d\d)(\d\d)(\d\d(?:\.\d*)?)$`)
)

// readISO reads ISO 8601's P1Y2M3DT4H5M6S, P0001-02-03T04:05:06 and P00010203T040506.
func (b *spanBuilder) readISO(text string) error {
	text, ok := strings.CutPrefix(text, "P")
	if !ok || text == "" {
		return errSyntax
	}
	date, clock, _ := strings.Cut(text, "T")
	if err := b.readISOPart(date, "YMDW", []Unit{UnitYear, UnitMonth, UnitDay, UnitWeek}, "-",
		isoPackedDate); err != nil {
		return err
	}
	return b.readISOPart(clock, "HMS", []Unit{UnitHour, UnitMinute, UnitSecond}, ":", isoPackedTime)
}

func (b *spanBuilder) readISOPart(text, letters string, units []Unit, separator string, packed *regexp.Regexp) error {
	if text != "" && !isoDesignated.MatchString(text) {
		numbers := strings.SplitN(text, separator, 3)
		if m := packed.FindStringSubmatch(text); m != nil {
			numbers = m[1:]
		}
		for i, number := range numbers {
			if err := b.readISONumber(number, units[i]); err != nil {
				return err
			}
		}
		return nil
	}
	for text != "" {
		m := isoDesignated.FindStringSubmatch(text)
		if m == nil || !strings.Contains(letters, m[2]) {
			return errSyntax
		}
		if err := b.readISONumber(m[1], units[strings.Index(letters, m[2])]); err != nil {
			return err
		}
		text = text[len(m[0]):]
	}
	return nil
}

func (b *spanBuilder) readISONumber(text string, unit Unit) error {
	x, err := strconv.ParseFloat(text, 64)
	switch {
	case errors.Is(err, strconv.ErrSyntax) || math.IsNaN(x):
		return errSyntax
	case math.Abs(x) > 1e15:
		return errField
	}
	whole, fraction := math.Modf(x)
	b.add(int64(whole), fraction, unit)
	return nil
}
