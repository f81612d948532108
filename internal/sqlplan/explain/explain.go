// Package explain prints plans in the style of PostgreSQL's EXPLAIN. The same
// plan and options always give the same text.
//
// A cost is the estimated number of rows that a node and its inputs produce; the
// startup cost is the part spent before the first row. Columns that would print
// alike are told apart by a suffix: x, x#2. Projections that compute nothing are
// left out.
package explain

import (
	"strconv"
	"time"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/optimize"
	"github.com/probdb/probdb/internal/sqlplan/plan"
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
	// FilterIndex returns the index through which a filter reads its table, or nil.
	// A join may use one too, but decides that only when it runs.
	FilterIndex func(*plan.Filter) *schema.Index
	// Profile is set for ANALYZE. It returns false for a node that never ran.
	Profile             func(plan.Node) (Actual, bool)
	Planning, Execution time.Duration
}

// Actual is what happened when a node ran.
type Actual struct {
	Rows  int64 // Over all loops.
	Loops int64
	Time  time.Duration // Over all loops, the node's inputs included.
	Index string        // The index through which a table was read, if any.
	Notes []string      // Each of the form "Label: text".
}

// Lines returns the rows of EXPLAIN's one column, "QUERY PLAN": lines of text,
// or one JSON document.
func Lines(root plan.Node, opts Options) []string {
	b := &builder{Options: opts, printer: newPrinter(opts.Format), estimator: optimize.NewEstimator(opts.Stats)}
	top := b.step(root)
	var totals []total
	if opts.Summary {
		totals = append(totals, total{"Planning Time", opts.Planning})
		if opts.Profile != nil {
			totals = append(totals, total{"Execution Time", opts.Execution})
		}
	}
	if opts.JSON {
		return []string{opts.document(top, totals)}
	}
	return opts.text(top, totals)
}

// total is a line of the summary.
type total struct {
	label string
	time  time.Duration
}

func milliseconds(d time.Duration) string {
	return strconv.FormatFloat(float64(max(d, 0))/float64(time.Millisecond), 'f', 3, 64)
}
