package hook

import (
	"slices"

	"github.com/probdb/probdb/internal/fn/gate"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// chance lifts a plan.Chance: its rows need one more event.
func (l *lifter) chance(n *plan.Chance, m multiplicity) lifted {
	in := l.lift(n.Input, m && deterministic(n))
	if n.Stored {
		return in
	}
	return in.when(call(gate.Chance(l.allWorlds), n.P, n.Key))
}

// chanceAtom returns an atom with those of a rule's chances that read only it.
func (q *rule) chanceAtom(i int, atom plan.Node) plan.Node {
	for _, c := range q.chances[i] {
		atom = &plan.Chance{Input: atom, P: c.P, Key: c.Key}
	}
	return atom
}

// flattenChance puts a chance on the one atom that it reads, so that the join above stays
// one rule. If it reads several, they are joined first and become one atom with it.
func (l *lifter) flattenChance(n *plan.Chance) (region, bool) {
	r := l.flatten(n.Input)
	c := &plan.Chance{P: r.inline(n.P), Key: r.inline(n.Key)}
	reads := plan.Reads(c.P, c.Key)
	owns := func(atom plan.Node) bool { return len(among(reads, atom.Columns())) == len(reads) }
	if !slices.ContainsFunc(r.atoms, owns) {
		return region{}, false
	}
	r.chances = append(r.chances, c)
	return r, true
}
