package anytime

import (
	"errors"

	"github.com/probdb/probdb/internal/infer/bound"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/compile"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/xfloat"
	"github.com/probdb/probdb/internal/lineage"
)

// Of works out what takes linear time in an event, with a compiler in Quick mode.
// It returns a sketch, or if nothing hard is left nil and the probability.
func Of(c *compile.Compiler, root lineage.ID) (*Sketch, xfloat.Pair, error) {
	f, err := c.Lower(root)
	if errors.Is(err, budget.ErrTooLarge) { // It has a loop, or a machine with a hard branch.
		s := newSketch()
		s.roots = []formula.Lit{
			s.adopt(&part{Value: Value{Range: bound.Unknown(), Guess: xfloat.Certain(), Open: 1}, event: root}),
		}
		return s, xfloat.Pair{}, nil
	} else if err != nil {
		return nil, xfloat.Pair{}, err
	}
	return split(c, f)
}

// splitter is a formula.Algebra that sets aside what its compiler refuses.
type splitter struct {
	c     *compile.Compiler
	rest  *formula.Formula    // All that is hard, over known slots.
	hard  map[int]formula.Lit // The node in rest, for each slot that is not known.
	prime map[int]bool        // The nodes of rest whose operands are not independent.
}

// split is Of for a formula over the compiler's slots, where some leaves are given.
func split(c *compile.Compiler, f *formula.Formula, given ...formula.Lit) (*Sketch, xfloat.Pair, error) {
	x := &splitter{c: c}
	slot, err := f.Decompose(c.Meter, x, given...)
	if err == nil {
		err = c.Evaluate()
	}
	if err != nil {
		return nil, xfloat.Pair{}, err
	}
	if !x.isHard(slot) {
		return nil, slot.In(c.Circuit.Values()), nil
	}
	defer c.Meter.ReleaseTo(c.Meter.Held())
	if err := c.Meter.Hold(2*x.rest.Bytes() + 44*x.rest.Len()); err != nil {
		return nil, xfloat.Pair{}, err
	}
	s := x.sketch(x.inRest(slot))
	for _, p := range s.parts {
		if err := p.enclose(c.Meter); err != nil {
			return nil, xfloat.Pair{}, err
		}
	}
	s.evaluate()
	return s, xfloat.Pair{}, nil
}

func (x *splitter) isHard(slot formula.Lit) bool {
	_, ok := x.hard[slot.Index()]
	return ok
}

func (x *splitter) inRest(slot formula.Lit) formula.Lit {
	if l, ok := x.hard[slot.Index()]; ok {
		return l.Signed(slot)
	}
	return x.rest.Leaf(slot)
}

// setAside returns a slot that stands for a node of rest.
func (x *splitter) setAside(l formula.Lit) formula.Lit {
	slot := x.c.Circuit.And(nil)
	x.hard[slot.Index()] = l
	return slot
}

// And multiplies the known operands, and sets the result aside if there are others.
func (x *splitter) And(lits []formula.Lit) formula.Lit {
	if x.rest == nil {
		return x.c.And(lits)
	}
	var known, hard []formula.Lit
	for _, l := range lits {
		if x.isHard(l) {
			hard = append(hard, x.inRest(l))
		} else {
			known = append(known, l)
		}
	}
	if hard == nil {
		return x.c.And(known)
	}
	return x.setAside(x.rest.And(append(hard, x.rest.Leaf(x.c.And(known)))...))
}

// Prime compiles f if that is quick and its leaves are known.
func (x *splitter) Prime(f *formula.Formula) (formula.Lit, error) {
	known := true
	for n := 1; n < f.Len() && known && x.rest != nil; n++ {
		known = !f.IsLeaf(n) || !x.isHard(f.Label(n))
	}
	if known {
		if slot, err := x.c.Prime(f); !errors.Is(err, budget.ErrTooLarge) {
			return slot, err
		}
	}
	if x.rest == nil {
		x.rest, x.hard, x.prime = formula.New(f.Len(), f.Size()), map[int]formula.Lit{}, map[int]bool{}
	}
	root := x.rest.Copy(f, x.inRest)
	x.prime[root.Index()] = true
	return x.setAside(root), x.c.Meter.Spend(10 * f.Size())
}

// sketch makes each outermost prime below root a part, with all that lies in it.
func (x *splitter) sketch(root formula.Lit) *Sketch {
	rest, s, values := x.rest, newSketch(), x.c.Circuit.Values()
	rest.Root = root
	uses, owners := rest.Uses(nil), make([]*part, rest.Len())
	heads := map[int]bool{}
	for n := root.Index(); n > 0; n-- {
		if uses[n] == 0 {
			continue
		}
		if owners[n] == nil && x.prime[n] {
			owners[n], heads[n] = &part{f: formula.New(0, 0), slots: []xfloat.Pair{xfloat.Certain()}}, true
		}
		for _, c := range rest.Children(n) {
			owners[c.Index()] = owners[n]
		}
	}
	copies := make([]formula.Lit, rest.Len())
	var operands []formula.Lit
	for n := 1; n <= root.Index(); n++ {
		operands = operands[:0]
		for _, c := range rest.Children(n) {
			operands = append(operands, copies[c.Index()].Signed(c))
		}
		switch p := owners[n]; {
		case uses[n] == 0:
		case p == nil && rest.IsLeaf(n):
			copies[n] = s.leaf(exactly(rest.Label(n).In(values)))
		case p == nil:
			copies[n] = s.and(operands)
		case rest.IsLeaf(n):
			copies[n] = p.leaf(rest.Label(n).In(values))
		case heads[n]:
			p.f.Root = p.f.And(operands...)
			copies[n] = s.adopt(p)
		default:
			copies[n] = p.f.And(operands...)
		}
	}
	s.roots = []formula.Lit{copies[root.Index()].Signed(root)}
	return s
}
