package network

import (
	"errors"
	"slices"

	"github.com/probdb/probdb/internal/infer/bound"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/xfloat"
)

// Enclose bounds the probability that all targets are reached, in a network that is too wide
// to sweep. It sweeps regions of about so many nodes instead, whose frontiers are narrow. The
// bounds close in as the regions grow, and meet once one region is the whole network.
//
// The lower bound goes from region to region, each of which must be reached from those before
// it. The upper bound takes all that lies outside a region to be reached. Both multiply over
// regions, which is right because reachability has the same distribution whether the two
// directions of a link fail together or apart (McDiarmid 1981), and because an event that
// regions share correlates them positively (Harris 1960).
func (s *Solver) Enclose(n Network, targets []int32, size int) (bound.Range, error) {
	g, err := s.prepare(n, targets)
	if err != nil {
		return bound.Unknown(), err
	}
	if slices.ContainsFunc(targets, g.isCutOff) {
		return bound.Point(xfloat.Certain().Not()), nil
	}
	e := &encloser{Solver: s, graph: g, size: size, inside: make([]int32, g.Nodes)}
	shared, bothSigns := g.sharing()
	r := bound.Unknown()
	if !bothSigns {
		r.Lo, err = e.lower()
	}
	if err == nil {
		r.Hi, err = e.upper(shared)
	}
	return r, err
}

// sharing reports whether some links share an event, and whether some have it with both signs.
func (g *graph) sharing() (shared, bothSigns bool) {
	seen := map[formula.Lit]bool{}
	for _, l := range g.Links {
		for _, e := range l.Events {
			shared, bothSigns = shared || seen[e] || seen[e.Not()], bothSigns || seen[e.Not()]
			seen[e] = true
		}
	}
	return shared, bothSigns
}

type encloser struct {
	*Solver
	*graph
	size   int
	inside []int32 // By node: its number in the region in hand, or 0.
}

// grow returns up to size nodes that are allowed, in order of their distance from the seeds.
func (e *encloser) grow(seeds []int32, size int, allowed func(v int32) bool) (region []int32) {
	seen := map[int32]bool{}
	for queue := slices.Clone(seeds); len(queue) > 0 && len(region) < size; queue = queue[1:] {
		v := queue[0]
		if seen[v] || !allowed(v) {
			continue
		}
		seen[v], region = true, append(region, v)
		for _, i := range e.incident[v] {
			queue = append(queue, e.Links[i].other(v))
		}
	}
	return region
}

// solve returns the probability that some nodes of a region are all reached, given that the
// nodes outside it that are sources are, and without the other nodes outside it.
func (e *encloser) solve(region []int32, isTarget, isSource func(v int32) bool) (xfloat.Pair, error) {
	n, targets := Network{Nodes: 1 + len(region)}, []int32(nil)
	for i, v := range region {
		e.inside[v] = int32(i + 1)
		if isTarget(v) {
			targets = append(targets, e.inside[v])
		}
	}
	for _, v := range region {
		for _, i := range e.incident[v] {
			l := &e.Links[i]
			if w := l.other(v); l.enters(v) && (e.inside[w] != 0 || isSource(w)) {
				n.Links = append(n.Links, Link{From: e.inside[w], To: e.inside[v], Events: l.Events})
			}
		}
	}
	for _, v := range region {
		e.inside[v] = 0
	}
	return e.value(n, targets)
}

func (e *encloser) value(n Network, targets []int32) (xfloat.Pair, error) {
	defer e.Circuit.Truncate(e.Circuit.Mark())
	slot, err := e.All(n, targets)
	if err == nil {
		err = e.Circuit.Evaluate(e.Meter)
	}
	if err != nil {
		return xfloat.Pair{}, err
	}
	return slot.In(e.Circuit.Values()), nil
}

// distances returns each node's number of links from the nearest start, along the links or
// against them, and the nodes in that order.
func (e *encloser) distances(starts []int32, follows func(*Link, int32) bool) (distance, order []int32) {
	distance, order = slices.Repeat([]int32{-1}, e.Nodes), slices.Clone(starts)
	for _, v := range starts {
		distance[v] = 0
	}
	for at := 0; at < len(order); at++ {
		v := order[at]
		for _, i := range e.incident[v] {
			if w := e.Links[i].other(v); follows(&e.Links[i], v) && distance[w] < 0 {
				distance[w], order = distance[v]+1, append(order, w)
			}
		}
	}
	return distance, order
}

// lower reaches the targets one after another, the nearest first. A region is a shortest path
// from what is reached to the next target, with the nodes around it.
func (e *encloser) lower() (xfloat.Pair, error) {
	distance, order := e.distances([]int32{Source}, (*Link).leaves)
	reached := make([]bool, e.Nodes)
	reached[Source] = true
	all := xfloat.Certain()
	for _, target := range order {
		if !e.isTarget[target] || reached[target] {
			continue
		}
		path := e.pathTo(target, distance, reached)
		size := e.size
		if len(path) > 1 {
			size = len(path) * max(1, isqrt(e.size)-1) // A strip about as wide as a region.
		}
		// The ends of the path are where it is most easily cut, so they get the most room.
		isFree := func(v int32) bool { return !reached[v] }
		ends := e.grow([]int32{target, path[len(path)-1]}, e.size, isFree)
		region := slices.Concat(ends, e.grow(path, size, isFree))
		slices.Sort(region)
		region = slices.Compact(region)
		// A target at the edge of the region waits for one that surrounds it.
		var counted []int32
		for _, v := range region {
			if e.isTarget[v] && (v == target || e.surrounded(v, region, reached)) {
				counted = append(counted, v)
			}
		}
		p, err := e.solve(region, func(v int32) bool { return slices.Contains(counted, v) },
			func(v int32) bool { return reached[v] })
		if err != nil {
			return xfloat.Certain().Not(), unlessTooWide(err)
		}
		all = all.And(p)
		for _, v := range counted {
			reached[v] = true
		}
	}
	return all, nil
}

// surrounded reports whether all of v's neighbours are reached or in a sorted region.
func (e *encloser) surrounded(v int32, region []int32, reached []bool) bool {
	return !slices.ContainsFunc(e.incident[v], func(i int32) bool {
		w := e.Links[i].other(v)
		_, inside := slices.BinarySearch(region, w)
		return !inside && !reached[w]
	})
}

// pathTo returns a shortest path from a target back to a node next to one that is reached.
func (e *encloser) pathTo(target int32, distance []int32, reached []bool) []int32 {
	path := []int32{target}
	for v := target; ; {
		// Of the ways back, the one with the most links keeps away from the network's edge.
		best := int32(-1)
		for _, i := range e.incident[v] {
			w := e.Links[i].other(v)
			switch {
			case !e.Links[i].enters(v):
			case reached[w]:
				return path
			case distance[w] == distance[v]-1 && (best < 0 || e.prefers(w, best, len(path))):
				best = w
			}
		}
		v, path = best, append(path, best)
	}
}

// prefers chooses between two ways back. It breaks ties one way and the other in turn, so
// that a path through a grid does not drift to one side.
func (e *encloser) prefers(a, b int32, turn int) bool {
	if len(e.incident[a]) != len(e.incident[b]) {
		return len(e.incident[a]) > len(e.incident[b])
	}
	return (a < b) == (turn%2 == 0)
}

// upper covers the targets with disjoint regions, and adds the one around the source from
// which some link must lead out. If regions share events it takes the least, not the product.
func (e *encloser) upper(shared bool) (xfloat.Pair, error) {
	all, used := xfloat.Certain(), make([]bool, e.Nodes)
	include := func(p xfloat.Pair) {
		if !shared {
			all = all.And(p)
		} else if p.Less(all) {
			all = p
		}
	}
	used[Source] = true
	isFree := func(v int32) bool { return !used[v] }
	_, order := e.distances([]int32{Source}, (*Link).leaves)
	for _, target := range order {
		if !e.isTarget[target] || used[target] {
			continue
		}
		region := e.grow([]int32{target}, e.size, isFree)
		p, err := e.solve(region, func(v int32) bool { return e.isTarget[v] }, func(int32) bool { return true })
		if err != nil {
			return all, unlessTooWide(err)
		}
		include(p)
		for _, v := range region {
			used[v] = true
		}
	}
	p, err := e.escape(used)
	if err == nil {
		include(p)
	}
	return all, unlessTooWide(err)
}

// escape returns the probability of a way out of the region around the source. It takes only
// nodes that lead to none of the used ones, so that it has no link of the other regions.
func (e *encloser) escape(used []bool) (xfloat.Pair, error) {
	leadsToUsed := func(v int32) bool {
		return slices.ContainsFunc(e.incident[v], func(i int32) bool {
			w := e.Links[i].other(v)
			return w != Source && used[w]
		})
	}
	isFree := func(v int32) bool { return (v == Source || !used[v]) && !leadsToUsed(v) }
	region := e.grow([]int32{Source}, e.size, isFree)
	if len(region) == 0 {
		return xfloat.Certain(), nil
	}
	outside, numbers := int32(len(region)), map[int32]int32{}
	for i, v := range region {
		numbers[v] = int32(i)
	}
	n := Network{Nodes: len(region) + 1}
	for _, v := range region {
		for _, i := range e.incident[v] {
			l := &e.Links[i]
			to, inside := numbers[l.other(v)]
			if !inside {
				to = outside
			}
			if l.leaves(v) {
				n.Links = append(n.Links, Link{From: numbers[v], To: to, Events: l.Events})
			}
		}
	}
	return e.value(n, []int32{outside})
}

func unlessTooWide(err error) error {
	if errors.Is(err, budget.ErrTooLarge) {
		return nil
	}
	return err
}

func isqrt(n int) (root int) {
	for (root+1)*(root+1) <= n {
		root++
	}
	return root
}
