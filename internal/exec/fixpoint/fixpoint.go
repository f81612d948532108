// Package fixpoint runs a plan.Fixpoint: WITH RECURSIVE ... UNION over uncertain
// rows. Each derivable row gets the event that it is in the least fixed point.
package fixpoint

import (
	"errors"
	"slices"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/hashtable"
	"github.com/probdb/probdb/internal/exec/provenance"
	"github.com/probdb/probdb/internal/fn/gate"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// recursion has an unknown for each row that a recursion can derive: the row
// exists if any of its derivations does.
type recursion struct {
	*provenance.State
	node        *plan.Fixpoint
	working     *mem.Account
	rows        *hashtable.Table
	unknowns    []lineage.ID
	derivations [][]lineage.ID
	ids         []int32
	// waiting is the rows that have yet to go through the step, and parked those that no world
	// was found to have.
	waiting, parked []int32

	rounds, testedRound, testedRows int
}

// Run runs n and returns its rows. Each row goes through the recursive
// step once, with its unknown as its event, and the equations that this gives
// are solved at the end. Cycles in the data therefore cost no extra rounds.
func Run(s *provenance.State, inputs provenance.Inputs, n *plan.Fixpoint) (*vec.Batch, error) {
	r := &recursion{State: s, node: n, working: s.Env.Fn.Memory.Child()}
	defer r.working.Close()
	r.rows = hashtable.New(r.working, plan.TypesOf(n.Cols[:len(n.Cols)-1])...)
	defer r.rows.Release()
	base, err := provenance.Collect(inputs, n.Base.Input, n.Base.Exprs, r.working)
	if err == nil {
		err = r.add(base)
	}
	if err == nil {
		err = r.iterate(inputs)
	}
	if err != nil {
		return nil, err
	}
	rows := vec.AllRows(len(r.unknowns))
	if len(r.parked) > 0 { // Impossible rows went on between the tests, and must not reach an expression.
		rows, _, err = r.split(rows)
		if err != nil {
			return nil, err
		}
	}
	events, err := r.solve(s.Graph, n.MayLoop)
	if err != nil {
		return nil, err
	}
	rows = slices.DeleteFunc(rows, func(row int32) bool { return events[row] == lineage.False })
	return r.batch(rows, events), s.Charge()
}

// iterate runs the step until it has seen every possible row.
func (r *recursion) iterate(inputs provenance.Inputs) error {
	round, done, err := inputs.Rounds(r.node.Source, r.node.Step)
	defer done()
	r.Recursing++
	defer func() { r.Recursing-- }()
	for err == nil {
		rows := r.waiting
		r.waiting = nil
		if len(rows) == 0 && len(r.parked) > 0 || len(rows) > 0 && r.due() {
			rows, r.parked, err = r.split(append(rows, r.parked...))
		}
		if len(rows) == 0 {
			break
		}
		err = round(r.batch(rows, r.unknowns), r.add)
	}
	return err
}

// solve adds to g the event of each row, as far as the derivations so far give it.
func (r *recursion) solve(g *lineage.Graph, mayLoop bool) ([]lineage.ID, error) {
	definitions := make([]lineage.ID, len(r.unknowns))
	for i, derivations := range r.derivations {
		definitions[i] = g.Or(derivations...)
	}
	events, err := g.Solve(r.Context(), r.working, &r.Settings.Tuning.Inference, r.unknowns, definitions, mayLoop)
	if errors.Is(err, lineage.ErrNonLinear) || errors.Is(err, lineage.ErrNegated) {
		return nil, pgerr.New(pgerr.FeatureNotSupported,
			"this recursive query cannot be evaluated in each possible world").
			WithHint("Use the recursive reference once, in an inner join, and outside any negation.")
	}
	return events, err
}

// add takes in derivations.
func (r *recursion) add(b *vec.Batch) error {
	if err := r.working.Grow(56 * int64(b.N)); err != nil {
		return err
	}
	last := len(b.Cols) - 1
	r.ids = slices.Grow(r.ids[:0], b.N)[:b.N]
	if err := r.rows.Insert(b.Cols[:last], r.ids); err != nil {
		return err
	}
	for len(r.unknowns) < r.rows.Len() {
		r.waiting = append(r.waiting, int32(len(r.unknowns)))
		r.unknowns, r.derivations = append(r.unknowns, r.Graph.Placeholder()), append(r.derivations, nil)
	}
	for i, id := range r.ids {
		r.derivations[id] = append(r.derivations[id], gate.At(b.Cols[last], i))
	}
	return nil
}

// batch returns a copy of some rows, each with its own of the events.
func (r *recursion) batch(rows []int32, events []lineage.ID) *vec.Batch {
	b, own := (&vec.Batch{Cols: r.rows.Keys(), N: r.rows.Len()}).Take(rows), make([]lineage.ID, len(rows))
	for i, row := range rows {
		own[i] = events[row]
	}
	b.Cols = append(b.Cols, gate.Column(own))
	return b
}
