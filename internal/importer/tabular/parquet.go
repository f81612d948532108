package tabular

import (
	"encoding/json"
	"io"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"

	"github.com/probdb/probdb/internal/importer/cell"
)

// leaf is a column of values in a Parquet file. A struct's fields are columns
// of their own, and a list is a JSON array.
type leaf struct {
	Column
	read func(parquet.Value) cell.Cell
	// element is the definition level from which a list has an element, or 0.
	element int
}

// parquetRows reads the row groups in turn.
type parquetRows struct {
	source *source
	leaves []leaf
	file   *parquet.File
	opened int    // The number of row groups begun.
	wide   []bool // The columns of this group that are read as INT64 in place of INT32.
	group  parquet.Rows
	batch  []parquet.Row
	ahead  []parquet.Row
	line   int64
	cells  []cell.Cell
}

func openParquet(src *source) (_ func(*Reader) error, err error) {
	if err := src.inflate(); err != nil {
		return nil, err
	}
	defer src.survive(&err)
	file, err := openParquetFile(src, src.size)
	if err != nil {
		return nil, src.damaged("Parquet file", err)
	}
	leaves, err := appendLeaves(nil, file.Schema(), nil, 0, 0)
	if err != nil {
		return nil, err
	}
	if len(leaves) > maxColumns {
		return nil, tooWide(0)
	}
	return func(r *Reader) error {
		p := &parquetRows{
			source: src,
			leaves: leaves,
			file:   file,
			batch:  make([]parquet.Row, 256),
			cells:  make([]cell.Cell, len(leaves)),
		}
		for _, l := range leaves {
			r.Columns = append(r.Columns, l.Column)
		}
		r.next, r.progress = p.next, func() float64 { return float64(p.line) / float64(max(file.NumRows(), 1)) }
		return nil
	}, nil
}

func openParquetFile(r io.ReaderAt, size int64) (*parquet.File, error) {
	return parquet.OpenFile(r, size, parquet.SkipBloomFilters(true), parquet.SkipPageIndex(true))
}

// survive turns a panic of the Parquet library, which trusts its input, into an error.
func (s *source) survive(err *error) {
	if cause := recover(); cause != nil {
		*err = s.damaged("Parquet file", cause)
	}
}

func appendLeaves(leaves []leaf, group parquet.Node, path []string, level, element int) (_ []leaf, err error) {
	for _, field := range group.Fields() {
		path, level, element := slices.Clip(path), level, element
		wrapper := len(path) > 0 && (field.Repeated() && len(group.Fields()) == 1 ||
			group.Repeated() && len(group.Fields()) == 1)
		if !wrapper {
			path = append(path, field.Name())
		}
		if !field.Required() {
			level++
		}
		if field.Repeated() && element > 0 {
			return nil, cell.Errorf(0, "the column %s has lists inside lists", cell.Quote(path[0])).
				Fix("Flatten it, or write the file as JSON Lines.")
		} else if field.Repeated() {
			element = level
		}
		if !field.Leaf() {
			leaves, err = appendLeaves(leaves, field, path, level, element)
			if err != nil {
				return nil, err
			}
			continue
		}
		l := leaf{Column: Column{Name: strings.Join(path, "_")}, element: element}
		l.Type, l.read = parquetType(field.Type())
		if element > 0 {
			l.Type = cell.JSONB
		}
		leaves = append(leaves, l)
	}
	return leaves, nil
}

func (p *parquetRows) next() (_ Row, err error) {
	defer p.source.survive(&err)
	for len(p.ahead) == 0 {
		if err := p.fill(); err != nil {
			return Row{}, err
		}
	}
	p.ahead[0].Range(func(column int, values []parquet.Value) bool {
		for i, v := range values {
			if p.wide[column] && !v.IsNull() {
				values[i] = parquet.Int32Value(int32(v.Int64())).Level(v.RepetitionLevel(), v.DefinitionLevel(), column)
			}
		}
		p.cells[column] = p.leaves[column].cell(values)
		return true
	})
	p.ahead, p.line = p.ahead[1:], p.line+1
	return Row{p.line, p.cells}, nil
}

func (p *parquetRows) fill() error {
	if p.group == nil {
		if p.opened == len(p.file.RowGroups()) {
			return io.EOF
		}
		group, wide, err := widened(p.source, p.file, p.opened)
		if err != nil {
			return p.source.damaged("Parquet file", err)
		}
		p.group, p.wide = group.Rows(), wide
		p.opened++
	}
	n, err := p.group.ReadRows(p.batch)
	p.ahead = p.batch[:n]
	if err != nil && err != io.EOF {
		return p.source.damaged("Parquet file", err)
	}
	if n == 0 { // Not sooner, since the rows point into the group's pages.
		err, p.group = p.group.Close(), nil
		return err
	}
	return nil
}

func (l *leaf) cell(values []parquet.Value) cell.Cell {
	switch first := values[0]; {
	case l.element == 0 && first.IsNull(), first.DefinitionLevel() < l.element-1:
		return cell.Cell{}
	case l.element == 0:
		return l.read(first)
	case first.DefinitionLevel() < l.element:
		return cell.Cell{Text: "[]", Kind: cell.JSON}
	}
	items := make([]string, len(values))
	for i, v := range values {
		items[i] = "null"
		if v.IsNull() {
			continue
		}
		c := l.read(v)
		items[i] = c.Text
		if c.Kind == cell.String || !json.Valid([]byte(c.Text)) {
			quoted, _ := json.Marshal(c.Text) // A string always encodes.
			items[i] = string(quoted)
		}
	}
	return cell.Cell{Text: "[" + strings.Join(items, ",") + "]", Kind: cell.JSON}
}
