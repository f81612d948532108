package reason

import (
	"container/heap"
	"fmt"
	"math"
	"slices"

	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
)

// Arc leads from one node to another where all its literals hold.
type Arc struct {
	From, To int32
	Literals []formula.Lit
}

// Paths lists the minimal sets of literals that lead from node 0 to a target, from the cheapest
// up. It is Yen's algorithm for the shortest simple paths (1971): each path that is found costs
// one search for each of its arcs, however many paths the network has.
type Paths struct {
	m       *budget.Meter
	arcs    []Arc
	costs   []float64 // By arc.
	leaving [][]int32 // By node.
	target  int32
	last    *path
	waiting paths
	seen    map[string]bool
}

// path is the cheapest of the paths that begin with its first arcs, up to fixed, and do not go on
// by a barred arc.
type path struct {
	arcs, barred []int32
	fixed        int
	cost         float64
}

type paths []*path

func (h paths) Len() int           { return len(h) }
func (h paths) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h paths) Less(i, j int) bool { return h[i].cost < h[j].cost }
func (h *paths) Push(x any)        { *h = append(*h, x.(*path)) }

func (h *paths) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}

// NewPaths returns nil if a simple path could have a slot twice, or if a slot has both signs. A
// path's cost is then not the sum of its arcs'.
func NewPaths(m *budget.Meter, nodes int, arcs []Arc, target int32, costs Costs) (*Paths, error) {
	if !addsUp(arcs) {
		return nil, nil
	}
	p := &Paths{m: m, arcs: arcs, costs: make([]float64, len(arcs)), leaving: make([][]int32, nodes), target: target,
		seen: map[string]bool{}}
	for i, arc := range arcs {
		for _, l := range arc.Literals {
			p.costs[i] += costs[l]
		}
		p.leaving[arc.From] = append(p.leaving[arc.From], int32(i))
	}
	if err := m.Hold(100*len(arcs) + 64*nodes); err != nil {
		return nil, err
	}
	return p, p.offer(nil, nil)
}

// addsUp reports whether all the arcs with one slot have it with one sign, and enter one node, or
// leave one, or join the same two.
func addsUp(arcs []Arc) bool {
	type uses struct {
		first                Arc
		literal              formula.Lit
		into, outOf, between bool
	}
	bySlot := map[int]uses{}
	for _, arc := range arcs {
		for _, l := range arc.Literals {
			u, seen := bySlot[l.Index()]
			if !seen {
				u = uses{arc, l, true, true, true}
			}
			same := arc.From == u.first.From && arc.To == u.first.To
			u.into, u.outOf = u.into && arc.To == u.first.To, u.outOf && arc.From == u.first.From
			u.between = u.between && (same || arc.From == u.first.To && arc.To == u.first.From)
			if l != u.literal || !u.into && !u.outOf && !u.between {
				return false
			}
			bySlot[l.Index()] = u
		}
	}
	return true
}

// Next returns the next set, unless there is none.
func (p *Paths) Next() (lits []formula.Lit, ok bool, err error) {
	for {
		if err := p.branch(); err != nil || len(p.waiting) == 0 {
			return nil, false, err
		}
		p.last, lits = heap.Pop(&p.waiting).(*path), nil
		for _, i := range p.last.arcs {
			lits = append(lits, p.arcs[i].Literals...)
		}
		slices.Sort(lits)
		key := fmt.Sprint(lits)
		if !p.seen[key] && p.isMinimal(lits) {
			p.seen[key] = true
			return lits, true, nil
		}
	}
}

// branch offers, for each arc of the last path, the cheapest path that first differs from it there.
func (p *Paths) branch() error {
	last := p.last
	p.last = nil
	for i := 0; last != nil && last.fixed+i < len(last.arcs); i++ {
		at := last.fixed + i
		barred := []int32{last.arcs[at]}
		if i == 0 {
			barred = append(barred, last.barred...)
		}
		if err := p.offer(last.arcs[:at], barred); err != nil {
			return err
		}
	}
	return nil
}

// offer completes some first arcs by Dijkstra's algorithm, if that can be done.
func (p *Paths) offer(first, barred []int32) error {
	if err := p.m.Spend(60 * (len(p.arcs) + len(p.leaving))); err != nil {
		return err
	}
	distance, via := slices.Repeat([]float64{math.Inf(1)}, len(p.leaving)), make([]int32, len(p.leaving))
	start, cost := int32(0), 0.0
	for _, i := range first {
		distance[start], start, cost = -1, p.arcs[i].To, cost+p.costs[i]
	}
	distance[start] = cost
	for queue := (cubes{{cost: cost, i: start}}); len(queue) > 0 && queue[0].i != p.target; {
		at := heap.Pop(&queue).(cube)
		if at.cost > distance[at.i] {
			continue
		}
		for _, i := range p.leaving[at.i] {
			if to := p.arcs[i].To; at.cost+p.costs[i] < distance[to] && !slices.Contains(barred, i) {
				distance[to], via[to] = at.cost+p.costs[i], i
				heap.Push(&queue, cube{cost: distance[to], i: to})
			}
		}
	}
	if math.IsInf(distance[p.target], 1) {
		return nil
	}
	var rest []int32
	for v := p.target; v != start; v = p.arcs[via[v]].From {
		rest = append(rest, via[v])
	}
	slices.Reverse(rest)
	heap.Push(&p.waiting, &path{slices.Concat(first, rest), barred, len(first), distance[p.target]})
	return p.m.Hold(100 + 4*(len(first)+len(rest)+len(barred)))
}

// isMinimal reports whether the target is cut off without any one of some sorted literals.
func (p *Paths) isMinimal(lits []formula.Lit) bool {
	return !slices.ContainsFunc(lits, func(without formula.Lit) bool {
		fails := func(l formula.Lit) bool {
			_, has := slices.BinarySearch(lits, l)
			return !has || l == without
		}
		reached := map[int32]bool{0: true}
		for queue := []int32{0}; len(queue) > 0; queue = queue[1:] {
			for _, i := range p.leaving[queue[0]] {
				if arc := p.arcs[i]; !reached[arc.To] && !slices.ContainsFunc(arc.Literals, fails) {
					reached[arc.To], queue = true, append(queue, arc.To)
				}
			}
		}
		return reached[p.target]
	})
}
