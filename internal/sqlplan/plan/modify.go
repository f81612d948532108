package plan

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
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
	Kind      ModifyKind
	Table     *schema.Relation
	Input     Node
	RowID     Expr // The row to update or delete. A row that repeats is written once.
	Partition Expr // With RowID, if Table is partitioned: the OID of the partition that has the row.
	// Row has one expression for each table column, already of its type and with
	// defaults filled in. For Update, nil leaves the column as it is.
	// After them come the values of Conflict.Resolved.
	Row []Expr
	// Once makes it an error to come to a row that the statement has already written, as it is for MERGE.
	Once     bool
	Conflict *OnConflict
	Cols     []*Column // One for each table column.
	Carry    []Def     // Input values that RETURNING needs.
}

// OnConflict is INSERT's ON CONFLICT clause. Its expressions read only Existing,
// Excluded and Resolved and hold no subqueries, so Map leaves them alone.
type OnConflict struct {
	Index              types.OID // The arbiter, or 0 for any unique index.
	Existing, Excluded []*Column // One for each table column.
	Set                []Expr    // As Modify.Row for Update; nil for DO NOTHING.
	Where              Expr      // Optional.
	// Resolved are values that the input computes for each proposed row, if Set and Where need subqueries. The
	// first is the identity of the existing row that they were computed for.
	Resolved []*Column
}

// Rules are a table's stored expressions, bound over Cols.
type Rules struct {
	Cols     []*Column // One for each table column.
	Checks   []Check
	Defaults []Expr // One for each column; nil means NULL.
	// Generated has one for each column, nil unless it is generated, and then one for each hidden key of
	// schema.Relation.Stored.
	Generated []Expr
}

// Value returns how the generated column or hidden key at a position is computed from a row.
func (r *Rules) Value(at int, row []*Column) Expr {
	with := map[*Column]Expr{}
	for i, col := range r.Cols {
		with[col] = row[i]
	}
	return Substitute(r.Generated[at], with)
}

// Key returns the column or hidden key at a position, for a row whose generated columns are computed.
func (r *Rules) Key(at int, row []*Column) Expr {
	if at < len(row) {
		return row[at]
	}
	return r.Value(at, row)
}

// Check is a CHECK constraint of a table or of a domain.
type Check struct {
	Name string // Empty for a domain's NOT NULL.
	Cond Expr
	// Domain names the domain, whose checks apply only when a value is assigned to the column at position Column.
	Domain string
	Column int
}

// DomainError is the error for a value that fails a domain's check.
func (c Check) DomainError() *pgerr.Error {
	if c.Name == "" {
		return pgerr.New(pgerr.NotNullViolation, "domain %s does not allow null values", c.Domain)
	}
	e := pgerr.New(pgerr.CheckViolation, `value for domain %s violates check constraint "%s"`, c.Domain, c.Name)
	e.Constraint = c.Name
	return e
}

func (n *Modify) Columns() []*Column { return slices.Concat(n.Cols, Defined(n.Carry)) }

func (n *Modify) Map(m Mapper) Node {
	c := *n
	c.Input, c.RowID, c.Partition = m.Input(n.Input), m.Optional(n.RowID), m.Optional(n.Partition)
	c.Row, c.Carry = mapAll(n.Row, m.Optional), m.Defs(n.Carry)
	return &c
}
