package ingest

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/importer/cell"
)

// Probability is the type of the column that makes a table uncertain.
const Probability = "probability"

// Column is a column of a table.
type Column struct{ Name, Type string }

// Table is a surveyed file with every choice made.
type Table struct {
	Columns   []Column
	Exclusive []string // Names of columns.

	survey   *Survey
	choices  Choices
	readings []cell.Reading
	prob     int // A place in Columns, or -1.
	notes    []string
}

// Table decides how each column is read. Existing, unless it is nil, gives the
// columns of the table that the rows will be added to, whose types then decide.
func (s *Survey) Table(choices Choices, existing []Column) (*Table, error) {
	profiles := make([]*cell.Profile, len(s.columns))
	for i, c := range s.columns {
		profiles[i] = c.Profile
	}
	choices.Scale, choices.Style = cmp.Or(choices.Scale, 1), choices.Learn(profiles, s.layout.Signs)
	t := &Table{
		survey:  s,
		choices: choices,
		notes:   slices.Clone(s.layout.Notes),
		Columns: make([]Column, len(s.columns)),
	}
	for i, c := range s.columns {
		t.Columns[i].Name = c.name
	}
	var err error
	if existing != nil {
		err = t.match(existing)
	} else {
		t.prob, err = t.pickProbability()
		if t.prob >= 0 {
			t.Columns[t.prob].Type = Probability
		}
	}
	if err == nil {
		err = t.chooseReadings()
	}
	if err == nil {
		err = t.settleProbability(existing != nil)
	}
	if s.rows == 0 {
		t.note("the file has a header and no rows")
	}
	return t, err
}

func (t *Table) note(format string, args ...any) {
	t.notes = append(t.notes, fmt.Sprintf(format, args...))
}

// chooseReadings reads each column as the type that it has, or else infers one.
func (t *Table) chooseReadings() error {
	asText, err := t.survey.findAll("--text", t.choices.Text...)
	if err != nil {
		return err
	}
	for i, c := range t.survey.columns {
		in := cell.Inference{Profile: c.Profile, Style: t.choices.Style, Name: c.name}
		column, reading := &t.Columns[i], cell.Reading{Type: c.Type}
		if column.Type == "" && slices.Contains(asText, i) {
			column.Type = cell.Text
		}
		switch {
		case column.Type == Probability:
			reading, err = in.AsNumbers()
		case c.Type != "": // The format has settled it.
		case column.Type == "":
			reading, err = in.Infer()
		default:
			reading, err = readingAs(&in, column.Type)
		}
		if err != nil {
			return err
		}
		column.Type = cmp.Or(column.Type, reading.Type)
		t.readings, t.notes = append(t.readings, reading), append(t.notes, in.Notes...)
	}
	return nil
}

// readingAs returns the reading for a type as format_type writes it.
func readingAs(in *cell.Inference, sqlType string) (cell.Reading, error) {
	base, _, _ := strings.Cut(sqlType, "(")
	switch {
	case strings.HasSuffix(sqlType, "[]"):
	case base == "numeric":
		r, err := in.AsNumbers()
		r.Type = cell.Numeric
		return r, err
	case slices.Contains([]string{"smallint", "integer", "bigint", "real", "double precision"}, base):
		return in.AsNumbers()
	case base == "date", strings.HasPrefix(base, "timestamp"):
		return in.AsDates()
	case base == "text", base == "name", strings.HasPrefix(base, "character"):
		return cell.Reading{Type: cell.Text}, nil
	}
	return cell.Reading{Type: sqlType}, nil
}

// match gives each of the file's columns the name and type of one of existing:
// by name or, if the file has no header, by position.
func (t *Table) match(existing []Column) error {
	s := t.survey
	tableProb := slices.IndexFunc(existing, func(c Column) bool { return c.Type == Probability })
	if err := t.matchProbability(existing, tableProb); err != nil {
		return err
	}
	var names []string
	for _, c := range existing {
		names = append(names, c.Name)
	}
	for i, c := range s.columns {
		at := slices.Index(names, c.name)
		switch {
		case i == t.prob:
			at = tableProb
		case s.layout.Headless && len(s.columns) == len(existing):
			at = i
		case at < 0:
			at = slices.IndexFunc(names, func(name string) bool { return Name(name) == c.name })
		}
		if at < 0 || at == tableProb && i != t.prob {
			return cell.Errorf(0, "the table has no column for the file's %s", c.name).
				Fix("Its columns are %s. Rename the column in the file, or add it to the table.",
					strings.Join(names, ", "))
		}
		t.Columns[i] = existing[at]
	}
	for _, c := range existing {
		if !slices.Contains(t.Columns, c) {
			t.note("the file has no column %s, so the new rows get its default", c.Name)
		}
	}
	return nil
}

func (t *Table) matchProbability(existing []Column, tableProb int) (err error) {
	s := t.survey
	t.prob = -1
	switch {
	case tableProb < 0 && t.choices.Prob != "":
		return cell.Errorf(0, "--prob is given, but the table is certain").
			Fix("Leave --prob out, or make a new table with --replace.")
	case tableProb < 0:
		return nil
	case t.choices.Prob == "" && s.layout.Headless && len(s.columns) == len(existing):
		t.prob = tableProb
	case t.choices.Prob == "":
		t.prob = slices.IndexFunc(s.columns, func(c surveyed) bool { return c.name == Name(existing[tableProb].Name) })
	}
	if t.prob < 0 {
		t.prob, err = t.pickProbability()
	}
	if err == nil && (t.prob < 0 || t.choices.Certain) {
		err = cell.Errorf(0, "the table is uncertain, and no column of the file is taken as the probability").
			Fix("Name one with --prob.")
	}
	return err
}
