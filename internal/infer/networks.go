package infer

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/compile"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/lineage"
)

// This file decides whether a loop is swept as a network or written out as a formula.

// writeOut returns roots with the loops of some extent written out. It may replace the
// batch's graph by an extension of it.
func (b *batch) writeOut(roots []lineage.ID, extent lineage.Extent) ([]lineage.ID, error) {
	if !b.graph.HasLoops() {
		return roots, nil
	}
	ctx := b.Context
	if !b.Deadline.IsZero() {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, b.Deadline)
		defer cancel()
	}
	g, roots, err := b.graph.WriteOut(ctx, b.Memory, b.meter.Tuning, roots, extent)
	if err != nil && ctx.Err() != nil && b.Context.Err() == nil {
		return nil, ErrDeadline
	}
	if err != nil || g == b.graph {
		return roots, err
	}
	b.graph = g
	return roots, b.meter.Hold(int(g.Bytes()))
}

// writeOutNarrow writes out the narrow loops, whose formulas may be read-once and serve any
// number of answers. It leaves them if the roots ask about many unknowns each, since
// a conjunction of those formulas is not narrow.
func (b *batch) writeOutNarrow(roots []lineage.ID) ([]lineage.ID, error) {
	if !b.graph.HasLoops() {
		return roots, nil
	}
	var w lineage.Walker
	if err := w.Walk(b.graph, roots, nil, b.meter.Spend); err != nil {
		return nil, err
	}
	unknowns := 0
	for _, id := range w.Order {
		if b.graph.Kind(id) == lineage.KindUnknown {
			unknowns++
		}
	}
	if unknowns == 0 || unknowns > 4*len(roots) {
		return roots, nil
	}
	return b.writeOut(roots, lineage.NarrowLoops)
}

// orWrittenOut runs an exact method on roots. If a loop below them cannot be swept, it runs
// the method again with every loop written out.
func (b *batch) orWrittenOut(roots []lineage.ID, method func(roots []lineage.ID) error) error {
	err := method(roots)
	if !errors.Is(err, compile.ErrLoop) {
		return err
	}
	roots, err = b.writeOut(roots, lineage.AllLoops)
	if err != nil {
		return err
	}
	return method(roots)
}

// trySweeps tries to compute the batch's roots exactly if some depend on a loop that is not
// narrow, within an allowance of work, unless that is 0, and a deadline. If it does not, it
// leaves the batch with its small loops written out.
func (b *batch) trySweeps(allowance int64, deadline time.Time) (x solution, done bool, err error) {
	b.roots, err = b.writeOutNarrow(b.roots)
	if err != nil {
		return x, false, err
	}
	looped, err := b.looped(b.roots)
	if err != nil || !slices.Contains(looped, true) {
		return x, false, err
	}
	try := *b
	try.allowance, try.Deadline = allowance, deadline
	try.meter = try.newMeter()
	x, err = try.solveAsTheyAre(b.roots)
	try.meter.Close()
	gaveUp := errors.Is(err, ErrTooLarge) || errors.Is(err, budget.ErrBudget) || errors.Is(err, ErrDeadline) ||
		pgerr.Is(err, pgerr.OutOfMemory)
	if !gaveUp {
		return x, err == nil, err
	}
	b.roots, err = b.writeOut(b.roots, lineage.SmallLoops)
	return solution{}, false, err
}

// sweepTogether compiles those of a job's units that are unknowns, where a loop has several.
func sweepTogether(c *compile.Compiler, g *lineage.Graph, units []lineage.ID) (map[lineage.ID]formula.Lit, error) {
	const several = 3
	if !g.HasLoops() {
		return nil, nil
	}
	unknowns := slices.DeleteFunc(slices.Clone(units), func(id lineage.ID) bool {
		return g.Kind(id) != lineage.KindUnknown
	})
	slices.Sort(unknowns)
	swept := map[lineage.ID]formula.Lit{}
	for len(unknowns) > 0 {
		n, hub := 1, g.Children(unknowns[0])[0]
		for n < len(unknowns) && g.Children(unknowns[n])[0] == hub {
			n++
		}
		if n >= several {
			mark := c.Circuit.Mark()
			slots, err := c.Reached(unknowns[:n])
			if errors.Is(err, compile.ErrLoop) { // Each alone has a smaller network.
				c.Undo(mark)
			} else if err != nil {
				return nil, err
			}
			for i, slot := range slots {
				swept[unknowns[i]] = slot
			}
		}
		unknowns = unknowns[n:]
	}
	return swept, nil
}
