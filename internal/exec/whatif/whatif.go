package whatif

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/probdb/probdb/internal/infer"
	"github.com/probdb/probdb/internal/lineage"
)

// How long each step of WhatIf may take, since a person is waiting.
const (
	longTime  = 3 * time.Second
	briefTime = 500 * time.Millisecond
)

// Epsilon is the relative error of an estimate, with confidence 1 - delta.
const (
	Epsilon = 0.02
	delta   = 0.01
)

// Supposition is what WhatIf is asked. Rows and parts are places in the answer's.
type Supposition struct {
	// Changes has other probabilities for some rows.
	// Where exclusive rows would sum to more than 1, the others give way.
	Changes  map[int]float64
	Marks    map[int]bool // Evidence that some rows are there, or are not.
	Parts    []int
	Estimate bool // An estimate is wanted if the exact value is too hard.
}

// Scenario is an answer's numbers under a supposition. Those that cannot be found in time are nil.
type Scenario struct {
	Rows      []float64 // The probabilities used.
	Value     *float64
	Estimated bool             // The value is within a factor 1 ± Epsilon.
	Influence []float64        // Of each row.
	Parts     map[int]*float64 // Of those asked for. Below the root they ignore the question's evidence.
}

// trial is one run of WhatIf.
type trial struct {
	*Answer
	ctx     context.Context
	weights map[int64]float64
	graph   *lineage.Graph // With those weights.
}

// WhatIf evaluates an answer, and some of its parts.
func (a *Answer) WhatIf(ctx context.Context, what Supposition) (*Scenario, error) {
	weights, err := a.weights(what.Changes)
	if err == nil {
		err = a.condition(weights, what.Marks)
	}
	if err != nil {
		return nil, err
	}
	t := &trial{a, ctx, weights, reweighted(a.Graph, weights)}
	s := &Scenario{Rows: make([]float64, len(a.Rows)), Parts: map[int]*float64{}}
	for i, row := range a.Rows {
		s.Rows[i] = t.graph.P(row.variable)
	}
	if !a.hard {
		s.Value, err = t.exact()
		a.hard = isTooHard(err)
	}
	switch {
	case a.hard && what.Estimate:
		s.Value, err = t.estimate()
		s.Estimated = s.Value != nil
	case s.Value != nil && !a.hardInfluence:
		s.Influence, err = t.influence(*s.Value)
		a.hardInfluence = isTooHard(err)
	}
	if errors.Is(err, infer.ErrImpossibleEvidence) {
		return nil, errImpossible()
	}
	if err := unlessTooHard(err); err != nil {
		return nil, err
	}
	s.Parts[len(a.Parts)-1] = s.Value
	return s, unlessTooHard(t.evaluateParts(what.Parts, s.Parts))
}

func isTooHard(err error) bool {
	return errors.Is(err, infer.ErrDeadline) || errors.Is(err, infer.ErrTooLarge)
}

func unlessTooHard(err error) error {
	if isTooHard(err) {
		return nil
	}
	return err
}

func (t *trial) options(limit time.Duration) infer.Options {
	return infer.Options{Context: t.ctx, Memory: t.memory, Deadline: time.Now().Add(limit)}
}

func (t *trial) exactOptions() infer.Options {
	if t.impatient {
		return t.options(briefTime)
	}
	return t.options(longTime)
}

func (t *trial) weighted(results []infer.Result) (sum float64) {
	for i, weight := range t.Weights {
		sum += weight * results[i].P
	}
	return sum
}

func (t *trial) exact() (*float64, error) {
	if len(t.Events) == 0 {
		return new(0.0), nil
	}
	events, evidence := eventsOf(t.graph, t.Events), infer.Event{Graph: t.graph, Root: t.Evidence}
	results, err := t.solve(events, evidence)
	if err != nil {
		return nil, err
	}
	return new(t.weighted(results)), nil
}

func (t *trial) solve(events []infer.Event, evidence infer.Event) ([]infer.Result, error) {
	if !t.Conditional() {
		return infer.Exact(events, t.exactOptions())
	}
	// Given takes every member of a block to be possible, which one that was moved to 0 is not.
	alone, err := infer.Exact([]infer.Event{evidence}, t.exactOptions())
	if err != nil {
		return nil, err
	}
	if math.IsInf(alone[0].Log, -1) {
		return nil, infer.ErrImpossibleEvidence
	}
	return infer.Given(events, evidence, t.exactOptions())
}

// jointEvents returns each event with the evidence, and then the evidence alone.
func (t *trial) jointEvents() []infer.Event {
	return eventsOf(t.graph, append(slices.Clip(t.joint), t.Evidence))
}

// estimate returns nil where no relative error can be promised.
func (t *trial) estimate() (*float64, error) {
	if slices.ContainsFunc(t.Weights, func(w float64) bool { return w < 0 }) {
		return nil, nil
	}
	events, epsilon := t.jointEvents(), Epsilon
	if t.Conditional() {
		epsilon /= 3 // Both sides of the ratio err.
	}
	results, err := infer.Approx(events, epsilon, delta/float64(len(events)), t.options(longTime))
	if err != nil || results[len(t.joint)].P == 0 {
		return nil, err
	}
	value := t.weighted(results) / results[len(t.joint)].P
	if !t.Sum {
		value = min(1, value)
	}
	return &value, nil
}

// influence returns the derivative of the value, which is a ratio, by each row's probability.
func (t *trial) influence(value float64) ([]float64, error) {
	events := t.jointEvents()
	evidence, err := infer.Exact(events[len(t.joint):], t.exactOptions())
	if err != nil || evidence[0].P < 1e-300 {
		return nil, err
	}
	shares, err := infer.Influence(events, t.exactOptions())
	if err != nil {
		return nil, err
	}
	influence := make([]float64, len(t.Rows))
	for i, weight := range append(slices.Clip(t.Weights), -value) {
		for _, share := range shares[i] {
			if row, ok := t.places[t.graph.Tag(share.Var)]; ok {
				influence[row] += weight * share.Value / evidence[0].P
			}
		}
	}
	return influence, nil
}

// evaluateParts adds to values the probabilities of those parts that are not too hard.
func (t *trial) evaluateParts(parts []int, values map[int]*float64) error {
	byForm := make(map[int][]int)
	for _, part := range parts {
		if form := t.Parts[part].form; form >= 0 && part != len(t.Parts)-1 {
			byForm[form] = append(byForm[form], part)
		}
	}
	opts := t.options(longTime)
	if t.hard {
		opts = t.options(briefTime)
	}
	for form, parts := range byForm {
		nodes := make([]lineage.ID, len(parts))
		for i, part := range parts {
			nodes[i] = t.Parts[part].Node
		}
		events := eventsOf(reweighted(t.forms[form].Graph, t.weights), nodes)
		intervals, err := t.intervals(events, opts)
		if err != nil {
			return err
		}
		for i, interval := range intervals {
			if interval.Method != infer.Bounded {
				values[parts[i]] = &interval.Lower
			}
		}
	}
	return nil
}

// intervals are points, but for the hard parts of a hard answer.
func (t *trial) intervals(events []infer.Event, opts infer.Options) ([]infer.Interval, error) {
	if t.hard {
		return infer.Bounds(events, opts)
	}
	results, err := infer.Exact(events, opts)
	return infer.Points(results), err
}
