package tabular

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/importer/cell"
)

// dialect is how a text file separates its fields.
type dialect struct {
	separator byte // A line feed, which no line holds, for a single column.
	noQuotes  bool
	declared  bool // The first line is Excel's "sep=".
}

// record is a row of a text file or of a sheet, before the table is found among them.
type record struct {
	Row
	comment  bool // It starts with # outside quotes.
	afterGap bool // An empty row is above it.
}

// splitter cuts lines into records, as RFC 4180 does. A field with more text
// after its closing quote is taken as it is written.
type splitter struct {
	dialect
	lines *lines
	cells []cell.Cell
	// swallowed counts the quoted fields that hold what look like whole rows.
	swallowed cell.Tally
	// The table has begun once there is a row of it. A Markdown fence can open only before that.
	begun, fenced bool
}

func startDelimited(r *Reader, t *text, d dialect, opts Options) error {
	in, err := t.open()
	if err != nil {
		return err
	}
	s := newSplitter(newLines(in, t.legacy), d, opts.Skip)
	r.Notes, r.Semicolons = slices.Clone(t.notes), d.separator == ';'
	g := &grid{Reader: r, Options: opts, separator: d.separator, read: s.next}
	g.atEnd = func() {
		if s.swallowed.N > 0 {
			r.Notes = append(r.Notes, fmt.Sprintf("the quoted field on line %d runs over what look like other rows; "+
				"if the quote is an ordinary character, pass --no-quotes", s.swallowed.Line))
		}
	}
	return g.start()
}

func newSplitter(l *lines, d dialect, skip int64) *splitter {
	if d.declared {
		skip = max(skip, 1)
	}
	l.skip(skip)
	return &splitter{dialect: d, lines: l}
}

// next returns the next record that is not empty.
func (s *splitter) next() (r record, _ error) {
	for {
		line, err := s.lines.next()
		if err != nil {
			return r, err
		}
		r.Line, r.comment = s.lines.number, strings.HasPrefix(line, "#")
		if s.skipsFence(line) || line == "\x1a" { // The latter is DOS's end of file.
			continue
		}
		if err := s.split(line); err != nil {
			return r, err
		}
		r.Cells = s.cells
		if filled(r.Cells) > 0 {
			s.begun = s.begun || len(r.Cells) > 1 || s.separator == '\n'
			return r, nil
		}
		r.afterGap = true
	}
}

var openingFence = regexp.MustCompile("^```\\w*\\s*$")

// skipsFence reports whether a line opens or closes a Markdown block around the table.
func (s *splitter) skipsFence(line string) bool {
	switch {
	case !strings.HasPrefix(line, "```"):
		return false
	case s.fenced && strings.TrimSpace(line) == "```":
		s.fenced = false
	case !s.fenced && !s.begun && openingFence.MatchString(line):
		s.fenced = true
	default:
		return false
	}
	return true
}

func (s *splitter) split(line string) error {
	s.cells = s.cells[:0]
	if s.separator == ' ' {
		line = strings.TrimLeft(line, " \t")
	}
	for more := true; more; {
		field, rest, err := s.field(line)
		if err != nil {
			return err
		}
		s.cells = append(s.cells, field)
		if len(s.cells) > 16*maxColumns {
			return cell.Errorf(s.lines.number, "the row has more than %d fields", maxColumns)
		}
		if s.separator == ' ' {
			rest = strings.TrimRight(rest, " \t")
			line = strings.TrimLeft(rest, " \t")
		} else if rest != "" {
			line = rest[1:]
		}
		more = rest != ""
	}
	return nil
}

// field reads one field. The rest is empty or starts with a separator.
func (s *splitter) field(line string) (field cell.Cell, rest string, _ error) {
	if start := strings.TrimLeft(line, " "); !s.noQuotes && start != "" && start[0] == '"' {
		first := s.lines.number
		text, rest, err := s.quoted(start[1:])
		if err != nil {
			return field, "", err
		}
		if end := s.end(rest); strings.TrimSpace(rest[:end]) == "" {
			field = cell.FromQuoted(text)
			field.Separated = s.end(text) < len(text) || s.separator == '\n' && strings.Contains(text, ",")
			return field, rest[end:], nil
		}
		if s.lines.number != first {
			return field, "", unclosed(first)
		}
	}
	end := s.end(line)
	return cell.FromText(line[:end]), line[end:], nil
}

// end returns the place of the first separator, or the length.
func (s *splitter) end(line string) int {
	at := strings.IndexByte(line, s.separator)
	if s.separator == ' ' {
		at = strings.IndexAny(line, " \t")
	}
	if at < 0 {
		return len(line)
	}
	return at
}

// quoted reads up to the closing quote, on this line or a later one.
func (s *splitter) quoted(line string) (field, rest string, err error) {
	var whole strings.Builder
	for first := s.lines.number; whole.Len() <= maxRecord; {
		before, after, found := strings.Cut(line, `"`)
		switch {
		case !found:
			whole.WriteString(line + s.lines.end)
			line, err = s.lines.next()
			if err == io.EOF {
				return "", "", unclosed(first)
			} else if err != nil {
				return "", "", err
			}
		case strings.HasPrefix(after, `"`):
			whole.WriteString(line[:len(before)+1])
			line = after[1:]
		case whole.Len() == 0:
			return before, after, nil
		default:
			whole.WriteString(before)
			if s.lines.number > first && s.separator != ' ' && len(s.cells) > 0 &&
				strings.Count(before, string(s.separator)) == len(s.cells) {
				s.swallowed.Add(first, "")
			}
			return whole.String(), after, nil
		}
		if whole.Len() > maxRecord {
			err = unclosed(first)
		}
	}
	return "", "", err
}

func unclosed(line int64) error {
	return cell.Errorf(line, "a field opens a quote and does not close it").
		Fix("Correct the line or, if quotes are ordinary characters in this file, pass --no-quotes.")
}

// filled counts the cells that are not empty.
func filled(cells []cell.Cell) int {
	n := 0
	for _, c := range cells {
		if c.Kind != cell.Null {
			n++
		}
	}
	return n
}
