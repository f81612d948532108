// Package picture implements the templates of to_char, to_date, to_timestamp
// and to_number, with English names and the C locale's signs. A parsed picture
// is immutable.
package picture

import (
	"strings"
	"unicode/utf8"
)

// Date is a picture of a date, a time or an interval.
type Date []dateItem

// dateItem is a field, or one character to copy.
type dateItem struct {
	field   string // In upper case. Empty for a literal.
	written string
	quoted  bool
	fill    bool   // FM: no padding.
	ordinal string // TH or th.
}

// dateFields has longer names before those that they start with.
var dateFields = strings.Fields(`A.D. A.M. AD AM B.C. BC CC DAY DDD DD DY D FF1 FF2 FF3 FF4 FF5 FF6 FX HH24 HH12 HH
	IDDD ID IW IYYY IYY IY I J MI MM MONTH MON MS OF P.M. PM Q RM SSSSS SSSS SS TZH TZM TZ US WW W Y,YYY YYYY YYY YY Y`)

// ParseDate reads a picture. Whatever is not a field is a literal.
func ParseDate(text string) (p Date) {
	for text != "" {
		var item dateItem
		if prefix := strings.ToUpper(text[:min(2, len(text))]); prefix == "FM" || prefix == "TM" {
			item.fill, text = true, text[2:]
		}
		item.field = fieldAt(text)
		if item.field == "" {
			text = cutLiterals(text, func(char string, quoted bool) {
				p = append(p, dateItem{written: char, quoted: quoted})
			})
			continue
		}
		item.written, text = text[:len(item.field)], text[len(item.field):]
		if strings.HasPrefix(text, "TH") || strings.HasPrefix(text, "th") {
			item.ordinal, text = text[:2], text[2:]
		}
		p = append(p, item)
	}
	return p
}

func fieldAt(text string) string {
	for _, name := range dateFields {
		written := text[:min(len(name), len(text))]
		capitalised := written == "Day" || written == "Dy" || written == "Month" || written == "Mon"
		if written == name || strings.EqualFold(written, name) && (capitalised || written == strings.ToLower(name)) {
			return name
		}
	}
	return ""
}

// cutLiterals hands over the first character of text, or those in the quotes that it starts with.
func cutLiterals(text string, take func(char string, quoted bool)) string {
	text, quoted := strings.CutPrefix(text, `"`)
	for text != "" {
		if quoted && text[0] == '"' {
			return text[1:]
		}
		if len(text) > 1 && text[0] == '\\' && (quoted || text[1] == '"') {
			text = text[1:]
		}
		_, size := utf8.DecodeRuneInString(text)
		take(text[:size], quoted)
		text = text[size:]
		if !quoted {
			break
		}
	}
	return text
}

// inCaseOf returns a capitalised word in the case that a field was written in.
func inCaseOf(written, word string) string {
	switch written {
	case strings.ToUpper(written):
		return strings.ToUpper(word)
	case strings.ToLower(written):
		return strings.ToLower(word)
	}
	return word
}

// ordinalSuffix returns what follows the digits, in lower case.
func ordinalSuffix(digits string) string {
	last := digits[len(digits)-1] - '1'
	if last > 2 || len(digits) > 1 && digits[len(digits)-2] == '1' {
		return "th"
	}
	return [...]string{"st", "nd", "rd"}[last]
}

// roman writes a number from 1 to 3999.
func roman(n int) (numeral string) {
	values := [...]int{1000, 900, 500, 400, 100, 90, 50, 40, 10, 9, 5, 4, 1}
	for i, letters := range [...]string{"M", "CM", "D", "CD", "C", "XC", "L", "XL", "X", "IX", "V", "IV", "I"} {
		numeral, n = numeral+strings.Repeat(letters, n/values[i]), n%values[i]
	}
	return numeral
}
