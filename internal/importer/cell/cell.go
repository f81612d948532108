// Package cell reads values as people and spreadsheets write them.
//
// A Profile observes every cell of a column in constant memory, and then gives
// the one Reading that fits them all. A Reading turns each cell into
// PostgreSQL's input form. Where two readings fit and disagree, neither is
// chosen: the result is text with a note, or an Error that names a flag.
package cell

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
)

// Kind is what a file's format says about a cell.
type Kind uint8

// The kinds of cell.
const (
	Null   Kind = iota
	Loose       // Nothing: the text is trimmed, not empty, and may mean anything.
	String      // It is a string, to be kept as it is.
	Number      // It is a number, written with a point and without groups.
	Bool        // It is true or false.
	JSON        // It is an array or an object.
)

// Cell is one value of a file.
type Cell struct {
	Text string
	Kind Kind
	// Written is the untrimmed text of a field in quotes or of a sheet's text cell, which a text column keeps.
	Written string
	// Separated says that the field holds the file's separator, so that its quotes tell nothing of its type.
	Separated bool
}

// FromQuoted returns the cell for a field that the file marks as text, though it may mark every field so.
func FromQuoted(text string) Cell {
	c := FromText(text)
	c.Written = text
	return c
}

// FromText returns the cell for a field that has no type.
func FromText(text string) Cell {
	if n := len(text); n == 0 || text[0] <= ' ' || text[0] > '~' || text[n-1] <= ' ' || text[n-1] > '~' {
		text = strings.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || r == 0 || r == '\uFEFF' })
	}
	if text == "" {
		return Cell{}
	}
	return Cell{Text: text, Kind: Loose}
}

// Missing reports whether c is empty, or one of the usual ways to write that a
// number or a date is missing.
func (c Cell) Missing() bool {
	switch c.Text {
	case "", "NA", "N/A", "n/a", "na", "N.A.", "n.a.", "<NA>", "NaN", "nan", "NAN", "NaT", "NULL", "null", "Null",
		"None", `\N`,
		"-", "--", "–", "—", ".", "?", "#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!":
		return true
	}
	return false
}

// Shape is what a cell looks like, taken alone.
type Shape uint8

// The shapes.
const (
	Blank Shape = iota
	Words
	Numeral
	Calendar
	Truth
)

// Shape returns what c looks like.
func (c Cell) Shape() Shape {
	if c.Missing() {
		return Blank
	}
	for _, mark := range []Mark{Point, Comma} {
		if _, ok := c.number(mark); ok {
			return Numeral
		}
	}
	if _, ok := parseMoment(c.Text); ok {
		return Calendar
	}
	if _, ok := c.truth(); ok {
		return Truth
	}
	return Words
}

func (c Cell) truth() (value, ok bool) {
	value = strings.EqualFold(c.Text, "true")
	return value, c.Kind != String && (value || strings.EqualFold(c.Text, "false"))
}

// Tally counts some cells, and remembers the first.
type Tally struct {
	N    int64
	Line int64
	Text string
}

// Add counts one more.
func (t *Tally) Add(line int64, text string) {
	t.N++
	if t.N == 1 {
		t.Line, t.Text = line, text
	}
}

// String names the first cell.
func (t Tally) String() string { return fmt.Sprintf("%s on line %d", Quote(t.Text), t.Line) }

// Quote returns the start of a file's text in a form that is safe to print.
func Quote(text string) string {
	const most = 60
	if runes := []rune(text[:min(len(text), 4*most+4)]); len(runes) > most {
		text = string(runes[:most]) + "..."
	}
	return strconv.Quote(text)
}

// Count returns "1 row" or "2 rows".
func Count(n int64, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// Error is a reason why a file cannot be loaded as it is.
type Error struct {
	Line   int64 // 0 where no one line is at fault.
	Cause  string
	Remedy string // Whole sentences. Optional.
}

// Errorf returns an Error without a remedy.
func Errorf(line int64, format string, args ...any) *Error {
	return &Error{Line: line, Cause: fmt.Sprintf(format, args...)}
}

// Fix sets the remedy.
func (e *Error) Fix(format string, args ...any) *Error {
	e.Remedy = fmt.Sprintf(format, args...)
	return e
}

func (e *Error) Error() string {
	text := e.Cause
	if e.Line > 0 {
		text = fmt.Sprintf("line %d: %s", e.Line, text)
	}
	if e.Remedy != "" {
		text += "\n" + e.Remedy
	}
	return text
}
