package probability

import (
	"errors"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/provenance"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/infer"
	"github.com/probdb/probdb/internal/infer/xfloat"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// This file holds the aggregates that give a probability, exact or not.

// solver finds the probability of one event of every answer, in the way that a call asks for.
type solver func(in *inference, c *plan.InferCall, event int) ([]infer.Result, error)

func probabilities(solve solver) func(*inference, *plan.InferCall) (*vec.Vector, error) {
	return func(in *inference, c *plan.InferCall) (*vec.Vector, error) {
		results, err := solve(in, c, c.Event)
		return floats(results, func(r infer.Result) float64 { return r.P }), err
	}
}

func logarithms(in *inference, c *plan.InferCall) (*vec.Vector, error) {
	results, err := exact(in, c, c.Event)
	return floats(results, func(r infer.Result) float64 { return r.Log }), err
}

func lowerBounds(in *inference, c *plan.InferCall) (*vec.Vector, error) {
	intervals, err := in.bounds(c.Event)
	return floats(intervals, func(r infer.Interval) float64 { return r.Lower }), err
}

func upperBounds(in *inference, c *plan.InferCall) (*vec.Vector, error) {
	intervals, err := in.bounds(c.Event)
	return floats(intervals, func(r infer.Interval) float64 { return r.Upper }), err
}

func floats[T any](items []T, value func(T) float64) *vec.Vector {
	v := &vec.Vector{Kind: types.KindFloat, Floats: make([]float64, len(items))}
	for i, item := range items {
		v.Floats[i] = value(item)
	}
	return v
}

// folded reports whether every answer's event is a number already.
func (in *inference) folded(event int) bool {
	if in.hard[event] != nil {
		return !slices.Contains(in.hard[event].Ints, 1)
	}
	isGate := func(id lineage.ID) bool { return id > lineage.True && in.Graph.Kind(id) != lineage.KindVar }
	return !in.node.Asks(fn.NeedsVariables) && !slices.ContainsFunc(in.events[event], isGate)
}

func exact(in *inference, _ *plan.InferCall, event int) ([]infer.Result, error) {
	return remember(&in.exacts, event, func() ([]infer.Result, error) {
		if in.conditioned() {
			return in.exactGiven(event)
		}
		if !in.folded(event) {
			return infer.Exact(in.roots(event), in.options())
		}
		results := make([]infer.Result, in.pass.N)
		for i, id := range in.events[event] {
			results[i].Possible = id != lineage.False
			results[i].P, results[i].Q = float64(id), 1-float64(id) // Right for the constants.
			if id > lineage.True {
				results[i].P, results[i].Q = in.Graph.Pair(id)
			}
		}
		for i := 0; i < len(results) && in.node.Asks(fn.NeedsRange); i++ {
			results[i].Log = xfloat.PairOf(results[i].P, results[i].Q).Log()
		}
		return results, nil
	})
}

// estimate is one request to prob_approx.
type estimate struct {
	event          int
	epsilon, delta float64
}

func estimated(in *inference, c *plan.InferCall, event int) ([]infer.Result, error) {
	epsilon, delta, err := provenance.Tolerance(in.Env, c.Args)
	if err != nil {
		return nil, err
	}
	return remember(&in.estimates, estimate{event, epsilon, delta}, func() ([]infer.Result, error) {
		var results []infer.Result
		if in.conditioned() {
			results, err = in.approxGiven(event, epsilon, delta)
		} else {
			results, err = infer.Approx(in.roots(event), epsilon, delta, in.options())
		}
		if errors.Is(err, infer.ErrDeadline) {
			err = in.ToleranceMissed()
		} else if errors.Is(err, infer.ErrTooLarge) {
			err = pgerr.New(pgerr.ProgramLimitExceeded,
				"the lineage is too large for prob_approx() to meet its guarantee").
				WithHint("Use prob_sampled(10000) for a share of drawn worlds, " +
					"or prob_lower() and prob_upper() for bounds.")
		}
		return results, err
	})
}

// bounds returns an interval for every answer. It is a point if the query asks for the exact value too.
func (in *inference) bounds(event int) ([]infer.Interval, error) {
	return remember(&in.intervals, event, func() ([]infer.Interval, error) {
		asksExact := func(c plan.InferCall) bool { return c.Fn.Has(fn.Prunable) && c.Event == event }
		if slices.ContainsFunc(in.node.Calls, asksExact) {
			results, err := exact(in, nil, event)
			return infer.Points(results), err
		}
		opts := in.BoundsOptions()
		opts.Classify = in.node.Asks(fn.TellsMethod)
		if in.conditioned() {
			return in.boundsGiven(event, opts)
		}
		return infer.Bounds(in.roots(event), opts)
	})
}

// unfoldIfTiny reads the answers again, unfolded, if the logarithm of a folded number would lose its digits.
func (in *inference) unfoldIfTiny() error {
	if !in.node.Asks(fn.NeedsRange) || in.node.Recorded == nil || in.unfolded {
		return nil
	}
	for event := range in.events {
		results, err := exact(in, nil, event)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(results, func(r infer.Result) bool { return r.Possible && r.P < xfloat.Reliable }) {
			in.exacts = nil
			in.answers, err = in.readAnswers(*in.node.Recorded)
			return err
		}
	}
	return nil
}
