package cell

import (
	"math"
	"strings"
	"time"
)

// patience is how many cells of plain words it takes, if they are also the
// majority, before a column's other cells are no longer examined.
const patience = 1000

// Profile is what has been seen of a column. The zero value is ready to use.
type Profile struct {
	Empty   Tally
	markers Tally // NA and its like.
	filled  int64 // The other cells.

	examined, words, truths, nested, decorated int64
	quoted                                     Tally // Strings that look like numbers.
	marked                                     Tally // Numbers in quotes that were not needed, or in text cells.
	respelled                                  Tally // Those of them that a number would write differently.
	bare                                       int64 // Numbers without quotes.
	noBreak                                    Tally // Cells with a no-break space.

	point, comma numerals
	twoWays      Tally // Numbers that both marks read, differently.
	twoWaysComma Tally // Those of them that have a comma.
	dates        calendar
}

// numerals is a column read as numbers with one decimal mark.
type numerals struct {
	bad              Tally
	n                int64
	sum, least, most float64
	last             float64
	gaps             bool // Some number is not the one before it plus 1.

	codes, percents, plain  Tally // Plain numbers are neither percentages nor 0.
	decimals                Tally // Those written with this mark, in a cell without a type.
	fractional, large, long bool  // Some number needs more than a bigint, and than a float8.
}

// calendar is a column read as dates.
type calendar struct {
	n            int64
	bad          [YMD + 1]Tally
	disagree     [YMD + 1][YMD + 1]Tally
	ordered      Tally // Dates whose spelling does not give their order.
	notYearFirst bool  // Some date is too unusual as year first to guess so.
	zoned, naive Tally
	timed        bool
}

// Observe adds a cell.
func (p *Profile) Observe(c Cell, line int64) {
	switch {
	case c.Kind == Null:
		p.Empty.Add(line, "")
		return
	case c.Missing():
		p.markers.Add(line, c.Text)
		return
	}
	p.filled++
	if strings.Contains(c.Text, "\u00a0") {
		p.noBreak.Add(line, c.Text)
	}
	if p.words > patience && 2*p.words > p.examined {
		return
	}
	p.examined++
	numeral, date := p.observeNumber(c, line), p.dates.observe(c, line)
	switch _, truth := c.truth(); {
	case truth:
		p.truths++
	case c.Kind == JSON:
		p.nested++
	case numeral && c.Kind == String:
		p.quoted.Add(line, c.Text)
	case numeral && c.Written == "":
		p.bare++
	case numeral && !c.Separated:
		p.marked.Add(line, c.Written)
		if c.Written != c.Text || strings.Contains(c.Text, ".") && strings.HasSuffix(c.Text, "0") ||
			strings.ContainsAny(c.Text, "eE+") {
			p.respelled.Add(line, c.Written)
		}
	case !numeral && !date:
		p.words++
		if decorated(c.Text) {
			p.decorated++
		}
	}
}

func (p *Profile) observeNumber(c Cell, line int64) bool {
	n, byPoint := c.number(Point)
	value := p.point.observe(&n, byPoint, c, line)
	if c.Kind == Number || strings.IndexByte(c.Text, '.') < 0 && strings.IndexByte(c.Text, ',') < 0 {
		p.comma.add(&n, byPoint, value, c, line)
		return byPoint
	}
	n, byComma := c.number(Comma)
	p.comma.observe(&n, byComma, c, line)
	if byPoint && byComma {
		p.twoWays.Add(line, c.Text)
		if strings.Contains(c.Text, ",") {
			p.twoWaysComma.Add(line, c.Text)
		}
	}
	return byPoint || byComma
}

func (s *numerals) observe(n *number, ok bool, c Cell, line int64) (value float64) {
	if ok {
		value = n.float(0)
	}
	s.add(n, ok, value, c, line)
	return value
}

func (s *numerals) add(n *number, ok bool, value float64, c Cell, line int64) {
	if !ok {
		s.bad.Add(line, c.Text)
		return
	}
	s.n++
	if s.n == 1 {
		s.least, s.most = value, value
	} else if value != s.last+1 {
		s.gaps = true
	}
	s.sum, s.least, s.most, s.last = s.sum+value, min(s.least, value), max(s.most, value), value
	s.fractional = s.fractional || !n.whole
	s.large = s.large || n.whole && !n.fitsBigint()
	s.long = s.long || !n.fitsFloat()
	if n.code {
		s.codes.Add(line, c.Text)
	}
	if n.percent {
		s.percents.Add(line, c.Text)
	} else if value != 0 {
		s.plain.Add(line, c.Text)
	}
	if n.fraction > 0 && c.Kind != Number {
		s.decimals.Add(line, c.Text)
	}
}

func (s *calendar) observe(c Cell, line int64) bool {
	m, ok := parseMoment(c.Text)
	var days [YMD + 1]time.Time
	var valid [YMD + 1]bool
	for order := DMY; order <= YMD; order++ {
		if ok {
			days[order], valid[order] = m.day(order)
		}
		if !valid[order] {
			s.bad[order].Add(line, c.Text)
			continue
		}
		for earlier := DMY; earlier < order; earlier++ {
			if valid[earlier] && !days[earlier].Equal(days[order]) {
				s.disagree[earlier][order].Add(line, c.Text)
			}
		}
	}
	if !valid[DMY] && !valid[MDY] && !valid[YMD] {
		return false
	}
	s.n++
	if !m.fixed {
		s.ordered.Add(line, c.Text)
		s.notYearFirst = s.notYearFirst || !m.dashes
	}
	s.timed = s.timed || m.timed
	if m.zoned {
		s.zoned.Add(line, c.Text)
	} else {
		s.naive.Add(line, c.Text)
	}
	return true
}

// Vacant reports whether the column has only empty cells.
func (p *Profile) Vacant() bool { return p.filled+p.markers.N == 0 }

// Missing counts the cells that are empty, or NA and its like.
func (p *Profile) Missing() int64 { return p.Empty.N + p.markers.N }

// Range returns the least and the greatest of the column's numbers. The mark may be unknown.
func (p *Profile) Range(mark Mark) (least, greatest float64) {
	return p.numerals(mark).least, p.numerals(mark).most
}

// Numeric reports whether some cell is a number.
func (p *Profile) Numeric() bool { return p.numerals(0).n > 0 }

// Counts reports whether the column numbers its rows: 1, 2, 3 and so on.
func (p *Profile) Counts() bool { return p.point.n == p.filled && p.point.n > 1 && !p.point.gaps }

// AddsUpTo reports whether c is the sum of two or more numbers observed, as a
// spreadsheet would round it.
func (p *Profile) AddsUpTo(c Cell) bool {
	for _, mark := range []Mark{Point, Comma} {
		s := p.numerals(mark)
		if n, ok := c.number(mark); ok && s.n > 1 && s.sum != 0 && math.Abs(n.float(0)-s.sum) <= 1e-3*math.Abs(s.sum) {
			return true
		}
	}
	return false
}

// numerals returns the column as read with a mark or, if that is unknown, with
// the one that fits more cells.
func (p *Profile) numerals(mark Mark) *numerals {
	if mark == Comma || mark == 0 && p.comma.bad.N < p.point.bad.N {
		return &p.comma
	}
	return &p.point
}

// proves returns the mark that alone reads all of the column, if there is one.
func (p *Profile) proves() Mark {
	switch {
	case p.point.bad.N == 0 && p.comma.bad.N > 0:
		return Point
	case p.comma.bad.N == 0 && p.point.bad.N > 0:
		return Comma
	}
	return 0
}
