// Package render shows lineage to people and programs: as a formula in text, JSON
// or Graphviz, and as a graph of rows. The order of everything is canonical, so it
// depends on the rows' values and never on the plan.
package render

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/exec/provenance"
	"github.com/probdb/probdb/internal/types"
)

// Row is a stored row as lineage shows it.
type Row struct {
	Table  *provenance.Table
	Slot   int32
	values []types.Value // Of all its columns.
	json   string        // Its leaf object, without the closing brace.
}

// Rows reads each row that is shown, once.
type Rows struct {
	state  *provenance.State
	memory *mem.Account
	byTag  map[int64]*Row
}

// NewRows returns a reader of the rows behind a statement's lineage, which charges them to memory.
func NewRows(state *provenance.State, memory *mem.Account) *Rows {
	return &Rows{state: state, memory: memory, byTag: map[int64]*Row{}}
}

// Row returns the row of the variable with the given tag.
func (s *Rows) Row(tag int64) *Row {
	if r := s.byTag[tag]; r != nil {
		return r
	}
	t, slot := s.state.RowOf(tag)
	r, record := &Row{Table: t, Slot: slot}, &types.Record{}
	for position, col := range t.Rel.Columns {
		r.values = append(r.values, t.Value(position, slot))
		if position != t.Rel.Probability() {
			record.Fields = append(record.Fields, types.Field{Name: col.Name, Type: col.Type})
			record.Values = append(record.Values, r.values[position])
		}
	}
	// The keys stand in jsonb's order: by length, then bytewise.
	text := types.AppendJSONB([]byte(`{"p": `), types.Float8, r.P(), s.state.Env.Fn.Format)
	text = types.AppendJSONB(append(text, `, "row": `...), types.RecordType, record, s.state.Env.Fn.Format)
	r.json = string(types.AppendJSONB(append(text, `, "table": `...), types.Text, t.Rel.Name, s.state.Env.Fn.Format))
	s.byTag[tag] = r
	s.memory.Force(int64(128 + 2*len(r.json))) // The next charge fails if this passed the limit.
	return r
}

// P returns the row's stored probability.
func (r *Row) P() float64 { return r.values[r.Table.Rel.Probability()].(float64) }

// AppendJSON appends the row as a leaf object.
func (r *Row) AppendJSON(out []byte) []byte { return append(append(out, r.json...), '}') }

// AppendValued is AppendJSON with one more member, the row's "value".
func (r *Row) AppendValued(out []byte, value float64) []byte {
	out = append(append(out, r.json...), `, "value": `...)
	return append(types.AppendJSONB(out, types.Float8, value, nil), '}')
}

// Bytes estimates the memory that the row's description takes.
func (r *Row) Bytes() int64 { return int64(100 + len(r.json)) }

// Condition returns SQL that is true of the row and of those with its name.
func (s *Rows) Condition(r *Row) string {
	var tests []string
	for _, position := range r.naming() {
		col, value := r.Table.Rel.Columns[position], r.values[position]
		test := types.QuoteIdent(col.Name)
		if !col.Type.Comparable() {
			test += "::text"
		}
		if value == nil {
			test += " IS NULL"
		} else {
			test += " = " + types.QuoteLiteral(types.ToText(col.Type, value, s.state.Env.Fn.Format))
		}
		tests = append(tests, test)
	}
	return cmp.Or(strings.Join(tests, " AND "), "true")
}

// Texts returns the row's values, without its probability.
func (s *Rows) Texts(r *Row) (texts []string) {
	for position, col := range r.Table.Rel.Columns {
		if position != r.Table.Rel.Probability() {
			texts = append(texts, s.valueText(col.Type, r.values[position]))
		}
	}
	return texts
}

// naming returns the positions of the columns that name a row: its primary key,
// or else all but the probability.
func (r *Row) naming() []int {
	rel := r.Table.Rel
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
func compareRows(a, b *Row) int {
	if a.Table != b.Table {
		return cmp.Or(cmp.Compare(a.Table.Rel.Name, b.Table.Rel.Name), cmp.Compare(a.Table.Rel.OID, b.Table.Rel.OID))
	}
	for position, col := range a.Table.Rel.Columns {
		x, y, order := a.values[position], b.values[position], 0
		switch {
		case x == nil && y == nil, !col.Type.Comparable(), position == a.Table.Rel.Probability():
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
	return cmp.Or(cmp.Compare(a.json, b.json), cmp.Compare(a.Slot, b.Slot))
}

// Names returns a name such as s(a1, c1) for each of rows. Equal rows are
// separate events, so the second and later get a number.
func (s *Rows) Names(rows []*Row) []string {
	names, seen := make([]string, len(rows)), map[string]int{}
	for i, r := range rows {
		var parts []string
		for _, position := range r.naming() {
			parts = append(parts, s.valueText(r.Table.Rel.Columns[position].Type, r.values[position]))
		}
		names[i] = types.QuoteIdent(r.Table.Rel.Name) + "(" + strings.Join(parts, ", ") + ")"
		seen[names[i]]++
		if seen[names[i]] > 1 {
			names[i] += fmt.Sprintf("#%d", seen[names[i]])
		}
	}
	return names
}

// valueText quotes a value only where it could be misread.
func (s *Rows) valueText(t types.Type, v types.Value) string {
	if v == nil {
		return "NULL"
	}
	text := types.ToText(t, v, s.state.Env.Fn.Format)
	if text == "" || text == "NULL" || text != strings.TrimSpace(text) || strings.ContainsAny(text, "(),'\n\r\t") {
		return types.QuoteLiteral(text)
	}
	return text
}

// Ordered returns the rows with the given tags in canonical order, and each
// tag's place among them.
func (s *Rows) Ordered(tags []int64) ([]*Row, map[int64]int) {
	rows := make([]*Row, len(tags))
	for i, tag := range tags {
		rows[i] = s.Row(tag)
	}
	slices.SortFunc(rows, compareRows)
	rows = slices.Compact(rows)
	places := make(map[int64]int, len(rows))
	for i, r := range rows {
		places[r.Table.Tag(r.Slot)] = i
	}
	return rows, places
}
