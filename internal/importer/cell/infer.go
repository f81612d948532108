package cell

import (
	"fmt"
	"strings"
)

// Style is how a file writes numbers and dates. The user gives the exported part.
type Style struct {
	Decimal Mark
	Dates   Order

	usual      Mark // The one mark that the file's columns prove, if there is one.
	commaLands bool // There is a sign that a point may group thousands.
	quotesTell bool // The file does not put all its numbers in quotes, so quotes mean text.
}

// Signs are what a file's layout says about its cells.
type Signs struct {
	Semicolons bool // They separate its fields, as they do where the comma is the decimal mark.
	TypedCells bool // Each cell is marked as a number or as text.
}

// Learn returns s with what a file's columns, taken together, say about its decimal mark and its quotes.
func (s Style) Learn(columns []*Profile, signs Signs) Style {
	proved := map[Mark]bool{}
	s.quotesTell = signs.TypedCells
	for _, p := range columns {
		proved[p.proves()] = true
		s.quotesTell = s.quotesTell || p.bare > 0
	}
	s.commaLands = signs.Semicolons || proved[Comma]
	if proved[Point] != proved[Comma] {
		s.usual = Point
		if proved[Comma] {
			s.usual = Comma
		}
	}
	return s
}

// Inference chooses how to read one column.
type Inference struct {
	*Profile
	Style
	Name  string
	Notes []string // What the user should know about the choice.
}

func (in *Inference) note(format string, args ...any) {
	in.Notes = append(in.Notes, "column "+in.Name+" "+fmt.Sprintf(format, args...))
}

// Infer returns the narrowest reading that fits every cell.
func (in *Inference) Infer() (Reading, error) {
	r, err := in.typed()
	switch {
	case r.Type != Text && in.markers.N > 0:
		in.note("has %s such as %s, read as NULL", Count(in.markers.N, "missing value"), in.markers)
	case r.Type == Text && in.markers.N > 0 && len(in.markers.Text) > 1:
		in.note("is text, so %s is kept as it is; --null %s makes it NULL", in.markers, Quote(in.markers.Text))
	}
	if r.Type == Text && in.noBreak.N > 0 {
		in.note("has no-break spaces, which do not equal ordinary ones: %s", in.noBreak)
	}
	return r, err
}

func (in *Inference) typed() (Reading, error) {
	numbers := in.numerals(in.Decimal)
	switch {
	case in.filled == 0 || in.examined < in.filled && 2*in.decorated < in.examined:
	case in.truths == in.filled:
		return Reading{Type: Boolean}, nil
	case in.nested == in.filled:
		return Reading{Type: JSONB}, nil
	case numbers.bad.N == 0:
		return in.inferNumbers(numbers)
	case 2*in.dates.n > in.examined:
		r, why := in.calendarReading()
		if why == nil {
			return r, nil
		}
		in.note("is loaded as text: on line %d, %s. %s", why.Line, why.Cause, why.Remedy)
	case 2*(in.numerals(0).n+in.decorated) >= in.examined && numbers.codes.N == 0:
		in.note("is loaded as text, because %s is not a number", numbers.bad)
	}
	return Reading{Type: Text}, nil
}

func (in *Inference) inferNumbers(s *numerals) (Reading, error) {
	switch {
	case s.codes.N > 0:
		if s.fractional {
			in.note("is loaded as text, because %s has a leading zero", s.codes)
		}
		return Reading{Type: Text}, nil
	case in.quoted.N > 0:
		in.note("is loaded as text, because the file has its numbers in quotes: %s", in.quoted)
		return Reading{Type: Text}, nil
	case in.quotesTell && in.marked.N > 0 && in.bare == 0:
		in.note("is loaded as text, because the file marks %s as text; a cast makes it a number", in.marked)
		return Reading{Type: Text}, nil
	case in.quotesTell && in.respelled.N > 0:
		in.note("is loaded as text, because the file marks %s as text, which a number would not keep", in.respelled)
		return Reading{Type: Text}, nil
	case s.percents.N > 0 && s.plain.N > 0:
		in.note("is loaded as text, because it mixes percentages (%s) with plain numbers (%s)", s.percents, s.plain)
		return Reading{Type: Text}, nil
	}
	r, err := in.AsNumbers()
	if s.percents.N > 0 {
		in.note("has percentages, read as fractions: 35%% is 0.35")
	}
	const firstSerial, lastSerial = 20_000, 70_000 // From 1954 to 2091.
	if (in.Name == "day" || strings.HasSuffix(in.Name, "date")) && s.least > firstSerial && s.most < lastSerial {
		in.note("has numbers that may be a spreadsheet's serial dates; date '1899-12-30' + n::int converts one")
	}
	return r, err
}

// AsNumbers returns the reading of a column that must hold numbers. A cell that
// is none fails when it is read.
func (in *Inference) AsNumbers() (Reading, error) {
	mark, err := in.mark()
	s := in.numerals(mark)
	if mark == Comma && in.Decimal == 0 && s.decimals.N > 0 {
		in.note("has decimal commas: %s", s.decimals)
	} else if in.Decimal == 0 && in.proves() == 0 && in.twoWays.N > 0 && (mark == Comma) != (in.twoWaysComma.N > 0) {
		in.note("has groups of thousands, going by the other columns: %s", in.twoWays)
	}
	r := Reading{Type: Float, mark: mark}
	switch {
	case !s.fractional && !s.large:
		r.Type = Bigint
	case s.long:
		r.Type = Numeric
	}
	return r, err
}

func (in *Inference) mark() (Mark, error) {
	switch {
	case in.Decimal != 0:
		return in.Decimal, nil
	case in.comma.bad.N < in.point.bad.N:
		return Comma, nil
	case in.comma.bad.N > in.point.bad.N, in.twoWays.N == 0, in.point.bad.N > 0:
		return Point, nil
	case in.usual != 0:
		return in.usual, nil
	case in.twoWaysComma.N == 0 && !in.commaLands:
		return Point, nil
	}
	return Point, Errorf(in.twoWays.Line, "%s in column %s could have a decimal mark or a group of thousands",
		Quote(in.twoWays.Text), in.Name).
		Fix("Pass --decimal point or --decimal comma, or --text %s to keep it as it is.", in.Name)
}

// AsDates returns the reading of a column that must hold dates.
func (in *Inference) AsDates() (Reading, error) {
	r, why := in.calendarReading()
	if why != nil {
		why.Cause = "in column " + in.Name + ", " + why.Cause
		return r, why
	}
	return r, nil
}

func (in *Inference) calendarReading() (Reading, *Error) {
	s := &in.dates
	orders := []Order{DMY, MDY, YMD}
	if in.Dates != 0 {
		orders = []Order{in.Dates}
	} else if s.notYearFirst {
		orders = orders[:2]
	}
	r := Reading{Type: Date, order: orders[0]}
	for _, order := range orders {
		if s.bad[order].N < s.bad[r.order].N {
			r.order = order
		}
	}
	if bad := s.bad[r.order]; bad.N > 0 {
		return r, Errorf(bad.Line, "%s is not a date like the others", Quote(bad.Text)).
			Fix("Correct it, or name it with --null.")
	}
	for _, other := range orders {
		if t := s.disagree[r.order][other]; t.N > 0 && s.bad[other].N == 0 {
			flags := [...]string{DMY: "dmy", MDY: "mdy", YMD: "ymd"}
			return r, Errorf(t.Line, "%s could be %s or %s", Quote(t.Text), r.order, other).
				Fix("Pass --date-order %s or --date-order %s.", flags[r.order], flags[other])
		}
	}
	switch {
	case s.zoned.N > 0 && s.naive.N > 0:
		return r, Errorf(s.naive.Line, "%s has no time zone, though %s has", Quote(s.naive.Text), s.zoned).
			Fix("Give a zone to all or to none.")
	case s.zoned.N > 0:
		r.Type = TimestampTZ
	case s.timed:
		r.Type = Timestamp
	}
	if s.ordered.N > 0 && in.Dates == 0 {
		in.note("has its dates %s: %s", r.order, s.ordered)
	}
	return r, nil
}
