// Package explain prints plans in the style of PostgreSQL's EXPLAIN. The same
// plan and options always give the same text.
package explain

import (
	"time"

	"github.com/probdb/probdb/internal/plan"
	"github.com/probdb/probdb/internal/sqlplan/optimize"
	"github.com/probdb/probdb/internal/types"
)

// Options are EXPLAIN's options, and what it needs to honour them.
type Options struct {
	JSON    bool
	Costs   bool // Show estimates.
	Verbose bool // Show each node's output.
	Timing  bool // Show each node's time, under ANALYZE.
	Summary bool // Show Planning and, under ANALYZE, Execution.

	Stats  optimize.Stats
	Format *types.Format
	// Profile is set for ANALYZE. It returns false for a node that never ran.
	Profile             func(plan.Node) (Actual, bool)
	Planning, Execution time.Duration
}

// Actual is what happened when a node ran.
type Actual struct {
	Rows  int64 // Over all loops.
	Loops int64
	Time  time.Duration // Over all loops, the node's inputs included.
	Notes []string      // Each of the form "Label: text".
}

// Lines returns the rows of EXPLAIN's one column, "QUERY PLAN": lines of text,
// or one JSON document.
func Lines(root plan.Node, opts Options) []string { return nil }
