package tabular

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/importer/cell"
)

// maxSharedStrings bounds the text that a workbook makes its reader hold.
const maxSharedStrings = 512 << 20

// workbook is an xlsx file (ECMA-376, part 1, section 18), with one sheet chosen.
// It is read here because the streaming readers of Go's libraries give neither a
// cell's type nor the errors of damaged XML.
type workbook struct {
	source   *source
	archive  *zip.Reader
	sheet    string // The part's path.
	from1904 bool
	stale    bool           // It asks to be calculated when it is opened.
	formats  []numberFormat // Of each style.
	strings  []byte
	ends     []uint32 // Of each shared string.
	notes    []string
}

type workbookPart struct {
	Properties struct {
		From1904 bool `xml:"date1904,attr"`
	} `xml:"workbookPr"`
	Calculation struct {
		OnLoad bool `xml:"fullCalcOnLoad,attr"`
	} `xml:"calcPr"`
	Sheets []sheetEntry `xml:"sheets>sheet"`
}

type sheetEntry struct {
	Name  string `xml:"name,attr"`
	State string `xml:"state,attr"`
	ID    string `xml:"id,attr"`
}

type relationshipsPart struct {
	All []struct {
		ID     string `xml:"Id,attr"`
		Type   string `xml:"Type,attr"`
		Target string `xml:"Target,attr"`
	} `xml:"Relationship"`
}

func openWorkbook(src *source, opts Options) (func(*Reader) error, error) {
	if err := src.inflate(); err != nil {
		return nil, err
	}
	w := &workbook{source: src}
	var err error
	w.archive, err = zip.NewReader(src, src.size)
	if err != nil {
		return nil, w.damaged(err)
	}
	if _, err := fs.Stat(w.archive, "xl/workbook.xml"); err != nil {
		return nil, cell.Errorf(0, "this is a zip archive, and not an xlsx workbook").
			Fix("Unpack it, or save the sheet as .xlsx or CSV.")
	}
	var book workbookPart
	var links relationshipsPart
	if err := errors.Join(w.decode("xl/workbook.xml", &book),
		w.decode("xl/_rels/workbook.xml.rels", &links)); err != nil {
		return nil, w.damaged(err)
	}
	for _, link := range links.All {
		if path.Base(link.Type) != "worksheet" { // A chart, for one, has a sheet of its own and no cells.
			book.Sheets = slices.DeleteFunc(book.Sheets, func(s sheetEntry) bool { return s.ID == link.ID })
		}
	}
	if len(book.Sheets) == 0 {
		return nil, cell.Errorf(0, "the workbook has no sheet with cells")
	}
	sheet, err := w.choose(book.Sheets, opts.Sheet)
	if err != nil {
		return nil, err
	}
	w.from1904, w.stale = book.Properties.From1904, book.Calculation.OnLoad
	for _, link := range links.All {
		target, absolute := strings.CutPrefix(link.Target, "/")
		if !absolute {
			target = path.Join("xl", target)
		}
		switch {
		case link.ID == sheet.ID:
			w.sheet = target
		case path.Base(link.Type) == "styles":
			err = w.readStyles(target)
		case path.Base(link.Type) == "sharedStrings":
			err = w.readStrings(target)
		}
		if err != nil {
			return nil, w.damaged(err)
		}
	}
	return func(r *Reader) error { return w.start(r, opts) }, nil
}

func (w *workbook) damaged(err error) error {
	if _, explained := errors.AsType[*cell.Error](err); explained {
		return err
	}
	return w.source.damaged("workbook", err)
}

// choose returns the named sheet, or else the first that is not hidden.
func (w *workbook) choose(sheets []sheetEntry, name string) (sheetEntry, error) {
	var names []string
	for _, s := range sheets {
		names = append(names, cell.Quote(s.Name))
	}
	at := slices.IndexFunc(sheets, func(s sheetEntry) bool {
		return strings.EqualFold(s.Name, name) || name == "" && (s.State == "" || s.State == "visible")
	})
	if at < 0 {
		return sheetEntry{}, cell.Errorf(0, "the workbook has no sheet %s", cell.Quote(name)).
			Fix("Give --sheet one of %s.", strings.Join(names, ", "))
	}
	if name == "" && len(sheets) > 1 {
		w.notes = append(w.notes, fmt.Sprintf("read the sheet %s; --sheet picks another of %s", names[at],
			strings.Join(names, ", ")))
	}
	return sheets[at], nil
}

func (w *workbook) decode(part string, into any) error {
	in, err := w.archive.Open(part)
	if err != nil {
		return err
	}
	defer in.Close()
	return xml.NewDecoder(io.LimitReader(in, maxRecord)).Decode(into)
}

func (w *workbook) readStrings(part string) error {
	in, err := w.archive.Open(part)
	if err != nil {
		return err
	}
	defer in.Close()
	for decoder := xml.NewDecoder(in); ; {
		token, err := decoder.RawToken()
		if err == io.EOF {
			return nil
		}
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == "si" {
			w.strings, err = appendRichText(w.strings, decoder, "si")
			w.ends = append(w.ends, uint32(len(w.strings)))
		}
		if err != nil {
			return err
		}
		if len(w.strings)+4*len(w.ends) > maxSharedStrings {
			return cell.Errorf(0, "the workbook has over %d MB of text", maxSharedStrings>>20).
				Fix("Save the sheet as CSV.")
		}
	}
}

// appendRichText appends the text up to an element's end, without its phonetic guide.
func appendRichText(buf []byte, decoder *xml.Decoder, element string) ([]byte, error) {
	inText, phonetic := false, false
	for start := len(buf); len(buf)-start <= maxRecord; {
		token, err := decoder.RawToken()
		if err != nil {
			return buf, cutShort(err)
		}
		switch t := token.(type) {
		case xml.StartElement:
			inText, phonetic = t.Name.Local == "t" || t.Name.Local == "v", phonetic || t.Name.Local == "rPh"
		case xml.CharData:
			if (inText || element == "v") && !phonetic {
				buf = append(buf, t...)
			}
		case xml.EndElement:
			if t.Name.Local == element {
				return buf, nil
			}
			inText, phonetic = false, phonetic && t.Name.Local != "rPh"
		}
	}
	return buf, errors.New("a cell is too long")
}

func cutShort(err error) error {
	if err == io.EOF {
		return io.ErrUnexpectedEOF
	}
	return err
}

func (w *workbook) sharedString(i int) (string, error) {
	if i < 0 || i >= len(w.ends) {
		return "", fmt.Errorf("there is no shared string %d", i)
	}
	start := uint32(0)
	if i > 0 {
		start = w.ends[i-1]
	}
	return string(w.strings[start:w.ends[i]]), nil
}
