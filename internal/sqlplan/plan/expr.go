// Package plan is the relational algebra that the binder produces, the
// optimiser rewrites and the executor runs.
//
// A column is identified by its pointer. An expression may read the columns of
// its node's inputs and, until the optimiser has decorrelated the plan, those
// of any enclosing query. Expressions and nodes are immutable once built: a
// rewrite makes copies through Map, and sessions run one plan many times.
package plan

import (
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/types"
)

// Expr is a typed scalar expression. The binder has already inserted every
// cast, and whatever has no node here (NOT, IS NULL, a cast, a subscript, an
// array or row constructor) is a Call.
type Expr interface {
	Type() types.Type
	// Map returns a copy with f applied to each direct operand. It does not
	// enter a subquery's plan.
	Map(f func(Expr) Expr) Expr
}

// Column is a column of a node's output and, as an Expr, a reference to it.
type Column struct {
	Name   string
	Table  string // The alias that qualifies it, for display.
	T      types.Type
	Domain types.OID // The domain that it is declared with, or 0. Only the binder reads it.
	// ASCIILetters says that its collation, such as "C", knows no other letters. Only the binder reads it.
	ASCIILetters bool
}

// Const is a constant.
type Const struct {
	Value types.Value
	T     types.Type
}

// Param is the parameter $(Index+1).
type Param struct {
	Index int
	T     types.Type
}

// Call applies a scalar function, an operator or a cast.
type Call struct {
	Fn   *fn.Function
	Args []Expr
	T    types.Type
}

// And is a conjunction in three-valued logic.
type And struct{ Args []Expr }

// Or is a disjunction in three-valued logic.
type Or struct{ Args []Expr }

// Case evaluates only the branch that is chosen. Else is never nil.
type Case struct {
	When, Then []Expr
	Else       Expr
}

// Coalesce evaluates its arguments until one is not NULL.
type Coalesce struct{ Args []Expr }

// Quantified is `Left Op ANY (Array)` or `Left Op ALL (Array)`. An IN list is
// one too.
type Quantified struct {
	Op          *fn.Function
	Left, Array Expr
	All         bool
}

// SubqueryKind is what a Subquery yields.
type SubqueryKind uint8

// The kinds of subquery. ALL is bound as NOT ANY (NOT test), and ARRAY(...) as
// a scalar subquery over an aggregate.
const (
	Exists SubqueryKind = iota // Whether Plan has a row.
	Scalar                     // Plan's one column; NULL for no row, 21000 for several.
	Any                        // The three-valued OR of Test over Plan's rows.
)

// Subquery is a subquery in an expression. The optimiser turns each into a
// join, so the executor never sees one.
type Subquery struct {
	Kind SubqueryKind
	Plan Node
	Test Expr // For Any: reads Plan's columns and the enclosing query's.
}

func (e *Column) Type() types.Type   { return e.T }
func (e *Const) Type() types.Type    { return e.T }
func (e *Param) Type() types.Type    { return e.T }
func (e *Call) Type() types.Type     { return e.T }
func (*And) Type() types.Type        { return types.Bool }
func (*Or) Type() types.Type         { return types.Bool }
func (e *Case) Type() types.Type     { return e.Else.Type() }
func (e *Coalesce) Type() types.Type { return e.Args[0].Type() }
func (*Quantified) Type() types.Type { return types.Bool }

func (e *Subquery) Type() types.Type {
	if e.Kind == Scalar {
		return e.Plan.Columns()[0].T
	}
	return types.Bool
}

func (e *Column) Map(func(Expr) Expr) Expr     { return e }
func (e *Const) Map(func(Expr) Expr) Expr      { return e }
func (e *Param) Map(func(Expr) Expr) Expr      { return e }
func (e *Call) Map(f func(Expr) Expr) Expr     { return &Call{e.Fn, mapAll(e.Args, f), e.T} }
func (e *And) Map(f func(Expr) Expr) Expr      { return &And{mapAll(e.Args, f)} }
func (e *Or) Map(f func(Expr) Expr) Expr       { return &Or{mapAll(e.Args, f)} }
func (e *Coalesce) Map(f func(Expr) Expr) Expr { return &Coalesce{mapAll(e.Args, f)} }

func (e *Case) Map(f func(Expr) Expr) Expr {
	return &Case{mapAll(e.When, f), mapAll(e.Then, f), f(e.Else)}
}

func (e *Quantified) Map(f func(Expr) Expr) Expr {
	return &Quantified{e.Op, f(e.Left), f(e.Array), e.All}
}

func (e *Subquery) Map(f func(Expr) Expr) Expr {
	return &Subquery{e.Kind, e.Plan, mapOptional(e.Test, f)}
}

func mapAll[T any](items []T, f func(T) T) []T {
	if items == nil {
		return nil
	}
	out := make([]T, len(items))
	for i, item := range items {
		out[i] = f(item)
	}
	return out
}

func mapOptional[T any](item T, f func(T) T) T {
	if any(item) == nil {
		return item
	}
	return f(item)
}
