package sampling

import (
	"errors"
	"slices"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/provenance"
	"github.com/probdb/probdb/internal/fn/gate"
	"github.com/probdb/probdb/internal/infer"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// This file conditions the worlds on evidence. Where the evidence compiles, the rows
// that it mentions are drawn from their conditional distribution, and every world
// counts. Otherwise worlds are drawn as usual, and those without it are rejected.

// posterior draws the rows that compiled evidence mentions.
type posterior struct {
	*infer.Posterior
	places map[provenance.Odds]int // Of each such row among the variables.
}

// compileEvidence prepares to draw from the conditional distribution, if that can be had.
func (b *builder) compileEvidence(event plan.Branch) error {
	rows, err := b.host.Collect(event.Input, event.Exprs, b.memory)
	root := lineage.False
	if err == nil && rows.N > 0 {
		root = gate.At(rows.Cols[0], 0)
	}
	var compiled *infer.Posterior
	if err == nil {
		compiled, err = infer.NewPosterior(infer.Event{Graph: b.Graph, Root: root}, b.memory, b.Options())
	}
	if errors.Is(err, infer.ErrImpossibleEvidence) {
		return b.Explain(err)
	}
	if err != nil { // Rejection needs no lineage, and raises only the errors of drawn worlds.
		return b.interrupted()
	}
	b.posterior = &posterior{compiled, map[provenance.Odds]int{}}
	for i, v := range compiled.Variables {
		odds, err := b.OddsOf(v)
		if err != nil {
			return err
		}
		b.posterior.places[odds] = i
	}
	b.hold(len(compiled.Variables), 8)
	return b.memory.Grow(64 * int64(len(compiled.Variables)))
}

// enter returns a builder in whose scope the sources that evidence and query share
// are bound. In a slab, it also narrows the worlds to those with the evidence.
func (b *builder) enter(worlds plan.Worlds) (inner *builder, err error) {
	inner = b
	for _, d := range worlds.With {
		inner, err = inner.define(d.Source, d.Def)
		if err != nil {
			return nil, err
		}
	}
	switch {
	case worlds.Evidence == nil:
	case b.posterior == nil:
		err = inner.reject(worlds.Evidence)
	case b.slab != nil:
		err = b.slab.drawGiven()
	}
	return inner, err
}

// reject takes the worlds in which the evidence has no row out of the slab.
func (b *builder) reject(evidence plan.Node) error {
	r, err := b.build(evidence)
	if b.slab == nil {
		return unlessPending(err)
	}
	if err == nil {
		r, err = b.distinct(r, nil)
	}
	if err != nil {
		return err
	}
	accepted := slices.Clone(b.slab.all)
	_, err = r.reader(b.slab)([]int32{0}, accepted)
	b.slab.all = accepted
	return err
}

// drawGiven draws the evidence's rows in each of the slab's worlds.
func (s *slab) drawGiven() error {
	n := len(s.posterior.Variables)
	if err := s.memory.Grow(8 * int64(n*(s.words+1))); err != nil {
		return err
	}
	s.given = make([]uint64, n*s.words)
	word := make([]uint64, n)
	for w := range s.words {
		s.posterior.Draw(s.seed, uint64(s.first/64)+uint64(w), word)
		for i, worlds := range word {
			s.given[i*s.words+w] = worlds
		}
		if err := s.interrupted(); err != nil {
			return err
		}
	}
	return nil
}

// checkRejection gives up on evidence that too few worlds have.
func (r *run) checkRejection(drawn, accepted int64) error {
	deadline := r.Options().Deadline
	if drawn == accepted || deadline.IsZero() || time.Now().Before(deadline) {
		return nil
	}
	return pgerr.New(pgerr.ProgramLimitExceeded,
		"too few worlds with the evidence were found within probdb.exact_timeout (%s)", r.Settings.ExactTimeout).
		WithDetail("Of %d drawn worlds, %d had it.", drawn, accepted).
		WithHint("Ask for fewer worlds, weaken the evidence, or raise probdb.exact_timeout.")
}
