package infer

import (
	"container/heap"

	"github.com/probdb/probdb/internal/lineage"
)

// looped reports which roots depend on a loop.
func (b *batch) looped(roots []lineage.ID) ([]bool, error) {
	looped := make([]bool, len(roots))
	if !b.graph.HasLoops() {
		return looped, nil
	}
	var walker lineage.Walker
	if err := walker.Walk(b.graph, roots, nil, b.meter.Spend); err != nil {
		return nil, err
	}
	above := make([]bool, len(walker.Order))
	for at, id := range walker.Order {
		above[at] = b.graph.Kind(id) == lineage.KindLoop
		for _, child := range b.graph.Children(id) {
			above[at] = above[at] || above[walker.Place(child)]
		}
	}
	for i, root := range roots {
		looped[i] = above[walker.Place(root)]
	}
	return looped, nil
}

// sandwich is two events without loops, of which the first implies a node and
// the second follows from it.
type sandwich struct {
	below, above lineage.ID
	rough        float64 // Of below, as if nothing were shared. It only guides choices.
}

type unlooper struct {
	from, to *lineage.Graph
	walker   lineage.Walker
	nodes    []sandwich // By place in the walk.
}

// unloop returns, in an extension of the graph, the events below all roots and
// then those above them.
func (b *batch) unloop() ([]Event, error) {
	u := &unlooper{from: b.graph, to: b.graph.Extension()}
	if err := u.walker.Walk(b.graph, b.roots, nil, b.meter.Spend); err != nil {
		return nil, err
	}
	if err := b.meter.Hold(u.walker.Bytes() + 16*len(u.walker.Order) + 4*int(b.graph.Bytes())); err != nil {
		return nil, err
	}
	u.nodes = make([]sandwich, len(u.walker.Order))
	for at, id := range u.walker.Order {
		u.visit(at, id)
		if err := b.meter.Spend(50 + 50*len(b.graph.Children(id))); err != nil {
			return nil, err
		}
	}
	events := make([]Event, 2*len(b.roots))
	for i, root := range b.roots {
		events[i], events[len(b.roots)+i] = Event{u.to, u.of(root).below}, Event{u.to, u.of(root).above}
	}
	return events, nil
}

func (u *unlooper) of(id lineage.ID) sandwich {
	if id <= lineage.True {
		return sandwich{id, id, float64(id)}
	}
	return u.nodes[u.walker.Place(id)]
}

func (u *unlooper) visit(at int, id lineage.ID) {
	var below, above []lineage.ID
	same, all, none := true, 1.0, 1.0
	for _, child := range u.from.Children(id) {
		c := u.of(child)
		below, above = append(below, c.below), append(above, c.above)
		same, all, none = same && c.below == child && c.above == child, all*c.rough, none*(1-c.rough)
	}
	gate := func(add func(...lineage.ID) lineage.ID, rough float64) sandwich {
		if same {
			return sandwich{id, id, rough}
		}
		return sandwich{add(below...), add(above...), rough}
	}
	switch node := &u.nodes[at]; u.from.Kind(id) {
	case lineage.KindVar:
		*node = sandwich{id, id, u.from.P(id)}
	case lineage.KindAnd:
		*node = gate(u.to.And, all)
	case lineage.KindOr:
		*node = gate(u.to.Or, 1-none)
	case lineage.KindNot:
		below, above = above, below
		*node = gate(func(ids ...lineage.ID) lineage.ID { return u.to.Not(ids[0]) }, none)
	case lineage.KindLoop:
		u.loop(id)
	case lineage.KindUnknown: // Its loop has set it.
	default: // Nothing is known of an aggregate over a loop.
		*node = (sandwich{id, id, 0.5})
		if !same {
			*node = sandwich{lineage.False, lineage.True, 0}
		}
	}
}

// loop encloses a loop's unknowns. One holds if the likeliest path to any of its
// neighbours does, with the arc from there. Unless it is an entry, it cannot hold
// without a first arc from some entry, and a last arc.
func (u *unlooper) loop(hub lineage.ID) {
	g, l := u.to, u.from.Loop(hub)
	paths, firsts := u.likeliestPaths(l), []lineage.ID(nil)
	ways, lasts := make([][]lineage.ID, len(paths)), make([][]lineage.ID, len(paths))
	for _, arc := range l.Arcs {
		event := u.of(arc.Event)
		ways[arc.To] = append(ways[arc.To], g.And2(paths[arc.From].below, event.below))
		lasts[arc.To] = append(lasts[arc.To], event.above)
		firsts = append(firsts, g.And2(u.of(l.Entries[arc.From]).above, event.above))
	}
	first := g.Or(firsts...)
	for i, entry := range l.Entries {
		if at := u.walker.Place(hub + 1 + lineage.ID(i)); at >= 0 {
			e := u.of(entry)
			u.nodes[at] = sandwich{
				g.Or(append(ways[i], e.below)...), g.Or2(e.above, g.And2(first, g.Or(lasts[i]...))), paths[i].rough,
			}
		}
	}
}

// likeliestPaths is Dijkstra's algorithm. It sets each unknown's below and rough.
func (u *unlooper) likeliestPaths(l *lineage.Loop) []sandwich {
	paths, settled := make([]sandwich, len(l.Entries)), make([]bool, len(l.Entries))
	var frontier steps
	for i, entry := range l.Entries {
		if e := u.of(entry); e.below != lineage.False {
			heap.Push(&frontier, step{int32(i), lineage.True, e.below, e.rough})
		}
	}
	for frontier.Len() > 0 {
		s := heap.Pop(&frontier).(step)
		if settled[s.to] {
			continue
		}
		path := u.to.And2(s.path, s.arc)
		paths[s.to], settled[s.to] = sandwich{below: path, rough: s.rough}, true
		from, to := l.Leaving(s.to)
		for _, arc := range l.Arcs[from:to] {
			if e := u.of(arc.Event); !settled[arc.To] && e.below != lineage.False {
				heap.Push(&frontier, step{arc.To, path, e.below, s.rough * e.rough})
			}
		}
	}
	return paths
}

// step extends a path by an arc.
type step struct {
	to        int32
	path, arc lineage.ID
	rough     float64
}

// steps is a heap with the likeliest on top.
type steps []step

func (h steps) Len() int           { return len(h) }
func (h steps) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h steps) Less(i, j int) bool { return h[i].rough > h[j].rough }
func (h *steps) Push(x any)        { *h = append(*h, x.(step)) }

func (h *steps) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
