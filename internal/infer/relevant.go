package infer

import (
	"github.com/probdb/probdb/internal/infer/compile"
	"github.com/probdb/probdb/internal/lineage"
)

// Relevant returns, for each event, the part of the evidence that is not independent
// of it: conditioning on that part is conditioning on all. It adds those parts to
// the events' graph, and fails with ErrImpossibleEvidence.
func Relevant(events []Event, evidence Event, opts Options) ([]lineage.ID, error) {
	possible, err := Possible([]Event{evidence}, opts)
	if err != nil {
		return nil, err
	}
	if !possible[0] {
		return nil, ErrImpossibleEvidence
	}
	b, err := newBatch(events, opts)
	if err != nil || len(events) == 0 {
		return nil, err
	}
	defer b.meter.Close()
	factors, err := b.factorsOf(b.graph, evidence.Root)
	if err != nil {
		return nil, err
	}
	touched := make([][]lineage.ID, len(events))
	err = b.each(len(events), compile.Mode{}, func(c *compile.Compiler, i int) (err error) {
		touched[i], err = factors.touchedBy(c, b.roots[i])
		return err
	})
	parts := make([]lineage.ID, len(events))
	for i := range parts {
		parts[i] = b.graph.And(touched[i]...)
	}
	return parts, err
}
