// Package bdd compiles a formula into a reduced ordered binary decision
// diagram, with negation on the edges (Bryant 1986; Brace, Rudell and Bryant
// 1990).
//
// A diagram has one node for each subproblem that differs in meaning, not just
// in form. That suits formulas whose shared gates constrain one another, as do
// those of reachability, of exclusive blocks and of an aggregate's states, where
// a dense table would consist of cases that cannot occur.
package bdd

import (
	"cmp"
	"slices"

	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
)

const (
	maxNodes  = 1 << 23
	nodeBytes = 12 + 8 + 12 // With its share of the two hash tables.
)

// node tests the variable of a level. Level 0 is the constant, at the bottom.
// The edge yes is never negated.
type node struct {
	level   int32
	yes, no formula.Lit
}

// Diagram is a formula's decision diagram.
type Diagram struct {
	m      *budget.Meter
	nodes  []node
	unique []int32 // Hash table of nodes.
	known  []conjunction
	stack  []frame
	labels []formula.Lit // By level.
	root   formula.Lit
}

// conjunction is a remembered result, which a later one may overwrite.
type conjunction struct{ a, b, result formula.Lit }

// Build compiles f with its leaves in the given order, from the bottom up. It
// fails with budget.ErrTooLarge at a fixed size. The meter holds the diagram's
// memory until the caller releases it.
func Build(m *budget.Meter, f *formula.Formula, order []int32) (*Diagram, error) {
	d := &Diagram{m: m, nodes: []node{{}}, labels: []formula.Lit{formula.True}}
	if err := d.grow(); err != nil {
		return nil, err
	}
	of, uses := make([]formula.Lit, f.Len()), f.Uses(nil)
	var err error
	for _, n := range order {
		d.labels = append(d.labels, f.Label(int(n)))
		of[n], err = d.node(int32(len(d.labels)-1), formula.True, formula.False)
		if err != nil {
			return nil, err
		}
	}
	var operands []formula.Lit
	for n := 1; n < f.Len(); n++ {
		if uses[n] == 0 || !f.IsGate(n) {
			continue
		}
		operands = operands[:0]
		for _, c := range f.Children(n) {
			operands = append(operands, of[c.Index()].Signed(c))
		}
		// From the bottom up, each operand is laid on top of what is there.
		slices.SortFunc(operands, func(a, b formula.Lit) int { return cmp.Compare(d.level(a), d.level(b)) })
		for _, l := range operands {
			of[n], err = d.and(of[n], l)
			if err != nil {
				return nil, err
			}
		}
	}
	d.root = of[f.Root.Index()].Signed(f.Root)
	return d, nil
}

// Emit gives choose each node that the root reaches, from the bottom up, and
// returns the slot of the root.
func (d *Diagram) Emit(choose func(condition, yes, no formula.Lit) formula.Lit) formula.Lit {
	const reached = formula.False
	slots := make([]formula.Lit, d.root.Index()+1)
	slots[d.root.Index()] = reached
	for n := d.root.Index(); n > 0; n-- {
		if slots[n] == reached {
			slots[d.nodes[n].yes.Index()], slots[d.nodes[n].no.Index()] = reached, reached
		}
	}
	slots[0] = formula.True
	for n := 1; n < len(slots); n++ {
		if x := d.nodes[n]; slots[n] == reached {
			slots[n] = choose(d.labels[x.level], slots[x.yes.Index()], slots[x.no.Index()].Signed(x.no))
		}
	}
	return slots[d.root.Index()].Signed(d.root)
}

// stepCost is the work of one step, which grows as the tables leave the cache.
func (d *Diagram) stepCost() int { return 40 + min(len(d.nodes)>>10, 400) }

func (d *Diagram) level(l formula.Lit) int32 { return d.nodes[l.Index()].level }

func hash(level int32, a, b formula.Lit) int {
	return int(formula.Scramble(uint64(a)<<32|uint64(b)+uint64(level)*0x9e3779b97f4a7c15) >> 1)
}

// node returns the one node with this test and these edges.
func (d *Diagram) node(level int32, yes, no formula.Lit) (formula.Lit, error) {
	if yes == no {
		return yes, nil
	}
	x := node{level, yes.Signed(yes), no.Signed(yes)}
	at := d.find(x)
	if *at != 0 {
		return formula.LitOf(int(*at)).Signed(yes), nil
	}
	*at, d.nodes = int32(len(d.nodes)), append(d.nodes, x)
	l := formula.LitOf(len(d.nodes) - 1).Signed(yes)
	if 2*len(d.nodes) < len(d.unique) {
		return l, nil
	}
	return l, d.grow()
}

func (d *Diagram) find(x node) *int32 {
	for h := hash(x.level, x.yes, x.no); ; h++ {
		if at := &d.unique[h&(len(d.unique)-1)]; *at == 0 || d.nodes[*at] == x {
			return at
		}
	}
}

func (d *Diagram) grow() error {
	room := max(256, 2*len(d.nodes))
	if room > maxNodes {
		return budget.ErrTooLarge
	}
	if err := d.m.Hold(nodeBytes * (room - len(d.known))); err != nil {
		return err
	}
	d.nodes = slices.Grow(d.nodes, room-len(d.nodes))
	d.unique, d.known = make([]int32, 2*room), make([]conjunction, room)
	for n := 1; n < len(d.nodes); n++ {
		*d.find(d.nodes[n]) = int32(n)
		if err := d.m.Spend(d.stepCost() / 4); err != nil {
			return err
		}
	}
	return nil
}

// frame is a conjunction that waits for those of its two cases.
type frame struct {
	a, b  formula.Lit
	level int32
	yes   formula.Lit // -1 until it is known.
}

// and returns the conjunction of two nodes.
func (d *Diagram) and(a, b formula.Lit) (formula.Lit, error) {
	for d.stack = d.stack[:0]; ; {
		a, b = min(a, b), max(a, b)
		result, ok := d.lookup(a, b)
		if !ok {
			if err := d.m.Spend(d.stepCost()); err != nil {
				return formula.False, err
			}
			level := max(d.level(a), d.level(b))
			d.stack = append(d.stack, frame{a, b, level, -1})
			a, b = d.given(a, level, true), d.given(b, level, true)
			continue
		}
		for ; len(d.stack) > 0 && d.stack[len(d.stack)-1].yes >= 0; d.stack = d.stack[:len(d.stack)-1] {
			top := d.stack[len(d.stack)-1]
			var err error
			result, err = d.node(top.level, top.yes, result)
			if err != nil {
				return formula.False, err
			}
			d.known[hash(0, top.a, top.b)&(len(d.known)-1)] = conjunction{top.a, top.b, result}
		}
		if len(d.stack) == 0 {
			return result, nil
		}
		top := &d.stack[len(d.stack)-1]
		top.yes, a, b = result, d.given(top.a, top.level, false), d.given(top.b, top.level, false)
	}
}

// lookup returns the conjunction of a ≤ b if it is trivial or remembered.
func (d *Diagram) lookup(a, b formula.Lit) (formula.Lit, bool) {
	switch {
	case a == formula.True || a == b:
		return b, true
	case a == formula.False || a == b.Not():
		return formula.False, true
	}
	c := d.known[hash(0, a, b)&(len(d.known)-1)]
	return c.result, c.a == a && c.b == b
}

// given returns l where the variable of a level, at or above l's, has a value.
func (d *Diagram) given(l formula.Lit, level int32, value bool) formula.Lit {
	switch x := d.nodes[l.Index()]; {
	case x.level != level:
		return l
	case value:
		return x.yes.Signed(l)
	default:
		return x.no.Signed(l)
	}
}
