package compile

import (
	"github.com/probdb/probdb/internal/base/scratch"
	"github.com/probdb/probdb/internal/infer/formula"
)

const (
	maxTermDepth = 8 // How many gates deep a term of an acyclic formula may be.
	warmTerms    = 128
)

// acyclic is peeling, the sum-product algorithm on a tree (Pearl 1988). It compiles a
// conjunction of terms that have only leaves in common, and whose overlaps form no
// cycle, as along a path. It needs no plan and takes linear time: a term that has one
// shared leaf left becomes two slots, one for each value of that leaf, which the leaf
// carries into its other terms.
type acyclic struct {
	*Compiler
	f     *formula.Formula
	terms []formula.Lit
	// The ends of the overlaps, by node and by term. The XOR of an end's neighbours
	// names the last of them.
	leaves, ends []end
	// carried is, by leaf, the slot of the terms that it has taken over, where it
	// is true and where it is false.
	carried [][2]formula.Lit
	given   formula.Lit // A literal of the shared leaf, which is taken to hold.
	warmed  formula.Lit // Keeps the reads of warm from being optimised away.
}

type end struct{ degree, neighbours int32 }

// peeled is a term, and the leaf that it shares with later terms, or 0.
type peeled struct{ term, leaf int32 }

// acyclic adds f if it has that form.
func (c *Compiler) acyclic(f *formula.Formula) (slot formula.Lit, done bool, err error) {
	a := acyclic{Compiler: c, f: f, terms: f.Children(f.Root.Index())}
	defer c.Meter.ReleaseTo(c.Meter.Held())
	if err := c.Meter.Hold(20*f.Len() + 20*len(a.terms)); err != nil {
		return formula.False, false, err
	}
	order, err := a.order()
	if order == nil {
		return formula.False, false, err
	}
	a.carried = scratch.Zeroed(a.carried, f.Len())
	c.Circuit.Reserve(2*len(order), 6*len(order))
	var parts []formula.Lit
	for i, p := range order {
		if i%warmTerms == 0 {
			a.warm(order[i:min(i+warmTerms, len(order))])
		}
		steps := c.Circuit.Len()
		a.given = formula.True
		if p.leaf == 0 {
			parts = append(parts, a.branch(a.terms[p.term], formula.True, formula.False))
		} else {
			for value := range formula.Lit(2) {
				a.given = formula.LitOf(int(p.leaf)) ^ value
				a.carried[p.leaf][value] = a.both(a.carried[p.leaf][value],
					a.branch(a.terms[p.term], formula.True, formula.False))
			}
			c.Compiled = true
		}
		if err := c.Meter.Spend(20 * (1 + c.Circuit.Len() - steps)); err != nil {
			return formula.False, false, err
		}
	}
	c.note(peeling, "its terms overlap without a cycle", f)
	return formula.Conjoin(c, parts).Signed(f.Root), true, c.charge()
}

// warm reads what some terms will need. Rows come in no useful order, and in so
// short a loop the processor waits for many of them at once.
func (a *acyclic) warm(terms []peeled) {
	var gates [warmTerms][]formula.Lit
	for i, p := range terms {
		gates[i] = a.f.Children(a.terms[p.term].Index())
	}
	for _, children := range gates[:len(terms)] {
		for _, child := range children {
			a.warmed ^= a.f.Label(child.Index()) ^ a.carried[child.Index()][0]
		}
	}
}

// order peels the terms off from the outside in. It returns nil if a cycle is left.
func (a *acyclic) order() ([]peeled, error) {
	if linked, err := a.link(); !linked || err != nil {
		return nil, err
	}
	// The list is its own queue, so the ends of a path are followed in turn and
	// their cache misses overlap.
	order := make([]peeled, 0, len(a.terms))
	for t, e := range a.ends {
		if e.degree <= 1 {
			order = append(order, peeled{term: int32(t)})
		}
	}
	for i := 0; i < len(order); i++ {
		if err := a.Meter.Spend(40); err != nil {
			return nil, err
		}
		t := order[i].term
		v := a.ends[t].neighbours
		order[i].leaf = v
		if v == 0 {
			continue
		}
		a.leaves[v].drop(t)
		if a.leaves[v].degree == 1 {
			next := a.leaves[v].neighbours
			a.ends[next].drop(v)
			if a.ends[next].degree == 1 {
				order = append(order, peeled{term: next})
			}
		}
	}
	if len(order) < len(a.terms) {
		return nil, nil
	}
	return order, nil
}

func (e *end) add(neighbour int32)  { e.degree, e.neighbours = e.degree+1, e.neighbours^neighbour }
func (e *end) drop(neighbour int32) { e.degree, e.neighbours = e.degree-1, e.neighbours^neighbour }

// link fills in the overlaps, unless there are none, or so many that they must
// have a cycle, or a gate is shared or too deep.
func (a *acyclic) link() (bool, error) {
	uses, surplus := a.f.Uses(nil), 0
	for n, u := range uses {
		if u > 1 && a.f.IsGate(n) {
			return false, nil
		}
		surplus += max(0, int(u)-1)
	}
	if surplus == 0 || surplus >= len(a.terms) {
		return false, nil
	}
	a.leaves, a.ends = scratch.Zeroed(a.leaves, a.f.Len()), scratch.Zeroed(a.ends, len(a.terms))
	var visit func(term int32, n, depth int) bool
	visit = func(term int32, n, depth int) bool {
		if uses[n] > 1 {
			a.leaves[n].add(term)
			a.ends[term].add(int32(n))
			return true
		}
		for _, child := range a.f.Children(n) {
			if depth == maxTermDepth || !visit(term, child.Index(), depth+1) {
				return false
			}
		}
		return true
	}
	for t, term := range a.terms {
		if err := a.Meter.Spend(40); err != nil || !visit(int32(t), term.Index(), 0) {
			return false, err
		}
	}
	return true, nil
}

// branch returns the slot of this event: what the leaves below l carry holds,
// and so does yes where l is true, and no where it is false.
func (a *acyclic) branch(l, yes, no formula.Lit) formula.Lit {
	if l.Negated() {
		l, yes, no = l.Not(), no, yes
	}
	n := l.Index()
	switch {
	case l == a.given:
		return yes
	case l == a.given.Not():
		return no
	case a.f.IsLeaf(n):
		return a.Circuit.Choose(a.f.Label(n), a.both(a.carried[n][0], yes), a.both(a.carried[n][1], no))
	}
	children := a.f.Children(n)
	last := len(children) - 1
	if children[last].Index() == a.given.Index() {
		last--
	}
	for _, child := range children {
		if child == a.given.Not() {
			yes = no
		}
	}
	// Once an operand is false, only what the others carry still matters.
	for i, child := range children {
		if child.Index() == a.given.Index() {
			continue
		}
		same := yes == no
		yes = a.branch(child, yes, no)
		if same {
			no = yes
		} else if i < last {
			no = a.branch(child, no, no)
		}
	}
	return yes
}

// both returns the conjunction of two independent slots.
func (a *acyclic) both(x, y formula.Lit) formula.Lit {
	switch {
	case x == formula.True || y == formula.False:
		return y
	case y == formula.True || x == formula.False:
		return x
	}
	return a.Circuit.And([]formula.Lit{x, y})
}
