package infer

import (
	"encoding/binary"
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/infer/mdd"
	"github.com/probdb/probdb/internal/lineage"
)

// This file draws worlds given evidence. The evidence is split into independent
// factors, and each is compiled into an ordered decision diagram whose levels are
// its variables and blocks. A draw walks from the root, and takes each branch in
// proportion to the probability that lies below it. So a world costs one step for
// each level, however rare the evidence.

// Posterior draws the variables of some evidence from their distribution given it.
// It is safe for concurrent use.
type Posterior struct {
	// Variables has all that the evidence mentions, with the rest of their blocks.
	Variables []lineage.ID
	factors   []*mdd.Diagram
}

// NewPosterior compiles the evidence, and charges the result to memory. It fails with
// ErrImpossibleEvidence, or with ErrTooLarge if a diagram passes a fixed size.
func NewPosterior(evidence Event, memory *mem.Account, opts Options) (*Posterior, error) {
	if evidence.Root == lineage.False {
		return nil, ErrImpossibleEvidence
	}
	b, err := newBatch([]Event{evidence}, opts)
	if err != nil {
		return nil, err
	}
	defer b.meter.Close()
	g := b.graph.Extension()
	factors, err := b.factorsOf(g, evidence.Root)
	if err != nil {
		return nil, err
	}
	p := &Posterior{}
	for _, root := range slices.Compact(slices.Sorted(maps.Values(factors.of))) {
		diagram, err := mdd.Build(b.meter, g, root)
		if err != nil {
			return nil, err
		}
		if !diagram.Possible() {
			return nil, ErrImpossibleEvidence
		}
		if err := memory.Grow(diagram.Bytes()); err != nil {
			return nil, err
		}
		p.factors, p.Variables = append(p.factors, diagram), append(p.Variables, diagram.Variables()...)
	}
	return p, nil
}

// Draw sets out[i] to those of 64 worlds in which Variables[i] holds. The same seed and word give the same worlds.
func (p *Posterior) Draw(seed, word uint64, out []uint64) {
	clear(out)
	var key [32]byte
	binary.LittleEndian.PutUint64(key[:], seed)
	binary.LittleEndian.PutUint64(key[8:], word)
	random := rand.New(rand.NewChaCha8(key))
	for _, diagram := range p.factors {
		out = out[diagram.Draw(random, out):]
	}
}
