package readonce

import (
	"slices"
	"time"

	"github.com/probdb/probdb/internal/base/par"
	"github.com/probdb/probdb/internal/lineage"
)

// expand solves a connected query in which some relation lacks part of the head,
// so that one row can serve many answers. Each answer is its own boolean query
// over the rows that lie under it in the provenance DAG.
func (s *solver) expand(rels []*relation, head []Var) *relation {
	layers := s.eliminate(rels, head)
	answers := layers[len(layers)-1].result
	start := time.Now()
	d := &dag{layers: layers, atoms: rels, head: head, pairsOf: make([]lists, len(layers))}
	for i, l := range layers {
		if l.resultRows != nil {
			d.pairsOf[i] = s.listByID(l.resultRows, l.result.n)
		}
	}
	bounds := s.batches(d)
	s.stats.since(Expansion, start)

	workers := 1
	if s.onlyNumbers() && s.parallel {
		workers = par.Workers(len(bounds) - 1)
	}
	walkers, results := make([]*walker, workers), make([]batchResult, len(bounds)-1)
	check(par.ForUpTo(s.ctx, workers, len(results), func(worker, i int) (err error) {
		defer catch(&err)
		if s.gaveUp() {
			return nil
		}
		if walkers[worker] == nil {
			walkers[worker] = s.newWalker(d)
		}
		results[i] = s.solveBatch(walkers[worker], bounds[i], bounds[i+1])
		return nil
	}))

	answers.events = s.newEvents(answers.n, slices.ContainsFunc(results, func(r batchResult) bool {
		return r.nodes != nil
	}))
	for i, r := range results {
		s.adopt(r.graph, r.nodes)
		if r.p != nil {
			copy(answers.p[bounds[i]:], r.p)
		}
		if r.nodes != nil {
			copy(answers.nodes[bounds[i]:], r.nodes)
		}
	}
	return answers
}

// dag is the provenance DAG, indexed for walking down.
type dag struct {
	layers  []*layer
	pairsOf []lists // For each layer that merges pairs, those of each result row.
	atoms   []*relation
	head    []Var
}

// batches cuts the answers into ranges of about BatchRows rows of lineage.
func (s *solver) batches(d *dag) []int {
	sizes := map[*relation][]int32{} // An upper bound on the rows under each node.
	size := func(sizes []int32, row int) int32 {
		if sizes == nil {
			return 1
		}
		return sizes[row]
	}
	var top []int32
	batchRows := int32(s.BatchRows)
	for _, l := range d.layers {
		top = zeros[int32](s.arena, l.result.n)
		left, right := sizes[l.left], sizes[l.right]
		s.each(l.pairs, func(lo, hi int) {
			for i := lo; i < hi; i++ {
				out := row(l.resultRows, i)
				top[out] = min(batchRows, top[out]+size(left, row(l.leftRows, i))+size(right, row(l.rightRows, i)))
			}
		})
		sizes[l.result] = top
	}
	bounds, rows := []int{0}, int32(0)
	for i, n := range top {
		rows += n
		if rows >= batchRows || i == len(top)-1 {
			bounds, rows = append(bounds, i+1), 0
		}
	}
	return bounds
}

// batchResult is the events of a range of answers, with nodes in graph.
type batchResult struct {
	events
	graph *lineage.Graph
}

func (s *solver) solveBatch(w *walker, from, to int) batchResult {
	b := s.apart()
	defer b.arena.release()
	answer := b.newVar(to - from)
	r := b.solve(w.rowsOf(b, answer, from, to), []Var{answer})
	out := s.newEvents(r.n, r.nodes != nil)
	out.put(r.events, r.col(answer))
	return batchResult{out, b.graph}
}

// adopt copies a batch's graph into the solver's, and renumbers nodes to match.
func (s *solver) adopt(g *lineage.Graph, nodes []lineage.ID) {
	if g == s.graph || nodes == nil {
		return
	}
	copies := make([]lineage.ID, g.Len())
	copies[lineage.True] = lineage.True
	var children []lineage.ID
	s.each(g.Len(), func(lo, hi int) {
		for id := max(lineage.ID(lo), lineage.True+1); id < lineage.ID(hi); id++ {
			children = children[:0]
			for _, child := range g.Children(id) {
				children = append(children, copies[child])
			}
			switch g.Kind(id) {
			case lineage.KindAnd:
				copies[id] = s.graph.And(children...)
			case lineage.KindOr:
				copies[id] = s.graph.Or(children...)
			default:
				copies[id] = s.graph.Var(g.P(id), untagged)
			}
		}
	})
	for i, node := range nodes {
		if node != Folded {
			nodes[i] = copies[node]
		}
	}
}

// walker collects the rows under answers. It marks what it has met with the
// answer's number, so nothing needs clearing between answers.
type walker struct {
	*dag
	seenRow  map[*relation][]int32
	seenCode map[Var][]localCode
}

// localCode is the code that a value has within one answer.
type localCode struct{ answer, code int32 }

// reached lists rows by answer: those of the batch's answer i end at ends[i].
type reached struct{ rows, ends []int32 }

func (s *solver) newWalker(d *dag) *walker {
	w := &walker{d, map[*relation][]int32{}, map[Var][]localCode{}}
	for _, l := range d.layers {
		w.seenRow[l.left], w.seenRow[l.right] = filled[int32](s.arena, l.left.n, -1),
			filled[int32](s.arena, l.right.n, -1)
	}
	for _, r := range d.atoms {
		for _, v := range without(r.vars, d.head) {
			if w.seenCode[v] == nil {
				s.charge(8 * int64(s.domains[v]))
				w.seenCode[v] = make([]localCode, s.domains[v])
			}
		}
	}
	return w
}

// rowsOf returns the atoms of the answers [from, to), with the variable answer
// in place of the head, and with fresh codes that no two answers share.
func (w *walker) rowsOf(s *solver, answer Var, from, to int) []*relation {
	defer s.stats.since(Expansion, time.Now())
	var top reached
	for i := from; i < to; i++ {
		top.rows, top.ends = append(top.rows, int32(i)), append(top.ends, int32(i-from+1))
	}
	under := map[*relation]reached{w.layers[len(w.layers)-1].result: top}
	for i, l := range slices.Backward(w.layers) {
		under[l.left] = w.descend(s, under[l.result], w.pairsOf[i], l.leftRows, w.seenRow[l.left], from)
		under[l.right] = w.descend(s, under[l.result], w.pairsOf[i], l.rightRows, w.seenRow[l.right], from)
	}
	rels := make([]*relation, len(w.atoms))
	for i, r := range w.atoms {
		rels[i] = s.pick(r, without(r.vars, w.head), under[r].rows)
	}
	for v, seen := range w.seenCode {
		s.domains[v] = w.recode(rels, v, seen, under, from)
	}
	for i, r := range rels {
		answers, start := s.arena.int32s(r.n), int32(0)
		for a, end := range under[w.atoms[i]].ends {
			for ; start < end; start++ {
				answers[start] = int32(a)
			}
		}
		r.vars, r.cols = append(r.vars, answer), append(r.cols, answers)
	}
	return rels
}

// descend returns the rows of one input of a layer that lie under the reached
// rows of its result.
func (w *walker) descend(s *solver, above reached, pairsOf lists, inputRows, seen []int32, from int) reached {
	pairs := len(above.rows)
	if pairsOf.starts != nil {
		pairs = 0
		for _, result := range above.rows {
			pairs += len(pairsOf.of(result))
		}
	}
	below := reached{s.arena.int32s(pairs)[:0], s.arena.int32s(len(above.ends))}
	start := int32(0)
	for i, end := range above.ends {
		answer := int32(from + i)
		for ; start < end; start++ {
			pairs := above.rows[start : start+1]
			if pairsOf.starts != nil {
				pairs = pairsOf.of(pairs[0])
			}
			for _, pair := range pairs {
				if r := row(inputRows, int(pair)); seen[r] != answer {
					seen[r] = answer
					below.rows = append(below.rows, int32(r))
				}
			}
		}
		below.ends[i] = int32(len(below.rows))
	}
	return below
}

// recode renumbers v's values in rels, answer by answer, and returns how many
// codes that took.
func (w *walker) recode(rels []*relation, v Var, seen []localCode, under map[*relation]reached, from int) int {
	var cols, ends [][]int32
	for i, r := range rels {
		if r.has(v) {
			cols, ends = append(cols, r.col(v)), append(ends, under[w.atoms[i]].ends)
		}
	}
	next, starts := int32(0), make([]int32, len(cols))
	for a := range ends[0] {
		mark := int32(from + a + 1)
		for i, col := range cols {
			for j := starts[i]; j < ends[i][a]; j++ {
				local := &seen[col[j]]
				if local.answer != mark {
					*local = localCode{mark, next}
					next++
				}
				col[j] = local.code
			}
			starts[i] = ends[i][a]
		}
	}
	return int(next)
}
