package tabular

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/importer/cell"
)

// grid finds the table among the records of a text file or a sheet.
type grid struct {
	*Reader
	Options
	separator byte // 0 for a sheet, whose rows have no width of their own.
	read      func() (record, error)
	atEnd     func()

	ahead             []record // Read, and not yet returned.
	failure           error    // What came after them.
	header            []cell.Cell
	comments, repeats cell.Tally
	footer            cell.Tally // The lines of one cell below the data so far.
}

func (g *grid) note(format string, args ...any) {
	g.Notes = append(g.Notes, fmt.Sprintf(format, args...))
}

func (g *grid) start() error {
	g.next = g.row
	g.ahead, g.failure = readSome(g.read, sampleRows)
	if g.failure != nil && g.failure != io.EOF {
		return g.failure
	}
	if len(g.ahead) == 0 {
		return cell.Errorf(0, "the file has no rows")
	}
	if g.separator == 0 {
		padToWidest(g.ahead)
	}
	o := newOutline(g.ahead, g.separator == ' ')
	header, data, err := o.header(g.Header)
	if g.Skip > 0 && g.Header != DetectHeader {
		header, data, err = -1, 0, nil
		if g.Header == HasHeader {
			header, data = 0, 1
		}
	}
	if err != nil {
		return err
	}
	if above := cmp.Or(header+1, data+1) - 1; above > 0 {
		g.note("skipped %s above the table, starting with %s on line %d", cell.Count(int64(above), "line"),
			g.show(g.ahead[0]), g.ahead[0].Line)
	}
	g.Columns = make([]Column, o.width)
	g.Headless = header < 0
	if g.Headless && g.Header == DetectHeader {
		g.note("line %d looks like data, so the columns are named column1, column2 and so on; --header takes "+
			"names from it", g.ahead[data].Line)
	} else if !g.Headless {
		data = g.useHeader(o, header)
	}
	g.ahead = g.ahead[data:]
	return g.checkWidth(0)
}

func padToWidest(records []record) {
	width := 0
	for _, r := range records {
		width = max(width, len(r.Cells))
	}
	for i, r := range records {
		records[i].Cells = append(r.Cells, make([]cell.Cell, width-len(r.Cells))...)
	}
}

// useHeader names the columns, and returns the first record of data.
func (g *grid) useHeader(o *outline, at int) (data int) {
	r, data := g.ahead[at], at+1
	names := o.names(r)
	lastUsed := slices.ContainsFunc(g.ahead[data:], func(r record) bool {
		return len(r.Cells) == o.width && r.Cells[o.width-1].Kind != cell.Null
	})
	if len(names) == o.width-1 && lastUsed && (g.separator == ' ' || g.separator == '\t') &&
		uniform(g.ahead[data:], o.width) {
		g.note("the header on line %d is one name short, as R writes it, so the first column is taken to be unnamed",
			r.Line)
		names = slices.Insert(names, 0, cell.Cell{})
	}
	g.header, g.Columns = r.Cells, make([]Column, len(names))
	for i, c := range names {
		g.Columns[i].Name = c.Text
	}
	if !o.typed() && g.Header == DetectHeader && !r.comment && data < len(g.ahead) {
		g.note("line %d is taken as the header; if it is data, pass --no-header", r.Line)
	}
	if o.units(data) {
		g.note("skipped line %d, which looks like units: %s", g.ahead[data].Line, g.show(g.ahead[data]))
		data++
	}
	return data
}

// uniform reports whether there are several records, all of one width and each with a name of its own.
func uniform(records []record, width int) bool {
	seen := map[cell.Cell]bool{}
	for _, r := range records {
		if seen[r.Cells[0]] || len(r.Cells) != width {
			return false
		}
		seen[r.Cells[0]] = true
	}
	return len(records) > 1
}

func (g *grid) checkWidth(line int64) error {
	if len(g.Columns) > maxColumns {
		return tooWide(line)
	}
	return nil
}

func tooWide(line int64) error {
	return cell.Errorf(line, "the file has more than %d columns, which is the most that a table can have", maxColumns)
}

func (g *grid) show(r record) string {
	return cell.Quote(strings.TrimSpace(strings.Join(strings.Fields(join(r.Cells, " ")), " ")))
}

func (g *grid) record() (record, error) {
	if len(g.ahead) > 0 {
		r := g.ahead[0]
		g.ahead = g.ahead[1:]
		return r, nil
	}
	if g.failure != nil {
		return record{}, g.failure
	}
	return g.read()
}

func (g *grid) row() (Row, error) {
	for {
		r, err := g.record()
		if err == io.EOF {
			g.finish()
		}
		if err != nil {
			return Row{}, err
		}
		switch width := len(g.Columns); {
		case r.comment && len(r.Cells) != width:
			g.comments.Add(r.Line, join(r.Cells, " "))
		case len(g.header) > 1 && sameTexts(r.Cells, g.header):
			g.repeats.Add(r.Line, "")
		case g.isFooter(r):
			g.footer.Add(r.Line, r.Cells[0].Text)
		case g.footer.N > 0:
			return Row{}, cell.Errorf(g.footer.Line, "%s is alone on its line, with more rows below",
				cell.Quote(g.footer.Text)).
				Fix("Keep one table in a file, or pass --pad to read the line as a row.")
		default:
			return g.fit(r.Row)
		}
	}
}

// isFooter reports whether r is a remark below the table: one cell of words,
// set off by an empty row or saying what it is.
func (g *grid) isFooter(r record) bool {
	first := r.Cells[0]
	if g.Pad || len(g.Columns) < 2 || first.Kind == cell.Null || filled(r.Cells[1:]) > 0 ||
		first.Shape() != cell.Words {
		return false
	}
	lower := strings.ToLower(first.Text)
	announced := strings.HasPrefix(lower, "source:") || strings.HasPrefix(lower, "note:") ||
		strings.HasPrefix(lower, "notes:") ||
		lower[0] == '(' && (strings.HasSuffix(lower, " rows)") || lower == "(1 row)")
	return announced || g.footer.N > 0 || r.afterGap && strings.Contains(lower, " ")
}

// fit makes a row as wide as the table.
func (g *grid) fit(r Row) (Row, error) {
	width := len(g.Columns)
	switch {
	case len(r.Cells) == width, len(r.Cells) < width && (g.Pad || g.separator == 0):
		return r, nil
	case len(r.Cells) > width && filled(r.Cells[width:]) == 0:
		return Row{r.Line, r.Cells[:width]}, nil
	case g.separator == 0:
		g.Columns = append(g.Columns, make([]Column, len(r.Cells)-width)...)
		return r, g.checkWidth(r.Line)
	case len(r.Cells) < width && !g.Headless &&
		!slices.ContainsFunc(g.Columns[len(r.Cells):], func(c Column) bool { return c.Name != "" }):
		return r, nil // Only the header ends in a separator.
	}
	err := cell.Errorf(r.Line, "the row has %s, and the table has %s", cell.Count(int64(len(r.Cells)), "field"),
		cell.Count(int64(width), "column"))
	if len(r.Cells) < width {
		return r, err.Fix(
			"If the fields left out are the last and are empty, pass --pad. If the file is cut short, fetch it again.")
	}
	return r, err.Fix(
		"Put quotes round a field that holds %s, or say how the file is laid out with --separator and --skip.",
		cell.Quote(string(g.separator)))
}

func (g *grid) finish() {
	if g.comments.N > 0 {
		g.note("skipped %s, starting with %s", cell.Count(g.comments.N, "comment"), g.comments)
	}
	if g.repeats.N > 0 {
		g.note("skipped %s of the header, starting on line %d", cell.Count(g.repeats.N, "repeat"), g.repeats.Line)
	}
	if g.footer.N > 0 {
		g.note("skipped %s below the table, starting with %s", cell.Count(g.footer.N, "line"), g.footer)
	}
	g.atEnd()
}
