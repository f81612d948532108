package picture

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types/decimal"
)

// Number is a picture of a number.
type Number struct {
	items         []numberItem
	has           map[string]bool
	before, after int // Digits on each side of the point.
	shift         int // Digits after a V, which count among before.
	firstZero     int // The first digit before the point that is written 0, or -1.
	keptPlaces    int // Places up to the last that is written 0.
	signFirst     bool
}

// numberItem is a mark in upper case, with D as "." and G as ",", or else one character to copy.
type numberItem struct{ mark, written string }

var numberMarks = strings.Fields("9 0 . , EEEE FM MI PL PR RN SG TH B C D G L S V")

// ParseNumber reads a picture.
func ParseNumber(text string) (*Number, error) {
	p := &Number{has: map[string]bool{}, firstZero: -1}
	for text != "" {
		i := slices.IndexFunc(numberMarks, func(mark string) bool {
			return strings.HasPrefix(text, mark) || strings.HasPrefix(text, strings.ToLower(mark))
		})
		if i < 0 {
			text = cutLiterals(text, func(char string, _ bool) { p.items = append(p.items, numberItem{written: char}) })
			continue
		}
		item := numberItem{numberMarks[i], text[:len(numberMarks[i])]}
		text = text[len(item.mark):]
		if !p.add(item) {
			return nil, pgerr.New(pgerr.SyntaxError, "%q cannot be used at this place in a format", item.written)
		}
	}
	return p, nil
}

// IsRoman reports whether the picture writes Roman numerals.
func (p *Number) IsRoman() bool { return p.has["RN"] }

func (p *Number) hasOwnSign() bool { return p.has["MI"] || p.has["PL"] || p.has["SG"] }

// add reports whether the mark goes with those before it.
func (p *Number) add(item numberItem) bool {
	ok := !p.has["EEEE"]
	switch item.mark {
	case "9", "0":
		ok = ok && !p.has["PR"]
		p.addDigit(item.mark == "0")
	case ".", "D":
		item.mark, ok = ".", ok && !p.has["."] && !p.has["V"]
	case "G":
		item.mark = ","
	case "V":
		ok = ok && !p.has["."]
	case "S", "PR":
		p.signFirst, ok = p.before+p.after == 0, ok && !p.has["S"] && !p.has["PR"] && !p.hasOwnSign()
	case "MI", "PL", "SG":
		ok = ok && !p.has["S"] && !p.has["PR"]
	case "EEEE":
		ok = ok && !p.has["FM"] && !p.has["S"] && !p.has["V"] && !p.hasOwnSign()
	}
	p.items, p.has[item.mark] = append(p.items, item), true
	return ok
}

func (p *Number) addDigit(zero bool) {
	if p.has["."] {
		p.after++
		if zero {
			p.keptPlaces = p.after
		}
		return
	}
	if zero && p.firstZero < 0 {
		p.firstZero = p.before
	}
	p.before++
	if p.has["V"] {
		p.shift++
	}
}

// Write fills the picture in, with no places beyond a float's significant digits. Other numbers have math.MaxInt.
func (p *Number) Write(d *decimal.Decimal, significant int) string {
	switch {
	case p.has["RN"]:
		return p.writeRoman(d)
	case p.has["EEEE"]:
		return p.writeScientific(d)
	}
	w := numberWriter{Number: p, fill: p.has["FM"]}
	w.setDigits(d, significant)
	for _, item := range p.items {
		w.item(item)
	}
	return string(w.out)
}

func (p *Number) writeRoman(d *decimal.Decimal) string {
	const width = 15
	numeral := strings.Repeat("#", width)
	if n, ok := decimal.ToInt(d); ok && n >= 1 && n <= 3999 {
		numeral = inCaseOf(p.items[slices.IndexFunc(p.items,
			func(item numberItem) bool { return item.mark == "RN" })].written, roman(int(n)))
	}
	if p.has["FM"] {
		return numeral
	}
	return fmt.Sprintf("%*s", width, numeral)
}

func (p *Number) writeScientific(d *decimal.Decimal) string {
	if !decimal.IsFinite(d) {
		return " " + strings.Repeat("#", p.before) + "." + strings.Repeat("#", p.after+4)
	}
	exponent, sign := 0, " "
	if !d.IsZero() {
		exponent = int(d.NumDigits()) + int(d.Exponent) - 1
	}
	if d.Negative {
		sign = "-"
	}
	mantissa := new(decimal.Decimal).Abs(d)
	mantissa.Exponent -= int32(exponent)
	return fmt.Sprintf("%s%se%+03d", sign, decimal.String(decimal.Round(mantissa, p.after)), exponent)
}

type numberWriter struct {
	*Number
	fill, negative bool
	whole, places  string // The whole part is padded with spaces to the picture's digits.
	hasPoint       bool   // It is left out where there are no places, unless the number does not fit.
	position       int    // Among the picture's digits and point.
	started        bool   // The sign and the first digit are out.
	out            []byte
}

func (w *numberWriter) setDigits(d *decimal.Decimal, significant int) {
	places := max(0, min(w.after, significant-len(decimal.String(decimal.Abs(d)))))
	if decimal.IsFinite(d) {
		w.negative = d.Negative && significant < math.MaxInt // A float keeps its sign when it rounds to zero.
		d = new(decimal.Decimal).Set(d)
		d.Exponent += int32(w.shift)
		places = max(0, min(w.after, significant-len(decimal.String(decimal.Round(decimal.Abs(d), 0)))))
		d = decimal.Round(d, places)
	}
	w.whole, w.places, _ = strings.Cut(decimal.String(decimal.Abs(d)), ".")
	w.negative = w.negative || d.Negative
	w.hasPoint = w.places != ""
	if w.fill {
		w.places = w.places[:max(min(w.keptPlaces, len(w.places)), len(strings.TrimRight(w.places, "0")))]
	}
	if w.whole == "0" && w.has["."] && w.places != "" && w.before > 0 {
		w.whole = ""
	}
	if len(w.whole) > w.before {
		w.whole, w.places = strings.Repeat("#", w.before), strings.Repeat("#", places)
		w.hasPoint = true
	}
	if w.firstZero >= 0 {
		w.whole = strings.Repeat("0", max(0, w.before-w.firstZero-len(w.whole))) + w.whole
	}
	w.whole = strings.Repeat(" ", w.before-len(w.whole)) + w.whole
}

// pick writes one of two texts, by the sign. FM drops a space.
func (w *numberWriter) pick(positive, negative string) {
	if w.negative {
		positive = negative
	}
	if positive != " " || !w.fill {
		w.out = append(w.out, positive...)
	}
}

func (w *numberWriter) item(item numberItem) {
	switch item.mark {
	case "":
		w.out = append(w.out, item.written...)
	case "9", "0", ".":
		w.digit()
	case ",":
		if w.started {
			w.out = append(w.out, ',')
		} else {
			w.pick(" ", " ")
		}
	case "L":
		w.out = append(w.out, ' ')
	case "MI":
		w.pick(" ", "-")
	case "PL":
		w.pick("+", " ")
	case "SG":
		w.pick("+", "-")
	case "TH":
		if !w.negative && !w.has["."] && w.whole != "" && w.whole[0] != '#' {
			w.out = append(w.out, inCaseOf(item.written, ordinalSuffix(w.whole))...)
		}
	}
}

func (w *numberWriter) digit() {
	at := w.position
	w.position++
	if at < w.before && w.whole[at] == ' ' {
		w.pick(" ", " ")
		return
	}
	if !w.started {
		w.started = true
		w.openSign()
	}
	switch {
	case at < w.before:
		w.out = append(w.out, w.whole[at])
	case at == w.before && w.hasPoint:
		w.out = append(w.out, '.')
	case at == w.before:
	case at-w.before <= len(w.places):
		w.out = append(w.out, w.places[at-w.before-1])
	}
	if w.position == w.before+w.after+1 || w.position == w.before && !w.has["."] {
		w.closeSign()
	}
}

func (w *numberWriter) openSign() {
	switch {
	case w.has["PR"]:
		w.pick(" ", "<")
	case w.has["S"] && w.signFirst:
		w.pick("+", "-")
	case !w.has["S"] && !w.has["MI"] && !w.has["SG"]:
		w.pick(" ", "-")
	}
}

func (w *numberWriter) closeSign() {
	switch {
	case w.has["PR"]:
		w.pick(" ", ">")
	case w.has["S"] && !w.signFirst:
		w.pick("+", "-")
	}
}
