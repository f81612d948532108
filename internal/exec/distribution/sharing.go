package distribution

import (
	"cmp"
	"math"
	"slices"

	"github.com/probdb/probdb/internal/base/unionfind"
	"github.com/probdb/probdb/internal/lineage"
)

// sharing finds which items depend on the same variables. It keeps its marks
// between calls, so that each costs only what lies under its items.
type sharing struct {
	marks []mark // By node.
	call  int32
	// linked makes the variables that evidence relates count as one. It may be nil.
	linked map[lineage.ID]lineage.ID
}

// mark names the item that first reached a node in a call.
type mark struct{ call, item int32 }

// components groups items so that no two groups share a variable or a block. The
// groups are in order of their first variables, so that two aggregates over the
// same rows take them in the same order, and inference can run both as one.
func (s *sharing) components(g *lineage.Graph, items []item) [][]item {
	s.call++
	s.marks = append(s.marks, make([]mark, g.Len()-len(s.marks))...)
	sets := unionfind.New(len(items))
	var todo []lineage.ID
	firsts := slices.Repeat([]lineage.ID{math.MaxInt32}, len(items))
	for i, it := range items {
		for todo = append(todo, it.conjuncts...); len(todo) > 0; {
			id := familyOf(g, todo[len(todo)-1])
			todo = todo[:len(todo)-1]
			if first, ok := s.linked[id]; ok {
				id = first
			}
			switch m := s.marks[id]; {
			case g.Kind(id) == lineage.KindConst:
			case m.call == s.call:
				sets.Unite(m.item, int32(i))
			default:
				s.marks[id] = mark{s.call, int32(i)}
				todo, firsts[i] = append(todo, g.Children(id)...), min(firsts[i], id)
			}
		}
	}
	var roots []int32
	members := make([][]item, len(items))
	for i := range items {
		root := sets.Find(int32(i))
		firsts[root] = min(firsts[root], firsts[i])
		if int(root) == i {
			roots, members[i] = append(roots, root), items[i:i+1:i+1]
		} else {
			members[root] = append(members[root], items[i])
		}
	}
	slices.SortFunc(roots, func(a, b int32) int { return cmp.Compare(firsts[a], firsts[b]) })
	groups := make([][]item, len(roots))
	for i, root := range roots {
		groups[i] = members[root]
	}
	return groups
}

// familyOf returns one node for all the events that exclude id by construction:
// the first of its block, or its machine. Any other event is its own family.
func familyOf(g *lineage.Graph, id lineage.ID) lineage.ID {
	if g.Kind(id) == lineage.KindOutcome {
		hub, _ := g.Outcome(id)
		return hub
	}
	return g.Family(id)
}

// commonFamily returns a family that has a conjunct in every item, or False.
func commonFamily(g *lineage.Graph, items []item) lineage.ID {
	for _, candidate := range items[0].conjuncts {
		family := familyOf(g, candidate)
		lacks := func(it item) bool {
			return !slices.ContainsFunc(it.conjuncts, func(id lineage.ID) bool { return familyOf(g, id) == family })
		}
		if !slices.ContainsFunc(items, lacks) {
			return family
		}
	}
	return lineage.False
}

func inBlock(g *lineage.Graph, v lineage.ID) bool {
	_, ok := g.BlockOf(v)
	return ok
}
