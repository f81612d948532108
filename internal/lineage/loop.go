package lineage

import (
	"slices"

	"github.com/probdb/probdb/internal/base/scratch"
	"github.com/probdb/probdb/internal/base/unionfind"
)

// Loop is a linear recursion with a cycle, kept as a graph. In each world its unknowns
// are the least solution of: an unknown holds if its entry does, or if an arc
// that holds leads to it from an unknown that holds.
type Loop struct {
	Entries []ID    // By unknown.
	Arcs    []Arc   // In order of the unknown that they leave.
	starts  []int32 // By unknown, in Arcs.
	// entering has the places in Arcs in order of the unknown that they enter, whose own begin
	// at enteringStarts.
	entering, enteringStarts []int32
}

// Arc is one way in which an unknown follows from another.
type Arc struct {
	From, To int32
	Event    ID
}

// Leaving returns the bounds in Arcs of those that leave an unknown.
func (l *Loop) Leaving(unknown int32) (from, to int32) { return l.starts[unknown], l.starts[unknown+1] }

// Entering returns the places in Arcs of those that enter an unknown.
func (l *Loop) Entering(unknown int32) []int32 {
	return l.entering[l.enteringStarts[unknown]:l.enteringStarts[unknown+1]]
}

// Leading returns the events of the entries and arcs that can lead to some unknowns.
func (l *Loop) Leading(unknowns []int32) (events []ID) {
	seen := map[int32]bool{}
	for queue := slices.Clone(unknowns); len(queue) > 0; queue = queue[1:] {
		if seen[queue[0]] {
			continue
		}
		seen[queue[0]], events = true, append(events, l.Entries[queue[0]])
		for _, i := range l.Entering(queue[0]) {
			events, queue = append(events, l.Arcs[i].Event), append(queue, l.Arcs[i].From)
		}
	}
	return events
}

func (l *Loop) index() {
	slices.SortStableFunc(l.Arcs, func(a, b Arc) int { return int(a.From - b.From) })
	n := len(l.Entries)
	l.starts, l.enteringStarts, l.entering = make([]int32, n+1), make([]int32, n+2), make([]int32, len(l.Arcs))
	for _, arc := range l.Arcs {
		l.starts[arc.From+1]++
		l.enteringStarts[arc.To+2]++ // Two places up, so that filling moves each start into place.
	}
	for i := range n {
		l.starts[i+1] += l.starts[i]
		l.enteringStarts[i+2] += l.enteringStarts[i+1]
	}
	for i, arc := range l.Arcs {
		l.entering[l.enteringStarts[arc.To+1]] = int32(i)
		l.enteringStarts[arc.To+1]++
	}
}

// keepLoops makes a Loop of each connected set of equations that has a cycle, and marks its
// members. The first unknowns are the placeholders.
func (s *system) keepLoops(placeholders int, looped []bool) error {
	isTrue := func(u int32) bool { return s.equations[u].constant == True }
	sets, uses := unionfind.New(len(s.equations)), make([]int32, len(s.equations))
	for u, e := range s.equations {
		for _, t := range e.terms {
			uses[t.unknown]++
			if !isTrue(t.unknown) {
				sets.Unite(int32(u), t.unknown)
			}
		}
	}
	cyclic := make([]bool, len(s.equations))
	err := s.eachComponent(func(members []int32) error {
		cyclic[sets.Find(members[0])] = cyclic[sets.Find(members[0])] || len(members) > 1
		return s.spend(len(members))
	})
	// A nested disjunction with one use is no node: its terms become arcs into its user.
	nested := func(u int32) bool { return int(u) >= placeholders && uses[u] == 1 }
	nodes := map[int32][]int32{}
	var order []int32
	for u := range int32(len(s.equations)) {
		set := sets.Find(u)
		looped[u] = cyclic[set]
		if looped[u] && !nested(u) {
			if nodes[set] == nil {
				order = append(order, set)
			}
			s.local[u], nodes[set] = int32(len(nodes[set])), append(nodes[set], u)
		}
	}
	for i := 0; i < len(order) && err == nil; i++ {
		err = s.keepLoop(nodes[order[i]], nested)
	}
	clear(s.local)
	return err
}

func (s *system) keepLoop(nodes []int32, nested func(int32) bool) error {
	entries := make([]ID, len(nodes))
	var arcs []Arc
	for v, u := range nodes {
		ways := []ID{s.equations[u].constant}
		for terms := slices.Clip(s.equations[u].terms); len(terms) > 0; terms = terms[1:] {
			t, e := terms[0], s.equations[terms[0].unknown]
			switch {
			case e.constant == True || nested(t.unknown):
				ways = append(ways, s.g.And2(t.weight, e.constant))
				for _, inner := range e.terms {
					terms = append(terms, term{inner.unknown, s.g.And2(t.weight, inner.weight)})
				}
			case t.unknown != u:
				arcs = append(arcs, Arc{s.local[t.unknown], int32(v), t.weight})
			}
			if err := s.spend(1); err != nil {
				return err
			}
		}
		entries[v] = s.g.Or(ways...)
	}
	first := s.g.addLoop(entries, arcs)
	for v, u := range nodes {
		s.value[u] = first + ID(v)
	}
	return nil
}

// addLoop adds a KindLoop node, followed by a node for each unknown, and returns
// the first of those.
func (g *Graph) addLoop(entries []ID, arcs []Arc) ID {
	l := &Loop{Entries: entries, Arcs: arcs}
	l.index()
	events := slices.Clone(entries)
	for _, arc := range arcs {
		events = append(events, arc.Event)
	}
	slices.Sort(events)
	events = slices.DeleteFunc(slices.Compact(events), func(id ID) bool { return id <= True })
	g.args = append(scratch.Room(g.args, len(events)), events...)
	hub := g.add(KindLoop, len(g.args)-len(events), len(events))
	if g.loops == nil {
		g.loops = map[ID]*Loop{}
	}
	g.loops[hub], g.hubBytes = l, g.hubBytes+150+12*int64(len(entries))+16*int64(cap(arcs))
	for range entries {
		g.unary(KindUnknown, hub)
	}
	return hub + 1
}

// Loop returns the recursion of a KindLoop node. Its unknown i is the node hub+1+i.
func (g *Graph) Loop(hub ID) *Loop { return g.loops[hub] }

// HasLoops reports whether the graph has any.
func (g *Graph) HasLoops() bool { return len(g.loops) > 0 }

// solve sets the truth of each unknown, which must be false, in one world.
func (l *Loop) solve(holds func(ID) bool, unknowns []bool) {
	for changed := true; changed; {
		changed = false
		derive := func(unknown int32, derived bool) {
			if derived && !unknowns[unknown] {
				unknowns[unknown], changed = true, true
			}
		}
		for i, entry := range l.Entries {
			derive(int32(i), holds(entry))
		}
		for _, arc := range l.Arcs {
			derive(arc.To, unknowns[arc.From] && holds(arc.Event))
		}
	}
}
