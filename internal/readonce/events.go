package readonce

import "github.com/probdb/probdb/internal/lineage"

// Folded stands in place of a node for an event that is held as a number. Such
// an event is independent of every other that it is combined with.
const Folded lineage.ID = -1

// untagged is the tag of a variable that stands for a read-once part.
const untagged = -1

// events has an event for each row. With no nodes all are numbers, and with no
// p all are nodes. Both are set once a query that folds has met a hard part.
type events struct {
	p     []float64
	nodes []lineage.ID
}

type event struct {
	p    float64
	node lineage.ID
}

func (e events) at(i int) event {
	switch {
	case e.nodes == nil:
		return event{e.p[i], Folded}
	case e.p == nil:
		return event{node: e.nodes[i]}
	}
	return event{e.p[i], e.nodes[i]}
}

// node returns e as a node, making a variable of a number.
func (s *solver) node(e event) lineage.ID {
	switch {
	case e.node != Folded:
		return e.node
	case e.p == 1:
		return lineage.True
	}
	return s.graph.Var(e.p, untagged)
}

// or is the probability of either of two independent events. No term is
// negative, so a tiny result keeps its digits.
func or(p, q float64) float64 { return p + q*(1-p) }

// product returns the AND of l's and r's events for each of n pairs of rows.
// A nil list of rows means all, in order.
func (s *solver) product(l events, lRows []int32, r events, rRows []int32, n int) events {
	var out events
	if s.fold && l.p != nil && r.p != nil {
		out.p = s.arena.floats(n)
		s.spread(n, func(lo, hi int) {
			for i := lo; i < hi; i++ {
				out.p[i] = l.p[row(lRows, i)] * r.p[row(rRows, i)]
			}
		})
	}
	if l.nodes == nil && r.nodes == nil {
		return out
	}
	out.nodes = s.arena.nodes(n)
	if n > s.ChunkRows && l.at(row(lRows, 0)).node > lineage.True && r.at(row(rRows, 0)).node > lineage.True {
		// A gate for each pair, and an operand of the sum that may follow.
		s.reserve(0, n+n/4, 3*n+n/4)
	}
	s.record(n, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			a, b := l.at(row(lRows, i)), r.at(row(rRows, i))
			out.nodes[i] = Folded
			if a.node != Folded || b.node != Folded {
				out.nodes[i] = s.graph.And2(s.node(a), s.node(b))
			}
		}
	})
	return out
}

func row(rows []int32, i int) int {
	if rows == nil {
		return i
	}
	return int(rows[i])
}

// sum returns the OR of the events of each of n groups of rows. A row with a
// negative id is in no group.
func (s *solver) sum(e events, ids []int32, n int) events {
	if e.nodes != nil && e.p != nil && s.mixed {
		return s.sumMixed(e, ids, n)
	} else if e.nodes != nil {
		return s.sumNodes(e, ids, n)
	}
	sums := zeros[float64](s.arena, n+1) // By id+1.
	s.each(len(ids), func(lo, hi int) {
		p := e.p[lo:hi]
		if n == 1 {
			sums[1] = or(sums[1], sumAll(p, ids[lo:hi]))
			return
		}
		for i, id := range ids[lo:hi] {
			sums[id+1] = or(sums[id+1], p[i])
		}
	})
	return events{p: sums[1:]}
}

// sumAll ORs the rows of the only group in four lanes, since each step waits
// for the one before it.
func sumAll(p []float64, ids []int32) float64 {
	var lanes [4]float64
	for i, id := range ids {
		if id >= 0 {
			lanes[i&3] = or(lanes[i&3], p[i])
		}
	}
	return or(or(lanes[0], lanes[1]), or(lanes[2], lanes[3]))
}

// sumMixed is sum where few rows are nodes. The numbers are summed as if there were none, and
// only the groups that have a node are listed.
func (s *solver) sumMixed(e events, ids []int32, n int) events {
	numberIDs, nodes := s.arena.int32s(len(ids)), map[int32][]lineage.ID{}
	var groups []int32
	s.each(len(ids), func(lo, hi int) {
		for i := lo; i < hi; i++ {
			id := ids[i]
			numberIDs[i] = id
			if e.nodes[i] == Folded || id < 0 {
				continue
			}
			if nodes[id] == nil {
				groups = append(groups, id)
			}
			numberIDs[i], nodes[id] = -1, append(nodes[id], e.nodes[i])
		}
	})
	out := s.sum(events{p: e.p}, numberIDs, n)
	out.nodes = filled(s.arena, n, Folded)
	s.record(len(groups), func(lo, hi int) {
		for _, id := range groups[lo:hi] {
			children := nodes[id]
			if out.p[id] > 0 {
				children = append(children, s.node(event{out.p[id], Folded}))
			}
			out.nodes[id] = s.graph.Or(children...)
		}
	})
	return out
}

func (s *solver) sumNodes(e events, ids []int32, n int) events {
	out := events{nodes: s.arena.nodes(n)}
	if e.p != nil {
		out.p = s.arena.floats(n)
	}
	groups := s.listByID(ids, n)
	var children []lineage.ID
	s.record(n, func(lo, hi int) {
		for id := lo; id < hi; id++ {
			children = children[:0]
			numbers, p := false, 0.0
			for _, i := range groups.of(int32(id)) {
				if child := e.at(int(i)); child.node == Folded {
					numbers, p = true, or(p, child.p)
				} else {
					children = append(children, child.node)
				}
			}
			if e.p != nil {
				out.p[id] = p
			}
			switch {
			case !numbers:
				out.nodes[id] = s.graph.Or(children...)
			case len(children) > 0:
				out.nodes[id] = s.graph.Or(append(children, s.node(event{p, Folded}))...)
			default:
				out.nodes[id] = Folded
			}
		}
	})
	return out
}

// newEvents returns room for n events that put will fill.
func (s *solver) newEvents(n int, withNodes bool) events {
	var e events
	if s.fold {
		e.p = s.arena.floats(n)
	}
	if withNodes {
		e.nodes = filled(s.arena, n, Folded)
	}
	return e
}

// put stores src's event i as e's event to[i].
func (e events) put(src events, to []int32) {
	for i, p := range src.p {
		e.p[to[i]] = p
	}
	for i, node := range src.nodes {
		e.nodes[to[i]] = node
	}
}
