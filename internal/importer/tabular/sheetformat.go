package tabular

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/probdb/probdb/internal/importer/cell"
)

// numberFormat is what a workbook's format says that a number means.
type numberFormat struct {
	date, clock bool
	elapsed     bool // The clock runs past 24 hours, as in [h]:mm.
	width       int  // Of an identifier that is shown with leading zeros.
}

type stylesPart struct {
	Formats []struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	} `xml:"numFmts>numFmt"`
	Styles []struct {
		Format int `xml:"numFmtId,attr"`
	} `xml:"cellXfs>xf"`
}

func (w *workbook) readStyles(part string) error {
	var styles stylesPart
	if err := w.decode(part, &styles); err != nil {
		return err
	}
	custom := map[int]numberFormat{}
	for _, f := range styles.Formats {
		custom[f.ID] = parseFormat(f.Code)
	}
	for _, style := range styles.Styles {
		format, ok := custom[style.Format]
		if id := style.Format; !ok { // The built-in formats, those of East Asia included.
			format.clock = 18 <= id && id <= 21 || id == 32 || id == 33 || 45 <= id && id <= 47
			format.elapsed = id == 46
			format.date = !format.clock && (14 <= id && id <= 22 || 27 <= id && id <= 36 || 50 <= id && id <= 58)
		}
		w.formats = append(w.formats, format)
	}
	return nil
}

func parseFormat(code string) numberFormat {
	if strings.Trim(code, "0") == "" {
		return numberFormat{width: len(code)}
	}
	var letters []byte // Outside quotes, brackets and escapes.
	code = strings.ToLower(code)
	for i := 0; i < len(code); i++ {
		switch code[i] {
		case '"':
			i += 1 + max(0, strings.IndexByte(code[i+1:], '"'))
		case '[':
			i += max(0, strings.IndexByte(code[i:], ']'))
		case '\\', '_', '*':
			i++
		default:
			letters = append(letters, code[i])
		}
	}
	has := func(some string) bool { return strings.ContainsAny(string(letters), some) }
	clock := has("hs") || has(":") && has("m")
	return numberFormat{date: has("yd") || has("m") && !clock, clock: clock, elapsed: elapsedUnit.MatchString(code)}
}

var elapsedUnit = regexp.MustCompile(`\[(h+|m+|s+)\]`)

// apply returns the cell for a stored number. Only dates, times and identifiers
// are changed: a number that is shown rounded keeps its digits.
func (f numberFormat) apply(text string, from1904 bool) (cell.Cell, error) {
	value, err := strconv.ParseFloat(text, 64)
	const lastDay, leapBug, millisPerDay = 2_958_465, 61, 24 * 60 * 60 * 1000
	switch {
	case err != nil:
		return cell.Cell{}, err
	case len(text) < f.width && strings.Trim(text, "0123456789") == "":
		return cell.FromText(strings.Repeat("0", f.width-len(text)) + text), nil
	case !f.date && !f.clock || !(value >= 0 && value <= lastDay):
		return cell.Cell{Text: text, Kind: cell.Number}, nil
	}
	millis := int64(math.Round(value * millisPerDay))
	clock := time.Duration(millis%millisPerDay) * time.Millisecond
	const year = 366
	if !f.date && (f.elapsed || value < year) { // A time of day or a duration, and not a date that is not shown.
		hours := strconv.FormatInt(millis/(millisPerDay/24), 10)
		return cell.FromText(strings.Repeat("0", max(0, 2-len(hours))) + hours + time.Time{}.Add(clock).
			Format(":04:05.999")), nil
	}
	epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if from1904 {
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	} else if value < leapBug { // Spreadsheets count a 29 February 1900.
		epoch = epoch.AddDate(0, 0, 1)
	}
	at := epoch.AddDate(0, 0, int(millis/millisPerDay)).Add(clock)
	if clock == 0 {
		return cell.FromText(at.Format(time.DateOnly)), nil
	}
	return cell.FromText(at.Format("2006-01-02 15:04:05.999")), nil
}
