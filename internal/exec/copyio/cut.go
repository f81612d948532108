package copyio

import (
	"bytes"
	"cmp"
	"io"
	"slices"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
)

const (
	defaultPieceSize = 128 << 10
	maxRecord        = 256 << 20
)

// cutter divides text or CSV into pieces that each hold whole records.
type cutter struct {
	*Layout
	in       io.Reader
	size     int
	memory   *mem.Account
	ending   string // That of the first line, which all the others must have.
	rest     []byte // The start of the next piece.
	finished bool
}

// fill reads the next piece. Its data ends with a line ending, unless it is empty.
func (c *cutter) fill(p *piece) error {
	data := append(p.data[:0], c.rest...)
	for size := cmp.Or(c.size, defaultPieceSize) + len(data); ; size *= 2 {
		if len(data) > maxRecord {
			return pgerr.New(pgerr.ProgramLimitExceeded, "a line is longer than %d MB", maxRecord>>20).
				WithHint("Look for a quote that is never closed.")
		}
		if size > cap(data) {
			// Beside the text go its unescaped copy and its values.
			if err := c.memory.Grow(3 * int64(size-cap(data))); err != nil {
				return err
			}
			data = slices.Grow(data, size-len(data))
		}
		n, err := io.ReadFull(c.in, data[len(data):size])
		c.finished = endOfInput(err)
		if err != nil && !c.finished {
			return err
		}
		data = data[:len(data)+n]
		if end := c.lastBoundary(data); end > 0 || c.finished {
			p.data, p.unfinished = data[:end], c.finished && end < len(data)
			c.rest = append(c.rest[:0], data[end:]...)
			if p.unfinished {
				p.data = append(data, c.ending...)
			}
			return nil
		}
	}
}

// lastBoundary returns where the last whole record ends, or 0.
func (c *cutter) lastBoundary(data []byte) int {
	if c.ending == "" {
		c.ending = c.firstEnding(data)
		if c.ending == "" {
			return 0
		}
	}
	last := c.ending[len(c.ending)-1]
	if c.csv && c.escape != c.quote {
		end := 0
		for i := range c.lineBreaks(data) {
			if data[i] == last {
				end = i + 1
			}
		}
		return end
	}
	quotes, counted := 0, len(data)
	if c.csv {
		quotes = bytes.Count(data, []byte{c.quote})
	}
	for i := bytes.LastIndexByte(data, last); i >= 0; i = bytes.LastIndexByte(data[:i], last) {
		hiding := i - len(bytes.TrimRight(data[:i], `\`))
		if c.csv {
			quotes, counted = quotes-bytes.Count(data[i:counted], []byte{c.quote}), i
			hiding = quotes
		}
		if hiding%2 == 0 {
			return i + 1
		}
	}
	return 0
}

// firstEnding returns how the first line ends, or "" if that is not known yet.
func (c *cutter) firstEnding(data []byte) string {
	for i := range c.lineBreaks(data) {
		switch {
		case data[i] == '\n':
			return "\n"
		case i+1 == len(data) && !c.finished:
			return ""
		case i+1 < len(data) && data[i+1] == '\n':
			return "\r\n"
		}
		return "\r"
	}
	if c.finished {
		return "\n"
	}
	return ""
}

// lineBreaks yields the position of each CR and LF that is not data.
func (c *cutter) lineBreaks(data []byte) func(yield func(int) bool) {
	return func(yield func(int) bool) {
		quoted := false
		for i := 0; i < len(data); i++ {
			switch b := data[i]; {
			case !c.csv && b == '\\':
				i++
			case quoted && b == c.escape && i+1 < len(data) && (data[i+1] == c.escape || data[i+1] == c.quote):
				i++
			case c.csv && b == c.quote:
				quoted = !quoted
			case !quoted && (b == '\n' || b == '\r') && !yield(i):
				return
			}
		}
	}
}
