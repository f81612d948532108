package whatif

import (
	"context"
	"errors"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/infer"
	"github.com/probdb/probdb/internal/lineage"
)

// whatIfTime is how long each step of WhatIf may take, since a person is waiting.
const whatIfTime = 3 * time.Second

// Scenario is an answer's numbers under some probabilities of its rows. Those
// that cannot be found exactly and in time are nil.
type Scenario struct {
	Rows      []float64 // The probabilities used.
	P         *float64
	Influence []float64 // Of each row.
	Parts     []float64 // Of those asked for.
}

// WhatIf evaluates an answer, and some of its parts, with other probabilities for
// some rows. Where exclusive rows would sum to more than 1, the others give way.
func (a *Answer) WhatIf(ctx context.Context, changes map[int]float64, parts []int) (*Scenario, error) {
	weights, err := a.weights(changes)
	if err != nil {
		return nil, err
	}
	s := &Scenario{Rows: make([]float64, len(a.Rows))}
	event, form := reweighted(a.event, weights), reweighted(a.form, weights)
	for i, row := range a.Rows {
		s.Rows[i] = event.Graph.P(row.variable)
	}
	options := func() infer.Options {
		return infer.Options{Context: ctx, Memory: a.memory, Deadline: time.Now().Add(whatIfTime)}
	}
	results, err := infer.Exact([]infer.Event{event}, options())
	if err != nil {
		return s, unlessTooHard(err)
	}
	s.P = &results[0].P
	shares, err := infer.Influence([]infer.Event{event}, options())
	if err != nil {
		return s, unlessTooHard(err)
	}
	s.Influence = make([]float64, len(a.Rows))
	for _, share := range shares[0] {
		if row, ok := a.places[event.Graph.Tag(share.Var)]; ok {
			s.Influence[row] = share.Value
		}
	}
	events := make([]infer.Event, len(parts))
	for i, part := range parts {
		events[i] = infer.Event{Graph: form.Graph, Root: a.Parts[part].Node}
	}
	results, err = infer.Exact(events, options())
	for _, r := range results {
		s.Parts = append(s.Parts, r.P)
	}
	return s, unlessTooHard(err)
}

func unlessTooHard(err error) error {
	if errors.Is(err, infer.ErrDeadline) || errors.Is(err, infer.ErrTooLarge) {
		return nil
	}
	return err
}

// weights returns the probabilities that differ from the stored ones, by tag.
func (a *Answer) weights(changes map[int]float64) (map[int64]float64, error) {
	g, weights, blocks := a.event.Graph, map[int64]float64{}, map[lineage.Block]bool{}
	for row, p := range changes {
		if row < 0 || row >= len(a.Rows) || !(p >= 0 && p <= 1) {
			return nil, pgerr.New(pgerr.InvalidParameterValue, "row %d cannot have the probability %g", row, p)
		}
		v := a.Rows[row].variable
		weights[g.Tag(v)] = p
		if block, ok := g.BlockOf(v); ok {
			blocks[block] = true
		}
	}
	for block := range blocks {
		end := block.First + lineage.ID(block.Len)
		var changed, others float64
		for v := block.First; v < end; v++ {
			if p, ok := weights[g.Tag(v)]; ok {
				changed += p
			} else {
				others += g.P(v)
			}
		}
		for v := block.First; v < end && changed+others > 1; v++ {
			if p, ok := weights[g.Tag(v)]; ok {
				weights[g.Tag(v)] = p / max(1, changed)
			} else {
				weights[g.Tag(v)] = g.P(v) * max(0, 1-changed) / others
			}
		}
	}
	return weights, nil
}

func reweighted(e infer.Event, weights map[int64]float64) infer.Event {
	if len(weights) == 0 {
		return e
	}
	return infer.Event{Root: e.Root, Graph: e.Graph.Reweighted(func(v lineage.ID) (float64, float64) {
		if p, ok := weights[e.Graph.Tag(v)]; ok {
			return p, 1 - p
		}
		return e.Graph.Pair(v)
	})}
}
