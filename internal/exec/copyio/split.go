package copyio

import (
	"strconv"
	"strings"

	"github.com/probdb/probdb/internal/types"
)

// cell is one field of a record, without its quotes and escapes.
type cell struct {
	text string
	null bool // It was written as the NULL string.
}

// splitter divides text or CSV, which ends with a line ending, into cells.
type splitter struct {
	*Layout
	text, ending string
	unfinished   bool // The last line ending was not in the input.
	at, line     int
	stops        [256]bool // The bytes at which a plain field ends.

	cells   []cell // Valid until the next split; no more than there are fields.
	count   int    // Of the record's cells, kept or not.
	scratch []byte
}

func (s *splitter) reset(l *Layout, text, ending string) {
	s.Layout, s.text, s.ending, s.at, s.line = l, text, ending, 0, 0
	if s.cells == nil {
		s.cells = make([]cell, len(l.fields))
	}
	s.stops[l.delimiter], s.stops['\n'], s.stops['\r'] = true, true, true
	if l.csv {
		s.stops[l.quote] = true
	} else {
		s.stops['\\'] = true
	}
}

// split reads one record.
func (s *splitter) split() (err error) {
	s.line++
	s.count, s.scratch = 0, s.scratch[:0]
	for text, at := s.text, s.at; ; at++ {
		start := at
		for !s.stops[text[at]] {
			at++
		}
		value := text[start:at]
		if !s.endsField(text[at]) {
			if s.csv {
				value, at, err = s.unquote(start)
			} else {
				value, at, err = s.unescape(start)
			}
			if err != nil {
				return err
			}
		}
		if s.count < len(s.cells) {
			s.cells[s.count] = cell{value, text[start:at] == s.null}
		}
		s.count++
		if text[at] != s.delimiter {
			return s.endLine(at)
		}
	}
}

func (s *splitter) endsField(b byte) bool { return b == s.delimiter || b == '\n' || b == '\r' }

func (s *splitter) endLine(at int) error {
	s.at = at + len(s.ending)
	if s.text[at] == s.ending[0] && strings.HasPrefix(s.text[at:], s.ending) {
		return nil
	}
	name, escape := "newline", `\n`
	if s.text[at] == '\r' {
		name, escape = "carriage return", `\r`
	}
	if s.csv {
		return badFormat("unquoted %s found in data", name).WithHint("Use quoted CSV field to represent %s.", name)
	}
	return badFormat("literal %s found in data", name).WithHint(`Use "%s" to represent %s.`, escape, name)
}

// unquote reads a CSV field that holds a quote, and returns where it ends.
func (s *splitter) unquote(at int) (string, int, error) {
	text, from := s.text, len(s.scratch)
	for quoted := false; at < len(text); at++ {
		switch b := text[at]; {
		case !quoted && s.endsField(b):
			return view(s.scratch[from:]), at, nil
		case quoted && b == s.escape && (text[at+1] == s.escape || text[at+1] == s.quote):
			at++
			s.scratch = append(s.scratch, text[at])
		case b == s.quote:
			quoted = !quoted
		default:
			if b == s.ending[0] && at+len(s.ending) < len(text) {
				s.line++
			}
			s.scratch = append(s.scratch, b)
		}
	}
	return "", at, badFormat("unterminated CSV quoted field")
}

// unescape reads a text field that holds a backslash, and returns where it ends.
func (s *splitter) unescape(start int) (string, int, error) {
	text, from, at, numeric := s.text, len(s.scratch), start, false
	for ; !s.endsField(text[at]); at++ {
		b := text[at]
		if b == '\\' && s.unfinished && at+1+len(s.ending) == len(text) {
			continue // The input ends in a backslash, which escapes nothing.
		}
		if b == '\\' {
			if text[at+1] == '.' {
				return "", at, badFormat("end-of-copy marker corrupt")
			}
			var size int
			b, size = escaped(text[at+1:])
			at, numeric = at+size, numeric || b == 0 || b >= 0x80
		}
		s.scratch = append(s.scratch, b)
	}
	value := view(s.scratch[from:])
	if numeric && text[start:at] != s.null {
		return value, at, types.CheckUTF8(value)
	}
	return value, at, nil
}

// escaped returns the byte that the text after a backslash stands for, and how
// much of the text that took.
func escaped(text string) (byte, int) {
	if i := strings.IndexByte(controlLetters, text[0]); i >= 0 {
		return controls[i], 1
	}
	first, base, digits := 0, 8, "01234567"
	if text[0] == 'x' {
		first, base, digits = 1, 16, "0123456789abcdefABCDEF"
	}
	end := first
	for end < min(3, len(text)) && strings.IndexByte(digits, text[end]) >= 0 {
		end++
	}
	if end == first {
		return text[0], 1
	}
	n, _ := strconv.ParseUint(text[first:end], base, 16) // It is one to three digits.
	return byte(n), end
}
