package dml

import (
	"slices"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/types/vec"
)

// Loader streams rows into a table, for COPY, CREATE TABLE AS and rewrites.
type Loader struct {
	t        *table       // For a partitioned table it is not open, and gives only the defaults.
	tree     *partitioned // Nil unless the table is partitioned.
	sources  []int        // For each column, its place in the input, or -1.
	defaults []*eval.Expr // Of the columns that the input lacks.
}

// NewLoader prepares to load the columns at the given positions (nil for all);
// the others get their defaults. Only this call can fail with an error that
// Txn.Retry accepts, so make it before reading the input.
func NewLoader(env Env, rel *schema.Relation, columns []int) (*Loader, error) {
	l, s := &Loader{}, newStatement(env)
	var err error
	if rel.Kind == schema.Partitioned {
		l.t = &table{statement: s, declared: rel, named: rel, rel: rel}
		l.tree, err = s.openPartitioned(rel, false)
	} else {
		l.t, err = s.openForWrite(rel.OID, false)
	}
	if err != nil {
		return nil, err
	}
	t := l.t
	l.sources, l.defaults = t.columns(), make([]*eval.Expr, len(t.rel.Columns))
	if columns == nil {
		columns = count[int](len(rel.Columns))
	}
	for col := 0; col < len(l.sources); col++ {
		l.sources[col] = slices.Index(columns, col)
		if l.sources[col] < 0 {
			l.defaults[col], err = t.defaultOf(col)
			if err != nil {
				return nil, err
			}
		}
	}
	return l, nil
}

// Append checks and adds rows, which it copies.
func (l *Loader) Append(b *vec.Batch) (err error) {
	t, rows := l.t, &vec.Batch{Cols: make([]*vec.Vector, len(l.sources)), N: b.N}
	for col, source := range l.sources {
		if source >= 0 {
			rows.Cols[col] = b.Cols[source]
		} else {
			rows.Cols[col], err = t.fill(col, l.defaults[col], b.N)
			if err != nil {
				return err
			}
		}
	}
	if l.tree != nil {
		return l.tree.load(rows)
	}
	return t.load(rows)
}

// load adds rows for a statement that does nothing else to the table.
func (t *table) load(rows *vec.Batch) error {
	if err := t.admit(rows, rows.Cols); err != nil {
		return err
	}
	if t.hasBlocks() {
		if err := t.steps(rows, func(_ int, part *vec.Batch) error { return t.growBlocks(part) }); err != nil {
			return err
		}
	}
	if err := t.insert(rows); err != nil {
		return err
	}
	for _, r := range t.parents {
		if r.parent != t { // A parent in the same table may be yet to come.
			if err := r.checkPending(); err != nil {
				return err
			}
		}
	}
	return nil
}

// Finish makes the checks that wait for the end of the statement.
func (l *Loader) Finish() error {
	for _, t := range l.t.tables {
		if t.blocks != nil && t.staleSnapshot() != nil {
			t.blocks.sums = nil // They say nothing of the snapshot.
		}
	}
	return l.t.finish()
}
