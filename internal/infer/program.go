package infer

import (
	"context"
	"slices"

	"github.com/probdb/probdb/internal/base/par"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/infer/circuit"
	"github.com/probdb/probdb/internal/infer/compile"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/lineage"
)

// Weights gives a variable's probability and its complement. For a member of a
// block q is ignored, and the block is complete if its members sum to within
// 1e-9 of 1.
type Weights func(g *lineage.Graph, v lineage.ID) (p, q float64)

// Program is a batch of events compiled for any probabilities of their
// variables. It is safe for concurrent use; runs take turns.
type Program struct {
	graph  *lineage.Graph
	survey *survey
	ties   [][2]lineage.ID // Variables that must stay equally likely.
	bytes  int64

	turn     chan struct{} // Guards what follows, which holds the last run's values.
	circuits []*circuit.Circuit
	units    [][]formula.Lit
	slots    solution
	weighted bool // Whether the circuits may hold other weights than the graph's.
}

// Compile plans the events. Compile and one Run cost about as much as Exact.
func Compile(events []Event, opts Options) (*Program, error) {
	b, err := newBatch(events, opts)
	if err != nil {
		return nil, err
	}
	defer b.meter.Close()
	b.anyWeights = true
	var p *Program
	err = b.orWrittenOut(b.roots, func(roots []lineage.ID) (err error) {
		p, err = b.compile(roots)
		return err
	})
	return p, err
}

func (b *batch) compile(roots []lineage.ID) (*Program, error) {
	s, err := b.survey(roots)
	if err != nil {
		return nil, err
	}
	p := &Program{graph: b.graph, survey: s, turn: make(chan struct{}, 1), slots: newSolution(len(s.leaves) + 1),
		circuits: make([]*circuit.Circuit, len(s.jobs)), units: make([][]formula.Lit, len(s.jobs))}
	kept, ties := b.Memory.Child(), make([][][2]lineage.ID, len(s.jobs))
	defer kept.Close()
	mode := compile.Mode{Classify: b.Classify, MayTie: true}
	err = b.each(len(s.jobs), mode, func(c *compile.Compiler, job int) (err error) {
		p.units[job], err = s.compileJob(c, b.graph, job, p.slots)
		if err != nil {
			return err
		}
		p.circuits[job], ties[job] = c.Take(), c.Ties
		return kept.Grow(int64(p.circuits[job].Bytes()))
	})
	if err != nil {
		return nil, err
	}
	p.ties = slices.Concat(ties...)
	p.bytes = kept.Used() + int64(s.top.Bytes()+4*len(s.roots)+45*len(s.leaves)+32*cap(s.trees)+8*len(p.ties))
	if b.graph != b.original {
		p.bytes += b.graph.Bytes()
	}
	return p, nil
}

// Run returns what Exact would with these weights, or with the graph's own if
// weights is nil. It recomputes only the parts whose inputs have changed since
// the last run. It fails with ErrStale if the program does not hold for the weights.
func (p *Program) Run(weights Weights, opts Options) ([]Result, error) {
	b, err := newBatch(nil, opts)
	if err != nil {
		return nil, err
	}
	defer b.meter.Close()
	g := p.graph
	if err := b.meter.Hold(32*g.NumVars() + 33*p.survey.top.Len() + 80*len(p.survey.roots)); err != nil {
		return nil, err
	}
	if weights != nil {
		g = g.Reweighted(func(v lineage.ID) (float64, float64) { return weights(p.graph, v) })
	}
	if slices.ContainsFunc(p.ties, func(tie [2]lineage.ID) bool { return g.P(tie[0]) != g.P(tie[1]) }) {
		return nil, ErrStale
	}
	if err := p.await(b.Context); err != nil {
		return nil, err
	}
	defer func() { <-p.turn }()
	if weights == nil && !p.weighted {
		return p.survey.finish(g, p.slots).results(), nil
	}
	p.weighted = true
	err = par.For(b.Context, len(p.circuits), func(_, job int) error {
		m := b.newMeter()
		defer m.Close()
		if err := p.circuits[job].Reweight(m, g, 1); err != nil {
			return err
		}
		for i, slot := range p.survey.jobs[job] {
			p.slots.values[slot] = p.units[job][i].In(p.circuits[job].Values())
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	s := *p.survey
	if weights != nil { // These visit no more nodes than all the roots did, so each is computed again.
		s.trees, _, err = b.trees(g, s.leaves[s.firstTree():])
		if err != nil {
			return nil, err
		}
	}
	return s.finish(g, p.slots).results(), nil
}

func (p *Program) await(ctx context.Context) error {
	select {
	case p.turn <- struct{}{}:
		return nil
	case <-ctx.Done():
		return pgerr.Interrupted(ctx)
	}
}

// Bytes returns the memory that the program holds, without the graph.
func (p *Program) Bytes() int64 { return p.bytes }
