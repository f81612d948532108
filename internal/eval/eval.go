// Package eval evaluates plan expressions over batches.
//
// An Expr owns its buffers and belongs to one goroutine; what it returns is
// read-only and valid until its next call. An operand is evaluated only on the
// rows that need it, so CASE, COALESCE, AND and OR guard what follows them. A
// part that reads no column and is not volatile is evaluated once, when a row
// first reaches it.
package eval

import (
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/vec"
)

// Env is what expressions read besides their rows.
type Env struct {
	Fn     *fn.Env
	Params []types.Value
}

// Expr is a compiled expression.
type Expr struct{}

// Compile prepares e for batches whose columns are cols.
func Compile(env Env, e plan.Expr, cols []*plan.Column) (*Expr, error) { return &Expr{}, nil }

// Eval returns the expression's value for each row of b. It may be one of b's
// own vectors.
func (e *Expr) Eval(b *vec.Batch) (*vec.Vector, error) { return nil, nil }

// Select returns, in order, the rows of b for which the expression is true.
func (e *Expr) Select(b *vec.Batch) ([]int32, error) { return nil, nil }

// Value evaluates an expression that reads no column.
func Value(env Env, e plan.Expr) (types.Value, error) { return nil, nil }
