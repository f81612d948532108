package render

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/types"
)

// shownRow is a stored row as lineage shows it.
type shownRow struct {
	table  *leafTable
	slot   int32
	values []types.Value // Of all its columns.
	json   string        // Its leaf object, without the closing brace.
}

// shownRows reads each row that a call shows, once.
type shownRows struct {
	*inference
	byTag map[int64]*shownRow
}

func (in *inference) shownRows() *shownRows { return &shownRows{in, map[int64]*shownRow{}} }

func (s *shownRows) row(tag int64) *shownRow {
	if r := s.byTag[tag]; r != nil {
		return r
	}
	t, slot := s.rowOf(tag)
	r, record := &shownRow{table: t, slot: slot}, &types.Record{}
	for position, col := range t.rel.Columns {
		r.values = append(r.values, t.value(position, slot))
		if position != t.rel.Probability() {
			record.Fields = append(record.Fields, types.Field{Name: col.Name, Type: col.Type})
			record.Values = append(record.Values, r.values[position])
		}
	}
	// The keys stand in jsonb's order: by length, then bytewise.
	text := types.AppendJSONB([]byte(`{"p": `), types.Float8, r.p(), s.env.Fn.Format)
	text = types.AppendJSONB(append(text, `, "row": `...), types.RecordType, record, s.env.Fn.Format)
	r.json = string(types.AppendJSONB(append(text, `, "table": `...), types.Text, t.rel.Name, s.env.Fn.Format))
	s.byTag[tag] = r
	s.working.Force(int64(128 + 2*len(r.json))) // The next charge fails if this passed the limit.
	return r
}

func (r *shownRow) p() float64 { return r.values[r.table.rel.Probability()].(float64) }

// naming returns the positions of the columns that name a row: its primary key,
// or else all but the probability.
func (r *shownRow) naming() []int {
	rel := r.table.rel
	var positions []int
	if key := rel.PrimaryKey(); key != nil {
		for _, num := range key.Columns {
			positions = append(positions, rel.Position(num))
		}
		return positions
	}
	for position := range rel.Columns {
		if position != rel.Probability() {
			positions = append(positions, position)
		}
	}
	return positions
}

// compareRows is the canonical order: by table, values and probability.
func compareRows(a, b *shownRow) int {
	if a.table != b.table {
		return cmp.Or(cmp.Compare(a.table.rel.Name, b.table.rel.Name), cmp.Compare(a.table.rel.OID, b.table.rel.OID))
	}
	for position, col := range a.table.rel.Columns {
		x, y, order := a.values[position], b.values[position], 0
		switch {
		case x == nil && y == nil, !col.Type.Comparable(), position == a.table.rel.Probability():
		case x == nil:
			order = 1
		case y == nil:
			order = -1
		default:
			order = types.Compare(col.Type, x, y)
		}
		if order != 0 {
			return order
		}
	}
	return cmp.Or(cmp.Compare(a.json, b.json), cmp.Compare(a.slot, b.slot))
}

// names returns a name such as s(a1, c1) for each of rows. Equal rows are
// separate events, so the second and later get a number.
func (s *shownRows) names(rows []*shownRow) []string {
	names, seen := make([]string, len(rows)), map[string]int{}
	for i, r := range rows {
		var parts []string
		for _, position := range r.naming() {
			parts = append(parts, s.valueText(r.table.rel.Columns[position].Type, r.values[position]))
		}
		names[i] = types.QuoteIdent(r.table.rel.Name) + "(" + strings.Join(parts, ", ") + ")"
		seen[names[i]]++
		if seen[names[i]] > 1 {
			names[i] += fmt.Sprintf("#%d", seen[names[i]])
		}
	}
	return names
}

// valueText quotes a value only where it could be misread.
func (s *shownRows) valueText(t types.Type, v types.Value) string {
	if v == nil {
		return "NULL"
	}
	text := types.ToText(t, v, s.env.Fn.Format)
	if text == "" || text == "NULL" || text != strings.TrimSpace(text) || strings.ContainsAny(text, "(),'\n\r\t") {
		return types.QuoteLiteral(text)
	}
	return text
}

// ordered returns the rows with the given tags in canonical order, and each
// tag's place among them.
func (s *shownRows) ordered(tags []int64) ([]*shownRow, map[int64]int) {
	rows := make([]*shownRow, len(tags))
	for i, tag := range tags {
		rows[i] = s.row(tag)
	}
	slices.SortFunc(rows, compareRows)
	rows = slices.Compact(rows)
	places := make(map[int64]int, len(rows))
	for i, r := range rows {
		places[r.table.tag(r.slot)] = i
	}
	return rows, places
}
