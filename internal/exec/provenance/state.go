// Package worlds runs the operators that the planner's hook adds: it makes the
// leaves of a statement's lineage, builds events for joins, aggregates and
// recursion, and turns events into probabilities, formulas and graphs. It is
// where SQL values meet packages readonce and infer, which know none.
//
// A State belongs to one statement. Its functions are volatile, so the executor
// calls them in a fixed order and a seeded estimate is repeatable.
package provenance

import (
	"context"
	"sync"
	"time"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/scratch"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// Executor is what the operators need from their statement.
type Executor interface {
	// Table returns a table as the statement sees it.
	Table(rel *schema.Relation) (storage.Table, error)
	// Note adds a line to n's entry in EXPLAIN ANALYZE, if that is running.
	Note(n plan.Node, format string, args ...any)
	// Profiling reports whether notes are wanted.
	Profiling() bool
}

// Inputs runs the plans below an operator.
type Inputs interface {
	// Collect evaluates exprs over all of n's rows, which it charges to memory.
	// With a lookup it may leave out rows whose key is not among the values.
	Collect(n plan.Node, exprs []plan.Expr, only *Lookup, memory *mem.Account) ([]*vec.Batch, error)
	// Locate is Collect without a copy. It returns nil unless exprs are columns
	// of a stored table that n at most filters. The slots lie in the arena.
	Locate(n plan.Node, exprs []plan.Expr, only *Lookup, arena *scratch.Arena) (*Located, error)
	// Indexed returns the number of rows that n scans, if an index on key could
	// spare it that, and otherwise 0.
	Indexed(n plan.Node, key plan.Expr) int
	// Rounds prepares a recursive step. Call done after its last round.
	Rounds(source *plan.Source, step plan.Branch) (round Round, done func(), err error)
}

// Round runs a recursive step on the given rows.
type Round func(rows *vec.Batch, emit func(*vec.Batch) error) error

// Lookup narrows a scan to some values of a key, which are distinct.
type Lookup struct {
	Key    plan.Expr
	Values *vec.Vector
}

// State is one statement's lineage.
type State struct {
	env      eval.Env
	settings Settings
	exec     Executor
	started  time.Time
	// boundsEnd is when the statement stops tightening bounds, once it has begun.
	boundsEnd time.Time
	recursing int // The number of fixpoints whose placeholders are unsolved.
	// The rows of the joins that were not read-once, and the nodes that they left.
	hardRows, hardNodes int

	mu sync.Mutex // Guards the record against volatile calls that still overlap.
	*record
}

// record is a lineage graph with the rows that its leaves stand for.
type record struct {
	graph  *lineage.Graph
	tables []*leafTable
	memory *mem.Account // Holds the graph and the tables.
	size   int64        // Of the graph, when it was last charged.
}

// NewState returns the state of a statement, charged to its account.
func NewState(env eval.Env, settings Settings, exec Executor) *State {
	return &State{env: env, settings: settings, exec: exec, started: time.Now(), record: newRecord(env.Fn.Memory)}
}

func newRecord(memory *mem.Account) *record {
	return &record{graph: lineage.New(), memory: memory.Child()}
}

func (s *State) ctx() context.Context { return s.env.Fn.Ctx }

// charge accounts for what the graph has grown by.
func (r *record) charge() error {
	size := r.graph.Bytes()
	if err := r.memory.Grow(size - r.size); err != nil {
		return err
	}
	r.size = size
	return nil
}

// build runs add with the state of a function's statement, then charges for it.
func build(c *fn.Call, add func(s *State) error) error {
	s := c.Env.Worlds.(func() *State)()
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := add(s); err != nil {
		return err
	}
	return s.charge()
}

// collect evaluates exprs over n's rows into one batch.
func collect(inputs Inputs, n plan.Node, exprs []plan.Expr, memory *mem.Account) (*vec.Batch, error) {
	batches, err := inputs.Collect(n, exprs, nil, memory)
	if err != nil {
		return nil, err
	}
	if len(batches) == 1 {
		return batches[0], nil
	}
	all := vec.NewBatch(typesOf(exprs)...)
	for _, b := range batches {
		if err := memory.Grow(b.Bytes()); err != nil {
			return nil, err
		}
		all.AppendBatch(b)
	}
	return all, nil
}

func typesOf[E plan.Expr](exprs []E) []types.Type {
	ts := make([]types.Type, len(exprs))
	for i, e := range exprs {
		ts[i] = e.Type()
	}
	return ts
}

// eventAt returns row i of a column of events, which may stand for all rows.
func eventAt(v *vec.Vector, i int) lineage.ID {
	if len(v.Ints) == 1 {
		i = 0
	}
	if v.IsNull(i) {
		return lineage.False
	}
	return lineage.ID(v.Ints[i])
}

func eventVector(ids []lineage.ID) *vec.Vector {
	v := &vec.Vector{Kind: types.KindInt, Ints: make([]int64, len(ids))}
	for i, id := range ids {
		v.Ints[i] = int64(id)
	}
	return v
}

// pick returns some rows of b.
func pick(b *vec.Batch, rows []int32) *vec.Batch {
	if len(rows) == b.N {
		return b
	}
	return gatherRows(b, rows)
}

func gatherRows(b *vec.Batch, rows []int32) *vec.Batch {
	out := &vec.Batch{N: len(rows)}
	for _, col := range b.Cols {
		out.Cols = append(out.Cols, &vec.Vector{Kind: col.Kind})
		out.Cols[len(out.Cols)-1].Gather(col, rows)
	}
	return out
}

func rowsWhere(n int, keep func(i int) bool) []int32 {
	rows := make([]int32, 0, n)
	for i := range n {
		if keep(i) {
			rows = append(rows, int32(i))
		}
	}
	return rows
}
