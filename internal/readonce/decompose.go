package readonce

import (
	"slices"
	"time"

	"github.com/probdb/probdb/internal/lineage"
)

// decompose is one round of CompRO on a connected query whose relations all
// hold the whole head: each answer is the OR of its components, and each
// component is solved as a query with fewer variables.
func (s *solver) decompose(rels []*relation, head []Var) *relation {
	layers := s.eliminate(rels, head)
	top := layers[len(layers)-1]
	comps := s.rowDecompose(layers)
	classes := s.tableDecompose(rels, head, comps)

	if s.notReadOnce != nil && slices.ContainsFunc(classes, func(c *class) bool { return c.hard }) {
		s.notReadOnce.Store(true)
		top.result.events = events{p: zeros[float64](s.arena, top.result.n)}
		return top.result
	}
	numbersOnly := s.fold && !slices.ContainsFunc(classes, func(c *class) bool { return !c.safe() })
	results := make([]*relation, len(classes))
	s.tasks(len(classes), numbersOnly && top.pairs >= s.ParallelRows/4, func(s *solver, i int) {
		if c := classes[i]; c.hard {
			results[i] = s.recordHard(c, layers, comps)
		} else {
			results[i] = s.solve(s.restrict(c, rels, comps), []Var{c.part})
		}
	})

	all := s.newEvents(comps.count, slices.ContainsFunc(results, func(r *relation) bool { return r.nodes != nil }))
	for i, c := range classes {
		all.put(results[i].events, gather(s, c.members, results[i].col(c.part)))
	}
	answerOf := s.arena.int32s(comps.count)
	for pair, comp := range comps.ofPair {
		answerOf[comp] = int32(row(top.resultRows, pair))
	}
	top.result.events = s.sum(all, answerOf, top.result.n)
	return top.result
}

// class is the components in which the same variables are constant. Together
// they are one query, whose head is the variable part.
type class struct {
	id      int
	part    Var     // Numbers the members.
	members []int32 // Components.
	atoms   [][]Var // For each relation, the variables that still vary.
	hard    bool    // No variable is constant, so no table decomposition exists.
	*classification
}

// classification is what the classes of one decomposition share.
type classification struct {
	classOf []int32 // By component.
	partOf  []int32 // By component: its place among its class's members.
	rows    []lists // For each relation, its rows by class.
}

func (c *class) safe() bool { return !c.hard && Shape{Atoms: c.atoms}.Safe() }

// tableDecompose sorts the components by which variables are constant in them.
func (s *solver) tableDecompose(rels []*relation, head []Var, comps *components) []*class {
	defer s.stats.since(TableDecomposition, time.Now())
	var free []Var
	for _, r := range rels {
		free = append(free, without(without(r.vars, head), free)...)
	}
	wide := comps.count >= s.ParallelRows/4
	varies := &relation{n: comps.count, cols: make([][]int32, len(free))}
	for range free {
		varies.vars = append(varies.vars, s.newVar(2))
	}
	s.tasks(len(free), wide, func(s *solver, i int) { varies.cols[i] = s.varying(rels, free[i], comps) })

	patterns := s.group(varies, varies.vars)
	members := s.listByID(patterns.ids, len(patterns.first))
	shared := &classification{
		classOf: patterns.ids,
		partOf:  s.arena.int32s(comps.count),
		rows:    make([]lists, len(rels)),
	}
	classes := make([]*class, len(patterns.first))
	for id, example := range patterns.first {
		c := &class{id: id, members: members.of(int32(id)), classification: shared}
		c.part = s.newVar(len(c.members))
		for part, comp := range c.members {
			shared.partOf[comp] = int32(part)
		}
		varying := keep(free, func(v Var) bool { return varies.cols[slices.Index(free, v)][example] == 1 })
		for _, r := range rels {
			c.atoms = append(c.atoms, keep(varying, r.has))
		}
		c.hard = len(varying) == len(free)
		classes[id] = c
	}
	if len(classes) == 1 && classes[0].hard {
		return classes
	}
	s.tasks(len(rels), wide, func(s *solver, i int) {
		shared.rows[i] = s.listByID(s.lookUp(shared.classOf, comps.of[rels[i]]), len(classes))
	})
	return classes
}

// varying returns 1 for each component in which v has several values, else 0.
// No row dangles, so any one relation that holds v shows all of them.
func (s *solver) varying(rels []*relation, v Var, comps *components) []int32 {
	var smallest *relation
	for _, r := range rels {
		if r.has(v) && (smallest == nil || r.n < smallest.n) {
			smallest = r
		}
	}
	// A bit of the code varies if it has been seen both set and clear.
	seen, codes, compOf := zeros[uint64](s.arena, comps.count+1), smallest.col(v), comps.of[smallest]
	s.each(smallest.n, func(lo, hi int) {
		codes := codes[lo:hi]
		for i, comp := range compOf[lo:hi] {
			seen[comp+1] |= uint64(uint32(codes[i]))<<32 | uint64(^uint32(codes[i]))
		}
	})
	varies := s.arena.int32s(comps.count)
	for comp, bits := range seen[1:] {
		varies[comp] = bit(bits>>32&bits != 0)
	}
	return varies
}

// lookUp returns table[id] for each of ids, keeping -1.
func (s *solver) lookUp(table, ids []int32) []int32 {
	out := s.arena.int32s(len(ids))
	s.spread(len(ids), func(lo, hi int) {
		for i := lo; i < hi; i++ {
			out[i] = -1
			if ids[i] >= 0 {
				out[i] = table[ids[i]]
			}
		}
	})
	return out
}

// restrict returns the rows of a class's components, without the variables that
// are constant in each.
func (s *solver) restrict(c *class, rels []*relation, comps *components) []*relation {
	defer s.stats.since(TableDecomposition, time.Now())
	out := make([]*relation, len(rels))
	for i, r := range rels {
		rows := c.rows[i].of(int32(c.id))
		out[i] = s.pick(r, c.atoms[i], rows)
		out[i].vars = append(slices.Clone(c.atoms[i]), c.part)
		out[i].cols = append(out[i].cols, gather(s, c.partOf, gather(s, comps.of[r], rows)))
	}
	return out
}

// recordHard returns the part of the provenance DAG under each component of a
// class that is not read-once.
func (s *solver) recordHard(c *class, layers []*layer, comps *components) *relation {
	defer s.stats.since(Recording, time.Now())
	s.stats.Hard.Add(int64(len(c.members)))
	inClass := func(comp int32) bool { return comp >= 0 && int(c.classOf[comp]) == c.id }
	computed := map[*relation]events{}
	eventsOf := func(r *relation) events {
		if e, ok := computed[r]; ok {
			return e
		}
		nodes, compOf := s.arena.nodes(r.n), comps.of[r]
		s.record(r.n, func(lo, hi int) {
			for i := lo; i < hi; i++ {
				nodes[i] = lineage.False
				if inClass(compOf[i]) {
					nodes[i] = s.node(r.at(i))
				}
			}
		})
		return events{nodes: nodes}
	}
	top := *layers[len(layers)-1]
	for _, l := range layers[:len(layers)-1] {
		computed[l.result] = s.evaluate(l, eventsOf(l.left), eventsOf(l.right))
	}
	parts := s.sequence(len(c.members))
	top.result = &relation{n: len(parts), vars: []Var{c.part}, cols: [][]int32{parts}}
	top.resultRows = s.arena.int32s(top.pairs)
	for pair, comp := range comps.ofPair {
		top.resultRows[pair] = -1
		if inClass(comp) {
			top.resultRows[pair] = c.partOf[comp]
		}
	}
	top.result.events = s.evaluate(&top, eventsOf(top.left), eventsOf(top.right))
	return top.result
}
