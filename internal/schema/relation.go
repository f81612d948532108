// Package schema is the metadata of databases, relations and roles.
//
// Its objects are plain data that storage saves as JSON. One that has been
// published is never changed: DDL stores a changed copy. Expressions and view
// bodies are kept as SQL text that means the same under any search_path.
package schema

import "github.com/probdb/probdb/internal/types"

// Kind is what a relation is, by pg_class.relkind's letters where it has one.
type Kind byte

// The kinds of relation.
const (
	Table    Kind = 'r'
	View     Kind = 'v'
	Sequence Kind = 'S'
	Foreign  Kind = 'f'
	Virtual  Kind = 'x' // Computed on demand by the system catalog.
)

// Relation is a table, view, sequence or foreign table.
type Relation struct {
	OID       types.OID
	Namespace types.OID
	Name      string
	Kind      Kind
	Owner     types.OID
	Temporary bool
	Columns   []Column

	Exclusive   []int16 // Column numbers that key the blocks of alternatives.
	Indexes     []Index
	Constraints []Constraint

	ViewSQL string
	Server  types.OID         // Of a foreign table.
	Options map[string]string // Of a foreign table.
}

// Column is a column of a relation. Code addresses it by its position in
// Relation.Columns; metadata refers to it by Num, which never changes.
type Column struct {
	Num       int16 // pg_attribute.attnum
	Name      string
	Type      types.Type
	NotNull   bool
	Default   string // SQL, or empty.
	Identity  byte   // 'a' (always), 'd' (by default) or 0.
	Generated bool   // Default computes the column from the others.
}

// Index is an index on columns. Primary and unique keys each have one.
type Index struct {
	OID     types.OID
	Name    string
	Columns []int16
	Unique  bool
}

// Constraint is a primary key, unique, check or foreign key constraint.
type Constraint struct {
	OID     types.OID
	Name    string
	Kind    byte // 'p', 'u', 'c' or 'f', as in pg_constraint.
	Columns []int16
	Index   types.OID // Its own index, or for a foreign key the referenced one.
	Check   string    // SQL.

	References         types.OID
	ReferencedColumns  []int16
	OnDelete, OnUpdate byte // 'a', 'r', 'c', 'n' or 'd', as in pg_constraint.
}

// Position returns the place in Columns of the column numbered num, or -1.
func (r *Relation) Position(num int16) int {
	for i := range r.Columns {
		if r.Columns[i].Num == num {
			return i
		}
	}
	return -1
}

// Probability returns the position of the probability column, or -1 if the
// relation is certain.
func (r *Relation) Probability() int {
	if r.Kind == View {
		return -1
	}
	for i := range r.Columns {
		if r.Columns[i].Type.OID == types.Probability.OID {
			return i
		}
	}
	return -1
}
