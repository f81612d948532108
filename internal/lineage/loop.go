package lineage

import (
	"slices"

	"github.com/probdb/probdb/internal/base/scratch"
)

// Loop is a recursion that was too wide to write out. In each world its unknowns
// are the least solution of: an unknown holds if its entry does, or if an arc
// that holds leads to it from an unknown that holds.
type Loop struct {
	Entries []ID    // By unknown.
	Arcs    []Arc   // In order of the unknown that they leave.
	starts  []int32 // By unknown, in Arcs.
}

// Arc is one way in which an unknown follows from another.
type Arc struct {
	From, To int32
	Event    ID
}

// Leaving returns the bounds in Arcs of those that leave an unknown.
func (l *Loop) Leaving(unknown int32) (from, to int32) { return l.starts[unknown], l.starts[unknown+1] }

// addLoop adds a KindLoop node, followed by a node for each unknown, and returns
// the first of those.
func (g *Graph) addLoop(entries []ID, arcs []Arc) ID {
	l := &Loop{Entries: entries, Arcs: arcs, starts: make([]int32, len(entries)+1)}
	slices.SortStableFunc(arcs, func(a, b Arc) int { return int(a.From - b.From) })
	events := slices.Clone(entries)
	for _, arc := range arcs {
		events = append(events, arc.Event)
		l.starts[arc.From+1]++
	}
	for i := range entries {
		l.starts[i+1] += l.starts[i]
	}
	slices.Sort(events)
	events = slices.DeleteFunc(slices.Compact(events), func(id ID) bool { return id <= True })
	g.args = append(scratch.Room(g.args, len(events)), events...)
	hub := g.add(KindLoop, len(g.args)-len(events), len(events))
	if g.loops == nil {
		g.loops = map[ID]*Loop{}
	}
	g.loops[hub], g.hubBytes = l, g.hubBytes+100+8*int64(len(entries))+12*int64(cap(arcs))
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
