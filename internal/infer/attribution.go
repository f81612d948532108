package infer

import (
	"math"
	"slices"

	"github.com/probdb/probdb/internal/infer/compile"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/lineage"
)

// maxShapleyCost is the most work that one event's Shapley values may take.
const maxShapleyCost = 1 << 35

// Influence returns for each event, and each variable below its root in
// ascending order, P(event | it holds) - P(event | none of its block holds).
func Influence(events []Event, opts Options) ([][]Share, error) {
	return attribute(events, opts, func(a *attribution) error {
		return a.add(func(lineage.ID) float64 { return 1 })
	})
}

// Shapley returns for each event the Shapley value of each variable below its
// root, in ascending order, or ErrTooLarge.
//
// The game's multilinear extension is the event's probability, so the value of v
// is the integral over t in [0, 1] of p(v) times v's influence when every
// probability is multiplied by t (Owen 1972). For n variables that is a
// polynomial of degree below n, which n/2 Gauss-Legendre nodes integrate exactly.
func Shapley(events []Event, opts Options) ([][]Share, error) {
	return attribute(events, opts, func(a *attribution) error {
		n := len(a.shares)/2 + 1
		if float64(n)*float64(4*a.Circuit.Cost()+20*int64(n)) > maxShapleyCost {
			return ErrTooLarge
		}
		for i := range n {
			t, weight := legendreNode(n, i)
			if err := a.Circuit.Reweight(a.Meter, a.Graph, t); err != nil {
				return err
			}
			if !a.Circuit.Differentiable() {
				if err := a.compile(t); err != nil {
					return err
				}
			}
			if err := a.add(func(v lineage.ID) float64 { return weight * a.Graph.P(v) }); err != nil {
				return err
			}
		}
		return nil
	})
}

// attribution is one event's circuit, and the shares found so far.
type attribution struct {
	*compile.Compiler
	Event
	slot   formula.Lit
	shares []Share
	last   int // The share that was last added to.
}

func attribute(events []Event, opts Options, measure func(*attribution) error) ([][]Share, error) {
	b, err := newBatch(events, opts)
	if err != nil {
		return nil, err
	}
	defer b.meter.Close()
	roots, err := b.writeOutNarrow(b.roots)
	if err != nil {
		return nil, err
	}
	var shares [][]Share
	err = b.orWrittenOut(roots, func(roots []lineage.ID) (err error) {
		shares, err = b.attribute(roots, measure)
		return err
	})
	return shares, err
}

func (b *batch) attribute(roots []lineage.ID, measure func(*attribution) error) ([][]Share, error) {
	kept := b.Memory.Child()
	defer kept.Close()
	shares := make([][]Share, len(roots))
	err := b.each(len(roots), compile.Mode{}, func(c *compile.Compiler, i int) error {
		vars, err := c.Variables(roots[i])
		if err != nil {
			return err
		}
		if err := kept.Grow(16 * int64(len(vars))); err != nil {
			return err
		}
		shares[i] = make([]Share, len(vars))
		for j, v := range vars {
			shares[i][j].Var = v
		}
		a := &attribution{Compiler: c, Event: Event{b.graph, roots[i]}, shares: shares[i]}
		if err := a.compile(1); err != nil {
			return err
		}
		return measure(a)
	})
	if err != nil {
		return nil, err
	}
	return shares, nil
}

func (a *attribution) compile(scale float64) (err error) {
	a.Reset(a.Graph, scale)
	a.slot, err = a.Compiler.Event(a.Root)
	if err != nil {
		return err
	}
	return a.Evaluate()
}

// add adds to each share its variable's influence, times a weight.
func (a *attribution) add(weight func(v lineage.ID) float64) error {
	return a.Circuit.Gradient(a.Meter, a.slot, func(v lineage.ID, piece float64) {
		// Variables often come in descending order.
		a.last--
		if a.last < 0 || a.shares[a.last].Var != v {
			a.last, _ = slices.BinarySearchFunc(a.shares, v, func(s Share, v lineage.ID) int { return int(s.Var - v) })
		}
		a.shares[a.last].Value += weight(v) * piece
	})
}

// legendreNode returns the i-th largest of the n Gauss-Legendre nodes on [0, 1]
// with its weight, by Newton's method on the Legendre polynomial.
func legendreNode(n, i int) (t, weight float64) {
	x := math.Cos(math.Pi * (float64(i) + 0.75) / (float64(n) + 0.5))
	for step := 1.0; ; x -= step {
		value, before := 1.0, 0.0
		for k := 1.0; k <= float64(n); k++ {
			value, before = ((2*k-1)*x*value-(k-1)*before)/k, value
		}
		slope := float64(n) * (before - x*value) / ((1 - x) * (1 + x))
		if math.Abs(step) < 1e-14 {
			return (1 + x) / 2, 1 / ((1 - x) * (1 + x) * slope * slope)
		}
		step = value / slope
	}
}
