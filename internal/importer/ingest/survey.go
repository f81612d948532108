// Package ingest turns a file into a table: names, types, a probability column
// and a stream of rows. It knows nothing of servers.
//
// A file is read twice. The Survey sees every cell, so the types hold for the
// last row as for the first; the Table then streams the rows in COPY's text
// format. Memory does not grow with the file. Nothing here is safe for
// concurrent use.
package ingest

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/importer/cell"
	"github.com/probdb/probdb/internal/importer/tabular"
)

// Source says how to read a file.
type Source struct {
	tabular.Options
	Nulls []string // Texts that mean NULL in any column.
	Stdin io.Reader
	// Progress, if it is set, is called now and then during each pass.
	Progress func(stage string, rows int64, share float64)
}

// progressEvery is how many rows pass between calls of Source.Progress.
const progressEvery = 4096

// Survey is what one pass has found out about a file.
type Survey struct {
	Source
	file    *tabular.File
	layout  tabular.Layout
	columns []surveyed // Without those that have neither a name nor a value.
	rows    int64
}

type surveyed struct {
	tabular.Column
	*cell.Profile
	name     string // As SQL knows it.
	position int
}

// Open surveys the file at path, or Stdin if path is "-". The context also
// governs the later pass.
func Open(ctx context.Context, path string, source Source) (*Survey, error) {
	file, err := tabular.Open(ctx, path, source.Stdin, source.Options)
	if err != nil {
		return nil, err
	}
	s := &Survey{Source: source, file: file}
	if err := s.run(); err != nil {
		file.Close()
		return nil, err
	}
	return s, nil
}

// Close releases the file.
func (s *Survey) Close() { s.file.Close() }

// next returns a pass's next row, with the user's NULLs applied.
func (s *Survey) next(r *tabular.Reader, stage string, done int64) (tabular.Row, error) {
	if s.Progress != nil && done%progressEvery == 0 {
		s.Progress(stage, done, r.Progress())
	}
	row, err := r.Next()
	for i := 0; len(s.Nulls) > 0 && i < len(row.Cells); i++ {
		if slices.Contains(s.Nulls, cmp.Or(row.Cells[i].Written, row.Cells[i].Text)) {
			row.Cells[i] = cell.Cell{}
		}
	}
	return row, err
}

func (s *Survey) run() error {
	r, err := s.file.Read()
	if err != nil {
		return err
	}
	var seen observer
	var total tabular.Row // A row that is labelled as one, until another follows it.
	for {
		row, err := s.next(r, "reading", seen.rows)
		if err == io.EOF {
			break
		} else if err != nil {
			return err
		}
		if total.Cells != nil {
			seen.add(total)
		}
		total.Cells = nil
		if labelledTotal(row.Cells) {
			total = tabular.Row{Line: row.Line, Cells: slices.Clone(row.Cells)}
		} else {
			seen.add(row)
		}
	}
	s.layout = r.Layout
	if total.Cells != nil {
		s.layout.Notes = append(s.layout.Notes, seen.addLast(total))
	}
	seen.widen(len(r.Columns))
	s.rows = seen.rows
	return s.nameColumns(seen.profiles)
}

// observer keeps a profile of each column.
type observer struct {
	profiles  []*cell.Profile
	rows      int64
	firstLine int64
}

func (o *observer) widen(columns int) {
	for len(o.profiles) < columns {
		o.profiles = append(o.profiles, &cell.Profile{Empty: cell.Tally{N: o.rows, Line: o.firstLine}})
	}
}

func (o *observer) add(row tabular.Row) {
	o.widen(len(row.Cells))
	if o.rows == 0 {
		o.firstLine = row.Line
	}
	for i, p := range o.profiles {
		p.Observe(cellAt(row, i), row.Line)
	}
	o.rows++
}

func cellAt(row tabular.Row, i int) cell.Cell {
	if i >= len(row.Cells) {
		return cell.Cell{}
	}
	return row.Cells[i]
}

// addLast leaves out a last row of totals if it does hold a column's sum, and says what it did.
func (o *observer) addLast(total tabular.Row) (note string) {
	for i, p := range o.profiles {
		if p.AddsUpTo(cellAt(total, i)) {
			return fmt.Sprintf("skipped line %d, which holds the totals of the rows above it", total.Line)
		}
	}
	o.add(total)
	return fmt.Sprintf("line %d is labelled as a total but is not the sum of a column, so it is loaded as a row",
		total.Line)
}

func labelledTotal(cells []cell.Cell) bool {
	for _, c := range cells {
		if c.Kind != cell.Null {
			label := strings.TrimSuffix(c.Text, ":")
			return c.Kind == cell.Loose && slices.ContainsFunc([]string{"total", "totals", "grand total", "sum"},
				func(word string) bool { return len(word) == len(label) && strings.EqualFold(word, label) })
		}
	}
	return false
}
