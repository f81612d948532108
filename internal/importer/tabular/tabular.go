// Package tabular finds the table in a file: its compression, format, encoding,
// separator and header. It gives rows of cells, and leaves their meaning to
// package cell.
//
// A File can be read any number of times, each time in memory that does not
// grow with its rows; only a workbook's shared strings are held whole. Input
// that cannot be read twice is first copied to a temporary file. Whatever is
// skipped or guessed is told in a note. Nothing here is safe for concurrent use.
package tabular

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/probdb/probdb/internal/importer/cell"
)

// maxColumns is the most that a PostgreSQL table has.
const maxColumns = 1600

// Options settle what would otherwise be detected. The zero value detects everything.
type Options struct {
	Encoding  string
	Separator byte // A space stands for any run of spaces and tabs.
	NoQuotes  bool // A double quote is an ordinary character.
	Header    Header
	Skip      int64 // Lines at the top that are not read.
	Pad       bool  // A row may lack its last fields.
	Sheet     string
}

// Header says whether a table's first row names its columns.
type Header uint8

// The choices.
const (
	DetectHeader Header = iota
	HasHeader
	NoHeader
)

// Column is a column as the file gives it.
type Column struct {
	Name string // May be empty, or repeat another.
	Type string // The SQL type, where the format declares one.
}

// Row is a row of cells. The columns after its last cell are NULL.
type Row struct {
	Line  int64 // Where it starts: a line, a sheet's row, or a Parquet row's number.
	Cells []cell.Cell
}

// Layout is what one reading of a file has found so far.
type Layout struct {
	// Columns can grow with any row, in a format that has no header.
	Columns  []Column
	Headless bool // The file names no columns.
	cell.Signs
	Notes []string
}

// Reader is one pass over a file's rows.
type Reader struct {
	Layout
	next     func() (Row, error)
	progress func() float64
	composed cell.Tally
}

// Next returns the next row, whose cells are valid until the next call, or io.EOF.
// Accents are composed (Unicode's NFC) in every format, so that words that look equal are equal.
func (r *Reader) Next() (Row, error) {
	row, err := r.next()
	for i := range row.Cells {
		if c := &row.Cells[i]; !isASCII(c.Text) && !norm.NFC.IsNormalString(c.Text) {
			r.compose(c, row.Line)
		}
	}
	if err == io.EOF && r.composed.N > 0 {
		r.Notes = append(r.Notes, fmt.Sprintf("composed the accents (Unicode's NFC) of %s, starting with %s",
			cell.Count(r.composed.N, "value"), r.composed))
	}
	return row, err
}

func (r *Reader) compose(c *cell.Cell, line int64) {
	text := norm.NFC.String(c.Text)
	if c.Kind == cell.JSON && !json.Valid([]byte(text)) {
		return // An accent follows an escape such as \n.
	}
	c.Text, c.Written = text, norm.NFC.String(c.Written)
	r.composed.Add(line, text)
}

// Progress returns the share of the file that has been read.
func (r *Reader) Progress() float64 { return r.progress() }

// File is an open file of a known format.
type File struct {
	source *source
	start  func(*Reader) error
}

// Open detects the format of the file at path, or of stdin if path is "-".
func Open(ctx context.Context, path string, stdin io.Reader, opts Options) (*File, error) {
	src, err := openSource(ctx, path, stdin)
	if err != nil {
		return nil, err
	}
	start, err := detect(src, extension(path), opts)
	if err != nil {
		src.close()
		return nil, err
	}
	return &File{src, start}, nil
}

// Read starts a pass over the rows.
func (f *File) Read() (*Reader, error) {
	r := &Reader{progress: f.source.progress}
	return r, f.start(r)
}

// Close releases the file.
func (f *File) Close() { f.source.close() }

func detect(src *source, extension string, opts Options) (start func(*Reader) error, err error) {
	head, err := src.head()
	if err != nil {
		return nil, err
	}
	starts := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
	switch {
	case len(head) == 0:
		return nil, cell.Errorf(0, "the file is empty")
	case starts("PAR1\x15"), starts("PAR1") && extension == ".parquet":
		return openParquet(src)
	case starts("PK\x03\x04"):
		return openWorkbook(src, opts)
	case starts("\xd0\xcf\x11\xe0"):
		return nil, cell.Errorf(0, "this is an old .xls workbook, or one with a password").
			Fix("Save it as .xlsx or CSV, without a password.")
	case starts("\x28\xb5\x2f\xfd"), starts("\xfd7zXZ"), starts("BZh") && extension == ".bz2", starts("7z\xbc\xaf"):
		return nil, cell.Errorf(0, "the file is compressed, and not with gzip").
			Fix("Pipe it through its decompressor, and give - as the file.")
	}
	text, err := detectEncoding(src, head, opts.Encoding)
	if err != nil {
		return nil, err
	}
	sample, err := text.sample()
	if err != nil {
		return nil, err
	}
	if opts.Separator == 0 && isJSON(sample, extension) {
		return func(r *Reader) error { return startJSON(r, text, opts) }, nil
	}
	d := detectDialect(sample, extension, opts)
	return func(r *Reader) error { return startDelimited(r, text, d, opts) }, nil
}

// leadingRemarks matches the comments and the Markdown fence at the top of a file.
var leadingRemarks = regexp.MustCompile("^(\\s*(#|//|```)[^\r\n]*)*")

func isJSON(sample []byte, extension string) bool {
	if slices.Contains([]string{".json", ".jsonl", ".ndjson"}, extension) {
		return true
	}
	sample = sample[len(leadingRemarks.Find(sample)):]
	rest := bytes.TrimSpace(bytes.TrimPrefix(bytes.TrimSpace(sample), []byte("[")))
	rest, object := bytes.CutPrefix(rest, []byte("{"))
	return object && bytes.HasPrefix(bytes.TrimSpace(rest), []byte(`"`))
}

func extension(path string) string {
	return filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".gz"))
}

// Stem returns a file's name without its folder and its extensions.
func Stem(path string) string {
	if path == "-" {
		return "stdin"
	}
	name := filepath.Base(path)
	if strings.EqualFold(filepath.Ext(name), ".gz") {
		name = name[:len(name)-len(".gz")]
	}
	return strings.TrimSuffix(name, filepath.Ext(name))
}
