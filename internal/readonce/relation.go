package readonce

import (
	"slices"

	"github.com/probdb/probdb/internal/base/scratch"
)

// relation is rows over some variables, each with an event. Once loaded, its
// rows are distinct and its codes are not negative.
type relation struct {
	n    int
	vars []Var
	cols [][]int32
	events
}

func (r *relation) has(v Var) bool { return slices.Contains(r.vars, v) }

func (r *relation) col(v Var) []int32 { return r.cols[slices.Index(r.vars, v)] }

// slice returns a view of the rows [lo, hi).
func (r *relation) slice(lo, hi int) *relation {
	out := &relation{n: hi - lo, vars: r.vars, cols: make([][]int32, len(r.cols))}
	for i, col := range r.cols {
		out.cols[i] = col[lo:hi]
	}
	if r.p != nil {
		out.p = r.p[lo:hi]
	}
	if r.nodes != nil {
		out.nodes = r.nodes[lo:hi]
	}
	return out
}

// concat copies the rows of rels into one relation, where they may repeat.
func (s *solver) concat(vars []Var, rels ...*relation) *relation {
	out := &relation{vars: vars}
	for _, r := range rels {
		out.n += r.n
	}
	out.events = s.newEvents(out.n, slices.ContainsFunc(rels, func(r *relation) bool { return r.nodes != nil }))
	for range vars {
		out.cols = append(out.cols, s.arena.int32s(out.n))
	}
	at := 0
	for _, r := range rels {
		part := out.slice(at, out.n)
		for i, v := range vars {
			copy(part.cols[i], r.col(v))
		}
		copy(part.p, r.p)
		copy(part.nodes, r.nodes)
		at += r.n
	}
	return out
}

// pick returns some columns of some rows, with their events. Nil means all rows.
func (s *solver) pick(r *relation, vars []Var, rows []int32) *relation {
	out := s.pickCodes(r, vars, rows)
	out.events = events{gather(s, r.p, rows), gather(s, r.nodes, rows)}
	return out
}

func (s *solver) pickCodes(r *relation, vars []Var, rows []int32) *relation {
	out := &relation{n: r.n, vars: vars, cols: make([][]int32, len(vars))}
	if rows != nil {
		out.n = len(rows)
	}
	for i, v := range vars {
		out.cols[i] = gather(s, r.col(v), rows)
	}
	return out
}

// gather returns src's values in the given rows. Nil means all rows.
func gather[T scratch.Flat](s *solver, src []T, rows []int32) []T {
	if rows == nil || src == nil {
		return src
	}
	dst := alloc[T](s.arena, len(rows))
	s.spread(len(rows), func(lo, hi int) {
		dst := dst[lo:hi]
		for i, row := range rows[lo:hi] {
			dst[i] = src[row]
		}
	})
	return dst
}

// sequence returns 0, 1, ..., n-1.
func (s *solver) sequence(n int) []int32 {
	rows := s.arena.int32s(n)
	for i := range rows {
		rows[i] = int32(i)
	}
	return rows
}

// project merges the rows that agree on vars into one +-node each.
func (s *solver) project(r *relation, vars []Var) *relation {
	g := s.group(r, vars)
	if len(g.first) == r.n {
		return s.pick(r, vars, nil)
	}
	out := s.pickCodes(r, vars, g.first)
	out.events = s.sum(r.events, g.ids, out.n)
	return out
}

// lists holds the positions of each id in an array of ids, in order.
type lists struct{ starts, items []int32 }

func (l lists) of(id int32) []int32 { return l.items[l.starts[id]:l.starts[id+1]] }

// listByID is a counting sort of the positions in ids, which are below n.
// Those of the id -1 come first, and are in no list.
func (s *solver) listByID(ids []int32, n int) lists {
	// Counts sit two places up, so that filling moves each start into place.
	starts := zeros[int32](s.arena, n+2)
	s.each(len(ids), func(lo, hi int) {
		for _, id := range ids[lo:hi] {
			starts[id+2]++
		}
	})
	for i := 2; i < len(starts); i++ {
		starts[i] += starts[i-1]
	}
	items := s.arena.int32s(len(ids))
	s.each(len(ids), func(lo, hi int) {
		for i, id := range ids[lo:hi] {
			items[starts[id+1]] = int32(lo + i)
			starts[id+1]++
		}
	})
	return lists{starts[:n+1], items}
}

func keep(vars []Var, want func(Var) bool) []Var {
	return slices.DeleteFunc(slices.Clone(vars), func(v Var) bool { return !want(v) })
}

func without(vars, drop []Var) []Var {
	return keep(vars, func(v Var) bool { return !slices.Contains(drop, v) })
}

func subset(a, b []Var) bool {
	return !slices.ContainsFunc(a, func(v Var) bool { return !slices.Contains(b, v) })
}

func anyHas(rels []*relation, v Var) bool {
	return slices.ContainsFunc(rels, func(r *relation) bool { return r.has(v) })
}

// needed returns those of vars that the head or one of others has.
func needed(vars, head []Var, others []*relation) []Var {
	return keep(vars, func(v Var) bool { return slices.Contains(head, v) || anyHas(others, v) })
}

// except returns rels without the given ones.
func except(rels []*relation, drop ...*relation) []*relation {
	return slices.DeleteFunc(slices.Clone(rels), func(r *relation) bool { return slices.Contains(drop, r) })
}
