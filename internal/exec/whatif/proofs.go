package whatif

import (
	"time"

	"github.com/probdb/probdb/internal/exec/render"
	"github.com/probdb/probdb/internal/infer"
	"github.com/probdb/probdb/internal/lineage"
)

const (
	maxProofs    = 5
	maxProofRows = 20_000 // An answer with more rows is not searched.
)

// Proof is a least set of rows, present and absent, that makes the answer hold.
type Proof struct {
	P               float64
	Present, Absent []string
}

// findProofs sets the likeliest proofs under the stored probabilities, if they are found soon.
func (a *Answer) findProofs(rows *render.Rows, opts infer.Options) error {
	if a.Sum || len(a.Rows) == 0 || len(a.Rows) > maxProofRows {
		return nil
	}
	opts.Deadline = time.Now().Add(briefTime)
	reasons, err := infer.Proofs(eventsOf(a.Graph, a.Events), maxProofs, a.Evidence, opts)
	if err != nil {
		return unlessTooHard(err)
	}
	names := func(variables []lineage.ID) []string {
		tags := make([]int64, len(variables))
		for i, v := range variables {
			tags[i] = a.Graph.Tag(v)
		}
		ordered, _ := rows.Ordered(tags)
		names := rows.Names(ordered)
		for i, r := range ordered {
			if place, ok := a.places[tagOf(r)]; ok {
				names[i] = a.Rows[place].Name
			}
		}
		return names
	}
	for _, r := range reasons[0] {
		a.Proofs = append(a.Proofs, Proof{r.P, names(r.Present), names(r.Absent)})
	}
	return nil
}
