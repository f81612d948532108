package datetime

import (
	"cmp"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
)

// Context is what the meaning of a written date or time depends on.
type Context struct {
	Zone  *time.Location
	Style Style
	Now   time.Time // The zero value means the present.
}

func (c Context) now() int64 {
	if c.Now.IsZero() {
		return FromTime(time.Now())
	}
	return FromTime(c.Now)
}

// ParseDate reads a date.
func ParseDate(text string, c Context) (int64, error) {
	if date, ok := ISODate(text); ok {
		return date, nil
	}
	d := decoder{Context: c}
	if err := d.decode(text); err != nil {
		return 0, explain(err, "date", text)
	}
	if d.infinity != 0 {
		return ToDate(d.infinity), nil
	}
	date, err := CheckDate(d.date())
	if err != nil {
		return 0, pgerr.New(pgerr.DatetimeFieldOverflow, `date out of range: "%s"`, text)
	}
	return date, nil
}

// ParseTime reads a time of day, and its offset in seconds east of UTC.
func ParseTime(text string, c Context, typeName string) (clock int64, offset int, err error) {
	d := decoder{Context: c, timeOnly: true}
	if clock, rest, ok := isoClock(text); ok && rest == "" && c.Zone == time.UTC {
		return clock, 0, nil
	}
	if err := d.decode(text); err != nil {
		return 0, 0, explain(err, typeName, text)
	}
	if d.zone != nil && !d.abbreviated && !d.has(hasDate) && !isFixed(d.zone) { // Its offset depends on the date.
		return 0, 0, explain(errSyntax, typeName, text)
	}
	date := ToDate(ToLocal(c.now(), c.Zone))
	if d.has(hasDate) {
		date = min(d.date(), endTimestamp)
	}
	return d.timeOfDay(), LocalOffset(date*Day+d.timeOfDay(), cmp.Or(d.zone, c.Zone)), nil
}

// ParseTimestamp reads a timestamp. One without time zone ignores a zone in the text.
func ParseTimestamp(text string, c Context, withZone bool) (int64, error) {
	if ts, ok := isoTimestamp(text, c.Zone, withZone); ok {
		return ts, nil
	}
	d := decoder{Context: c}
	if err := d.decode(text); err != nil && withZone {
		return 0, explain(err, "timestamp with time zone", text)
	} else if err != nil {
		return 0, explain(err, "timestamp", text)
	}
	if d.infinity != 0 {
		return d.infinity, nil
	}
	date, clock := d.date(), d.timeOfDay()
	if withZone && date >= JulianEpoch-1 && date <= endTimestamp {
		clock -= int64(LocalOffset(date*Day+clock, cmp.Or(d.zone, c.Zone))) * Second
	}
	ts, err := Join(date, clock)
	if err != nil {
		return 0, pgerr.New(pgerr.DatetimeFieldOverflow, `timestamp out of range: "%s"`, text)
	}
	return ts, nil
}

// pair returns the two digits at position i, or a number too large for any field.
func pair(s string, i int) int {
	if !isDigit(s[i]) || !isDigit(s[i+1]) {
		return 10000
	}
	return int(s[i]-'0')*10 + int(s[i+1]-'0')
}

// ISODate reads exactly yyyy-mm-dd, which means the same in every style.
func ISODate(s string) (int64, bool) {
	if len(s) != 10 || s[4] != '-' || s[7] != '-' {
		return 0, false
	}
	year, month, day := pair(s, 0)*100+pair(s, 2), pair(s, 5), pair(s, 8)
	if year < 1 || year > 9999 || !ValidDay(year, month, day) {
		return 0, false
	}
	return DateOf(year, month, day), true
}

// isoClock reads a leading hh:mm:ss with up to six decimals.
func isoClock(s string) (clock int64, rest string, ok bool) {
	if len(s) < 8 || s[2] != ':' || s[5] != ':' {
		return 0, "", false
	}
	hours, minutes, seconds := pair(s, 0), pair(s, 3), pair(s, 6)
	clock, rest = int64(hours*3600+minutes*60+seconds)*Second, s[8:]
	if len(rest) > 1 && rest[0] == '.' {
		rest = rest[1:]
		for unit := int64(Second / 10); unit > 0 && rest != "" && isDigit(rest[0]); unit /= 10 {
			clock, rest = clock+unit*int64(rest[0]-'0'), rest[1:]
		}
	}
	return clock, rest, hours < 24 && minutes < 60 && seconds < 60
}

// isoTimestamp reads, without allocating, the forms that programs write.
func isoTimestamp(s string, zone *time.Location, withZone bool) (int64, bool) {
	if len(s) < 19 || s[10] != ' ' && s[10] != 'T' {
		return 0, false
	}
	date, dateOK := ISODate(s[:10])
	clock, rest, clockOK := isoClock(s[11:])
	if !dateOK || !clockOK {
		return 0, false
	}
	local, offset := date*Day+clock, 0
	switch {
	case rest == "" && withZone:
		offset = LocalOffset(local, zone)
	case rest == "" || rest == "Z":
	case rest[0] != '+' && rest[0] != '-':
		return 0, false
	case len(rest) == 3 && pair(rest, 1) < 16:
		offset = pair(rest, 1) * 3600
	case len(rest) == 6 && pair(rest, 1) < 16 && rest[3] == ':' && pair(rest, 4) < 60:
		offset = pair(rest, 1)*3600 + pair(rest, 4)*60
	default:
		return 0, false
	}
	if rest != "" && rest[0] == '-' {
		offset = -offset
	}
	if !withZone {
		return local, true
	}
	return local - int64(offset)*Second, true
}
