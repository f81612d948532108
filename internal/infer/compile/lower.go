package compile

import (
	"errors"
	"slices"

	"github.com/probdb/probdb/internal/base/scratch"
	"github.com/probdb/probdb/internal/infer/circuit"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/lineage"
)

var errPlaceholder = errors.New("compile: an event depends on an unsolved placeholder")

// lowerer writes one event as a formula.
type lowerer struct {
	*Compiler
	walker   lineage.Walker
	f        formula.Formula
	lits     []formula.Lit // By place in the walk.
	operands []formula.Lit

	members   []lineage.ID // The outcomes and members of blocks in the walk, ascending.
	parents   []lineage.ID // By place, for those: the Or that is its only use, or else itself.
	opened    map[lineage.ID]*opening
	questions map[lineage.ID]*question // By loop.
}

func (l *lowerer) lower(roots []lineage.ID) error {
	defer l.Meter.ReleaseTo(l.Meter.Held())
	if err := l.walk(roots); err != nil {
		return err
	}
	g, order := l.graph, l.walker.Order
	l.f.Reset(len(order)+1, 2*len(order))
	l.lits = scratch.Zeroed(l.lits, len(order))
	l.Circuit.Reserve(min(len(order), g.NumVars()), 0)
	if err := l.blocks(roots); err != nil {
		return err
	}
	for at, id := range order {
		children := g.Children(id)
		err := l.Meter.Spend(10 + 5*len(children))
		if err != nil {
			return err
		}
		switch g.Kind(id) {
		case lineage.KindConst, lineage.KindAnd, lineage.KindOr, lineage.KindNot:
			l.lits[at], _ = Gate(&l.f, g, id, l.litsOf(children))
		case lineage.KindVar:
			if _, inBlock := g.BlockOf(id); !inBlock {
				l.lits[at] = l.f.Leaf(l.variable(id))
			}
		case lineage.KindMachine:
			err = l.machine(id)
		case lineage.KindOutcome, lineage.KindUnknown:
		case lineage.KindPlaceholder:
			err = errPlaceholder
		case lineage.KindLoop:
			err = l.loop(id)
		}
		if err != nil {
			return err
		}
	}
	l.f.Root = l.f.And(l.litsOf(roots)...)
	return nil
}

func (l *lowerer) lit(id lineage.ID) formula.Lit { return l.lits[l.walker.Place(id)] }

// litsOf returns the literals of nodes, valid until the next call.
func (l *lowerer) litsOf(ids []lineage.ID) []formula.Lit {
	l.operands = slices.Grow(l.operands[:0], len(ids))
	for _, id := range ids {
		l.operands = append(l.operands, l.lit(id))
	}
	return l.operands
}

// variable returns a new slot for v.
func (c *Compiler) variable(v lineage.ID) formula.Lit {
	if c.Fold {
		if _, q := c.graph.Pair(v); q == 0 {
			return formula.True
		}
	}
	return c.Circuit.Var(v)
}

// leaf returns a new leaf for a slot that has been evaluated.
func (l *lowerer) leaf(slot formula.Lit) formula.Lit {
	switch value := slot.In(l.Circuit.Values()); {
	case l.Fold && value.P.IsZero():
		return formula.False
	case l.Fold && value.Q.IsZero():
		return formula.True
	}
	return l.f.Leaf(slot)
}

// blocks gives the members of blocks their literals.
func (l *lowerer) blocks(roots []lineage.ID) error {
	g := l.graph
	l.members = l.members[:0]
	if len(g.Blocks()) == 0 && g.NumMachines() == 0 {
		return nil
	}
	l.findMembers(roots)
	for rest := l.members; len(rest) > 0; {
		if g.Kind(rest[0]) != lineage.KindVar {
			rest = rest[1:]
			continue
		}
		block, _ := g.BlockOf(rest[0])
		n, _ := slices.BinarySearch(rest, block.First+lineage.ID(block.Len))
		if err := l.block(rest[:n]); err != nil {
			return err
		}
		rest = rest[n:]
	}
	return nil
}

// findMembers fills members and parents.
func (l *lowerer) findMembers(roots []lineage.ID) {
	g := l.graph
	l.parents = scratch.Zeroed(l.parents, len(l.walker.Order))
	use := func(ids []lineage.ID, or lineage.ID) {
		for _, id := range ids {
			if parent := &l.parents[l.walker.Place(id)]; *parent == 0 && or != 0 {
				*parent = or
			} else {
				*parent = id
			}
		}
	}
	use(roots, 0)
	for _, id := range l.walker.Order {
		switch g.Kind(id) {
		case lineage.KindOr:
			use(g.Children(id), id)
		case lineage.KindMachine, lineage.KindLoop:
			use(l.openBranches(id), 0)
		case lineage.KindOutcome:
			l.members = append(l.members, id)
		case lineage.KindVar:
			if _, ok := g.BlockOf(id); ok {
				l.members = append(l.members, id)
			}
		default:
			use(g.Children(id), 0)
		}
	}
	slices.Sort(l.members)
}

func (l *lowerer) block(members []lineage.ID) error {
	if len(members) == 1 {
		l.lits[l.walker.Place(members[0])] = l.f.Leaf(l.variable(members[0]))
		return nil
	}
	slots := make([]formula.Lit, len(members))
	for i, v := range members {
		slots[i] = l.Circuit.Var(v)
	}
	classOf, classes := l.classes(members)
	lits, err := l.choice(slots, classOf, classes, []formula.Lit{l.Circuit.Rest(slots)})
	if err != nil {
		return err
	}
	for i, v := range members {
		l.lits[l.walker.Place(v)] = lits[classOf[i]]
	}
	return nil
}

// classes groups exclusive members that the event cannot tell apart, because
// their only use is in the same disjunction.
func (l *lowerer) classes(members []lineage.ID) (classOf []int, classes int) {
	numbers := map[lineage.ID]int{}
	for _, id := range members {
		parent := l.parents[l.walker.Place(id)]
		if _, ok := numbers[parent]; !ok {
			numbers[parent] = len(numbers)
		}
		classOf = append(classOf, numbers[parent])
	}
	return classOf, len(numbers)
}

// choice returns a literal for each class of exclusive slots. One of those
// slots, or else one of rest, always holds.
func (l *lowerer) choice(slots []formula.Lit, classOf []int, n int, rest []formula.Lit) ([]formula.Lit, error) {
	classes := append(make([][]formula.Lit, n, n+1), rest)
	for i, slot := range slots {
		classes[classOf[i]] = append(classes[classOf[i]], slot)
	}
	if err := l.Evaluate(); err != nil {
		return nil, err
	}
	// The likeliest class goes last, so that every selector is often reached.
	last, most := n, circuit.Mass(rest, l.Circuit.Values())
	for i, class := range classes[:n] {
		if mass := circuit.Mass(class, l.Circuit.Values()); most.Less(mass) {
			last, most = i, mass
		}
	}
	classes[last], classes[n] = classes[n], classes[last]
	first := l.Circuit.Choice(classes, last)
	if err := l.Evaluate(); err != nil {
		return nil, err
	}
	lits, none := make([]formula.Lit, n+1), formula.True
	for i := range n {
		selector := l.leaf(first + formula.LitOf(i))
		lits[i], none = l.f.And(none, selector), l.f.And(none, selector.Not())
	}
	lits[last] = none
	return lits[:n], l.Meter.Spend(200*n + 10*(len(slots)+len(rest)))
}
