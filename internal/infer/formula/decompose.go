package formula

import "github.com/probdb/probdb/internal/infer/budget"

// Algebra gives meaning to the parts of a formula. Each method returns the
// literal of a slot that stands for the part from then on.
type Algebra interface {
	// And is the conjunction of two or more independent slot literals. It must
	// not keep the slice.
	And(lits []Lit) Lit
	// Prime is a part that does not come apart. Its root is a gate.
	Prime(f *Formula) (Lit, error)
}

// decomposeCost is the work of simplifying and splitting, for each edge.
const decomposeCost = 40

// maxDepth is how many times over a part is simplified and split again.
const maxDepth = 32

// Decompose simplifies f where the given literals of leaves hold, splits it into
// independent parts, and hands these to the algebra from the bottom up, each
// with the parts below it collapsed into leaves. It returns the slot of the
// whole. A formula is read-once if Prime is never called.
func (f *Formula) Decompose(m *budget.Meter, algebra Algebra, given ...Lit) (Lit, error) {
	return f.decompose(m, algebra, given, 0)
}

func (f *Formula) decompose(m *budget.Meter, algebra Algebra, given []Lit, depth int) (Lit, error) {
	if err := m.Spend(200 + decomposeCost*f.Size()); err != nil {
		return False, err
	}
	f = f.Simplify(given...)
	if f.Root <= False {
		return f.Root, nil
	}
	bytes := f.Bytes() + 28*f.Len()
	if err := m.Hold(bytes); err != nil {
		return False, err
	}
	defer func() { m.ReleaseTo(m.Held() - int64(bytes)) }()
	s := newSplitter(f)
	s.depth = depth
	for n := 1; n <= f.Root.Index(); n++ {
		if err := m.Spend(10); err != nil {
			return False, err
		}
		switch {
		case s.parts[n].Top == 0:
		case f.IsLeaf(n):
			s.nodes[n].own = f.Label(n)
		default:
			if err := s.collapse(m, algebra, n); err != nil {
				return False, err
			}
		}
	}
	return s.nodes[f.Root.Index()].own.Signed(f.Root), nil
}

type splitter struct {
	f        *Formula
	parts    Forest
	nodes    []splitNode
	operands []Lit
	scratch  []Lit
	depth    int
}

type splitNode struct {
	own   Lit   // The slot of a leaf, or of all the parts that hang from a gate.
	copy  Lit   // The node in the formula of its part.
	first int32 // Of a node that names a part: the part's least member.
	next  int32 // The next larger member of the same part.
}

func newSplitter(f *Formula) *splitter {
	top := f.Root.Index()
	s := &splitter{f: f, parts: make(Forest, top+1), nodes: make([]splitNode, top+1)}
	s.parts.Link(int32(top+1), int32(top))
	for n := top; n > 0; n-- {
		if s.parts[n].Top != 0 {
			for _, c := range f.Children(n) {
				s.parts.Link(int32(n), int32(c.Index()))
			}
		}
	}
	s.parts.Finish()
	for n := top; n > 0; n-- {
		if part := s.parts[n]; part.Cyclic {
			s.nodes[n].next, s.nodes[part.Set].first = s.nodes[part.Set].first, int32(n)
		}
	}
	return s
}

// collapse finds the slot for the parts that hang from gate n.
func (s *splitter) collapse(m *budget.Meter, algebra Algebra, n int) error {
	s.operands = s.operands[:0]
	var groups map[int32][]Lit
	var sets []int32
	for _, c := range s.f.Children(n) {
		switch part := s.parts[c.Index()]; {
		case int(part.Top) != n:
		case !part.Cyclic:
			s.operands = append(s.operands, s.nodes[c.Index()].own.Signed(c))
		default:
			if groups == nil {
				groups = map[int32][]Lit{}
			}
			if groups[part.Set] == nil {
				sets = append(sets, part.Set)
			}
			groups[part.Set] = append(groups[part.Set], c)
		}
	}
	for _, set := range sets {
		slot, err := s.solve(m, algebra, s.extract(set, groups[set]))
		if err != nil {
			return err
		}
		s.operands = append(s.operands, slot)
	}
	s.nodes[n].own = Conjoin(algebra, s.operands)
	return nil
}

func (s *splitter) solve(m *budget.Meter, algebra Algebra, part *Formula) (Lit, error) {
	if !part.IsGate(part.Root.Index()) || s.depth < maxDepth && part.reducible() {
		return part.decompose(m, algebra, nil, s.depth+1)
	}
	return algebra.Prime(part)
}

// Conjoin returns the conjunction of independent slot literals, which it overwrites.
func Conjoin(algebra Algebra, lits []Lit) Lit {
	kept := lits[:0]
	for _, l := range lits {
		if l == False {
			return False
		} else if l != True {
			kept = append(kept, l)
		}
	}
	switch len(kept) {
	case 0:
		return True
	case 1:
		return kept[0]
	}
	return algebra.And(kept)
}

// extract returns the formula of a part, given the operands of its top in it.
func (s *splitter) extract(set int32, tops []Lit) *Formula {
	nodes, args := 1, len(tops)
	for n := s.nodes[set].first; n != 0; n = s.nodes[n].next {
		nodes, args = nodes+2, args+2+len(s.f.Children(int(n)))
	}
	part := New(nodes, args)
	gate := func(first Lit, children []Lit) Lit {
		s.scratch = append(s.scratch[:0], first)
		for _, c := range children {
			if s.parts[c.Index()].Set == set {
				s.scratch = append(s.scratch, s.nodes[c.Index()].copy.Signed(c))
			}
		}
		return part.And(s.scratch...)
	}
	for n := s.nodes[set].first; n != 0; n = s.nodes[n].next {
		s.nodes[n].copy = gate(part.Leaf(s.nodes[n].own), s.f.Children(int(n)))
	}
	part.Root = gate(True, tops)
	return part
}

// reducible reports whether Decompose is sure to make f smaller: its root has an
// operand that is used elsewhere too.
func (f *Formula) reducible() bool {
	uses := f.Uses(nil)
	for _, c := range f.Children(f.Root.Index()) {
		if uses[c.Index()] > 1 {
			return true
		}
	}
	return false
}
