package tabular

import (
	"bufio"
	"encoding/json"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/probdb/probdb/internal/importer/cell"
)

// objects reads JSON objects, one after another or in one array. Each key is a column.
type objects struct {
	*Reader
	in      *bufio.Reader
	legacy  string
	line    int64
	afterCR bool
	array   int64 // The line of an outer bracket that is open, or 0.

	raw    []byte
	places map[string]int
	cells  []cell.Cell
	seen   []bool
}

func startJSON(r *Reader, t *text, opts Options) error {
	in, err := t.open()
	if err != nil {
		return err
	}
	o := &objects{
		Reader: r,
		in:     bufio.NewReaderSize(in, bufferSize),
		legacy: t.legacy,
		line:   1,
		places: map[string]int{},
	}
	r.Notes, r.next = slices.Clone(t.notes), o.row
	for o.line <= opts.Skip && err == nil {
		_, err = o.byte()
	}
	return nil // A failure will recur with the first row.
}

func (o *objects) byte() (byte, error) {
	b, err := o.in.ReadByte()
	if b == '\r' || b == '\n' && !o.afterCR {
		o.line++
	}
	o.afterCR = b == '\r'
	return b, err
}

func (o *objects) row() (Row, error) {
	if err := o.seek(); err != nil {
		return Row{}, err
	}
	line := o.line
	if err := o.frame(); err != nil {
		return Row{}, err
	}
	text := string(o.raw)
	err := checkText(text, line, o.legacy)
	if err == nil {
		err = o.members(text, line)
	}
	return Row{line, o.cells}, err
}

// seek reads up to and including an object's opening brace.
func (o *objects) seek() error {
	for {
		b, err := o.byte()
		switch {
		case err == io.EOF && o.array > 0:
			return cell.Errorf(o.array, "the JSON array is not closed").Fix("If the file is cut short, fetch it again.")
		case err != nil:
			return err
		case b == '{':
			return nil
		case b == '[' && o.array == 0:
			o.array = o.line
		case b == ']' && o.array > 0:
			o.array = 0
		case b == '`' || b == '/' || b == '#': // A Markdown fence or a comment.
			for line := o.line; o.line == line && err == nil; {
				_, err = o.byte()
			}
		case strings.IndexByte(" \t\r\n,\uFEFF\x1e", b) < 0:
			return cell.Errorf(o.line, "expected a JSON object, and found %s", cell.Quote(string(rune(b)))).
				Fix(`Write each row as {"name": value, ...}. For delimited text, pass --separator.`)
		}
	}
}

// frame reads the rest of an object into raw.
func (o *objects) frame() error {
	line, n := o.line, nesting{depth: 1}
	for o.raw = o.raw[:0]; n.depth > 0; {
		b, err := o.byte()
		if err == io.EOF || len(o.raw) > maxRecord || n.inString && (b == '\n' || b == '\r') {
			return cell.Errorf(line, "the JSON object is not closed")
		}
		if err != nil {
			return err
		}
		n.step(b)
		o.raw = append(o.raw, b)
	}
	return nil
}

// nesting follows the brackets and strings of JSON text.
type nesting struct {
	depth             int
	inString, escaped bool
}

func (n *nesting) step(b byte) {
	switch {
	case n.escaped:
		n.escaped = false
	case n.inString:
		n.inString, n.escaped = b != '"', b == '\\'
	case b == '"':
		n.inString = true
	case b == '{' || b == '[':
		n.depth++
	case b == '}' || b == ']':
		n.depth--
	}
}

// cutValue splits text before the first comma, colon or closing bracket that is not inside a value.
func cutValue(text string) (value string, delimiter byte, rest string) {
	var n nesting
	for i := range len(text) {
		if b := text[i]; n.depth == 0 && !n.inString && (b == ',' || b == ':' || b == '}' || b == ']') {
			return strings.TrimSpace(text[:i]), b, text[i+1:]
		}
		n.step(text[i])
	}
	return text, 0, ""
}

// members fills the cells from an object that lacks its opening brace.
func (o *objects) members(text string, line int64) error {
	clear(o.cells)
	clear(o.seen)
	for text != "" {
		key, colon, rest := cutValue(text)
		if key == "" && colon == '}' {
			break
		}
		value, end, rest := cutValue(rest)
		name, nameOK := jsonCell(key)
		c, ok := jsonCell(value)
		if !nameOK || name.Kind != cell.String || colon != ':' || !ok || end != ',' && end != '}' {
			return cell.Errorf(line, "this is not valid JSON: %s", cell.Quote(text[:len(text)-len(rest)]))
		}
		name.Text = norm.NFC.String(name.Text)
		at, known := o.places[name.Text]
		if !known {
			at = len(o.Columns)
			if at == maxColumns {
				return tooWide(line)
			}
			name.Text = strings.Clone(name.Text)
			o.places[name.Text], o.Columns = at, append(o.Columns, Column{Name: name.Text})
			o.cells, o.seen = append(o.cells, cell.Cell{}), append(o.seen, false)
		}
		if o.seen[at] {
			return cell.Errorf(line, "the object has the key %s twice", cell.Quote(name.Text))
		}
		o.cells[at], o.seen[at], text = c, true, rest
	}
	return nil
}

// jsonCell also takes the NaN and Infinity that Python writes.
func jsonCell(value string) (cell.Cell, bool) {
	switch value {
	case "":
		return cell.Cell{}, false
	case "null":
		return cell.Cell{}, true
	case "true", "false":
		return cell.Cell{Text: value, Kind: cell.Bool}, true
	case "NaN", "Infinity", "-Infinity":
		return cell.Cell{Text: value, Kind: cell.Number}, true
	}
	switch value[0] {
	case '{', '[':
		return cell.Cell{Text: value, Kind: cell.JSON}, json.Valid([]byte(value))
	case '"':
		if strings.IndexAny(value[1:], `"\`) == len(value)-2 && len(value) > 1 {
			return cell.Cell{Text: value[1 : len(value)-1], Kind: cell.String}, true
		}
		var text string
		err := json.Unmarshal([]byte(value), &text)
		return cell.Cell{Text: text, Kind: cell.String}, err == nil
	}
	return cell.Cell{Text: value, Kind: cell.Number}, json.Valid([]byte(value))
}
