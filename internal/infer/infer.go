// Package infer computes the probabilities of events in lineage graphs: exact
// values, guaranteed bounds, estimates and attribution. It knows no SQL.
//
// Every function takes a batch of events, the answers of one query, and returns
// one result for each, in order. It reads the graphs without changing them,
// works on all cores, and gives back the memory that it charged before it
// returns. Results do not depend on the number of cores. Cancellation and lack
// of memory are reported as a *pgerr.Error. docs/inference.md has the methods.
package infer

import (
	"context"
	"errors"
	"time"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/tuning"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/compile"
	"github.com/probdb/probdb/internal/lineage"
)

// Event is a node of a graph. The events of one call must share their graph.
type Event struct {
	Graph *lineage.Graph
	Root  lineage.ID
}

// Options bound one call. The zero value sets no limit.
type Options struct {
	Context  context.Context
	Deadline time.Time // When to fail with ErrDeadline; for Bounds, when to stop tightening.
	// FirstBounds is when Bounds gives up even on its first bounds, and returns 0 and 1.
	FirstBounds time.Time
	Memory      *mem.Account
	Seed        int64          // Of Approx.
	Tuning      *tuning.Values // Nil means tuning.Default.
	// Classify makes Method say ReadOnce wherever ReadOnceForm would. Without it
	// a formula is compiled when that is cheaper than looking for the form.
	Classify bool
	// Decide makes Possible fail rather than keep an event that depends on a large
	// loop, and that holds in none of the worlds it tries.
	Decide bool
	// Log, if it is set, records which methods were chosen and why.
	Log *Log
}

// Log records which methods were chosen and why.
type Log = compile.Log

// Errors that the caller words for the user.
var (
	ErrDeadline           = budget.ErrDeadline
	ErrTooLarge           = budget.ErrTooLarge
	ErrImpossibleEvidence = errors.New("infer: the evidence is impossible")
	ErrStale              = errors.New("infer: the events must be compiled again for these weights")
)

// Method says how a number was found.
type Method uint8

// The methods, from the cheapest and most exact.
const (
	ReadOnce Method = iota
	Compiled
	Sampled
	Bounded
)

func (m Method) String() string {
	return [...]string{"read-once", "compiled", "sampled", "bounded"}[m]
}

// Result is the probability of an event.
type Result struct {
	P        float64
	Q        float64 // 1 - P, to its own full precision while above 1e-280.
	Log      float64 // ln P, also where P underflows or is near 1.
	Possible bool    // False only if the probability is exactly 0.
	Method   Method
}

// Interval holds the probability of an event.
type Interval struct {
	Lower, Upper float64
	Possible     bool   // False only if the probability is known to be exactly 0.
	Method       Method // Bounded unless the ends meet in the exact value.
}

// Share is one variable's part in an event.
type Share struct {
	Var   lineage.ID
	Value float64
}

// Form is an event rewritten in and, or and not alone.
type Form struct {
	Event         // In a graph of its own, whose variables keep their tags.
	ReadOnce bool // It names each variable, and each block, once.
}

// Cut says which answers a query keeps.
type Cut struct {
	K         int     // If positive, only the K most probable, with any that tie.
	Threshold float64 // Only those whose probability is at least this.
}
