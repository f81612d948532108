// Package dml writes rows and enforces constraints.
package dml

import (
	"github.com/probdb/probdb/internal/eval"
	"github.com/probdb/probdb/internal/exec"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/plan"
	"github.com/probdb/probdb/internal/schema"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/vec"
)

// Env is what one statement's writes need.
type Env struct {
	Txn      *storage.Txn
	Eval     eval.Env
	Registry *fn.Registry
	// Rules binds a table's stored expressions. It is called only for tables
	// that have checks or generated columns, or whose defaults are needed.
	Rules func(*schema.Relation) (*plan.Rules, error)
}

// Writer applies one statement's writes. It implements exec.Writer. After an
// error the caller rolls back, or asks Txn.Retry.
type Writer struct{}

// NewWriter returns a writer for one run of one statement.
func NewWriter(env Env) *Writer { panic("unbuilt") }

// Write applies a plan.Modify.
func (w *Writer) Write(in *exec.Write) (*exec.Written, error) { panic("unbuilt") }

// Finish checks foreign keys and exclusive blocks. Call it after exec.Run.
func (w *Writer) Finish() error { panic("unbuilt") }

// Loader streams rows into a table, for COPY, CREATE TABLE AS and rewrites.
type Loader struct{}

// NewLoader prepares to load the columns at the given positions (nil for all);
// the others get their defaults. Only this call can fail with an error that
// Txn.Retry accepts, so make it before reading the input.
func NewLoader(env Env, table *schema.Relation, columns []int) (*Loader, error) { panic("unbuilt") }

// Append checks and adds rows, which it copies.
func (l *Loader) Append(b *vec.Batch) error { panic("unbuilt") }

// Finish makes the checks that wait for the end of the statement.
func (l *Loader) Finish() error { panic("unbuilt") }

// RowError is an error that one input row caused. Find it with errors.As.
type RowError struct {
	Row int // Its position in the batch.
	Err error
}

func (e *RowError) Error() string { return e.Err.Error() }
func (e *RowError) Unwrap() error { return e.Err }

// ValidateNotNull checks the rows of a table, which has been Put with the new rule already.
func ValidateNotNull(env Env, table *schema.Relation, column int) error { panic("unbuilt") }

// ValidateConstraint does so for a check, foreign key, primary key or unique constraint.
func ValidateConstraint(env Env, table *schema.Relation, con *schema.Constraint) error {
	panic("unbuilt")
}

// ValidateUnique does so for a unique index.
func ValidateUnique(env Env, table *schema.Relation, index *schema.Index) error { panic("unbuilt") }

// ValidateExclusive does so for the table's exclusive blocks.
func ValidateExclusive(env Env, table *schema.Relation) error { panic("unbuilt") }
