package readonce

import (
	"slices"
	"time"

	"github.com/probdb/probdb/internal/lineage"
)

// load gives each atom distinct rows over the variables that matter.
func (s *solver) load(atoms []*relation, head []Var) []*relation {
	defer s.stats.since(SafePlan, time.Now())
	// An atom with many rows to a key is first merged in pieces, on all cores.
	const pieces = 4
	type piece struct {
		atom int
		vars []Var
		rows *relation
	}
	var all []piece
	rows := 0
	for i, r := range atoms {
		n, vars := 1, keep(r.vars, func(v Var) bool {
			return slices.Contains(head, v) || anyHas(except(atoms, r), v) || slices.ContainsFunc(r.col(v), negative)
		})
		if s.onlyNumbers() && r.n >= s.ParallelRows &&
			!slices.ContainsFunc(r.vars, func(v Var) bool { return s.domains[v]*s.RowsPerKey > r.n }) {
			n = pieces
		}
		for k := range n {
			all = append(all, piece{i, vars, r.slice(r.n*k/n, r.n*(k+1)/n)})
		}
		rows += r.n
	}
	s.tasks(len(all), s.fold && rows >= s.ParallelRows, func(s *solver, i int) {
		all[i].rows = s.distinct(all[i].rows, all[i].vars)
	})
	loaded := make([]*relation, len(atoms))
	for _, p := range all {
		if before := loaded[p.atom]; before != nil {
			p.rows = s.distinct(s.concat(before.vars, before, p.rows), before.vars)
		}
		loaded[p.atom] = p.rows
	}
	return loaded
}

// distinct is project for stored rows, which are impossible if they are at 0. The
// sums by code then show which codes occur, so one dense variable needs no grouping.
func (s *solver) distinct(r *relation, vars []Var) *relation {
	if r.nodes != nil || !s.fold || len(vars) != 1 || s.domains[vars[0]] > 4*r.n {
		return s.project(s.withoutImpossible(r), vars)
	}
	sums := s.sum(r.events, r.col(vars[0]), s.domains[vars[0]]).p
	codes, n := s.arena.int32s(len(sums)), 0
	for code, p := range sums {
		codes[n], sums[n] = int32(code), p
		n += int(bit(p > 0))
	}
	return &relation{n: n, vars: vars, cols: [][]int32{codes[:n]}, events: events{p: sums[:n]}}
}

func negative(code int32) bool { return code < 0 }

func (s *solver) withoutImpossible(r *relation) *relation {
	if !slices.Contains(r.p, 0) && !slices.Contains(r.nodes, lineage.False) {
		return r
	}
	rows := s.arena.int32s(r.n)[:0]
	for i := range r.n {
		if s.fold && r.p[i] != 0 || !s.fold && r.nodes[i] != lineage.False {
			rows = append(rows, int32(i))
		}
	}
	return s.pick(r, r.vars, rows)
}
