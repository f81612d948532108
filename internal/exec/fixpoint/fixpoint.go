// Package fixpoint runs a plan.Fixpoint: WITH RECURSIVE ... UNION over uncertain
// rows. Each derivable row gets the event that it is in the least fixed point.
package fixpoint

import (
	"context"
	"errors"
	"slices"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/hashtable"
	"github.com/probdb/probdb/internal/exec/provenance"
	"github.com/probdb/probdb/internal/fn/gate"
	"github.com/probdb/probdb/internal/infer"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// equations has an unknown for each row that a recursion can derive: the row
// exists if any of its derivations does.
type equations struct {
	rows        *hashtable.Table
	unknowns    []lineage.ID
	derivations [][]lineage.ID
	ids         []int32
}

// Run runs n and returns its rows. Each row goes through the recursive
// step once, with its unknown as its event, and the equations that this gives
// are solved at the end. Cycles in the data therefore cost no extra rounds.
func Run(s *provenance.State, inputs provenance.Inputs, n *plan.Fixpoint) (*vec.Batch, error) {
	working := s.Env.Fn.Memory.Child()
	defer working.Close()
	eq := &equations{rows: hashtable.New(working, plan.TypesOf(n.Cols[:len(n.Cols)-1])...)}
	defer eq.rows.Release()
	add := func(b *vec.Batch) error {
		if err := working.Grow(48 * int64(b.N)); err != nil {
			return err
		}
		return eq.add(s.Graph, b)
	}
	base, err := provenance.Collect(inputs, n.Base.Input, n.Base.Exprs, working)
	if err == nil {
		err = add(base)
	}
	if err != nil {
		return nil, err
	}
	round, done, err := inputs.Rounds(n.Source, n.Step)
	defer done()
	s.Recursing++
	for next := 0; err == nil && next < len(eq.unknowns); {
		fresh := eq.batch(next, eq.unknowns[next:]).Clone()
		next = len(eq.unknowns)
		err = round(fresh, add)
	}
	s.Recursing--
	if err != nil {
		return nil, err
	}

	definitions := make([]lineage.ID, len(eq.unknowns))
	for i, derivations := range eq.derivations {
		definitions[i] = s.Graph.Or(derivations...)
	}
	events, err := solve(s, working, eq.unknowns, definitions, n.MayLoop)
	if err != nil {
		return nil, err
	}
	return eq.batch(0, events).Keep(vec.RowsWhere(len(events), func(i int) bool {
		return events[i] != lineage.False
	})), s.Charge()
}

// solve has until probdb.exact_timeout, unless it may leave the hard parts as loops.
func solve(
	s *provenance.State, memory *mem.Account, unknowns, definitions []lineage.ID, mayLoop bool,
) ([]lineage.ID, error) {
	ctx := s.Context()
	if deadline := s.Options().Deadline; !mayLoop && !deadline.IsZero() {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadlineCause(ctx, deadline, s.Explain(infer.ErrDeadline))
		defer cancel()
	}
	events, err := s.Graph.Solve(ctx, memory, &s.Settings.Tuning.Inference, unknowns, definitions, mayLoop)
	if errors.Is(err, lineage.ErrNonLinear) || errors.Is(err, lineage.ErrNegated) {
		return nil, pgerr.New(pgerr.FeatureNotSupported,
			"this recursive query cannot be evaluated in each possible world").
			WithHint("Use the recursive reference once, in an inner join, and outside any negation.")
	}
	return events, err
}

func (eq *equations) add(g *lineage.Graph, b *vec.Batch) error {
	last := len(b.Cols) - 1
	eq.ids = slices.Grow(eq.ids[:0], b.N)[:b.N]
	if err := eq.rows.Insert(b.Cols[:last], eq.ids); err != nil {
		return err
	}
	for len(eq.unknowns) < eq.rows.Len() {
		eq.unknowns, eq.derivations = append(eq.unknowns, g.Placeholder()), append(eq.derivations, nil)
	}
	for i, id := range eq.ids {
		eq.derivations[id] = append(eq.derivations[id], gate.At(b.Cols[last], i))
	}
	return nil
}

// batch returns the rows from one on, with the given events.
func (eq *equations) batch(from int, events []lineage.ID) *vec.Batch {
	b := (&vec.Batch{Cols: eq.rows.Keys(), N: eq.rows.Len()}).Slice(from, eq.rows.Len())
	b.Cols = append(b.Cols, gate.Column(events))
	return b
}
