package infer

import "github.com/probdb/probdb/internal/lineage"

// Relevant returns, for each event, the part of the evidence that is not independent
// of it: conditioning on that part is conditioning on all. It adds those parts to
// the events' graph, and fails with ErrImpossibleEvidence.
func Relevant(events []Event, evidence Event, opts Options) ([]lineage.ID, error) {
	b, err := newBatch(events, opts)
	if err != nil {
		return nil, err
	}
	defer b.meter.Close()
	b.graph = evidence.Graph
	parts, err := b.relevant(evidence.Root)
	return parts.of, err
}
