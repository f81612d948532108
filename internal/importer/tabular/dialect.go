package tabular

import (
	"bytes"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/importer/cell"
)

// sampleRows is how many records decide the separator and the header.
const sampleRows = 200

// detectDialect picks the separator that gives the most rows one width. The
// rarer a character is inside a field, the earlier it is tried, and it keeps a tie.
func detectDialect(sample []byte, extension string, opts Options) dialect {
	best := dialect{separator: opts.Separator, noQuotes: opts.NoQuotes}
	first, _ := newLines(bytes.NewReader(sample), "").next() // A failure will recur when the file is read.
	if rest, ok := strings.CutPrefix(strings.ToLower(strings.Trim(first, `"`)), "sep="); ok && len(rest) == 1 {
		best.declared = true
		if best.separator == 0 {
			best.separator = rest[0]
		}
	}
	if best.separator != 0 {
		return best
	}
	best.separator = '\n'
	most := 0
	for _, separator := range []byte("\t;|, ") {
		d := dialect{separator: separator, noQuotes: opts.NoQuotes}
		records := sampleRecords(sample, d, opts.Skip)
		if score := agreement(records, separator, extension); score > most &&
			(separator != ' ' || 2*most <= len(records)) {
			best, most = d, score
		}
	}
	return best
}

func sampleRecords(sample []byte, d dialect, skip int64) []record {
	records, _ := readSome(newSplitter(newLines(bytes.NewReader(sample), ""), d, skip).next, sampleRows)
	return records
}

// readSome returns copies of up to n records, and the error that came instead of more.
func readSome(next func() (record, error), n int) (records []record, _ error) {
	for len(records) < n {
		r, err := next()
		if err != nil {
			return records, err
		}
		r.Cells = slices.Clone(r.Cells)
		records = append(records, r)
	}
	return records, nil
}

// usualWidth returns the commonest number of fields, and how many records have
// it. Comments count only if there is nothing else. The wider keeps a tie.
func usualWidth(records []record) (width, count int) {
	comments := !slices.ContainsFunc(records, func(r record) bool { return !r.comment })
	counts := map[int]int{}
	for _, r := range records {
		if n := len(r.Cells); comments || !r.comment {
			counts[n]++
			if counts[n] > count || counts[n] == count && n > width {
				width, count = n, counts[n]
			}
		}
	}
	return width, count
}

// agreement counts the records that a separator splits alike. It is 0 where
// they are more likely one column that happens to hold the separator.
func agreement(records []record, separator byte, extension string) int {
	split := slices.DeleteFunc(slices.Clone(records), func(r record) bool { return len(r.Cells) < 2 })
	width, count := usualWidth(split)
	if width == 0 {
		return 0
	}
	records = slices.DeleteFunc(slices.Clone(records), func(r record) bool {
		return r.comment && len(r.Cells) != width
	})
	top := slices.IndexFunc(records, func(r record) bool { return len(r.Cells) > 1 })
	below := records[top:]
	named := top > 0 && !below[0].afterGap // The line above could name a single column.
	whole := len(below) - len(slices.DeleteFunc(slices.Clone(below), func(r record) bool { return len(r.Cells) == 1 }))
	numbers := slices.ContainsFunc(below[len(below)-1].Cells, func(c cell.Cell) bool {
		return c.Shape() == cell.Numeral
	})
	switch {
	case named && 2*count <= len(records) && (whole > 0 || count < 2),
		separator == ' ' && (2*count <= len(records) || !numbers && (named || extension == ".csv" || whole > 0)),
		separator == ',' && named &&
			!slices.ContainsFunc(below, func(r record) bool { return !isDecimalComma(r.Cells) }):
		return 0
	}
	return count
}

// isDecimalComma reports whether cells, joined by commas, are one number.
func isDecimalComma(cells []cell.Cell) bool {
	return len(cells) <= 2 && cell.FromText(join(cells, ",")).Shape() == cell.Numeral
}

func join(cells []cell.Cell, separator string) string {
	texts := make([]string, len(cells))
	for i, c := range cells {
		texts[i] = c.Text
	}
	return strings.Join(texts, separator)
}
