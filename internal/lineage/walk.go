package lineage

import "slices"

// Reachable returns the roots and every node below them, in ascending order,
// in time that depends on their number and not on the size of the graph.
func (g *Graph) Reachable(roots ...ID) []ID {
	seen := map[ID]uint64{} // A bit for each node, 64 to a word.
	var found []ID
	visit := func(ids []ID) {
		for _, id := range ids {
			if word, bit := seen[id>>6], uint64(1)<<(id&63); word&bit == 0 {
				seen[id>>6] = word | bit
				found = append(found, id)
			}
		}
	}
	visit(roots)
	for i := 0; i < len(found); i++ {
		visit(g.Children(found[i]))
	}
	slices.Sort(found)
	return found
}

// reachableFrom is Reachable without the nodes before base, in one pass over those after it.
func (g *Graph) reachableFrom(base ID, roots []ID) (found []ID) {
	reached := make([]bool, g.Len()-int(base))
	visit := func(ids []ID) {
		for _, id := range ids {
			if id >= base {
				reached[id-base] = true
			}
		}
	}
	visit(roots)
	for id := ID(g.Len() - 1); id >= base; id-- {
		if reached[id-base] {
			found = append(found, id)
			visit(g.Children(id))
		}
	}
	slices.Reverse(found)
	return found
}

// Eval returns the truth of every node, by ID, in the world where exactly the
// variables for which present is true hold. Placeholders are false.
func (g *Graph) Eval(present func(v ID) bool) []bool {
	truth := make([]bool, len(g.nodes))
	truth[True] = true
	holds := func(id ID) bool { return truth[id] }
	for id := True + 1; int(id) < len(g.nodes); id++ {
		switch kids := g.Children(id); g.Kind(id) {
		case KindVar:
			truth[id] = present(id)
		case KindAnd:
			truth[id] = !slices.ContainsFunc(kids, func(c ID) bool { return !truth[c] })
		case KindOr:
			truth[id] = slices.ContainsFunc(kids, holds)
		case KindNot:
			truth[id] = !truth[kids[0]]
		case KindMachine:
			if state, ok := g.machines[id].run(holds); ok {
				truth[id+1+ID(state)] = true
			}
		case KindLoop:
			g.loops[id].solve(holds, truth[id+1:])
		case KindConst, KindOutcome, KindUnknown, KindPlaceholder:
		}
	}
	return truth
}

// run returns the final state, unless some step has no branch that holds.
func (m *Machine) run(holds func(ID) bool) (state int32, ok bool) {
	for _, s := range m.Steps {
		branch := slices.IndexFunc(s.Branches, holds)
		if branch < 0 {
			return 0, false
		}
		state = s.Next[int(state)*len(s.Branches)+branch]
	}
	return state, true
}

// Conjuncts takes apart the conjunction of roots, and negations of disjunctions in it. It
// calls visit once for each node that is left and each sign that it has.
func (g *Graph) Conjuncts(roots []ID, visit func(id ID, negated bool)) {
	type signed struct {
		id      ID
		negated bool
	}
	var todo []signed
	for _, root := range slices.Backward(roots) {
		todo = append(todo, signed{id: root})
	}
	for seen := map[signed]bool{}; len(todo) > 0; {
		x := todo[len(todo)-1]
		todo = todo[:len(todo)-1]
		if seen[x] {
			continue
		}
		seen[x] = true
		kind := g.Kind(x.id)
		if kind != KindNot && (kind != KindAnd || x.negated) && (kind != KindOr || !x.negated) {
			visit(x.id, x.negated)
			continue
		}
		for _, child := range slices.Backward(g.Children(x.id)) {
			todo = append(todo, signed{child, x.negated != (kind == KindNot)})
		}
	}
}

// Implied returns the truth that the conjunction of roots plainly gives to some nodes.
func (g *Graph) Implied(roots ...ID) map[ID]bool {
	truth := map[ID]bool{}
	g.Conjuncts(roots, func(id ID, negated bool) { truth[id] = !negated })
	return truth
}
