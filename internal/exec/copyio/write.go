package copyio

import (
	"bytes"
	"encoding/binary"
	"io"
	"strings"

	"github.com/probdb/probdb/internal/types/vec"
)

// The binary format is this signature, 32 bits of flags and an extension after
// its length; then for each row a 16-bit count of fields, each after its 32-bit
// length (-1 for NULL); then a count of -1.
const signature = "PGCOPY\n\xff\r\n\x00"

// The control characters that the text format writes as a letter, and those letters.
const controls, controlLetters = "\b\f\n\r\t\v", "bfnrtv"

// Writer writes each row with one call of Write.
type Writer struct {
	*Layout
	out        io.Writer
	row, value []byte
	special    [256]bool // The bytes that need an escape, or quotes.
}

// NewWriter starts the output, with its header if it has one.
func (l *Layout) NewWriter(out io.Writer) (*Writer, error) {
	w := &Writer{Layout: l, out: out}
	special := controls + `\`
	if l.csv {
		special = string([]byte{'\n', '\r', l.quote})
	}
	for _, b := range append([]byte(special), l.delimiter) {
		w.special[b] = true
	}
	if l.Binary {
		w.row = append([]byte(signature), make([]byte, 8)...)
	}
	if !l.header {
		return w, nil
	}
	for i, field := range l.fields {
		w.separate(i)
		w.appendValue([]byte(field.Name), false)
	}
	return w, w.endLine()
}

// Write writes a batch's rows.
func (w *Writer) Write(b *vec.Batch) error {
	writeRow := w.textRow
	if w.Binary {
		writeRow = w.binaryRow
	}
	for row := range b.N {
		if err := writeRow(b, row); err != nil {
			return err
		}
	}
	return nil
}

// Close ends the output.
func (w *Writer) Close() error {
	if !w.Binary {
		return nil
	}
	w.row = append(w.row, 0xff, 0xff)
	return w.emit()
}

func (w *Writer) emit() error {
	_, err := w.out.Write(w.row)
	w.row = w.row[:0]
	return err
}

func (w *Writer) binaryRow(b *vec.Batch, row int) (err error) {
	w.row = binary.BigEndian.AppendUint16(w.row, uint16(len(b.Cols)))
	for i, col := range b.Cols {
		w.row, err = w.codec.AppendField(w.row, w.fields[i].Type, col, row, true)
		if err != nil {
			return err
		}
	}
	return w.emit()
}

func (w *Writer) textRow(b *vec.Batch, row int) error {
	for i, col := range b.Cols {
		w.separate(i)
		if col.IsNull(row) {
			w.row = append(w.row, w.null...)
			continue
		}
		w.value = w.codec.AppendText(w.value[:0], w.fields[i].Type, col, row)
		w.appendValue(w.value, w.forceQuote[i])
	}
	return w.endLine()
}

func (w *Writer) separate(field int) {
	if field > 0 {
		w.row = append(w.row, w.delimiter)
	}
}

func (w *Writer) endLine() (err error) {
	w.row, err = w.codec.Charset.EncodeTail(append(w.row, '\n'), 0)
	if err != nil {
		return err
	}
	return w.emit()
}

func (w *Writer) appendValue(value []byte, quoted bool) {
	plain := 0
	for plain < len(value) && !w.special[value[plain]] {
		plain++
	}
	switch {
	case !w.csv:
		w.row = append(w.row, value[:plain]...)
		w.appendEscaped(value[plain:])
	case quoted || plain < len(value) || string(value) == w.null ||
		len(w.fields) == 1 && bytes.Equal(value, []byte(`\.`)):
		w.appendQuoted(value)
	default:
		w.row = append(w.row, value...)
	}
}

func (w *Writer) appendEscaped(value []byte) {
	for _, b := range value {
		if w.special[b] {
			w.row = append(w.row, '\\')
			if i := strings.IndexByte(controls, b); i >= 0 {
				b = controlLetters[i]
			}
		}
		w.row = append(w.row, b)
	}
}

func (w *Writer) appendQuoted(value []byte) {
	w.row = append(w.row, w.quote)
	for _, b := range value {
		if b == w.quote || b == w.escape {
			w.row = append(w.row, w.escape)
		}
		w.row = append(w.row, b)
	}
	w.row = append(w.row, w.quote)
}
