package probability

import (
	"errors"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/render"
	"github.com/probdb/probdb/internal/infer"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// This file holds the aggregates that say why an answer holds.

func proofs(in *inference, c *plan.InferCall) (*vec.Vector, error) {
	k, err := in.topRows(c)
	if err != nil {
		return nil, err
	}
	all, err := infer.Proofs(in.roots(c.Event), k, in.evidence, in.options())
	if err != nil {
		return nil, in.explainReasons(c, err)
	}
	rows := in.rows()
	return in.texts(c, func(answer int) ([]byte, error) {
		return render.AppendArray(nil, all[answer], func(out []byte, r infer.Reason) []byte {
			return in.appendReason(out, rows, r)
		}), nil
	})
}

// likeliestWorld is NULL for an answer that no world has.
func likeliestWorld(in *inference, c *plan.InferCall) (*vec.Vector, error) {
	worlds, err := infer.LikeliestWorlds(in.roots(c.Event), in.evidence, in.options())
	if err != nil {
		return nil, in.explainReasons(c, err)
	}
	rows := in.rows()
	out, err := in.texts(c, func(answer int) ([]byte, error) {
		if worlds[answer] == nil {
			return nil, nil
		}
		return in.appendReason(nil, rows, *worlds[answer]), nil
	})
	for i := 0; i < len(worlds) && err == nil; i++ {
		if worlds[i] == nil {
			out.SetNull(i)
		}
	}
	return out, err
}

func (in *inference) explainReasons(c *plan.InferCall, err error) error {
	const hint = "Narrow the query with WHERE or GROUP BY. influence() also shows which rows matter"
	switch {
	case errors.Is(err, infer.ErrTooLarge):
		return pgerr.New(pgerr.ProgramLimitExceeded, "the lineage of an answer is too large for %s()", c.Fn.Name).
			WithHint("%s.", hint)
	case errors.Is(err, infer.ErrDeadline):
		return pgerr.New(pgerr.ProgramLimitExceeded, "%s() did not finish within probdb.exact_timeout (%s)",
			c.Fn.Name, in.Settings.ExactTimeout).WithHint("%s, and prob_sampled(10000) estimates the answer.", hint)
	}
	return err
}

// appendReason writes the keys in jsonb's order, and the rows in that of lineage().
func (in *inference) appendReason(out []byte, rows *render.Rows, r infer.Reason) []byte {
	appendRows := func(out []byte, vars []lineage.ID) []byte {
		tags := make([]int64, len(vars))
		for i, v := range vars {
			tags[i] = in.Graph.Tag(v)
		}
		ordered, _ := rows.Ordered(tags)
		return render.AppendArray(out, ordered, func(out []byte, row *render.Row) []byte { return row.AppendJSON(out) })
	}
	out = types.AppendJSONB(append(out, `{"p": `...), types.Float8, r.P, nil)
	out = appendRows(append(out, `, "absent": `...), r.Absent)
	return append(appendRows(append(out, `, "present": `...), r.Present), '}')
}
