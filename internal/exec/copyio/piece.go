package copyio

import (
	"strings"
	"unicode/utf8"
	"unsafe"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// piece is some whole records of text or CSV, and the rows parsed from them. It
// is used again for later records, so nothing that outlives it may share data.
type piece struct {
	splitter
	data   []byte
	parsed chan struct{} // Closed when the fields below are ready.

	batch   *vec.Batch
	lines   []int32 // Where each row ends, counted from the piece's start.
	strings arena
	marked  bool // It holds the end marker.

	err     error
	column  int     // Of err, or -1.
	culprit *string // The text that err is about, if any.
}

// start parses the piece in the background.
func (p *piece) start(l *Layout, ending string, first bool) {
	p.reset(l, view(p.data), ending)
	p.parsed, p.lines, p.column, p.culprit = make(chan struct{}), p.lines[:0], -1, nil
	go func() {
		defer close(p.parsed)
		defer pgerr.Recover(&p.err)
		p.err = p.parse(first && l.header)
	}()
}

// view returns data as a string that is valid until data changes.
func view(data []byte) string { return unsafe.String(unsafe.SliceData(data), len(data)) }

func (p *piece) parse(header bool) error {
	// A row takes a byte for each field, which bounds the vectors whatever the input.
	rows := min(strings.Count(p.text, p.ending[len(p.ending)-1:]), len(p.text)/max(len(p.fields), 1)) + 1
	p.batch = resized(p.batch, p.fields, rows)
	suspect := p.checkEncoding(p.text) != nil
	for ; p.at < len(p.text); header = false {
		start := p.at
		p.marked = strings.HasPrefix(p.text[start:], `\.`) && strings.HasPrefix(p.text[start+2:], p.ending)
		if p.marked {
			return nil
		}
		if err := p.split(); err != nil {
			return err
		}
		record := strings.TrimSuffix(p.text[start:p.at], p.ending)
		if suspect {
			if err := p.checkEncoding(record); err != nil {
				return err
			}
		}
		var err error
		if header {
			err = p.checkHeader()
		} else {
			err = p.convert(record == "")
		}
		if err != nil {
			if p.column < 0 {
				p.culprit = new(record)
			}
			return err
		}
	}
	return nil
}

// resized returns a batch of n unspecified rows, in b's memory if there is a b.
func resized(b *vec.Batch, fields []types.Field, n int) *vec.Batch {
	if b == nil {
		b = &vec.Batch{}
		for _, field := range fields {
			b.Cols = append(b.Cols, vec.New(field.Type))
		}
	}
	for _, col := range b.Cols {
		col.Reset(n)
	}
	b.N = n
	return b
}

func (p *piece) checkEncoding(text string) error {
	if charset := p.codec.Charset; !charset.Native() && strings.ContainsRune(text, utf8.RuneError) {
		return charset.Invalid()
	}
	return types.CheckUTF8(text)
}

func (p *piece) checkHeader() error {
	if !p.matchHeader {
		return nil
	}
	if p.count != len(p.fields) {
		return badFormat("wrong number of fields in header line: got %d, expected %d", p.count, len(p.fields))
	}
	for i, want := range p.fields {
		if got := p.cells[i]; got.null || got.text != want.Name {
			return badFormat(`column name mismatch in header line field %d: got "%s", expected "%s"`, i+1, got.text,
				want.Name)
		}
	}
	return nil
}

// convert adds the record that was just split to the batch.
func (p *piece) convert(blank bool) error {
	if p.count > len(p.fields) && !blank {
		return badFormat("extra data after last expected column")
	}
	row := len(p.lines)
	for i, col := range p.batch.Cols {
		if i >= p.count {
			return badFormat("missing data for column %q", p.fields[i].Name)
		}
		cell := &p.cells[i]
		if cell.null && !p.forceNotNull[i] || p.forceNull[i] && !cell.null && cell.text == p.null {
			col.SetNull(row)
		} else if err := p.store(col, row, p.fields[i].Type, cell.text); err != nil {
			p.column, p.culprit = i, &cell.text
			return err
		}
	}
	p.lines = append(p.lines, int32(p.line))
	return nil
}

func (p *piece) store(col *vec.Vector, row int, t types.Type, text string) (err error) {
	switch col.Kind {
	case types.KindInt, types.KindBool:
		col.Ints[row], err = types.ParseInt(t, text, p.codec.Format)
	case types.KindFloat:
		col.Floats[row], err = types.ParseFloat(t, text)
	case types.KindString:
		col.Strs[row], err = types.ParseString(t, p.strings.keep(text))
	default:
		col.Boxed[row], err = types.Parse(t, p.strings.keep(text), p.codec.Format)
	}
	return err
}

// arena packs strings into blocks that double in size, up to a limit.
type arena struct{ block []byte }

func (a *arena) keep(s string) string {
	if len(s) > cap(a.block)-len(a.block) {
		a.block = make([]byte, 0, max(len(s), min(2*cap(a.block)+64, 16<<10)))
	}
	a.block = append(a.block, s...)
	return view(a.block[len(a.block)-len(s):])
}
