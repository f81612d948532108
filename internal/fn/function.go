// Package fn is SQL's library of functions, operators, casts and aggregates,
// with PostgreSQL's rules for choosing among overloads.
//
// A Function is immutable and shared by all sessions. Whatever one use of it
// needs to remember lives in its Call, which belongs to one goroutine.
package fn

import (
	"context"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// Volatility says when a call may be folded, moved or run in parallel.
type Volatility uint8

const (
	// Immutable functions depend on their arguments alone.
	Immutable Volatility = iota
	// Stable functions also read the session, and are constant within a statement.
	Stable
	// Volatile functions run once for each row, in order, on one goroutine.
	Volatile
)

// Syntax is how SQL writes a use of a function.
type Syntax uint8

const (
	// ByName is an ordinary call. Only these functions belong in pg_proc.
	ByName Syntax = iota
	// Operator is infix or, with one argument, prefix.
	Operator
	// Conversion is a cast to the Call's Result.
	Conversion
	// Special is a form such as IS NULL, which has a constructor in this package.
	Special
)

// Function is one overload. An operator is a function named by its symbol.
// Exactly one of Scalar, Rows, Aggregate, Window and PerWorld is set.
type Function struct {
	OID        types.OID // Given by the registry.
	Schema     string    // Empty means pg_catalog.
	Name       string
	Syntax     Syntax
	Args       []types.Type  // May be types.Any, AnyElement or AnyArray.
	ArgNames   []string      // Optional, for named notation.
	Defaults   []types.Value // Of the last arguments. Resolve fills them in.
	Variadic   bool          // The last of Args repeats; the values arrive one by one.
	Result     types.Type
	Columns    []types.Field // The output columns of a function that returns records.
	Volatility Volatility
	// Random marks a volatile function whose only effect is to draw from Env.Random.
	Random bool
	// TakesNulls is false for a strict function: a NULL argument gives NULL
	// without a call, and a strict aggregate skips the row.
	TakesNulls bool
	Doc        string
	// Relabel marks a cast that gives every value back as it is.
	Relabel bool
	// OrderedSet marks an aggregate whose last argument is written in WITHIN
	// GROUP. Its rows must arrive in that order.
	OrderedSet bool

	Scalar func(c *Call, args []types.Value) (types.Value, error)
	// Kernel is an optional columnar form of Scalar. Each argument has n
	// values, or one that stands for all n. Out arrives Reset to n; the kernel
	// sets its NULLs and raises no error for a value that is NULL.
	Kernel func(c *Call, args []*vec.Vector, n int, out *vec.Vector) error
	// Rows emits a set-returning function's rows. Emit does not keep row.
	Rows      func(c *Call, args []types.Value, emit func(row ...types.Value) error) error
	Aggregate func(c *Call) Accumulator
	// Window marks a pure window function, which the executor knows by name.
	Window bool
	// PerWorld marks an aggregate over possible worlds, such as prob.
	PerWorld *PerWorld
	// Empty is an aggregate's value over no rows.
	Empty types.Value
}

// Accumulator computes an aggregate over one group. Result may be called
// between calls of Add, which does not keep args.
type Accumulator interface {
	Add(args []types.Value) error
	Result() (types.Value, error)
}

// Merger is an Accumulator that can take in another of the same Function, as
// if that one's rows had been added after its own.
type Merger interface {
	Merge(other Accumulator) error
}

// Call is one use of a function in a running statement.
type Call struct {
	Env     *Env
	Args    []types.Type // The arguments' actual types.
	Result  types.Type
	Columns []types.Field // From a column definition list.
	State   any           // The function's own cache, such as a compiled pattern.

	asciiLetters bool   // It runs under collation "C".
	reserved     int64  // The most that its results have been charged.
	spare        []byte // What is left of the block that short results are cut from.
	block        int    // That block's size.
	units        *unitBuffers
}

// Env is what a running statement offers to functions.
type Env struct {
	Ctx            context.Context
	Format         *types.Format
	StatementStart time.Time
	Memory         *mem.Account
	// Random is the session's generator, which setseed seeds. Nil means the process's.
	Random *rand.PCG
	// Host is the session. Packages that add functions over the catalog or the
	// session assert it to the interface that they need.
	Host any
	// Lineage returns the statement's lineage graph, which it makes on first use.
	Lineage func() Lineage
}

// KeepsInput reports whether an aggregate's state grows with its rows.
func (f *Function) KeepsInput() bool { return f.OrderedSet || strings.HasSuffix(f.Name, "_agg") }
