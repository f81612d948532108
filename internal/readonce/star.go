package readonce

import (
	"math"
	"math/bits"
	"slices"
	"time"
)

// Each row of a star's centre gets a mark, which says what it has in common with the
// other rows. Bit i is set if another centre row joins the same row of point i. Two
// marks are special: a tangled row needs the general method, and a dropped one joins
// nothing.
const (
	maxPoints       = 30
	tangled   int32 = 1 << maxPoints
	dropped   int32 = math.MinInt32 // Any negative mark.
)

// star is a query in which one atom, the centre, has every variable, as a fact
// table does among its dimensions. Each of its rows is then one witness.
type star struct {
	centre *relation
	points []*point
	onHead []*relation // The atoms that have only variables of the head.
}

// point is an atom with one variable, which no other point has.
type point struct {
	*relation
	byCode []float64 // The OR of each value's rows, or 0 where it has none.
	shared bitset    // The values that several centre rows have.
}

// starOf returns a large query that folds as a star with several points, or nil.
func (s *solver) starOf(atoms []*relation, head []Var) *star {
	st := &star{centre: slices.MaxFunc(atoms, func(a, b *relation) int { return len(a.vars) - len(b.vars) })}
	if !s.onlyNumbers() || st.centre.n < s.BatchRows {
		return nil
	}
	var vars []Var
	for _, r := range except(atoms, st.centre) {
		switch {
		case !subset(r.vars, st.centre.vars):
			return nil
		case subset(r.vars, head):
			st.onHead = append(st.onHead, r)
		case len(r.vars) > 1 || subset(r.vars, vars):
			return nil
		default:
			st.points, vars = append(st.points, &point{relation: r}), append(vars, r.vars[0])
		}
	}
	// With many rows to every key, merging them first leaves little to do.
	fewRowsToAKey := func(v Var) bool { return s.domains[v] >= st.centre.n/8 }
	if len(vars) < 2 || len(vars) > maxPoints || !slices.ContainsFunc(vars, fewRowsToAKey) {
		return nil
	}
	return st
}

// solveStar runs a safe plan on the witnesses for which one is right, and the
// general method on the others. A witness offends only if it shares rows of two
// points, or shares a row with one that does. Any other belongs to a component
// that has a single shared row, by which it is read-once. The idea is that of
// Jha, Olteanu and Suciu, "Bridging the Gap Between Intensional and Extensional
// Query Evaluation in Probabilistic Databases" (EDBT 2010).
func (s *solver) solveStar(st *star, head []Var) *relation {
	start := time.Now()
	s.tasks(len(st.points), true, func(s *solver, i int) {
		pt := st.points[i]
		v := pt.vars[0]
		pt.byCode, pt.shared = s.sum(pt.events, pt.col(v), s.domains[v]+1).p, s.repeated(st.centre.col(v), s.domains[v])
	})
	witnesses, marks := s.absorb(st)
	offends := s.markTangled(st, marks)
	results := make([]*relation, len(st.points)+1)
	s.tasks(len(results), true, func(s *solver, i int) {
		if i == len(st.points) {
			results[i] = s.project(s.pick(witnesses, head, s.marked(marks, 0)), head)
			return
		}
		pt := st.points[i]
		vars := slices.Concat(pt.vars, head)
		merge := s.project
		if len(head) == 0 { // No answer is lost with the witnesses that have underflowed.
			merge = s.distinct
		}
		r := merge(s.pick(witnesses, vars, s.marked(marks, 1<<i)), vars)
		r.events = s.product(r.events, nil, events{p: pt.byCode}, r.cols[0], r.n)
		results[i] = s.project(r, head)
	})
	s.stats.since(SafePlan, start)
	if offends {
		results = append(results, s.solveAtoms(s.atomsOf(st, s.marked(marks, tangled)), head))
	}
	return s.solve(append(s.load(st.onHead, head), s.project(s.concat(head, results...), head)), head)
}

// absorb returns the centre, with each row's probability multiplied by those of
// the rows that only it joins, and each row's mark.
func (s *solver) absorb(st *star) (witnesses *relation, marks []int32) {
	centre := st.centre
	witnesses = &relation{n: centre.n, vars: centre.vars, cols: centre.cols, events: s.newEvents(centre.n, false)}
	marks = s.arena.int32s(centre.n)
	s.spread(centre.n, func(lo, hi int) {
		ps, marks := witnesses.p[lo:hi], marks[lo:hi]
		for i, p := range centre.p[lo:hi] {
			ps[i], marks[i] = p, dropped&-bit(p == 0)
		}
		for _, col := range centre.cols {
			for i, code := range col[lo:hi] {
				marks[i] |= dropped & code
			}
		}
		for k, pt := range st.points {
			pt.absorb(1<<k, centre.col(pt.vars[0])[lo:hi], ps, marks)
		}
	})
	return witnesses, marks
}

// absorb fetches a block of probabilities in a loop of its own, so that the
// cache misses overlap, and then computes without a branch.
func (pt *point) absorb(mark int32, codes []int32, ps []float64, marks []int32) {
	var fetched [256]float64
	byCode, shared, truth := pt.byCode, pt.shared, [2]float64{0, 1}
	for codes := range slices.Chunk(codes, len(fetched)) {
		for i, code := range codes {
			fetched[uint8(i)] = byCode[max(code, 0)]
		}
		for i, code := range codes {
			p, isShared := fetched[uint8(i)], shared.bit(max(code, 0))
			ps[i] *= p*truth[^isShared&1] + truth[isShared&1]
			marks[i] |= mark&-isShared | dropped&-bit(p == 0)
		}
		ps, marks = ps[len(codes):], marks[len(codes):]
	}
}

// markTangled marks the witnesses that offend, and reports whether any does.
func (s *solver) markTangled(st *star, marks []int32) bool {
	several := func(mark int32) bool { return mark&(mark-1) != 0 && mark > 0 }
	if !slices.ContainsFunc(marks, several) {
		return false
	}
	cols, knots := make([][]int32, len(st.points)), make([]bitset, len(st.points))
	for k, pt := range st.points {
		cols[k], knots[k] = st.centre.col(pt.vars[0]), s.newBitset(s.domains[pt.vars[0]])
	}
	s.each(len(marks), func(lo, hi int) {
		for i := lo; i < hi; i++ {
			if several(marks[i]) {
				for k, col := range cols {
					knots[k].add(col[i])
				}
			}
		}
	})
	s.spread(len(marks), func(lo, hi int) {
		for i := lo; i < hi; i++ {
			if k := bits.TrailingZeros32(uint32(marks[i])); marks[i] > 0 && knots[k].bit(cols[k][i]) != 0 {
				marks[i] = tangled
			}
		}
	})
	return true
}

// marked returns the rows that have a mark.
func (s *solver) marked(marks []int32, mark int32) []int32 {
	rows, n := s.arena.int32s(len(marks)), int32(0)
	s.each(len(marks), func(lo, hi int) {
		next := n
		for i, m := range marks[lo:hi] {
			rows[next] = int32(lo + i)
			next += bit(m == mark)
		}
		n = next
	})
	return rows[:n]
}

// atomsOf returns some rows of the centre, and the rows of the points that they join.
func (s *solver) atomsOf(st *star, rows []int32) []*relation {
	atoms := []*relation{s.pick(st.centre, st.centre.vars, rows)}
	for _, pt := range st.points {
		r := s.pickCodes(atoms[0], pt.vars, s.group(atoms[0], pt.vars).first)
		r.p = gather(s, pt.byCode, r.cols[0])
		atoms = append(atoms, r)
	}
	return atoms
}
