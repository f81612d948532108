package tabular

import (
	"slices"
	"strconv"
	"strings"

	"github.com/probdb/probdb/internal/importer/cell"
)

// outline is the first records of a file, among which the header is sought.
type outline struct {
	records []record
	width   int
	shapes  []cell.Shape // Of each column's values.
	spaced  bool         // Spaces separate the fields.
}

func newOutline(records []record, spaced bool) *outline {
	o := &outline{records: records, spaced: spaced}
	o.width, _ = usualWidth(slices.DeleteFunc(slices.Clone(records), func(r record) bool { return len(r.Cells) < 2 }))
	o.width = max(o.width, 1)
	o.shapes = make([]cell.Shape, o.width)
	rows := slices.DeleteFunc(slices.Clone(records), func(r record) bool { return len(r.Cells) != o.width })
	for i := range o.shapes {
		var counts [cell.Truth + 1]int
		for _, r := range rows[min(len(rows)/2, 5):] { // The first few may be anything.
			counts[r.Cells[i].Shape()]++
		}
		o.shapes[i] = cell.Words
		for shape := cell.Numeral; shape <= cell.Truth; shape++ {
			if counts[shape] > 0 && counts[shape] >= counts[o.shapes[i]] {
				o.shapes[i] = shape
			}
		}
	}
	return o
}

func (o *outline) typed() bool {
	return slices.ContainsFunc(o.shapes, func(s cell.Shape) bool { return s != cell.Words })
}

// votes counts, in the columns of numbers, dates and truth values, the cells of
// record i that are such values and those that are words.
func (o *outline) votes(i int) (values, labels int) {
	cells := o.records[i].Cells
	if len(cells) != o.width {
		return 0, 0
	}
	for col, c := range cells {
		switch shape := c.Shape(); {
		case o.shapes[col] == cell.Words || shape == cell.Blank:
		case shape != o.shapes[col], isYear(c) && o.onlyYear(i, col):
			labels++
		default:
			values++
		}
	}
	return values, labels
}

func isYear(c cell.Cell) bool {
	year, err := strconv.Atoi(c.Text)
	return err == nil && 1900 <= year && year <= 2100
}

// onlyYear reports whether record i's cell is one of a run of years that head
// columns of other numbers.
func (o *outline) onlyYear(i, col int) bool {
	cells := o.records[i].Cells
	beside := col > 0 && isYear(cells[col-1]) || col+1 < len(cells) && isYear(cells[col+1])
	return beside && i+1 < len(o.records) &&
		!slices.ContainsFunc(o.records[i+1:], func(r record) bool { return col < len(r.Cells) && isYear(r.Cells[col]) })
}

// remark reports whether r is a comment or a line such as "Exported:,2024-01-31".
func remark(r record) bool {
	first := r.Cells[0].Text
	return r.comment && (len(first) == 1 || first[1] == ' ' || first[1] == '#') || strings.HasSuffix(first, ":")
}

// firstValues returns the first record that is plainly data, or their number.
func (o *outline) firstValues() int {
	for i, r := range o.records {
		if values, _ := o.votes(i); values > 0 && !remark(r) {
			return i
		}
	}
	return len(o.records)
}

// names returns a record's cells as the names of columns.
func (o *outline) names(r record) []cell.Cell {
	cells := slices.Clone(r.Cells)
	if r.comment {
		cells[0] = cell.FromText(strings.TrimLeft(cells[0].Text, "#"))
		if o.spaced && cells[0].Kind == cell.Null {
			cells = cells[1:]
		}
	}
	for len(cells) > o.width && cells[len(cells)-1].Kind == cell.Null {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// merit says how much record i looks like the header, or 0 if it cannot be.
func (o *outline) merit(i int) int {
	r := o.records[i]
	cells, distinct := o.names(r), map[string]bool{}
	for _, c := range cells {
		if !c.Missing() {
			distinct[c.Text] = true
		}
	}
	_, labels := o.votes(i)
	switch fits := len(cells) == o.width; {
	case fits && len(distinct) == 1 && filled(cells) > 1 && !r.comment: // One name, repeated.
		return 1
	case !fits && (r.comment || len(distinct) < 2), fits && len(distinct) < min(2, o.width) && labels == 0:
		return 0
	case !fits:
		return 1
	case r.comment && (labels == 0 || remark(r)):
		return 2
	}
	return 2 + len(distinct)
}

// header returns the record that names the columns, or -1, and the first that may be data.
func (o *outline) header(choice Header) (header, data int, _ error) {
	if !o.typed() {
		header, data = o.headerOfWords(choice)
		return header, data, nil
	}
	data = o.firstValues()
	header, best := -1, 0
	for i := range data {
		merit := o.merit(i)
		if _, labels := o.votes(i); best >= 2 && o.records[header].comment && (labels == 0 || o.recurs(i) ||
			o.units(i)) {
			continue // A row below a "#" header may lack its numbers.
		}
		if merit > best || merit == best && best > 0 && (o.records[i].afterGap || o.records[header].comment) {
			header, best = i, merit
		}
	}
	if header >= 0 {
		if _, labels := o.votes(header); labels > 0 && choice != NoHeader || best <= 2 && choice != NoHeader ||
			choice == HasHeader {
			return header, header + 1, nil
		} else if best > 2 {
			return -1, header, nil
		}
	}
	if data == len(o.records) {
		return -1, 0, nil
	}
	_, labels := o.votes(data)
	switch {
	case choice == HasHeader:
		return data, data + 1, nil
	case choice == NoHeader, labels == 0:
		return -1, data, nil
	}
	return 0, 0, cell.Errorf(o.records[data].Line,
		"this row has both names and values, so it could be the header or data").
		Fix("Pass --header or --no-header.")
}

// headerOfWords is header for a table of nothing but text. Its first full row is
// the header, unless a comment above has the names or one of its cells recurs.
func (o *outline) headerOfWords(choice Header) (header, data int) {
	first := 0
	for first < len(o.records) && o.merit(first) <= 2 {
		first++
	}
	if first == len(o.records) {
		first = 0
	}
	switch {
	case choice == NoHeader:
		return -1, first
	case first > 0 && o.merit(first-1) == 2 && !strings.Contains(o.records[first-1].Cells[0].Text, ":") && o.width > 1:
		return first - 1, first
	case choice == DetectHeader && o.recurs(first):
		return -1, first
	}
	return first, first + 1
}

// recurs reports whether some of record i's cells, but not a whole copy of it, are found below.
func (o *outline) recurs(i int) bool {
	cells := o.records[i].Cells
	for _, r := range o.records[i+1:] {
		for col, c := range r.Cells[:min(len(r.Cells), len(cells))] {
			if c.Kind != cell.Null && c.Text == cells[col].Text && !sameTexts(r.Cells, cells) {
				return true
			}
		}
	}
	return false
}

func sameTexts(a, b []cell.Cell) bool {
	return slices.EqualFunc(a, b, func(x, y cell.Cell) bool { return x.Text == y.Text })
}

// units reports whether record i gives the units of the columns: short words
// over the numbers, and nothing over the text.
func (o *outline) units(i int) bool {
	if i >= len(o.records) {
		return false
	}
	values, labels := o.votes(i)
	if values > 0 || labels == 0 {
		return false
	}
	for col, c := range o.records[i].Cells {
		bracketed := strings.HasSuffix(c.Text, ")") || strings.HasSuffix(c.Text, "]")
		if !c.Missing() && !bracketed && (o.shapes[col] == cell.Words || len(c.Text) > len("yyyy-mm-dd") ||
			strings.ContainsAny(c.Text, "0123456789")) {
			return false
		}
	}
	return o.width > 1
}
