package reason

import (
	"container/heap"

	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
)

// family names a set of cubes. A cube is a conjunction of literals, and costs the sum of
// their costs.
type family int32

const (
	empty family = iota // No cube.
	unit                // The cube of no literals.
)

type operation uint8

const (
	constant operation = iota
	single             // One literal.
	union              // The cubes of a and those of b.
	product            // Each cube of a with each of b.
)

type definition struct {
	op   operation
	a, b family // Or a literal in a.
	best float64
}

// families is a DAG of unions and products, which may hold exponentially many cubes. It lists
// them from the cheapest up, and works only for those that are asked for (Huang and Chiang
// 2005). Each takes time in proportion to the depth of the DAG, times a logarithm.
type families struct {
	m           *budget.Meter
	definitions []definition
	lists       map[family]*list
}

// cube is the i-th of a family's operand a with the j-th of b. In a union one of them is -1.
type cube struct {
	cost float64
	i, j int32
}

// list is the cubes of a family that have been found, and the candidates for the next.
type list struct {
	found    []cube
	next     cubes
	expanded int // How many of found have put their successors among the candidates.
}

type cubes []cube

func (h cubes) Len() int           { return len(h) }
func (h cubes) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h cubes) Less(i, j int) bool { return h[i].cost < h[j].cost }
func (h *cubes) Push(x any)        { *h = append(*h, x.(cube)) }

func (h *cubes) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}

func newFamilies(m *budget.Meter) *families {
	return &families{m: m, definitions: make([]definition, 2), lists: map[family]*list{}}
}

func (s *families) add(d definition) family {
	s.definitions = append(s.definitions, d)
	return family(len(s.definitions) - 1)
}

func (s *families) best(f family) float64 { return s.definitions[f].best }

func (s *families) single(l formula.Lit, cost float64) family {
	return s.add(definition{op: single, a: family(l), best: cost})
}

func (s *families) union(a, b family) family {
	if a == empty || b == empty {
		return a + b
	}
	return s.add(definition{union, a, b, min(s.best(a), s.best(b))})
}

func (s *families) product(a, b family) family {
	switch {
	case a == empty || b == unit:
		return a
	case b == empty || a == unit:
		return b
	}
	return s.add(definition{product, a, b, s.best(a) + s.best(b)})
}

// fold combines one or more families as a balanced tree.
func fold(all []family, combine func(a, b family) family) family {
	if len(all) == 1 {
		return all[0]
	}
	return combine(fold(all[:len(all)/2], combine), fold(all[len(all)/2:], combine))
}

// nth returns the cube of some rank, counted from 0, if the family has so many.
func (s *families) nth(f family, rank int32) (c cube, ok bool, err error) {
	d := s.definitions[f]
	if d.op == constant || d.op == single {
		return cube{cost: d.best}, f != empty && rank == 0, nil
	}
	l := s.lists[f]
	if l == nil {
		l = &list{next: cubes{{d.best, 0, 0}}}
		if d.op == union {
			l.next = cubes{{s.best(d.a), 0, -1}, {s.best(d.b), -1, 0}}
			heap.Init(&l.next)
		}
		s.lists[f] = l
	}
	for len(l.found) <= int(rank) {
		if l.expanded < len(l.found) {
			l.expanded++
			if err := s.offerSuccessors(d, l, l.found[len(l.found)-1]); err != nil {
				return cube{}, false, err
			}
		}
		if len(l.next) == 0 {
			return cube{}, false, nil
		}
		l.found = append(l.found, heap.Pop(&l.next).(cube))
		if err := s.m.Hold(160); err != nil {
			return cube{}, false, err
		}
	}
	return l.found[rank], true, s.m.Spend(100)
}

// offerSuccessors adds the candidates that come after c. Each has one predecessor.
func (s *families) offerSuccessors(d definition, l *list, c cube) error {
	var successors []cube
	if c.j >= 0 {
		successors = append(successors, cube{i: c.i, j: c.j + 1})
	}
	if c.j <= 0 && c.i >= 0 {
		successors = append(successors, cube{i: c.i + 1, j: c.j})
	}
	for _, next := range successors {
		exists := true
		for side, rank := range [2]int32{next.i, next.j} {
			if rank < 0 {
				continue
			}
			part, ok, err := s.nth([2]family{d.a, d.b}[side], rank)
			if err != nil {
				return err
			}
			next.cost, exists = next.cost+part.cost, exists && ok
		}
		if exists {
			heap.Push(&l.next, next)
		}
	}
	return nil
}

// literals returns the literals of a cube that exists.
func (s *families) literals(f family, rank int32) (lits []formula.Lit, err error) {
	type part struct {
		family
		rank int32
	}
	for todo := []part{{f, rank}}; len(todo) > 0; {
		p := todo[len(todo)-1]
		todo = todo[:len(todo)-1]
		d := s.definitions[p.family]
		switch {
		case p.rank < 0 || d.op == constant:
		case d.op == single:
			lits = append(lits, formula.Lit(d.a))
		default:
			c, _, err := s.nth(p.family, p.rank)
			if err != nil {
				return nil, err
			}
			todo = append(todo, part{d.b, c.j}, part{d.a, c.i})
		}
	}
	return lits, nil
}
