package readonce

import (
	"slices"
	"time"
)

// layer is one join and projection of the provenance DAG. Pair i is the ·-node
// of a left and a right row, and a child of the +-node that is a result row.
// A nil list of rows means that pair i has row i.
type layer struct {
	left, right, result *relation // The result has no events yet.
	pairs               int
	leftRows, rightRows []int32
	resultRows          []int32
}

// join joins two relations and projects on the variables that are still needed.
func (s *solver) join(a, b *relation, head []Var, others []*relation) *layer {
	if !subset(b.vars, a.vars) && (subset(a.vars, b.vars) || a.n < b.n) {
		a, b = b, a
	}
	l := &layer{left: a, right: b}
	all := slices.Concat(a.vars, without(b.vars, a.vars))
	vars := needed(all, head, others)
	leftVars, rightVars := keep(vars, a.has), without(vars, a.vars)
	result := func(leftRows, rightRows []int32, n int) *relation {
		return &relation{
			n:    n,
			vars: vars,
			cols: slices.Concat(s.pickCodes(a, leftVars, leftRows).cols, s.pickCodes(b, rightVars, rightRows).cols),
		}
	}
	projects := len(vars) < len(all)
	if runOf := s.match(l, leftVars, projects); runOf != nil {
		first := s.mergeRuns(l, runOf, s.group(b, rightVars))
		l.result = result(gather(s, l.leftRows, first), gather(s, l.rightRows, first), len(first))
		return l
	}
	l.result = result(l.leftRows, l.rightRows, l.pairs)
	if projects {
		if g := s.group(l.result, vars); len(g.first) < l.pairs {
			l.result, l.resultRows = s.pickCodes(l.result, vars, g.first), g.ids
		}
	}
	return l
}

// match lists the pairs of rows that agree on the shared variables. If they are many
// and will be merged, it lists them in runs that agree on some variables of the left,
// and returns the run of each left row.
func (s *solver) match(l *layer, runVars []Var, merged bool) (runOf []int32) {
	buckets := s.group(l.right, keep(l.right.vars, l.left.has))
	found := s.find(buckets, l.left)
	if len(buckets.first) == l.right.n { // Bucket i is row i alone.
		l.rightRows = found
		if slices.Contains(found, -1) {
			l.leftRows, l.rightRows = s.dropMisses(found)
		}
		l.pairs = len(l.rightRows)
		return nil
	}
	members := s.listByID(buckets.ids, len(buckets.first))
	for _, id := range found {
		if id >= 0 {
			l.pairs += len(members.of(id))
		}
	}
	var order []int32
	if merged && l.pairs > max(s.ChunkRows, 2*l.left.n) {
		runs := s.group(l.left, runVars)
		runOf, order = runs.ids, s.listByID(runs.ids, len(runs.first)).items
	}
	l.leftRows, l.rightRows = s.arena.int32s(l.pairs), s.arena.int32s(l.pairs)
	for at, next, nextCheck := 0, 0, s.ChunkRows; at < len(found); at++ {
		i := row(order, at)
		if found[i] < 0 {
			continue
		}
		lefts := l.leftRows[next:][:copy(l.rightRows[next:], members.of(found[i]))]
		for j := range lefts {
			lefts[j] = int32(i)
		}
		next += len(lefts)
		if next >= nextCheck {
			s.checkCancelled()
			nextCheck = next + s.ChunkRows
		}
	}
	return runOf
}

// mergeRuns sets l.resultRows, and returns the first pair of each result. Within a
// run a result is named by its right row's group, so an array that fits the cache
// does the work of a hash table of all results (Gustavson 1978).
func (s *solver) mergeRuns(l *layer, runOf []int32, right *grouping) (first []int32) {
	l.resultRows, first = s.arena.int32s(l.pairs), s.arena.int32s(l.pairs+1)
	latest := filled[int32](s.arena, len(right.first), -1)
	var results, runStart, run int32
	s.each(l.pairs, func(lo, hi int) {
		n, start, lefts, out := results, runStart, l.leftRows[lo:hi], l.resultRows[lo:hi]
		for i, rightRow := range l.rightRows[lo:hi] {
			if now := runOf[lefts[i]]; now != run {
				run, start = now, n
			}
			id := &latest[right.ids[rightRow]]
			fresh := bit(*id < start)
			*id += (n - *id) & -fresh
			out[i], first[n] = *id, int32(lo+i)
			n += fresh
		}
		results, runStart = n, start
	})
	return first[:results]
}

// dropMisses returns the positions of the ids that are not negative, and those ids.
func (s *solver) dropMisses(ids []int32) (rows, kept []int32) {
	rows, n := s.arena.int32s(len(ids)), 0
	for i, id := range ids {
		rows[n], ids[n] = int32(i), id
		n += int(^uint32(id) >> 31)
	}
	return rows[:n], ids[:n]
}

// evaluate computes the events of a layer's result from those of its inputs.
func (s *solver) evaluate(l *layer, left, right events) events {
	if l.resultRows != nil && l.result.n > 1 && l.pairs > s.ChunkRows && (left.nodes != nil || right.nodes != nil) {
		l = s.byResult(l)
	}
	pairs := s.product(left, l.leftRows, right, l.rightRows, l.pairs)
	if l.resultRows == nil {
		return pairs
	}
	return s.sum(pairs, l.resultRows, l.result.n)
}

// byResult returns l with the pairs of each result row together. Their nodes then
// lie together too, and inference reads them in order.
func (s *solver) byResult(l *layer) *layer {
	groups := s.listByID(l.resultRows, l.result.n)
	order := groups.items[groups.starts[0]:]
	reorder := func(rows []int32) []int32 {
		if rows == nil {
			return order
		}
		return gather(s, rows, order)
	}
	return &layer{
		l.left, l.right, l.result, len(order), reorder(l.leftRows), reorder(l.rightRows), reorder(l.resultRows),
	}
}

// eliminate joins all of rels, projecting early, and returns the layers of the
// provenance DAG from the bottom up. The last result is over head.
func (s *solver) eliminate(rels []*relation, head []Var) []*layer {
	defer s.stats.since(Provenance, time.Now())
	var layers []*layer
	for len(rels) > 1 {
		a, b := s.cheapest(rels, func(_, _ *relation) bool { return true })
		rels = except(rels, a, b)
		l := s.join(a, b, head, rels)
		s.stats.Bicliques.Add(int64(l.pairs))
		layers, rels = append(layers, l), append(rels, l.result)
	}
	return layers
}

// cheapest returns the allowed pair of relations that is best joined next, or
// nil. A join that cannot grow comes first, which keeps an acyclic boolean query
// linear; then the one with the fewest rows expected.
func (s *solver) cheapest(rels []*relation, allowed func(a, b *relation) bool) (a, b *relation) {
	bestGrows, bestRows := true, 0.0
	for i, x := range rels {
		for _, y := range rels[:i] {
			grows, rows := !subset(x.vars, y.vars) && !subset(y.vars, x.vars), s.expectedPairs(x, y)
			better := a == nil || bestGrows && !grows || bestGrows == grows && rows < bestRows
			if better && allowed(x, y) {
				a, b, bestGrows, bestRows = y, x, grows, rows
			}
		}
	}
	return a, b
}

func (s *solver) expectedPairs(a, b *relation) float64 {
	buckets := 1.0
	for _, v := range a.vars {
		if b.has(v) {
			buckets *= float64(s.domains[v])
		}
	}
	return float64(a.n) * float64(b.n) / max(1, min(buckets, float64(max(a.n, b.n))))
}
