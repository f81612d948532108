package readonce

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/probdb/probdb/internal/lineage"
)

// foldSelfJoin solves a query whose atoms have events as if they had only numbers.
// That is right if the events are independent variables, and no answer has one in
// two of its rows, however many other answers have it. It returns nil unless the
// data shows that, and every answer is read-once.
func (s *solver) foldSelfJoin(atoms []*relation, head []Var) *relation {
	start, f := time.Now(), s.fork()
	f.fold, f.notReadOnce, f.parallel, f.graph, f.stats = true, &atomic.Bool{}, s.parallel, nil, &Stats{}
	numbers, rowOf := make([]*relation, len(atoms)), make([][]int32, len(atoms))
	for i, r := range atoms {
		numbers[i], rowOf[i] = s.asNumbers(r)
		if numbers[i] == nil {
			return nil
		}
		for j := range i {
			if s.mayShare(atoms, head, j, i, rowOf[j]) {
				return nil
			}
		}
	}
	result := f.solveAny(numbers, head)
	s.stats.since(SafePlan, start)
	if f.gaveUp() {
		return nil
	}
	return result
}

// asNumbers returns r with its events' probabilities, and the row that has each
// variable of the graph, or -1. It returns nil unless each event is a constant, or
// a variable outside any block that no other row has.
func (s *solver) asNumbers(r *relation) (numbers *relation, rowOf []int32) {
	g := s.graph
	numbers = &relation{n: r.n, vars: r.vars, cols: r.cols, events: events{p: s.arena.floats(r.n)}}
	rowOf = filled[int32](s.arena, g.NumVars(), -1)
	for i, node := range r.nodes[:r.n] {
		if i%s.ChunkRows == 0 {
			s.checkCancelled()
		}
		if node <= lineage.True {
			numbers.p[i] = float64(node)
			continue
		}
		if _, inBlock := g.BlockOf(node); inBlock || g.Kind(node) != lineage.KindVar || rowOf[g.VarIndex(node)] >= 0 {
			return nil, nil
		}
		numbers.p[i], rowOf[g.VarIndex(node)] = g.P(node), int32(i)
	}
	return numbers, rowOf
}

// mayShare reports whether an answer may have one variable in both of two atoms.
// The variable's two rows would give values to some of the head, which must agree.
// With those, each row must then join every atom whose values it determines.
func (s *solver) mayShare(atoms []*relation, head []Var, i, j int, rowOfI []int32) bool {
	rows := [2][]int32{s.arena.int32s(atoms[j].n)[:0], s.arena.int32s(atoms[j].n)[:0]}
	for row, node := range atoms[j].nodes[:atoms[j].n] {
		if node > lineage.True && rowOfI[s.graph.VarIndex(node)] >= 0 {
			rows[0], rows[1] = append(rows[0], rowOfI[s.graph.VarIndex(node)]), append(rows[1], int32(row))
		}
	}
	uses := [2]*relation{s.pickCodes(atoms[i], atoms[i].vars, rows[0]), s.pickCodes(atoms[j], atoms[j].vars, rows[1])}
	// A row is ruled out once it has a negative number here.
	verdicts := zeros[int32](s.arena, len(rows[0]))
	ruleOut := func(codes []int32) {
		for row, code := range codes {
			verdicts[row] |= code
		}
	}
	for side, use := range uses {
		known, other := &relation{n: use.n, vars: slices.Clone(use.vars), cols: slices.Clone(use.cols)}, uses[1-side]
		for _, v := range keep(head, other.has) {
			if !use.has(v) {
				known.vars, known.cols = append(known.vars, v), append(known.cols, other.col(v))
				continue
			}
			codes := use.col(v)
			for row, code := range other.col(v) {
				verdicts[row] |= -bit(code != codes[row])
			}
		}
		for _, r := range atoms {
			if use.n > 0 && subset(r.vars, known.vars) {
				ruleOut(s.find(s.group(r, r.vars), known))
			}
		}
	}
	return slices.ContainsFunc(verdicts, func(verdict int32) bool { return verdict >= 0 })
}
