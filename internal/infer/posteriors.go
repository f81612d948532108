package infer

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/base/tuning"
	"github.com/probdb/probdb/internal/infer/compile"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/xfloat"
	"github.com/probdb/probdb/internal/lineage"
)

const (
	// sharedWork is the work that compiling a node of the evidence once more is taken to cost.
	sharedWork = 2000
	// leastPosterior is the smallest share of a flow that a difference may be, and keep ten digits.
	leastPosterior = 1e-5
)

// posteriors computes events given large evidence that they share, with one circuit and one
// backward pass over it (Darwiche 2003). It leaves done unset for those that must be computed
// alone: all of them if that circuit would be the costlier way.
//
// Each event A gets a new variable z at probability 1, and the evidence E the clause ¬A ∨ z. That
// changes no probability, and the derivative of P(E) by z is P(E) - P(E ∧ ¬A) = P(E ∧ A).
func (b *batch) posteriors(relevant []lineage.ID, sizes []int, values map[int]xfloat.Pair, done []bool) error {
	var asked []int
	var conjuncts []lineage.ID
	alone, together, seen := int64(0), int64(0), map[lineage.ID]bool{}
	aggregated := b.aboveMachines()
	for i, evidence := range relevant {
		// An aggregate takes the evidence into its own machine.
		if sizes[i] < b.meter.Tuning.SharedEvidence || evidence == lineage.True || aggregated(b.roots[i]) {
			continue
		}
		asked, alone = append(asked, i), alone+int64(sizes[i])
		if !seen[evidence] {
			seen[evidence], conjuncts, together = true, append(conjuncts, evidence), together+int64(sizes[i])
		}
	}
	if len(asked) == 0 || alone < together*int64(min(4, b.meter.Tuning.SharedEvidence)) {
		return nil
	}
	g, switches := b.graph, make([]lineage.ID, len(asked))
	for j, i := range asked {
		switches[j] = g.Var(1, -1)
		conjuncts = append(conjuncts, g.Or2(g.Not(b.roots[i]), switches[j]))
	}
	tuned, m := *b.meter.Tuning, b.newMeter()
	tuned.Methods, m.Tuning = tuned.Methods&^tuning.InclusionExclusion, &tuned
	c := compile.New(m, compile.Mode{})
	defer c.Close()
	c.Log = b.Log
	c.Reset(g, 1)
	var root formula.Lit
	var flows []xfloat.Pair
	finished, err := m.Try(1<<24+sharedWork*alone, func() (err error) {
		root, err = c.Event(conjuncts...)
		if err == nil {
			err = c.Evaluate()
		}
		if err == nil {
			flows, err = c.Circuit.Flows(m, root)
		}
		return err
	})
	if !finished {
		if pgerr.Is(err, pgerr.OutOfMemory) {
			return nil
		}
		return err
	}
	total := root.In(c.Circuit.Values()).P
	c.Circuit.Variables(func(v lineage.ID, slot formula.Lit) {
		j, isSwitch := slices.BinarySearch(switches, v)
		if !isSwitch {
			return
		}
		flow := flows[slot.Index()]
		with, without := flow.P.Div(total).Float(), flow.Q.Div(total).Float()
		if flow.P.IsZero() || with > 1e-280 && with-without >= leastPosterior*with {
			values[asked[j]], done[asked[j]] = conditional(xfloat.Of(max(0, with-without)), xfloat.Of(1)), true
		}
	})
	return nil
}

// aboveMachines returns a function that reports whether a node depends on a machine.
func (b *batch) aboveMachines() func(id lineage.ID) bool {
	if b.graph.NumMachines() == 0 {
		return func(lineage.ID) bool { return false }
	}
	above := make([]bool, b.graph.Len())
	isAbove := func(id lineage.ID) bool { return above[id] }
	for id := range lineage.ID(len(above)) {
		above[id] = b.graph.Kind(id) == lineage.KindMachine || slices.ContainsFunc(b.graph.Children(id), isAbove)
	}
	return isAbove
}
