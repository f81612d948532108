package infer

import (
	"context"
	"errors"
	"slices"

	"github.com/probdb/probdb/internal/base/par"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/compile"
	"github.com/probdb/probdb/internal/infer/xfloat"
	"github.com/probdb/probdb/internal/lineage"
)

var errGraphs = errors.New("infer: the events are in different graphs")

// batch is one call's events, with a meter for the calling goroutine.
type batch struct {
	Options
	graph    *lineage.Graph // The original, or an extension of it.
	original *lineage.Graph
	roots    []lineage.ID
	meter    *budget.Meter
	// anyWeights says that the probabilities of the variables may be changed later.
	anyWeights bool
	// allowance, unless it is 0, is the work after which each task fails with budget.ErrBudget.
	allowance int64
}

// newBatch returns a batch, whose meter the caller must close.
func newBatch(events []Event, opts Options) (*batch, error) {
	if opts.Context == nil {
		opts.Context = context.Background()
	}
	b := &batch{Options: opts, graph: lineage.New(), roots: make([]lineage.ID, len(events))}
	b.meter = b.newMeter()
	if len(events) > 0 {
		b.graph = events[0].Graph
	}
	b.original = b.graph
	for i, e := range events {
		if e.Graph != b.graph {
			return nil, errGraphs
		}
		b.roots[i] = e.Root
	}
	return b, b.meter.Hold(128 * len(events))
}

func (b *batch) newMeter() *budget.Meter {
	return budget.NewMeter(b.Context, b.Deadline, b.Memory, &b.Tuning.OrDefault().Inference)
}

// each runs n tasks on all cores. There is one compiler for each core. It is emptied
// before each task, but keeps its buffers, so that small tasks allocate nothing.
func (b *batch) each(n int, mode compile.Mode, task func(c *compile.Compiler, i int) error) error {
	compilers := make([]*compile.Compiler, par.Workers(n))
	for i := range compilers {
		compilers[i] = compile.New(b.newMeter(), mode)
		compilers[i].Log = b.Log
		defer compilers[i].Close()
	}
	return par.ForUpTo(b.Context, len(compilers), n, func(worker, i int) error {
		c := compilers[worker]
		c.Mode = mode
		c.Reset(b.graph, 1)
		if b.allowance > 0 {
			c.Meter.Allow(max(1, b.allowance/int64(n)))
		}
		return task(c, i)
	})
}

func resultOf(x xfloat.Pair, method Method) Result {
	p, q := min(x.P.Float(), 1), min(x.Q.Float(), 1)
	if q < 1e-3 { // The rounding of a long sum must not keep a sure event from 1.
		p = 1 - q
	}
	return Result{P: p, Q: q, Log: x.Log(), Possible: !x.P.IsZero(), Method: method}
}

// those returns the items whose mark is as wanted.
func those[T any](items []T, marks []bool, want bool) (kept []T) {
	if !slices.Contains(marks, !want) {
		return items
	}
	for i, item := range items {
		if marks[i] == want {
			kept = append(kept, item)
		}
	}
	return kept
}
