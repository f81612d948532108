package compile

import (
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
)

const (
	// maxBranchings bounds the depth of a search, and so of its recursion.
	maxBranchings = 1024
	// maxSearchBytes bounds the memory of one search.
	maxSearchBytes = 1 << 30
	// leafCost is the work, for each edge, of a table that ends a search.
	leafCost = 4 * planCost
	// entryBytes is the size of one remembered subproblem.
	entryBytes = 48
)

// search is DPLL with components and caching (Bacchus, Dalmao and Pitassi 2003). It
// branches on a variable, simplifies and splits both cases, and remembers every
// subproblem, until what is left has a cheap table. Equal subproblems get one slot. It
// takes exponential time at worst, and wins where fixing a variable removes many others.
type search struct {
	*Compiler
	known   map[fingerprint]formula.Lit
	charged int // How many of those the meter holds.
	depth   int
	base    int64 // The memory in use when it began.
}

// fingerprint is a 128-bit hash of a formula that ignores the order of operands.
type fingerprint [2]uint64

func (c *Compiler) newSearch(f *formula.Formula) method {
	return &restarting{meter: c.Meter, label: "search", run: func() (formula.Lit, error) {
		defer c.Meter.ReleaseTo(c.Meter.Held())
		base := c.Meter.Held() + int64(c.Circuit.Bytes())
		return (&search{Compiler: c, known: map[fingerprint]formula.Lit{}, base: base}).branch(f)
	}}
}

// And returns the same slot for the same operands, so that equal subproblems
// have equal leaves.
func (s *search) And(lits []formula.Lit) formula.Lit {
	var key fingerprint
	for _, l := range lits {
		key = key.with(ofLabel(l), l)
	}
	slot, ok := s.known[key]
	if !ok {
		slot = s.Circuit.And(lits)
		s.known[key] = slot
	}
	return slot
}

// Prime solves a subproblem, unless it has before.
func (s *search) Prime(f *formula.Formula) (formula.Lit, error) {
	key := fingerprintOf(f)
	if slot, ok := s.known[key]; ok {
		return slot, nil
	}
	p, err := s.plan(f, int64(leafCost*f.Size()))
	if err != nil {
		return formula.False, err
	}
	var slot formula.Lit
	if p != nil {
		slot, err = s.table(p)
	} else {
		slot, err = s.branch(f)
	}
	s.known[key] = slot
	return slot, err
}

func (s *search) branch(f *formula.Formula) (formula.Lit, error) {
	m := s.Meter
	if s.depth == maxBranchings || m.Held()+int64(s.Circuit.Bytes())-s.base > maxSearchBytes {
		return formula.False, budget.ErrTooLarge
	}
	if err := m.Hold(f.Bytes() + entryBytes*(len(s.known)-s.charged)); err != nil {
		return formula.False, err
	}
	s.charged = len(s.known)
	s.depth++
	pivot := f.MostShared(nil)
	yes, err := f.Decompose(m, s, formula.LitOf(pivot))
	if err != nil {
		return formula.False, err
	}
	no, err := f.Decompose(m, s, formula.LitOf(pivot).Not())
	if err != nil {
		return formula.False, err
	}
	s.depth--
	m.ReleaseTo(m.Held() - int64(f.Bytes()))
	return s.Circuit.Choose(f.Label(pivot), yes, no), s.charge()
}

func ofLabel(label formula.Lit) fingerprint {
	slot := uint64(label.Index())
	return fingerprint{formula.Scramble(slot + 0x9e3779b97f4a7c15), formula.Scramble(^slot)}
}

// with adds an operand, with the sign of a literal, to the hash of a conjunction.
func (h fingerprint) with(operand fingerprint, sign formula.Lit) fingerprint {
	flip := uint64(sign&1) + 1
	return fingerprint{
		h[0] + formula.Scramble(operand[0]^flip*0xd6e8feb86659fd93),
		h[1] + formula.Scramble(operand[1]+flip*0xa0761d6478bd642f),
	}
}

func fingerprintOf(f *formula.Formula) fingerprint {
	prints := make([]fingerprint, f.Len())
	for n := 1; n < f.Len(); n++ {
		if f.IsLeaf(n) {
			prints[n] = fingerprint{}.with(ofLabel(f.Label(n)), f.Label(n))
		}
		for _, c := range f.Children(n) {
			prints[n] = prints[n].with(prints[c.Index()], c)
		}
	}
	return fingerprint{}.with(prints[f.Root.Index()], f.Root)
}
