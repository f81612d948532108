package probability

import (
	"errors"
	"math"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/render"
	"github.com/probdb/probdb/internal/exec/whatif"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/infer"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// openAnswer gives the session's Opening the one answer that its query has. It has no value.
func openAnswer(in *inference, c *plan.InferCall) (*vec.Vector, error) {
	if in.pass.N == 0 {
		return nil, nil
	}
	opening := in.session.Open
	question, err := in.questionOf(c)
	if err != nil {
		return nil, err
	}
	answer, err := opening.Open(in.rows(), question, in.options())
	if errors.Is(err, infer.ErrTooLarge) {
		return nil, render.TooLarge("the lineage of an answer")
	}
	if err != nil || c.Class == nil || question.Evidence != lineage.True {
		return nil, err
	}
	if answer.ReadOnce == nil {
		answer.ReadOnce = new(false) // In the paper's class, finding no form proves that there is none.
	}
	return nil, answer.DrawCoTable(in.Context(), in.tablesOf(c))
}

// questionOf returns what a call asks of the first answer, with only the evidence that bears on it.
func (in *inference) questionOf(c *plan.InferCall) (whatif.Question, error) {
	q := whatif.Question{Graph: in.Graph, Events: in.events[c.Event][:1], Weights: []float64{1}, Evidence: lineage.True}
	if c.Fn.Has(fn.Expectation) {
		q.Sum = true
		q.Events, _, q.Weights = in.summands()
	}
	if slices.ContainsFunc(q.Weights, func(w float64) bool { return math.IsNaN(w) || math.IsInf(w, 0) }) {
		return q, pgerr.New(pgerr.NumericValueOutOfRange, "a sum with a value that is not finite cannot be opened")
	}
	evidence := in.ownEvidence[c]
	if c.GroupEvidence > 0 {
		evidence = in.Graph.And2(evidence, in.events[c.GroupEvidence][0])
	}
	if evidence == lineage.True || len(q.Events) == 0 {
		return q, nil
	}
	relevant, err := infer.Relevant(in.Events(q.Events), in.event(evidence), in.options())
	slices.Sort(relevant)
	q.Evidence = in.Graph.And(slices.Compact(relevant)...)
	return q, err
}
