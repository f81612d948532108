// Package network computes the probability that nodes of a graph are reached from a
// source, where links hold at random. It is network reliability by frontier-based
// search (Hardy, Lucet and Limnios 2007; Kawahara, Inoue, Iwashita and Minato 2017):
//
//  1. Links that lie on no path to a target are dropped, opposite arcs become one
//     undirected link, and series and parallel links are merged (reduce.go).
//  2. The graph is split at its cut nodes (blocks.go).
//  3. A beam search orders each block's links so that few nodes have links on both sides
//     of any point in the order (order.go). Those nodes are the frontier.
//  4. A sweep takes the links in that order. Its state says how the links so far connect
//     the frontier: a partition of it (partition.go), or where links have a direction a
//     reachability relation (relation.go). Equal states are merged (sweep.go).
//
// The result is a layered automaton in a circuit, which can be evaluated again and
// differentiated. Its size is the number of links times the number of states, which for
// a frontier of w nodes is about 4ʷ in a planar network, and the Bell number of w at worst.
package network

import (
	"slices"

	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/circuit"
	"github.com/probdb/probdb/internal/infer/formula"
)

// Source is the node that is always reached.
const Source = 0

// Link leads from one node to another where all its events hold. An event is a literal of
// a slot. Different slots are independent, and several links may have the same one.
type Link struct {
	From, To int32
	Both     bool // It also leads back.
	Events   []formula.Lit
}

// Network is a graph whose nodes are numbered from 0.
type Network struct {
	Nodes int
	Links []Link
}

// Solver adds the events of networks to a circuit. Its methods fail with
// budget.ErrTooLarge if a frontier is too wide.
type Solver struct {
	Meter   *budget.Meter
	Circuit *circuit.Circuit
	// Charge accounts for what the circuit has grown by.
	Charge func() error
	// Twins, if it is set, reports whether two events may be taken to be equally likely.
	Twins func(a, b formula.Lit) bool
	// Width is the widest frontier that has been swept.
	Width int
}

// All returns the slot of the event that every target is reached.
func (s *Solver) All(n Network, targets []int32) (formula.Lit, error) {
	g, err := s.prepare(n, targets)
	if err != nil {
		return formula.False, err
	}
	if slices.ContainsFunc(targets, g.isCutOff) {
		return formula.False, nil
	}
	var parts []formula.Lit
	for _, b := range g.blocks() {
		part, err := s.allOf(b.graph)
		if err != nil {
			return formula.False, err
		}
		parts = append(parts, part)
	}
	return formula.Conjoin(conjoiner{s.Circuit}, parts), nil
}

func (s *Solver) allOf(g *graph) (formula.Lit, error) {
	g.reduce(s.Circuit)
	if slot, ok := g.onlyLink(s.Circuit); ok {
		return slot, nil
	}
	d, err := s.sweep(g, goal{all: g.targets()})
	if err != nil {
		return formula.False, err
	}
	return s.Circuit.OwnMachine(&d.Machine, d.branches) + formula.LitOf(succeeded), s.Charge()
}

// Each returns for each target a slot with the probability that it is reached, for about
// the work of one. The slots are not independent, and have no derivatives.
//
// All targets share the sweep's states, and one backward pass over them (Nakamura, Inoue,
// Nishino, Yasuda and Minato 2021).
func (s *Solver) Each(n Network, targets []int32) ([]formula.Lit, error) {
	g, err := s.prepare(n, targets)
	if err != nil {
		return nil, err
	}
	reached := slices.Repeat([]formula.Lit{formula.False}, n.Nodes)
	reached[Source] = formula.True
	for _, b := range g.blocks() {
		within, err := s.eachOf(b.graph)
		if err != nil {
			return nil, err
		}
		for i, v := range b.targets() {
			both := []formula.Lit{reached[b.names[Source]], within[i]}
			reached[b.names[v]] = formula.Conjoin(conjoiner{s.Circuit}, both)
		}
	}
	slots := make([]formula.Lit, len(targets))
	for i, v := range targets {
		slots[i] = reached[v]
	}
	return slots, nil
}

func (s *Solver) eachOf(g *graph) ([]formula.Lit, error) {
	g.reduce(s.Circuit)
	if slot, ok := g.onlyLink(s.Circuit); ok {
		return []formula.Lit{slot}, nil
	}
	targets := g.targets()
	d, err := s.sweep(g, goal{each: targets})
	if err != nil {
		return nil, err
	}
	slots := slices.Repeat([]formula.Lit{formula.False}, len(targets))
	if len(d.taps) == 0 {
		return slots, nil
	}
	first := s.Circuit.Taps(&d.Machine, d.branches, d.taps)
	for i, v := range d.tapped {
		at, _ := slices.BinarySearch(targets, v)
		slots[at] = first + formula.LitOf(i)
	}
	return slots, s.Charge()
}

// MaxWatched is how many nodes Joint can tell apart.
const MaxWatched = 6

// Outcome is one of some exclusive events, of which exactly one holds.
type Outcome struct {
	All     bool // Every target is reached.
	Watched uint // A bit for each watched node that is reached.
	Slot    formula.Lit
}

// Joint returns the joint distribution of whether all targets are reached, and of which of
// a few watched nodes are. Each of those stays in the frontier to the end.
func (s *Solver) Joint(n Network, targets, watched []int32) ([]Outcome, error) {
	g, err := s.prepare(n, slices.Concat(targets, watched))
	if err != nil {
		return nil, err
	}
	hopeless := slices.ContainsFunc(targets, g.isCutOff)
	if hopeless {
		targets = nil
	}
	d, err := s.sweep(g, goal{all: targets, watched: watched})
	if err != nil {
		return nil, err
	}
	first := s.Circuit.OwnMachine(&d.Machine, d.branches)
	for i := range d.outcomes {
		d.outcomes[i].All, d.outcomes[i].Slot = d.outcomes[i].All && !hopeless, first+formula.LitOf(i)
	}
	return d.outcomes, s.Charge()
}

// conjoiner is the algebra of a circuit's conjunctions.
type conjoiner struct{ *circuit.Circuit }

func (conjoiner) Prime(*formula.Formula) (formula.Lit, error) {
	return formula.False, budget.ErrTooLarge
}
