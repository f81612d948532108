package dml

import (
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// violation returns an error whose fields name the table and a constraint.
func (t *table) violation(code, constraint, format string, args ...any) *pgerr.Error {
	e := pgerr.New(code, format, args...)
	if ns := t.Txn.Catalog().Namespace(t.rel.Namespace); ns != nil {
		e.Schema = ns.Name
	}
	e.Table, e.Constraint = t.rel.Name, constraint
	return e
}

func (t *table) mayRead(cols ...int) bool {
	if slices.Max(cols) >= len(t.named.Columns) { // A hidden key.
		return t.Txn.Catalog().Allowed(t.User, t.named, schema.Select)
	}
	return t.Txn.Catalog().AllowedColumns(t.User, t.named, schema.Select, t.named.Nums(cols)...)
}

// quoting adds a detail that shows the values of some columns, if the user may read them all.
func (t *table) quoting(e *pgerr.Error, cols []int, format string, args ...any) *pgerr.Error {
	if !t.mayRead(cols...) {
		return e
	}
	return e.WithDetail(format, args...)
}

// quotingRow adds a detail that shows as much of a row as the user may read.
func (t *table) quotingRow(e *pgerr.Error, b *vec.Batch, row int) *pgerr.Error {
	cols := slices.DeleteFunc(count[int](len(t.declared.Columns)), func(col int) bool { return !t.mayRead(col) })
	switch len(cols) {
	case len(t.declared.Columns):
		return e.WithDetail("Failing row contains (%s).", t.rowText(cols, b, row))
	case 0:
		return e
	}
	return e.WithDetail("Failing row contains (%s) = (%s).", t.columnList(cols), t.rowText(cols, project(b, cols), row))
}

func (t *table) nullError(col int) *pgerr.Error {
	name := t.rel.Columns[col].Name
	e := t.violation(pgerr.NotNullViolation, "",
		`null value in column "%s" of relation "%s" violates not-null constraint`, name, t.rel.Name)
	e.Column = name
	if col == t.rel.Probability() {
		e.Hint = "Every row needs a probability; use 1 for a row that is certain."
	}
	return e
}

func (t *table) rangeError(col int, p float64) *pgerr.Error {
	name := t.rel.Columns[col].Name
	value := "probability"
	if t.mayRead(col) {
		value += " " + types.ToText(types.Float8, p, nil)
	}
	e := t.violation(pgerr.CheckViolation, "", `%s in column "%s" of relation "%s" is out of range`, value, name,
		t.rel.Name)
	e.Column = name
	return e.WithHint("Use a value from 0 to 1; write 35%% as 0.35.")
}

// rowText lists a row of b, which holds the given columns. Long values are cut short.
func (t *table) rowText(cols []int, b *vec.Batch, row int) string {
	const longest = 64
	parts := make([]string, len(cols))
	for i, col := range cols {
		parts[i] = "null"
		if x := b.Cols[i].Get(row); x != nil {
			parts[i] = types.ToText(t.rel.Columns[col].Type, x, t.Eval.Fn.Format)
		}
		if len(parts[i]) > longest {
			parts[i] = strings.ToValidUTF8(parts[i][:longest], "") + "..."
		}
	}
	return strings.Join(parts, ", ")
}

// keyText returns a row of keys in the form "(a, b)=(1, 2)".
func (t *table) keyText(cols []int, keys *vec.Batch, row int) string {
	return "(" + t.columnList(cols) + ")=(" + t.rowText(cols, keys, row) + ")"
}

func (t *table) columnList(cols []int) string {
	names := make([]string, len(cols))
	for i, col := range cols {
		names[i] = t.rel.Columns[col].Name // That of a hidden key is SQL already.
		if col < len(t.declared.Columns) {
			names[i] = types.QuoteIdent(names[i])
		}
	}
	return strings.Join(names, ", ")
}
