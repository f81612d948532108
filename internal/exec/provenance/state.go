// Package provenance holds one statement's lineage: the graph of its events, and
// the stored rows that the graph's leaves stand for. The operators that carry
// events (packages conjunction, distribution, fixpoint and probability) share it,
// and reach the executor through the interfaces that are defined here.
//
// A State belongs to one statement. The functions that add to it are volatile, so
// the executor calls them in a fixed order and a seeded estimate is repeatable.
package provenance

import (
	"context"
	"sync"
	"time"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/storage"
)

// Executor is what the operators need from their statement.
type Executor interface {
	// Table returns a table as the statement sees it.
	Table(rel *schema.Relation) (storage.Table, error)
	// Note adds a line to n's entry in EXPLAIN ANALYZE, if that is running.
	Note(n plan.Node, format string, args ...any)
	// Profiling reports whether notes are wanted.
	Profiling() bool
	// Abort ends the statement with an error. Any goroutine may call it.
	Abort(err error)
}

// State is one statement's lineage. It implements fn.Lineage.
type State struct {
	Env      eval.Env
	Settings Settings
	Exec     Executor
	*Record
	// Evidence is what the answers that are being built will be conditioned on, if it is no constant.
	Evidence lineage.ID
	// Recursing is the number of fixpoints whose placeholders are unsolved.
	Recursing int
	// HardRows and HardNodes count the rows of the joins that were not read-once,
	// and the nodes that those left.
	HardRows, HardNodes int

	worldSeed uint64
	started   time.Time
	boundsEnd time.Time  // When the statement stops tightening bounds, once it has begun.
	mu        sync.Mutex // Guards the record against volatile calls that still overlap.
}

// Record is a lineage graph with the rows that its leaves stand for.
type Record struct {
	Graph  *lineage.Graph
	Tables []*Table
	memory *mem.Account // Holds the graph and the tables.
	size   int64        // Of the graph, when it was last charged.
}

// NewState returns the state of a statement, charged to its account.
func NewState(env eval.Env, settings Settings, exec Executor) *State {
	settings.Tuning = settings.Tuning.OrDefault()
	return &State{Env: env, Settings: settings, Exec: exec, started: time.Now(), Record: NewRecord(env.Fn.Memory)}
}

// NewRecord returns an empty record, charged to a child of memory.
func NewRecord(memory *mem.Account) *Record {
	return &Record{Graph: lineage.New(), memory: memory.Child()}
}

// Context returns the statement's context.
func (s *State) Context() context.Context { return s.Env.Fn.Ctx }

// Charge accounts for what the graph has grown by.
func (r *Record) Charge() error {
	size := r.Graph.Bytes()
	if err := r.memory.Grow(size - r.size); err != nil {
		return err
	}
	r.size = size
	return nil
}

// Build lets add extend the graph, and then charges for the new nodes.
func (s *State) Build(add func(g *lineage.Graph) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := add(s.Graph); err != nil {
		return err
	}
	return s.Charge()
}

// Milliseconds returns a duration as EXPLAIN ANALYZE shows it.
func Milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
