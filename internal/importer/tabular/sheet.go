package tabular

import (
	"encoding/xml"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/probdb/probdb/internal/importer/cell"
)

// sheet reads the rows of a worksheet.
type sheet struct {
	*workbook
	decoder *xml.Decoder
	skip    int64
	line    int64
	column  int  // Of the last cell, from 1.
	ended   bool // The closing tag has been read.
	merged  cell.Tally
	cells   []cell.Cell
	buf     []byte
}

func (w *workbook) start(r *Reader, opts Options) error {
	in, err := w.archive.Open(w.sheet) // It holds nothing that needs closing.
	if err != nil {
		return w.damaged(err)
	}
	s := &sheet{workbook: w, decoder: xml.NewDecoder(in), skip: opts.Skip}
	r.Notes, r.TypedCells = slices.Clone(w.notes), true
	g := &grid{Reader: r, Options: opts, read: s.next}
	g.atEnd = func() {
		if s.merged.N > 0 {
			g.note("the cells %s are merged, so only the top one has a value", s.merged.Text)
		}
	}
	return g.start()
}

// next returns the next row that is not empty.
func (s *sheet) next() (record, error) {
	for last := s.line; ; {
		token, err := s.decoder.RawToken()
		if err == io.EOF && s.ended {
			return record{}, io.EOF
		}
		switch t := token.(type) {
		case xml.StartElement:
			err = s.element(t)
		case xml.EndElement:
			s.ended = t.Name.Local == "worksheet"
			if t.Name.Local == "row" && s.line > s.skip && len(s.cells) > 0 {
				return record{Row{s.line, s.cells}, strings.HasPrefix(s.cells[0].Text, "# "), s.line > last+1}, nil
			}
		}
		if err != nil {
			return record{}, s.damaged(cutShort(err))
		}
	}
}

func (s *sheet) element(e xml.StartElement) error {
	switch e.Name.Local {
	case "row":
		s.cells, s.column = s.cells[:0], 0
		s.line++
		if attribute(e, "r") != "" {
			var err error
			s.line, err = strconv.ParseInt(attribute(e, "r"), 10, 64)
			return err
		}
	case "c":
		return s.cell(e)
	case "mergeCell":
		const letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
		if from, to, ok := strings.Cut(attribute(e, "ref"), ":"); ok &&
			strings.TrimLeft(from, letters) != strings.TrimLeft(to, letters) {
			s.merged.Add(0, cell.Quote(from+":"+to))
		}
	}
	return nil
}

func attribute(e xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

func (s *sheet) cell(e xml.StartElement) error {
	s.column++
	if letters, _ := strings.CutSuffix(attribute(e, "r"), strconv.FormatInt(s.line, 10)); letters != "" {
		s.column = 0
		for _, letter := range []byte(letters[:min(len(letters), 4)]) {
			s.column = 26*s.column + int(letter-'A') + 1
		}
	}
	stored, err := s.content()
	text, kind := stored.text, attribute(e, "t")
	if s.neverCalculated(stored, kind) && s.line > s.skip {
		return cell.Errorf(s.line, "the formula in column %d has never been calculated", s.column).
			Fix("Open the workbook in a spreadsheet, recalculate all of it, and save it.")
	}
	if err != nil || text == "" {
		return err
	}
	c, err := s.value(text, kind, attribute(e, "s"))
	switch {
	case err != nil || c.Kind == cell.Null:
		return err
	case s.column > maxColumns:
		return tooWide(s.line)
	case s.column <= len(s.cells):
		return fmt.Errorf("the cells of row %d are out of order", s.line)
	}
	s.cells = append(append(s.cells, make([]cell.Cell, s.column-1-len(s.cells))...), c)
	return nil
}

// cellContent is what a workbook stores in a cell.
type cellContent struct {
	text                 string
	hasFormula, hasValue bool
}

// neverCalculated reports whether a formula has no result. A library that cannot calculate stores none, or stores 0
// and asks for the workbook to be calculated when it is opened.
func (w *workbook) neverCalculated(c cellContent, kind string) bool {
	none := !c.hasValue || c.text == "" && kind != "str"
	return c.hasFormula && (none || w.stale && c.text == "0")
}

// content reads to the end of a cell.
func (s *sheet) content() (c cellContent, _ error) {
	for s.buf = s.buf[:0]; ; {
		token, err := s.decoder.RawToken()
		switch t := token.(type) {
		case xml.StartElement:
			c.hasFormula = c.hasFormula || t.Name.Local == "f"
			if t.Name.Local == "v" || t.Name.Local == "is" {
				c.hasValue = true
				s.buf, err = appendRichText(s.buf, s.decoder, t.Name.Local)
			}
		case xml.EndElement:
			if t.Name.Local == "c" {
				c.text = string(s.buf)
				return c, nil
			}
		}
		if err != nil {
			return cellContent{}, err
		}
	}
}

func (s *sheet) value(text, kind, style string) (c cell.Cell, err error) {
	switch kind {
	case "b":
		return cell.Cell{Text: strconv.FormatBool(text == "1" || text == "true"), Kind: cell.Bool}, nil
	case "", "n":
		var format numberFormat
		if i, err := strconv.Atoi(style); err == nil && i >= 0 && i < len(s.formats) {
			format = s.formats[i]
		}
		return format.apply(text, s.from1904)
	case "s":
		var i int
		i, err = strconv.Atoi(text)
		if err == nil {
			text, err = s.sharedString(i)
		}
	}
	return cell.FromQuoted(unescape(text)), err
}

// unescape decodes the _x000D_ form that a workbook has for what XML cannot hold.
func unescape(text string) string {
	const size = len("_x000D_")
	for from := 0; ; from++ {
		at := strings.Index(text[from:], "_x")
		from += at
		if at < 0 || from+size > len(text) {
			return text
		}
		if code, err := strconv.ParseUint(text[from+2:from+size-1], 16, 16); err == nil && text[from+size-1] == '_' {
			text = text[:from] + string(rune(code)) + text[from+size:]
		}
	}
}
