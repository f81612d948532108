package sqlplan

import (
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// authorize checks a privilege on some columns of a relation or, without any, on at least one. Those of a
// view's query are checked when the view is read, not when it is stored.
func (b *binder) authorize(rel *schema.Relation, want schema.Privilege, nums ...int16) error {
	if b.storing {
		return nil
	}
	return b.env.Catalog.CheckColumns(b.role, rel, want, nums...)
}

// guard has each read of an item's columns checked, unless all of them may be read.
func (b *binder) guard(it *item) {
	it.reader = b.role
	it.guarded = !b.storing && !b.env.Catalog.Allowed(b.role, it.rel, schema.Select)
}

// checkRead notes a read of a column without the privilege. As in PostgreSQL, the statement's other errors
// come first.
func (b *binder) checkRead(f *field) {
	for _, side := range f.of {
		b.checkRead(side)
	}
	if d := f.item.destination; d != nil {
		d.read = true
	}
	// A whole row has no number, and its columns are checked one by one.
	if it := f.item; it.guarded && f.num != 0 && b.denied == nil {
		b.denied = b.env.Catalog.CheckColumns(it.reader, it.rel, schema.Select, f.num)
	}
}

// seesWholeRows reports whether the session's user may read every column of a table, as lineage does.
func (b *binder) seesWholeRows(rel *schema.Relation) bool {
	cat, user := b.env.Catalog, b.env.Scope.User
	return cat.Allowed(user, rel, schema.Select) ||
		cat.AllowedColumns(user, rel, schema.Select, rel.Nums(upTo(len(rel.Columns)))...)
}

// seesProbabilities reports whether a table's probability column, if it has one, may be read.
func (b *binder) seesProbabilities(rel *schema.Relation) bool {
	at := rel.Probability()
	return at < 0 || b.env.Catalog.AllowedColumns(b.role, rel, schema.Select, rel.Columns[at].Num)
}

// readerOf returns the role with whose privileges a view reads.
func (b *binder) readerOf(view *schema.Relation) types.OID {
	if view.SecurityInvoker {
		return b.env.Scope.User
	}
	return view.Owner
}

// behindBarrier has a view's rows computed before any expression of its reader sees them.
func (b *binder) behindBarrier(view *schema.Relation, r *result) *result {
	source := &plan.Source{Name: view.Name, Materialized: true, Barrier: true}
	ref := &plan.Ref{Source: source, Positions: upTo(len(r.fields))}
	out := &result{node: &plan.With{Source: source, Def: r.branch(), Body: ref}}
	for _, f := range r.fields {
		col := b.column(f.name, f.expr)
		ref.Cols, out.fields = append(ref.Cols, col), append(out.fields, f.derive(col))
	}
	return out
}
