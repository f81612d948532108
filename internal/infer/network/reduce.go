package network

import (
	"cmp"
	"slices"

	"github.com/probdb/probdb/internal/infer/circuit"
	"github.com/probdb/probdb/internal/infer/formula"
)

// graph is a network that is being made smaller, with the nodes that must stay.
type graph struct {
	Network
	isTarget []bool
	incident [][]int32 // For each node, its links. Set by index.
}

func (g *graph) targets() (targets []int32) {
	for v, isTarget := range g.isTarget {
		if isTarget && v != Source {
			targets = append(targets, int32(v))
		}
	}
	return targets
}

func (g *graph) isCutOff(v int32) bool { return v != Source && len(g.incident[v]) == 0 }

func (g *graph) index() {
	degrees, all := make([]int, g.Nodes), make([]int32, 2*len(g.Links))
	for _, l := range g.Links {
		degrees[l.From]++
		degrees[l.To]++
	}
	g.incident = make([][]int32, g.Nodes)
	for v, degree := range degrees {
		g.incident[v], all = all[:0:degree], all[degree:]
	}
	for i, l := range g.Links {
		g.incident[l.From] = append(g.incident[l.From], int32(i))
		g.incident[l.To] = append(g.incident[l.To], int32(i))
	}
}

// other returns the end of l that is not v.
func (l *Link) other(v int32) int32 { return l.From + l.To - v }

// leaves reports whether l leads away from its end v.
func (l *Link) leaves(v int32) bool { return l.Both || l.From == v }

// enters reports whether l leads to its end v.
func (l *Link) enters(v int32) bool { return l.Both || l.To == v }

// union returns the conjunction of lists of events as a sorted list.
func union(lists ...[]formula.Lit) []formula.Lit {
	all := slices.Concat(lists...)
	slices.Sort(all)
	return slices.DeleteFunc(slices.Compact(all), func(l formula.Lit) bool { return l == formula.True })
}

// contradictory reports whether a sorted list of events cannot all hold.
func contradictory(events []formula.Lit) bool {
	for i, l := range events {
		if l == formula.False || i > 0 && events[i-1] == l.Not() {
			return true
		}
	}
	return false
}

// prepare returns a smaller network in which the targets are reached with the same joint
// distribution.
func (s *Solver) prepare(n Network, targets []int32) (*graph, error) {
	if err := s.Meter.Spend(1500*len(n.Links) + 50*n.Nodes); err != nil {
		return nil, err
	}
	g := &graph{Network: Network{Nodes: n.Nodes}, isTarget: make([]bool, n.Nodes)}
	for _, v := range targets {
		g.isTarget[v] = true
	}
	for _, l := range n.Links {
		l.Events = union(l.Events)
		if l.From == l.To || contradictory(l.Events) {
			continue
		}
		if l.To != Source {
			g.Links = append(g.Links, Link{From: l.From, To: l.To, Events: l.Events})
		}
		if l.Both && l.From != Source {
			g.Links = append(g.Links, Link{From: l.To, To: l.From, Events: l.Events})
		}
	}
	g.index()
	g.prune()
	g.addImplied()
	g.pairArcs(s.Twins)
	// Nothing is gained by going back to the source, or on from the only target.
	sole := int32(-1)
	if len(targets) == 1 {
		sole = targets[0]
	}
	for i := range g.Links {
		l := &g.Links[i]
		l.Both = l.Both || l.From == Source || l.To == sole
	}
	g.reduce(s.Circuit)
	g.prune() // Links in series may have excluded one another.
	return g, nil
}

// onlyLink returns the slot of the only link, if all that is left is one from the source to
// the only target.
func (g *graph) onlyLink(c *circuit.Circuit) (slot formula.Lit, ok bool) {
	targets := g.targets()
	if len(g.Links) != 1 || len(targets) != 1 || g.isCutOff(targets[0]) || g.Links[0].other(targets[0]) != Source ||
		!g.Links[0].leaves(Source) {
		return formula.False, false
	}
	return formula.Conjoin(conjoiner{c}, g.Links[0].Events), true
}

// prune drops the arcs that lie on no walk from the source to a target.
func (g *graph) prune() {
	search := func(starts []int32, follows func(*Link, int32) bool) []bool {
		seen := make([]bool, g.Nodes)
		for _, v := range starts {
			seen[v] = true
		}
		for queue := starts; len(queue) > 0; queue = queue[1:] {
			for _, i := range g.incident[queue[0]] {
				l := &g.Links[i]
				if next := l.other(queue[0]); follows(l, queue[0]) && !seen[next] {
					seen[next], queue = true, append(queue, next)
				}
			}
		}
		return seen
	}
	reached, useful := search([]int32{Source}, (*Link).leaves), search(g.targets(), (*Link).enters)
	g.Links = slices.DeleteFunc(g.Links, func(l Link) bool {
		forward, backward := reached[l.From] && useful[l.To], l.Both && reached[l.To] && useful[l.From]
		return !forward && !backward
	})
	g.index()
}

// addImplied handles nodes that can fail. An event that every arc into a node has holds
// whenever the node is reached, so the arcs out of it can have it too. The two directions
// of a link then have the same events.
func (g *graph) addImplied() {
	implied := make([][]formula.Lit, g.Nodes)
	for v := range int32(g.Nodes) {
		arcs := 0
		for _, i := range g.incident[v] {
			l := &g.Links[i]
			if l.To != v {
				continue
			}
			if arcs == 0 {
				implied[v] = slices.Clone(l.Events)
			}
			lacks := func(e formula.Lit) bool { return !slices.Contains(l.Events, e) }
			implied[v] = slices.DeleteFunc(implied[v], lacks)
			arcs++
		}
	}
	arcs := map[[2]int32][]int{}
	for i, l := range g.Links {
		arcs[[2]int32{l.From, l.To}] = append(arcs[[2]int32{l.From, l.To}], i)
	}
	// Only where there is a way back, since events that links share have a price.
	for i := range g.Links {
		l := &g.Links[i]
		if back := arcs[[2]int32{l.To, l.From}]; len(back) > 0 && len(implied[l.From]) > 0 {
			same := func(j int) bool { return slices.Equal(l.Events, g.Links[j].Events) }
			if !slices.ContainsFunc(back, same) {
				l.Events = union(l.Events, implied[l.From])
			}
		}
	}
	g.Links = slices.DeleteFunc(g.Links, func(l Link) bool { return contradictory(l.Events) })
}

// uses counts the links that have each slot.
func (g *graph) uses() map[int]int {
	uses := make(map[int]int, len(g.Links))
	for _, l := range g.Links {
		for _, e := range l.Events {
			uses[e.Index()]++
		}
	}
	return uses
}

// pairArcs makes one undirected link of two opposite arcs with the same events. It does the
// same if they differ in one event each, which no other link has and which are equally
// likely: a search from the source tries at most one of the two (McDiarmid 1981).
func (g *graph) pairArcs(twins func(a, b formula.Lit) bool) {
	slices.SortStableFunc(g.Links, func(a, b Link) int {
		lower, higher := min(a.From, a.To)-min(b.From, b.To), max(a.From, a.To)-max(b.From, b.To)
		return cmp.Or(int(lower), int(higher), slices.Compare(a.Events, b.Events))
	})
	uses := g.uses()
	alike := func(a, b []formula.Lit) bool {
		only := func(a, b []formula.Lit) []formula.Lit {
			return slices.DeleteFunc(slices.Clone(a), func(e formula.Lit) bool { return slices.Contains(b, e) })
		}
		x, y := only(a, b), only(b, a)
		return len(x) == 1 && len(y) == 1 && uses[x[0].Index()] == 1 && uses[y[0].Index()] == 1 && twins(x[0], y[0])
	}
	var links []Link
	for _, l := range g.Links {
		if len(links) > 0 {
			last := &links[len(links)-1]
			opposite := last.From == l.To && last.To == l.From
			if (opposite || last.From == l.From && last.To == l.To) && slices.Equal(last.Events, l.Events) ||
				opposite && !last.Both && twins != nil && alike(last.Events, l.Events) {
				last.Both = last.Both || opposite
				continue
			}
		}
		links = append(links, l)
	}
	g.Links = links
}

// reducer applies the series and parallel reductions, in linear time.
type reducer struct {
	*graph
	circuit *circuit.Circuit
	uses    map[int]int
	gone    []bool             // By link.
	degrees []int              // By node: its links that are not gone.
	between map[[3]int32]int32 // A link with no shared event, by its ends and kind.
	queue   []int32            // Nodes whose degree has fallen.
}

// reduce merges links until no node that is not a target has fewer than three, and no two
// that share nothing are parallel. It leaves each link at most one event of its own.
func (g *graph) reduce(c *circuit.Circuit) {
	g.index()
	r := &reducer{graph: g, circuit: c, uses: g.uses(), gone: make([]bool, len(g.Links)),
		degrees: make([]int, g.Nodes), between: make(map[[3]int32]int32, len(g.Links))}
	for v := range int32(g.Nodes) {
		r.degrees[v], r.queue = len(g.incident[v]), append(r.queue, v)
	}
	for i := range int32(len(g.Links)) {
		r.mergeParallel(i)
	}
	for ; len(r.queue) > 0; r.queue = r.queue[1:] {
		if v := r.queue[0]; v != Source && !g.isTarget[v] && r.degrees[v] > 0 && r.degrees[v] <= 2 {
			r.bypass(v)
		}
	}
	var links []Link
	for i := range g.Links {
		if !r.gone[i] {
			r.collapse(&g.Links[i])
			links = append(links, g.Links[i])
		}
	}
	g.Links = links
	g.index()
}

// collapse makes one event of those that only l has, and reports whether it has no other.
func (r *reducer) collapse(l *Link) (private bool) {
	var own, shared []formula.Lit
	for _, e := range l.Events {
		if r.uses[e.Index()] == 1 {
			own = append(own, e)
		} else {
			shared = append(shared, e)
		}
	}
	if len(own) > 1 {
		all := r.circuit.And(own)
		r.uses[all.Index()], l.Events = 1, append(shared, all)
	}
	return len(shared) == 0
}

func (r *reducer) drop(i int32) {
	l := &r.Links[i]
	r.gone[i] = true
	for _, e := range l.Events {
		r.uses[e.Index()]--
	}
	r.degrees[l.From]--
	r.degrees[l.To]--
	r.queue = append(r.queue, l.From, l.To)
}

// mergeParallel merges a link into an earlier one between the same nodes, if there is one.
func (r *reducer) mergeParallel(i int32) {
	l := &r.Links[i]
	if !r.collapse(l) {
		return
	}
	key := [3]int32{l.From, l.To, 0}
	if l.Both {
		key = [3]int32{min(l.From, l.To), max(l.From, l.To), 1}
	}
	j, found := r.between[key]
	if !found || r.gone[j] {
		r.between[key] = i
		return
	}
	other := &r.Links[j]
	if len(l.Events) == 0 || len(other.Events) == 0 {
		other.Events = nil
	} else {
		either := r.circuit.And([]formula.Lit{l.Events[0].Not(), other.Events[0].Not()}).Not()
		r.uses[either.Index()], other.Events = 1, []formula.Lit{either}
	}
	r.drop(i)
}

// bypass removes a node of one or two links, and joins its neighbours by one.
func (r *reducer) bypass(v int32) {
	links := slices.DeleteFunc(r.incident[v], func(i int32) bool { return r.gone[i] })
	r.incident[v] = nil
	for _, i := range links {
		r.drop(i)
	}
	if len(links) < 2 {
		return
	}
	a, b := r.Links[links[0]], r.Links[links[1]]
	forward, back := a.enters(v) && b.leaves(v), b.enters(v) && a.leaves(v)
	if !forward {
		a, b = b, a
	}
	l := Link{From: a.other(v), To: b.other(v), Both: forward && back, Events: union(a.Events, b.Events)}
	if l.From == l.To || !forward && !back || contradictory(l.Events) {
		return
	}
	i := int32(len(r.Links))
	r.Links, r.gone = append(r.Links, l), append(r.gone, false)
	for _, e := range l.Events {
		r.uses[e.Index()]++
	}
	for _, end := range []int32{l.From, l.To} {
		r.incident[end] = append(r.incident[end], i)
		r.degrees[end]++
	}
	r.mergeParallel(i)
}
