package readonce

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/par"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/base/tuning"
	"github.com/probdb/probdb/internal/lineage"
)

// solver is the state of one goroutine's work on a query.
type solver struct {
	*tuning.ReadOnce
	ctx     context.Context
	memory  *mem.Account
	arena   *arena
	graph   *lineage.Graph
	stats   *Stats
	domains []int
	fold    bool
	// notReadOnce is there during an attempt to fold that must record nothing. A part with no
	// read-once form sets it, after which results are meaningless and work is skipped.
	notReadOnce *atomic.Bool
	// mixed says that the query folds, but that some rows are nodes of the graph from the start.
	mixed    bool
	parallel bool // Whether it may start goroutines.
}

// solve returns the join of rels projected on head.
func (s *solver) solve(rels []*relation, head []Var) *relation {
	rels = s.simplify(rels, head)
	if len(rels) == 1 {
		return rels[0]
	}
	if slices.ContainsFunc(rels, func(r *relation) bool { return r.n == 0 }) {
		return &relation{vars: head, cols: make([][]int32, len(head))}
	}
	// Row decomposition would turn a cross product into an OR, so the connected
	// components of the table-adjacency graph are solved apart and ANDed.
	var factors []*relation
	for _, group := range connected(rels, head) {
		groupHead := keep(head, func(v Var) bool { return anyHas(group, v) })
		switch {
		case len(group) == 1:
			factors = append(factors, group[0])
		case slices.ContainsFunc(group, func(r *relation) bool { return !subset(groupHead, r.vars) }):
			factors = append(factors, s.expand(group, groupHead))
		default:
			factors = append(factors, s.decompose(group, groupHead))
		}
	}
	return s.simplify(factors, head)[0]
}

// connected groups the relations that are linked by variables outside head.
func connected(rels []*relation, head []Var) [][]*relation {
	var groups [][]*relation
	for left := slices.Clone(rels); len(left) > 0; {
		group := []*relation{left[0]}
		left = left[1:]
		for i := 0; i < len(group); i++ {
			free := without(group[i].vars, head)
			left = slices.DeleteFunc(left, func(r *relation) bool {
				linked := slices.ContainsFunc(free, r.has)
				if linked {
					group = append(group, r)
				}
				return linked
			})
		}
		groups = append(groups, group)
	}
	return groups
}

// onlyNumbers reports whether the query's rows are all numbers, so that parts of it can be
// solved apart, each with a graph of its own.
func (s *solver) onlyNumbers() bool { return s.fold && !s.mixed }

func (s *solver) gaveUp() bool { return s.notReadOnce != nil && s.notReadOnce.Load() }

func (s *solver) newVar(domain int) Var {
	s.domains = append(s.domains, domain)
	return Var(len(s.domains) - 1)
}

// fork returns a solver for one task of a parallel loop.
func (s *solver) fork() *solver {
	c := *s
	c.domains, c.parallel = slices.Clone(s.domains), false
	return &c
}

// apart returns a solver with an arena of its own, which the caller releases,
// and where the query folds with a graph of its own, which the caller adopts.
func (s *solver) apart() *solver {
	b := s.fork()
	b.arena = newArena(s.memory)
	if s.onlyNumbers() {
		b.graph = lineage.New()
	}
	return b
}

// tasks runs n tasks, on all cores if wide is set. Tasks that run in parallel
// must not write to the solver's graph.
func (s *solver) tasks(n int, wide bool, task func(s *solver, i int)) {
	if !wide || !s.parallel || s.mixed || n < 2 {
		for i := range n {
			task(s, i)
		}
		return
	}
	check(par.For(s.ctx, n, func(_, i int) (err error) {
		defer catch(&err)
		task(s.fork(), i)
		return nil
	}))
}

// spread covers [0, n) with calls of body, in any order and on any core.
func (s *solver) spread(n int, body func(lo, hi int)) {
	if !s.parallel || n < s.ParallelRows {
		s.each(n, body)
		return
	}
	check(par.For(s.ctx, (n+s.ChunkRows-1)/s.ChunkRows, func(_, i int) error {
		body(i*s.ChunkRows, min(n, (i+1)*s.ChunkRows))
		return nil
	}))
}

// each covers [0, n) with calls of body, in order.
func (s *solver) each(n int, body func(lo, hi int)) {
	for lo := 0; lo < n; lo += s.ChunkRows {
		s.checkCancelled()
		body(lo, min(n, lo+s.ChunkRows))
	}
}

// record is each for a loop that adds to the graph, whose growth it charges.
func (s *solver) record(n int, body func(lo, hi int)) {
	s.each(n, func(lo, hi int) {
		before := s.graph.Bytes()
		body(lo, hi)
		s.charge(s.graph.Bytes() - before)
	})
}

// reserve makes room in the graph, which would otherwise double many times.
func (s *solver) reserve(vars, gates, children int) {
	s.charge(lineage.BytesFor(vars, gates, children))
	s.graph.Reserve(vars, gates, children)
}

func (s *solver) checkCancelled() { check(pgerr.Interrupted(s.ctx)) }

func (s *solver) charge(bytes int64) { check(s.memory.Grow(bytes)) }

// abort carries cancellation or a lack of memory up to Solve. Nearly every line
// of this package allocates or loops, and none can go on after either.
type abort struct{ err error }

func check(err error) {
	if err != nil {
		panic(abort{err})
	}
}

func catch(err *error) {
	switch r := recover().(type) {
	case nil:
	case abort:
		*err = r.err
	default:
		panic(r)
	}
}
