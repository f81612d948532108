package probability

import (
	"github.com/probdb/probdb/internal/exec/whatif"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// This file holds the explorer's two aggregates.

func answerKeys(in *inference, c *plan.InferCall) (*vec.Vector, error) {
	return in.texts(c, func(answer int) ([]byte, error) { return in.keyOf(answer), nil })
}

// keyOf spells out an answer's group keys.
func (in *inference) keyOf(answer int) (key []byte) {
	for i, col := range in.node.Cols {
		key = plan.AppendValue(key, col.T, in.pass.Cols[i].Get(answer))
	}
	return key
}

// openAnswer gives the session's Opening its answer. It has no value.
func openAnswer(in *inference, c *plan.InferCall) (*vec.Vector, error) {
	opening := in.session.Open
	rows := vec.RowsWhere(in.pass.N, func(i int) bool { return string(in.keyOf(i)) == opening.Key })
	if len(rows) == 0 {
		return nil, nil
	}
	in.answers = in.pick(rows[:1])
	forms, err := in.formsOf(0)
	if err != nil {
		return nil, err
	}
	answer, err := whatif.NewAnswer(in.rows(), in.roots(0)[0], forms[0].Event, opening.Memory)
	if err != nil {
		return nil, err
	}
	opening.Answer = answer
	if forms[0].ReadOnce || c.Class != nil {
		answer.ReadOnce = &forms[0].ReadOnce
	}
	if c.Class == nil {
		return nil, nil
	}
	return nil, answer.DrawCoTable(in.Context(), in.tablesOf(c))
}
