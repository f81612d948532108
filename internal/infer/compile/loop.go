package compile

import (
	"maps"
	"slices"

	"github.com/probdb/probdb/internal/base/tuning"
	"github.com/probdb/probdb/internal/infer/bound"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/network"
	"github.com/probdb/probdb/internal/lineage"
)

// This file gives the unknowns of a loop their literals in an event's formula.

// maxOpenAtoms is how many of a loop's atoms may be taken case by case.
const maxOpenAtoms = 6

// question is what an event asks of one loop.
type question struct {
	*reading
	// Of the group, the event asks only whether all hold, or with any whether some does. Of each
	// watched unknown it asks whether it does.
	group, watched []lineage.ID
	any            bool
	given          map[lineage.ID]bool // The nodes that the event implies, or implies false.
	open           []int               // The atoms that go into the formula, to be taken case by case.
}

// askLoops finds the question for each loop in the walk that has none, and reports whether one
// of them adds atoms to the walk.
func (l *lowerer) askLoops(roots []lineage.ID) (more bool, err error) {
	g := l.graph
	unknowns := map[lineage.ID][]lineage.ID{}
	for _, id := range l.walker.Order {
		if g.Kind(id) == lineage.KindUnknown && l.questions[g.Children(id)[0]] == nil {
			unknowns[g.Children(id)[0]] = append(unknowns[g.Children(id)[0]], id)
		}
	}
	if len(unknowns) == 0 {
		return false, nil
	}
	if l.Quick || l.Open || !l.may(tuning.Frontier) {
		return false, ErrLoop
	}
	sources := slices.DeleteFunc(slices.Clone(l.walker.Order), func(id lineage.ID) bool {
		return g.Kind(id) != lineage.KindVar && g.Kind(id) != lineage.KindMachine && g.Kind(id) != lineage.KindLoop
	})
	conjunctions, given := l.conjunctions(roots), g.Implied(roots...)
	for _, hub := range slices.Sorted(maps.Keys(unknowns)) {
		q := &question{given: given}
		q.divide(unknowns[hub], func(id lineage.ID) conjunct { return conjunctions[l.walker.Place(id)] })
		if len(q.watched) > network.MaxWatched {
			return false, ErrLoop
		}
		q.reading, err = l.read(hub, unknowns[hub])
		if err != nil {
			return false, err
		}
		outside := slices.DeleteFunc(slices.Clone(sources), func(id lineage.ID) bool { return id == hub })
		q.open, err = l.entangled(hub, q.reading, outside, given)
		if err != nil {
			return false, err
		} else if len(q.open) > maxOpenAtoms {
			return false, ErrLoop
		}
		l.questions[hub], more = q, more || len(q.open) > 0
	}
	return more, nil
}

func (q *question) openAtoms() []lineage.ID {
	var ids []lineage.ID
	for _, place := range q.open {
		ids = append(ids, q.atoms[place])
	}
	return ids
}

// conjunct says that a node, or its negation, is an operand of one conjunction and has no other
// use. Nested conjunctions count as one, and a disjunction as a negated conjunction.
type conjunct struct {
	of      lineage.ID // The conjunction's top gate, or True for the roots. False if there is none.
	negated bool
}

// conjunctions returns what each node of the walk is a conjunct of.
func (l *lowerer) conjunctions(roots []lineage.ID) []conjunct {
	g, order := l.graph, l.walker.Order
	all, used := make([]conjunct, len(order)), make([]bool, len(order))
	use := func(ids []lineage.ID, as conjunct) {
		for _, id := range ids {
			at := l.walker.Place(id)
			if !used[at] {
				all[at], used[at] = as, true
			} else if all[at] != as {
				all[at] = conjunct{}
			}
		}
	}
	use(roots, conjunct{of: lineage.True})
	for at, id := range slices.Backward(order) {
		own, kind := all[at], g.Kind(id)
		switch kind {
		case lineage.KindNot:
			if own.of == lineage.False {
				own = conjunct{of: id}
			}
			use(g.Children(id), conjunct{own.of, !own.negated})
		case lineage.KindAnd, lineage.KindOr:
			if own.of == lineage.False || own.negated != (kind == lineage.KindOr) {
				own = conjunct{id, kind == lineage.KindOr}
			}
			use(g.Children(id), own)
		case lineage.KindMachine, lineage.KindLoop:
			use(l.openBranches(id), conjunct{})
		default:
		}
	}
	return all
}

// divide makes the largest set of unknowns that are conjuncts together the group.
func (q *question) divide(unknowns []lineage.ID, conjunctOf func(lineage.ID) conjunct) {
	sets := map[conjunct][]lineage.ID{}
	q.group = unknowns[:1]
	for _, id := range unknowns {
		c := conjunctOf(id)
		sets[c] = append(sets[c], id)
		// Asking whether some holds merges the nodes, which others must not see.
		if c.of != lineage.False && len(sets[c]) > len(q.group) && (!c.negated || len(sets[c]) == len(unknowns)) {
			q.group, q.any = sets[c], c.negated
		}
	}
	inGroup := map[lineage.ID]bool{}
	for _, id := range q.group {
		inGroup[id] = true
	}
	q.watched = slices.DeleteFunc(slices.Clone(unknowns), func(id lineage.ID) bool { return inGroup[id] })
}

// network returns the network in which the atoms have these slots, and the group's nodes.
func (q *question) network(hub lineage.ID, atoms []formula.Lit) (network.Network, []int32) {
	n, targets := q.bind(atoms), q.nodes(hub, q.group)
	if !q.any {
		return n, targets
	}
	merged := make([]int32, n.Nodes)
	for v := range merged {
		merged[v] = int32(v)
	}
	for _, v := range targets {
		merged[v] = targets[0]
	}
	for i, link := range n.Links {
		n.Links[i].From, n.Links[i].To = merged[link.From], merged[link.To]
	}
	return n, targets[:1]
}

// loop sweeps a loop once for each case of its open atoms.
func (l *lowerer) loop(hub lineage.ID) error {
	q := l.questions[hub]
	atoms, solver, err := l.atomSlots(q.reading, q.given, q.open)
	if err != nil {
		return err
	}
	// The ways in which the group holds, and then those in which each watched unknown does.
	ways := make([][]formula.Lit, 1+len(q.watched))
	for values := range 1 << len(q.open) {
		var taken []formula.Lit
		for i, place := range q.open {
			atoms[place] = formula.Lit(values >> i & 1)
			taken = append(taken, l.lit(q.atoms[place]).Signed(atoms[place]))
		}
		lits, err := l.answer(hub, q, solver, atoms)
		if err != nil {
			return l.swept(q.reading, solver, err)
		}
		condition := l.f.And(taken...)
		for i, lit := range lits {
			ways[i] = append(ways[i], l.f.And(condition, lit))
		}
	}
	group := l.f.Or(ways[0]...)
	for _, id := range q.group {
		l.lits[l.walker.Place(id)] = group
	}
	for i, id := range q.watched {
		l.lits[l.walker.Place(id)] = l.f.Or(ways[1+i]...)
	}
	return l.swept(q.reading, solver, nil)
}

// answer returns the literal of the group, and then those of the watched unknowns.
func (l *lowerer) answer(
	hub lineage.ID, q *question, solver *network.Solver, atoms []formula.Lit,
) ([]formula.Lit, error) {
	n, targets := q.network(hub, atoms)
	if len(q.watched) == 0 {
		slot, err := solver.All(n, targets)
		if err == nil {
			err = l.Evaluate()
		}
		if err != nil {
			return nil, err
		}
		return []formula.Lit{l.leaf(slot)}, nil
	}
	outcomes, err := solver.Joint(n, targets, q.nodes(hub, q.watched))
	if err != nil {
		return nil, err
	}
	slots, classOf := make([]formula.Lit, len(outcomes)), make([]int, len(outcomes))
	for i, o := range outcomes {
		slots[i], classOf[i] = o.Slot, i
	}
	cases, err := l.choice(slots, classOf, len(outcomes), nil)
	if err != nil {
		return nil, err
	}
	lits := make([]formula.Lit, 1+len(q.watched))
	for i := range lits {
		var ways []formula.Lit
		for j, o := range outcomes {
			if i == 0 && o.All || i > 0 && o.Watched>>(i-1)&1 != 0 {
				ways = append(ways, cases[j])
			}
		}
		lits[i] = l.f.Or(ways...)
	}
	return lits, nil
}

// Enclose bounds an event that is one question about one loop, or its negation, by sweeping
// regions of about so many nodes. For any other event it fails with budget.ErrTooLarge.
func (c *Compiler) Enclose(root lineage.ID, size int) (bound.Range, error) {
	defer c.Meter.ReleaseTo(c.Meter.Held())
	l := c.lowerer()
	c.depth++
	defer func() { c.depth-- }()
	if err := l.walk([]lineage.ID{root}); err != nil {
		return bound.Unknown(), err
	}
	for hub, q := range l.questions {
		sign, ok := l.polarity(root)
		if !ok || len(l.questions) > 1 || len(q.watched)+len(q.open) > 0 {
			break
		}
		atoms, solver, err := c.atomSlots(q.reading, nil, nil)
		if err == nil {
			err = c.Evaluate()
		}
		if err != nil {
			return bound.Unknown(), err
		}
		n, targets := q.network(hub, atoms)
		r, err := solver.Enclose(n, targets, size)
		return r.Signed(sign), err
	}
	return bound.Unknown(), budget.ErrTooLarge
}

// polarity returns True if the root holds exactly where its unknowns do, and False if it holds
// exactly where they do not, all of them being equal. It reports whether either is so.
func (l *lowerer) polarity(root lineage.ID) (sign formula.Lit, ok bool) {
	const holds, fails = 0b01, 0b10 // Truth in the two worlds: where the unknowns hold, and where not.
	truth := make([]uint8, len(l.walker.Order))
	for at, id := range l.walker.Order {
		switch l.graph.Kind(id) {
		case lineage.KindLoop:
		case lineage.KindUnknown:
			truth[at] = holds
		case lineage.KindNot:
			truth[at] = (holds | fails) &^ truth[l.walker.Place(l.graph.Children(id)[0])]
		case lineage.KindAnd:
			truth[at] = holds | fails
			for _, child := range l.graph.Children(id) {
				truth[at] &= truth[l.walker.Place(child)]
			}
		case lineage.KindOr:
			for _, child := range l.graph.Children(id) {
				truth[at] |= truth[l.walker.Place(child)]
			}
		default:
			return formula.False, false
		}
	}
	if truth[l.walker.Place(root)] == holds {
		return formula.True, true
	}
	return formula.False, truth[l.walker.Place(root)] == fails
}
