package conjunction

import (
	"github.com/probdb/probdb/internal/exec/provenance"
	"github.com/probdb/probdb/internal/fn/gate"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// RunExistence runs n and returns its one row.
func RunExistence(s *provenance.State, inputs provenance.Inputs, n *plan.Existence) (*vec.Batch, error) {
	out := &vec.Batch{N: 1}
	for _, b := range n.Branches {
		event, err := anyRow(s, inputs, b)
		if err != nil {
			return nil, err
		}
		out.Cols = append(out.Cols, gate.Column([]lineage.ID{event}))
	}
	return out, s.Charge()
}

// anyRow returns the event that a branch has a row.
func anyRow(s *provenance.State, inputs provenance.Inputs, b plan.Branch) (lineage.ID, error) {
	working := s.Env.Fn.Memory.Child()
	defer working.Close()
	batches, err := inputs.Collect(b.Input, b.Exprs, nil, working)
	if err != nil {
		return lineage.False, err
	}
	var events []lineage.ID
	for _, batch := range batches {
		for i := range batch.N {
			events = append(events, gate.At(batch.Cols[0], i))
		}
	}
	return s.Graph.Or(events...), nil
}
