package datetime

import (
	"encoding/binary"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // Zones work on a machine that has no database of them.

	"github.com/probdb/probdb/internal/base/pgerr"
)

// Offset returns a zone's offset, in seconds east of UTC, at a finite instant.
func Offset(ts int64, zone *time.Location) int {
	if zone == time.UTC {
		return 0
	}
	_, offset := ToTime(ts).In(zone).Zone()
	return offset
}

// LocalOffset returns the offset in force when a zone's clocks show local. A
// reading that they skip takes the offset before the change, and one that they
// repeat takes the offset after it.
func LocalOffset(local int64, zone *time.Location) int {
	before, after := Offset(local-Day, zone), Offset(local+Day, zone)
	if before == after || Offset(local-int64(after)*Second, zone) == after {
		return after
	}
	if Offset(local-int64(before)*Second, zone) == after && abbreviated(strings.ToLower(zone.String())) == zone {
		return after // An abbreviation means what it did at the instant that its zone gives a skipped reading.
	}
	return before
}

// ToLocal returns what a zone's clocks show at an instant.
func ToLocal(ts int64, zone *time.Location) int64 {
	if !IsFinite(ts) {
		return ts
	}
	return ts + int64(Offset(ts, zone))*Second
}

// FromLocal returns the instant at which a zone's clocks show local.
func FromLocal(local int64, zone *time.Location) (int64, error) {
	if !IsFinite(local) {
		return local, nil
	}
	return Check(local - int64(LocalOffset(local, zone))*Second)
}

// Abbreviation returns the short name of a zone at a finite instant, such as CEST.
func Abbreviation(ts int64, zone *time.Location) string {
	name, _ := ToTime(ts).In(zone).Zone()
	return name
}

// SettingZone reads a value of the TimeZone setting: a number of hours east,
// an interval, a zone's name or a POSIX specification.
func SettingZone(name string) (*time.Location, error) {
	seconds := math.NaN()
	if hours, err := strconv.ParseFloat(name, 64); err == nil {
		seconds = hours * 3600
	} else if text, ok := strings.CutPrefix(strings.ToLower(name), "interval"); ok {
		if span, err := ParseInterval(strings.Trim(text, " '"), AllFields, ""); err == nil && span.Months == 0 &&
			span.Days == 0 {
			seconds = float64(span.Micros / Second)
		}
	}
	if math.Abs(seconds) < 168*3600 {
		east := string(AppendOffset(nil, int(seconds)))
		west := map[byte]string{'+': "-", '-': "+"}[east[0]] + east[1:]
		return buildZone("<"+east+">"+west, east, []period{{offset: int(seconds)}}, ""), nil
	}
	if zone := namedZone(name); zone != nil {
		return zone, nil
	}
	return nil, pgerr.New(pgerr.InvalidParameterValue, `invalid value for parameter "TimeZone": "%s"`, name)
}

// FindZone reads the operand of AT TIME ZONE: an abbreviation, a zone's name or a POSIX specification.
func FindZone(name string) (*time.Location, error) {
	if zone := abbreviated(strings.ToLower(name)); zone != nil {
		return zone, nil
	}
	if zone := namedZone(name); zone != nil {
		return zone, nil
	}
	return nil, pgerr.New(pgerr.InvalidParameterValue, `time zone "%s" not recognized`, name)
}

var (
	zoneName  = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_+/-]{1,60}$`)
	zoneWord  = regexp.MustCompile(`[a-z]+`)
	posixSpec = regexp.MustCompile(`^(<[^>]{0,20}>|[A-Z]{0,20})([+-]?)(\d{1,3})(?::([0-5]?\d)(?::([0-5]?\d))?)?` +
		`((?:<[^>]{3,20}>|[A-Z]{3,20})(?:[+-]?[\d:]{1,9})?(?:(?:,[JM]?[\d.]{1,8}(?:/[+-]?[\d:]{1,9})?){2})?)?$`)
)

func namedZone(name string) *time.Location {
	if zoneName.MatchString(name) {
		spelt := zoneWord.ReplaceAllStringFunc(strings.ToLower(name), capitalizeZoneWord)
		for _, candidate := range []string{spelt, strings.ToUpper(name)} {
			if zone, err := time.LoadLocation(candidate); err == nil && zone != time.Local {
				return zone
			}
		}
	}
	return posixZone(strings.ToUpper(name))
}

// capitalizeZoneWord spells a word of a zone's name as the time zone database does.
func capitalizeZoneWord(word string) string {
	const irregular = "of es au US IN GB NZ SU GMT UTC UCT CET EET MET WET EST MST HST PRC ROC ROK ACT LHI NSW CHAT " +
		"McMurdo DumontDUrville ComodRivadavia BajaNorte BajaSur DeNoronha EasterIsland"
	for spelt := range strings.FieldsSeq(irregular) {
		if strings.EqualFold(spelt, word) {
			return spelt
		}
	}
	return strings.ToUpper(word[:1]) + word[1:]
}

// posixZone reads a specification such as UTC+3 or CET-1CEST,M3.5.0,M10.5.0/3,
// whose offsets count westwards.
func posixZone(spec string) *time.Location {
	m := posixSpec.FindStringSubmatch(spec)
	if m == nil {
		return nil
	}
	offset := 0
	for _, part := range m[3:6] {
		n, _ := strconv.Atoi(part) // A missing part is 0.
		offset = offset*60 + n
	}
	if offset >= 168*3600 {
		return nil
	}
	if m[2] != "-" {
		offset = -offset
	}
	rule := ""
	if m[6] != "" {
		rule = spec
	}
	return buildZone(spec, strings.Trim(m[1], "<>"), []period{{offset: offset}}, rule)
}

// period is a stretch of time in which a zone has one offset.
type period struct {
	start  int64 // In seconds since 1970. That of the first period does not count.
	offset int
}

// buildZone writes a zone in the format of RFC 8536, the only way to give package time a history, a daylight-saving
// rule or an abbreviation that is not the name.
func buildZone(name, abbreviation string, periods []period, rule string) *time.Location {
	header := append([]byte("TZif2"), make([]byte, 15+3*4)...)
	data := append(slices.Clone(header), make([]byte, 3*4)...) // The block for old readers is empty.
	data = append(data, header...)
	for _, count := range []int{len(periods) - 1, len(periods), len(abbreviation) + 1} {
		data = binary.BigEndian.AppendUint32(data, uint32(count))
	}
	for _, p := range periods[1:] {
		data = binary.BigEndian.AppendUint64(data, uint64(p.start))
	}
	for i := range periods[1:] {
		data = append(data, byte(i+1))
	}
	for _, p := range periods {
		data = append(binary.BigEndian.AppendUint32(data, uint32(p.offset)), 0, 0)
	}
	zone, err := time.LoadLocationFromTZData(name, fmt.Appendf(data, "%s\x00\n%s\n", abbreviation, rule))
	if err != nil {
		return nil
	}
	return zone
}

// isFixed reports whether a zone has always had one offset.
func isFixed(zone *time.Location) bool {
	start, end := time.Unix(0, 0).In(zone).ZoneBounds()
	return start.IsZero() && end.IsZero()
}
