package probability

import (
	"math"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/provenance"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/fn/gate"
	"github.com/probdb/probdb/internal/infer"
	"github.com/probdb/probdb/internal/infer/xfloat"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// This file conditions the aggregates on evidence: that of given for all of them, and
// that of prob_given for one. Each is a function of P(event ∧ evidence) and P(evidence).

// readAllEvidence reads the evidence that is the same for all answers. It comes before the
// answers, whose aggregates then take together the rows that it relates.
func (in *inference) readAllEvidence() (err error) {
	in.Evidence = lineage.True
	in.evidence, err = in.readEvidence(in.node.Given)
	all := in.evidence
	in.ownEvidence = map[*plan.InferCall]lineage.ID{}
	for i := 0; i < len(in.node.Calls) && err == nil; i++ {
		var own lineage.ID
		c := &in.node.Calls[i]
		own, err = in.readEvidence(c.Evidence)
		in.ownEvidence[c], all = in.Graph.And2(own, in.evidence), in.Graph.And2(own, all)
	}
	in.Evidence = all
	return err
}

// readEvidence returns the event of a branch that has at most one row. It is True if there is no branch.
func (in *inference) readEvidence(b plan.Branch) (lineage.ID, error) {
	if b.Input == nil {
		return lineage.True, nil
	}
	rows, err := provenance.Collect(in.inputs, b.Input, b.Exprs, in.working)
	if err != nil {
		return lineage.False, err
	}
	if rows.N == 0 {
		return lineage.False, infer.ErrImpossibleEvidence
	}
	return gate.At(rows.Cols[0], 0), nil
}

// conditioned reports whether given has evidence that matters.
func (in *inference) conditioned() bool { return in.evidence != lineage.True }

func (in *inference) event(id lineage.ID) infer.Event { return infer.Event{Graph: in.Graph, Root: id} }

// exactGiven is exact under the evidence of given. An answer is possible if it is with the evidence.
func (in *inference) exactGiven(event int) ([]infer.Result, error) {
	results, needsLog := make([]infer.Result, len(in.events[event])), in.node.Asks(fn.NeedsRange)
	var places []int
	var others []lineage.ID
	for i, id := range in.events[event] {
		// A variable that is newer than the evidence, such as a folded answer, is independent of it.
		if id <= in.evidence || in.Graph.Kind(id) != lineage.KindVar || in.Graph.Family(id) <= in.evidence {
			places, others = append(places, i), append(others, id)
			continue
		}
		r := &results[i]
		r.P, r.Q = in.Graph.Pair(id)
		r.Possible = true
		if needsLog {
			r.Log = xfloat.PairOf(r.P, r.Q).Log()
		}
	}
	conditioned, err := infer.Given(in.Events(others), in.event(in.evidence), in.options())
	for j, r := range conditioned {
		r.Possible = !math.IsInf(r.Log, -1)
		results[places[j]] = r
	}
	return results, err
}

// given is prob_given.
func given(in *inference, c *plan.InferCall, _ int) ([]infer.Result, error) {
	return remember(&in.givens, c, func() ([]infer.Result, error) {
		if c.GroupEvidence > 0 {
			return in.givenForEach(c)
		}
		return infer.Given(in.roots(c.Event), in.event(in.ownEvidence[c]), in.options())
	})
}

// givenForEach is prob_given with evidence for each answer. It is NaN where that is impossible.
func (in *inference) givenForEach(c *plan.InferCall) ([]infer.Result, error) {
	own, both := in.events[c.GroupEvidence], make([]lineage.ID, in.pass.N)
	for i, id := range in.events[c.Event] {
		both[i] = in.Graph.And2(id, own[i])
	}
	results, err := infer.Given(in.Events(slices.Concat(both, own)), in.event(in.evidence), in.options())
	if err != nil {
		return nil, err
	}
	for i, evidence := range results[len(both):] {
		r := &results[i]
		r.Method = max(r.Method, evidence.Method)
		if r.P > 1e-300 {
			r.P = min(1, r.P/evidence.P)
		} else {
			r.P = math.Exp(r.Log - evidence.Log)
		}
	}
	return results[:len(both)], nil
}

// givenOrNull is the values of prob_given.
func givenOrNull(in *inference, c *plan.InferCall) (*vec.Vector, error) {
	v, err := probabilities(given)(in, c)
	for i, p := range v.Floats {
		if math.IsNaN(p) {
			v.SetNull(i)
		}
	}
	return v, err
}

// joint is some events, each with the part of the evidence that is not independent of it.
type joint struct {
	relevant      []lineage.ID
	with, without []lineage.ID // That part holds, and the event does or does not.
}

func (in *inference) joint(events []lineage.ID) (j joint, err error) {
	j.relevant, err = infer.Relevant(in.Events(events), in.event(in.evidence), in.options())
	if err != nil {
		return j, err
	}
	for i, id := range events {
		j.with = append(j.with, in.Graph.And2(id, j.relevant[i]))
		j.without = append(j.without, in.Graph.And2(in.Graph.Not(id), j.relevant[i]))
	}
	return j, in.Charge()
}

// approxGiven estimates a ratio from estimates of its two sides, each within a third of the tolerance.
func (in *inference) approxGiven(event int, epsilon, delta float64) ([]infer.Result, error) {
	j, err := in.joint(in.events[event])
	if err != nil {
		return nil, err
	}
	results, err := infer.Approx(in.Events(slices.Concat(j.with, j.relevant)), epsilon/3, delta/2, in.options())
	if err != nil {
		return nil, err
	}
	for i, evidence := range results[len(j.with):] {
		if evidence.P == 0 { // It has underflowed.
			return in.exactGiven(event)
		}
		results[i].P, results[i].Method = min(1, results[i].P/evidence.P), max(results[i].Method, evidence.Method)
	}
	return results[:len(j.with)], nil
}

// boundsGiven bounds a/(a+b) by bounds on a and b: the evidence with the event, and without it.
func (in *inference) boundsGiven(event int, opts infer.Options) ([]infer.Interval, error) {
	j, err := in.joint(in.events[event])
	if err != nil {
		return nil, err
	}
	intervals, err := infer.Bounds(in.Events(slices.Concat(j.with, j.without)), opts)
	if err != nil {
		return nil, err
	}
	for i, b := range intervals[len(j.with):] {
		a := intervals[i]
		out := infer.Interval{Lower: 0, Upper: 1, Possible: a.Possible, Method: infer.Bounded}
		switch {
		case !a.Possible:
			out.Upper, out.Method = 0, a.Method
		case !b.Possible:
			out.Lower, out.Method = 1, b.Method
		case min(a.Upper, b.Upper) > 1e-300: // Below that, the bounds have lost their digits.
			out.Lower, out.Upper = a.Lower/(a.Lower+b.Upper), a.Upper/(a.Upper+b.Lower)
			out.Method = max(a.Method, b.Method)
		}
		intervals[i] = out
	}
	return intervals[:len(j.with)], nil
}

// possibleEvents tells which of some events hold in a world that has the evidence.
func (in *inference) possibleEvents(events []lineage.ID) ([]bool, error) {
	if in.conditioned() {
		j, err := in.joint(events)
		if err != nil {
			return nil, err
		}
		events = j.with
	}
	opts := in.options()
	opts.Decide = !in.node.Asks(fn.Inexact)
	return infer.Possible(in.Events(events), opts)
}

// influences returns the derivative of each event's probability, given the evidence, by each variable's.
func (in *inference) influences(events []lineage.ID) ([][]infer.Share, error) {
	if !in.conditioned() {
		return infer.Influence(in.Events(events), in.options())
	}
	j, err := in.joint(events)
	if err != nil {
		return nil, err
	}
	both := in.Events(slices.Concat(j.with, j.relevant))
	results, err := infer.Exact(both, in.options())
	if err != nil {
		return nil, err
	}
	shares, err := infer.Influence(both, in.options())
	if err != nil {
		return nil, err
	}
	for i := range events {
		evidence := results[len(events)+i].P
		if evidence < 1e-300 {
			return nil, pgerr.New(pgerr.NumericValueOutOfRange, "the evidence is too unlikely for influences").
				WithHint("Leave out some of the evidence that shares rows with the answer.")
		}
		var sum shareSum
		sum.add(shares[i], 1/evidence)
		sum.add(shares[len(events)+i], -results[i].P/evidence/evidence)
		shares[i] = sum.shares
	}
	return shares[:len(events)], nil
}

// shareSum adds up the shares of several events, variable by variable.
type shareSum struct {
	shares []infer.Share
	places map[lineage.ID]int
}

func (s *shareSum) add(shares []infer.Share, weight float64) {
	if s.places == nil {
		s.places = map[lineage.ID]int{}
	}
	for _, share := range shares {
		at, seen := s.places[share.Var]
		if !seen {
			at = len(s.shares)
			s.places[share.Var], s.shares = at, append(s.shares, infer.Share{Var: share.Var})
		}
		s.shares[at].Value += weight * share.Value
	}
}
