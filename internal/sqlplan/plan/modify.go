package plan

import (
	"slices"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/types"
)

// ModifyKind is a kind of write.
type ModifyKind uint8

// The kinds of write.
const (
	Insert ModifyKind = iota
	Update
	Delete
)

// Modify writes one table. It reads all of its input before it writes, and
// outputs each row that it wrote (for Delete, removed) as Cols, followed by
// Carry. RETURNING is a Project above it.
type Modify struct {
	Kind  ModifyKind
	Table *schema.Relation
	Input Node
	RowID Expr // The row to update or delete. A row that repeats is written once.
	// Row has one expression for each table column, already of its type and with
	// defaults filled in. For Update, nil leaves the column as it is.
	Row      []Expr
	Conflict *OnConflict
	Cols     []*Column // One for each table column.
	Carry    []Def     // Input values that RETURNING needs.
}

// OnConflict is INSERT's ON CONFLICT clause. Its expressions read only Existing
// and Excluded and hold no subqueries, so Map leaves them alone.
type OnConflict struct {
	Index              types.OID // The arbiter, or 0 for any unique index.
	Existing, Excluded []*Column // One for each table column.
	Set                []Expr    // As Modify.Row for Update; nil for DO NOTHING.
	Where              Expr      // Optional.
}

// Rules are a table's stored expressions, bound over Cols.
type Rules struct {
	Cols      []*Column // One for each table column.
	Checks    []Check
	Defaults  []Expr // One for each column; nil means NULL.
	Generated []Expr // One for each column; nil unless it is generated.
}

// Check is a CHECK constraint.
type Check struct {
	Name string
	Cond Expr
}

func (n *Modify) Columns() []*Column { return slices.Concat(n.Cols, Defined(n.Carry)) }

func (n *Modify) Map(m Mapper) Node {
	c := *n
	c.Input, c.RowID = m.Input(n.Input), m.Optional(n.RowID)
	c.Row, c.Carry = mapAll(n.Row, m.Optional), m.Defs(n.Carry)
	return &c
}
