package lineage

import (
	"container/heap"
	"maps"
	"slices"
)

// component is a strongly connected set of equations under elimination. Its
// unknowns are numbered in the order in which the caller made them.
type component struct {
	*system
	members  []int32
	given    []equation // As they were before elimination, over the component's unknowns.
	constant []ID
	row      []map[int32]ID       // row[v][u] is u's coefficient in v's equation.
	column   []map[int32]struct{} // The equations in which an unknown occurs.
	queue    pivots
}

func (s *system) solveComponent(members []int32) error {
	if len(members) == 1 {
		// Its own value is still False, which drops a term that loops.
		e := s.equations[members[0]]
		s.value[members[0]] = s.sum(e.constant, e.terms)
		return s.spend(1 + len(e.terms))
	}
	c := newComponent(s, members)
	var order []int32
	done := make([]bool, len(members))
	for c.queue.Len() > 0 {
		p := heap.Pop(&c.queue).(pivot)
		if done[p.unknown] || p.cost != c.cost(p.unknown) {
			continue
		}
		if s.tooWide(p.cost) {
			return errTooWide
		}
		done[p.unknown], order = true, append(order, p.unknown)
		if err := c.eliminate(p.unknown); err != nil {
			return err
		}
	}
	swept, err := c.sweep(order)
	if swept || err != nil {
		return err
	}
	for _, v := range slices.Backward(order) {
		s.value[c.members[v]] = s.sum(c.constant[v], c.terms(v))
		if err := s.spend(1 + len(c.row[v])); err != nil {
			return err
		}
	}
	return nil
}

func newComponent(s *system, members []int32) *component {
	n := len(members)
	c := &component{system: s, members: slices.Sorted(slices.Values(members)), constant: make([]ID, n),
		given: make([]equation, n),
		row:   make([]map[int32]ID, n), column: make([]map[int32]struct{}, n)}
	for v, u := range c.members {
		s.local[u] = int32(v) + 1
		c.row[v], c.column[v] = map[int32]ID{}, map[int32]struct{}{}
	}
	for v, u := range c.members {
		var solved []term
		for _, t := range s.equations[u].terms {
			if at := s.local[t.unknown]; at == 0 {
				solved = append(solved, t)
			} else if t.unknown != u {
				c.addTerm(int32(v), at-1, t.weight)
				c.given[v].terms = append(c.given[v].terms, term{at - 1, t.weight})
			}
		}
		c.constant[v] = s.sum(s.equations[u].constant, solved)
		c.given[v].constant = c.constant[v]
	}
	for v, u := range c.members {
		s.local[u] = 0
		heap.Push(&c.queue, pivot{c.cost(int32(v)), int32(v)})
	}
	return c
}

func (c *component) addTerm(v, u int32, weight ID) {
	c.row[v][u] = c.gate(KindOr, c.row[v][u], weight)
	c.column[u][v] = struct{}{}
}

// terms returns what is left of v's equation, over the system's unknowns.
func (c *component) terms(v int32) []term {
	var terms []term
	for _, u := range slices.Sorted(maps.Keys(c.row[v])) {
		terms = append(terms, term{c.members[u], c.row[v][u]})
	}
	return terms
}

// cost is the number of products that eliminating v makes.
func (c *component) cost(v int32) int {
	in := len(c.row[v])
	if c.constant[v] != False {
		in++
	}
	return in * len(c.column[v])
}

// eliminate substitutes v's equation into every other that uses v.
func (c *component) eliminate(v int32) error {
	inputs, users := slices.Sorted(maps.Keys(c.row[v])), slices.Sorted(maps.Keys(c.column[v]))
	for _, w := range users {
		through := c.row[w][v]
		delete(c.row[w], v)
		c.constant[w] = c.gate(KindOr, c.constant[w], c.gate(KindAnd, through, c.constant[v]))
		for _, u := range inputs {
			if u != w {
				c.addTerm(w, u, c.gate(KindAnd, through, c.row[v][u]))
			}
		}
		if err := c.spend(1 + len(inputs)); err != nil {
			return err
		}
	}
	for _, u := range inputs {
		delete(c.column[u], v)
	}
	for _, u := range slices.Concat(inputs, users) {
		heap.Push(&c.queue, pivot{c.cost(u), u})
	}
	return nil
}

type pivot struct {
	cost    int
	unknown int32
}

// pivots is a heap with the cheapest, then the earliest, unknown on top.
type pivots []pivot

func (h pivots) Len() int      { return len(h) }
func (h pivots) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h *pivots) Push(x any)   { *h = append(*h, x.(pivot)) }

func (h pivots) Less(i, j int) bool {
	return h[i].cost < h[j].cost || h[i].cost == h[j].cost && h[i].unknown < h[j].unknown
}

func (h *pivots) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
