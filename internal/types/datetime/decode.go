package datetime

import (
	"strings"
	"time"
)

// fieldSet says which parts of a date and time have been read.
type fieldSet uint16

const (
	hasYear fieldSet = 1 << iota
	hasMonth
	hasDay
	hasClock
	hasZone
	hasEra
	hasMeridiem
	hasWeekday
	hasSpecial

	hasDate = hasYear | hasMonth | hasDay
)

// decoder gives the tokens of a date or time their meanings, which depend on
// their shapes, on what came before them and, last, on DateStyle.
type decoder struct {
	Context
	timeOnly bool // A bare number is a time, not a date.

	seen             fieldSet
	year, month, day int
	dayOfYear        int
	clock            clockFields
	zone             *time.Location
	infinity         int64
	prefix           string // The "t" or "j" before this token.

	shortYear, spelledMonth, bc, pm bool
	abbreviated                     bool // The zone was given by an abbreviation.
}

func (d *decoder) mark(fields fieldSet) error {
	if d.seen&fields != 0 {
		return errSyntax
	}
	d.seen |= fields
	return nil
}

func (d *decoder) has(fields fieldSet) bool { return d.seen&fields == fields }

func (d *decoder) decode(text string) error {
	tokens, err := tokenize(text)
	for i := 0; i < len(tokens) && err == nil; i++ {
		switch t := tokens[i]; t.kind {
		case tokenNumber:
			err = d.number(t.text)
		case tokenClock:
			d.clock, err = parseClock(t.text, false)
			if err == nil {
				err = d.mark(hasClock)
			}
		case tokenCompound:
			err = d.compound(t.text, i == 0 && len(tokens) > 1)
		case tokenSigned:
			err = d.offset(t.text)
		case tokenWord:
			err = d.word(t.text)
		}
		if tokens[i].kind != tokenWord {
			d.prefix = ""
		}
	}
	if err != nil {
		return err
	}
	if d.prefix != "" {
		return errSyntax
	}
	if err := d.finishDate(); err != nil {
		return err
	}
	return d.finishClock()
}

func (d *decoder) setZone(zone *time.Location) error {
	d.zone = zone
	return d.mark(hasZone)
}

func (d *decoder) offset(text string) error {
	seconds, err := parseOffset(text)
	if err != nil {
		return err
	}
	return d.setZone(time.FixedZone("", seconds))
}

func (d *decoder) setDate(date int64) error {
	d.year, d.month, d.day = Civil(date)
	d.year, d.bc = YearOfEra(d.year)
	return d.mark(hasDate)
}

func (d *decoder) word(word string) error {
	if zone := abbreviated(word); zone != nil {
		d.abbreviated = true
		return d.setZone(zone)
	}
	switch word {
	case "at", "on":
		return nil
	case "t", "j", "jd", "julian":
		d.prefix = word[:1]
		return nil
	case "am", "pm":
		d.pm = word == "pm"
		return d.mark(hasMeridiem)
	case "ad", "bc":
		d.bc = word == "bc"
		return d.mark(hasEra)
	case "allballs":
		d.zone = time.UTC
		return d.mark(hasClock | hasZone)
	case "infinity", "-infinity", "epoch", "now", "today", "tomorrow", "yesterday":
		return d.special(word)
	}
	if month := monthNumber(word); month > 0 {
		if d.seen&(hasMonth|hasDay) == hasMonth && !d.spelledMonth && d.month <= 31 {
			d.day, d.seen = d.month, d.seen^(hasMonth|hasDay) // The number before it was the day.
		}
		d.month, d.spelledMonth = month, true
		return d.mark(hasMonth)
	}
	if isWeekday(word) {
		return d.mark(hasWeekday)
	}
	if zone := namedZone(word); zone != nil {
		return d.setZone(zone)
	}
	return errSyntax
}

func (d *decoder) special(word string) error {
	now := d.now()
	today, clock := Split(ToLocal(now, d.Zone))
	switch word {
	case "infinity":
		d.infinity = Future
		return d.mark(hasSpecial)
	case "-infinity":
		d.infinity = Past
		return d.mark(hasSpecial)
	case "epoch":
		today, d.zone = UnixEpoch, time.UTC
	case "now":
		d.clock.hours, d.clock.minutes, d.clock.micros = Clock(clock)
		d.zone = time.FixedZone("", Offset(now, d.Zone))
		d.seen |= hasClock | hasZone
	case "tomorrow":
		today++
	case "yesterday":
		today--
	}
	return d.setDate(today)
}

// compound reads a date with delimiters or, after the date, a zone's name or hhmmss-zz.
func (d *decoder) compound(text string, leads bool) error {
	switch {
	case d.prefix == "" && !d.has(hasMonth|hasDay) && (!d.timeOnly || leads):
		return d.delimitedDate(text)
	case !isDigit(text[0]):
		zone, err := FindZone(text)
		if err != nil {
			return err
		}
		return d.setZone(zone)
	}
	cut := strings.IndexByte(text, '-')
	if cut < 0 || d.has(hasClock) {
		return errSyntax
	}
	if err := d.offset(text[cut:]); err != nil {
		return err
	}
	return d.packedClock(text[:cut])
}

func (d *decoder) delimitedDate(text string) error {
	var numbers []string
	for i := 0; i < len(text); {
		start := i
		i = span(text, i, "9")
		if i > start {
			numbers = append(numbers, text[start:i])
		} else {
			i = span(text, i, "a")
			if i == start {
				i++
			} else {
				d.month, d.spelledMonth = monthNumber(text[start:i]), true
				if d.month == 0 || d.mark(hasMonth) != nil {
					return errSyntax
				}
			}
		}
	}
	for _, digits := range numbers {
		if err := d.datePart(digits); err != nil {
			return err
		}
	}
	if !d.has(hasDate) {
		return errSyntax
	}
	return nil
}

func (d *decoder) number(text string) error {
	digits, fraction, fractional := strings.Cut(text, ".")
	switch {
	case d.prefix == "j":
		return d.julian(digits, fraction)
	case d.prefix == "t" || d.timeOnly || d.has(hasDate):
		return d.packedClock(text)
	case fractional && d.seen&hasDate == 0:
		return d.delimitedDate(text)
	case fractional:
		return d.packedClock(text)
	case len(digits) >= 6 && (d.seen&hasDate == 0 || !d.has(hasClock)):
		n, err := parseField(digits)
		if err != nil {
			return err
		}
		d.year, d.month, d.day, d.shortYear = n/10000, n/100%100, n%100, len(digits) == 6
		return d.mark(hasDate)
	}
	return d.datePart(digits)
}

func (d *decoder) julian(digits, fraction string) error {
	day, err := parseField(digits)
	if err != nil {
		return err
	}
	if part, _ := parseFraction(fraction); fraction != "" {
		d.clock.hours, d.clock.minutes, d.clock.micros = Clock(int64(part * Day))
		d.seen |= hasClock
	}
	return d.setDate(JulianEpoch + int64(day))
}

// packedClock reads hhmm or hhmmss[.f].
func (d *decoder) packedClock(text string) (err error) {
	switch span(text, 0, "9") {
	case 6:
		d.clock, err = parseClock(text[:2]+":"+text[2:4]+":"+text[4:], false)
	case 4:
		d.clock, err = parseClock(text[:2]+":"+text[2:4]+":00"+text[4:], false)
	default:
		return errSyntax
	}
	if err != nil {
		return err
	}
	return d.mark(hasClock)
}

// datePart takes a number as the year, the month, the day or the day of the year.
func (d *decoder) datePart(digits string) error {
	n, err := parseField(digits)
	if err != nil {
		return err
	}
	long := len(digits) > 2
	field := hasYear
	switch known := d.seen & hasDate; {
	case known == hasYear && len(digits) == 3 && n >= 1 && n <= 366:
		d.dayOfYear, d.month, d.day = n, 1, 1
		return d.mark(hasMonth | hasDay)
	case known == hasYear|hasMonth && d.spelledMonth && long && d.shortYear:
		d.day, d.seen = d.year, d.seen^(hasYear|hasDay) // The short number before it was the day.
	case known == hasYear || known == hasDay:
		field = hasMonth
	case known == hasYear|hasMonth || known == hasMonth && !d.spelledMonth:
		field = hasDay
	case known == hasMonth|hasDay || long || d.Style.yearFirst():
	case known == hasMonth || d.Style.dayFirst():
		field = hasDay
	default:
		field = hasMonth
	}
	switch field {
	case hasYear:
		d.year, d.shortYear = n, !long
	case hasMonth:
		d.month = n
	default:
		d.day = n
	}
	return d.mark(field)
}

func (d *decoder) finishDate() error {
	switch {
	case !d.has(hasYear):
	case d.shortYear && !d.bc && d.year < 70:
		d.year += 2000
	case d.shortYear && !d.bc:
		d.year += 1900
	case d.year == 0:
		return errField
	case d.bc:
		d.year = 1 - d.year
	}
	switch {
	case d.has(hasMonth) && (d.month < 1 || d.month > 12), d.has(hasDay) && (d.day < 1 || d.day > 31):
		return errMonthOrDay
	case d.has(hasDate) && !ValidDay(d.year, d.month, d.day):
		return errField
	case d.timeOnly && (!d.has(hasClock) || d.has(hasSpecial)):
		return errSyntax
	case !d.has(hasDate) && !d.has(hasSpecial) && (!d.timeOnly || d.seen&hasDate != 0):
		return errSyntax
	}
	return nil
}

func (d *decoder) finishClock() error {
	if d.has(hasMeridiem) {
		if d.clock.hours > 12 {
			return errField
		}
		d.clock.hours %= 12
		if d.pm {
			d.clock.hours += 12
		}
	}
	if d.clock.hours > 24 || d.timeOfDay() > Day {
		return errField
	}
	return nil
}

func (d *decoder) date() int64 { return DateOf(d.year, d.month, d.day) + int64(max(d.dayOfYear-1, 0)) }

func (d *decoder) timeOfDay() int64 {
	return d.clock.hours*Hour + d.clock.minutes*Minute + d.clock.micros
}
