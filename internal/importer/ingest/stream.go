package ingest

import (
	"bytes"
	"fmt"
	"io"
	"slices"

	"github.com/probdb/probdb/internal/importer/cell"
	"github.com/probdb/probdb/internal/importer/tabular"
)

// Stream is a table's rows in COPY's text format, with Table.Columns in order.
type Stream struct {
	Rows int64   // Written so far.
	Sum  float64 // Of their probabilities.

	table   *Table
	reader  *tabular.Reader
	read    int64
	line    int64
	missing cell.Tally
	repeats *repeats
	value   []byte
	pending bytes.Buffer
	err     error
}

// Stream starts a pass over the rows.
func (t *Table) Stream() (*Stream, error) {
	reader, err := t.survey.file.Read()
	return &Stream{table: t, reader: reader, repeats: newRepeats(t)}, err
}

func (s *Stream) Read(p []byte) (int, error) {
	for s.pending.Len() < len(p) && s.err == nil {
		s.err = s.step()
	}
	if s.err != nil && (s.err != io.EOF || s.pending.Len() == 0) {
		return 0, s.err
	}
	return s.pending.Read(p)
}

// Err returns what was wrong with the file, if that is why reading stopped.
func (s *Stream) Err() error {
	if s.err == io.EOF {
		return nil
	}
	return s.err
}

// step reads one row, and writes it unless it is left out.
func (s *Stream) step() error {
	t := s.table
	if s.read == t.survey.rows {
		return io.EOF
	}
	row, err := t.survey.next(s.reader, "loading", s.read)
	if err == io.EOF {
		return cell.Errorf(0, "the file changed while it was being read")
	} else if err != nil {
		return err
	}
	s.read, s.line = s.read+1, row.Line
	var p float64
	if t.prob >= 0 {
		c := cellAt(row, t.survey.columns[t.prob].position)
		if c.Missing() {
			s.missing.Add(row.Line, "")
		}
		var keep bool
		p, keep, err = t.probability(c, row.Line)
		if !keep {
			return err
		}
	}
	s.Rows, s.Sum = s.Rows+1, s.Sum+p
	return s.write(row, p)
}

func (s *Stream) write(row tabular.Row, p float64) (err error) {
	t, line := s.table, s.pending.AvailableBuffer()
	for i := range t.survey.columns {
		column, start, null := &t.survey.columns[i], len(line), false
		c := cellAt(row, column.position)
		if i == t.prob {
			line = cell.AppendFloat(line, p)
		} else {
			s.value, null, err = t.readings[i].Append(s.value[:0], c)
			if err != nil {
				return cell.Errorf(row.Line, "%s in column %s %v", cell.Quote(c.Text), column.name, err)
			} else if null {
				line = append(line, `\N`...)
			} else {
				line = appendEscaped(line, s.value)
			}
		}
		s.repeats.addValue(i, line[start:])
		line = append(line, '\t')
	}
	line[len(line)-1] = '\n'
	s.pending.Write(line)
	s.repeats.endRow(row.Line)
	return nil
}

func appendEscaped(buf, value []byte) []byte {
	for _, b := range value {
		switch b {
		case '\\':
			buf = append(buf, `\\`...)
		case '\t':
			buf = append(buf, `\t`...)
		case '\n':
			buf = append(buf, `\n`...)
		case '\r':
			buf = append(buf, `\r`...)
		default:
			buf = append(buf, b)
		}
	}
	return buf
}

// Notes returns what the user should know about the table and the rows so far.
func (s *Stream) Notes() []string {
	notes := slices.Clone(s.table.notes)
	if rule := s.table.choices.Missing; s.missing.N > 0 {
		what := "left out %s without a probability"
		if rule.fill {
			what = "gave the probability " + rule.String() + " to %s without one"
		}
		notes = append(notes, fmt.Sprintf(what+", starting on line %d", cell.Count(s.missing.N, "row"), s.missing.Line))
	}
	return append(notes, s.repeats.notes()...)
}

// LineOf returns the file's line of the nth row of a Stream, counted from 1, or 0.
func (t *Table) LineOf(n int64) int64 {
	s, err := t.Stream()
	for s.repeats = nil; err == nil && s.Rows < n; s.pending.Reset() {
		err = s.step()
	}
	if err != nil {
		return 0
	}
	return s.line
}
