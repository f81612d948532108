// Package anytime holds events whose easy parts are known and whose hard parts are
// only enclosed, and narrows these for as long as the caller wants.
//
// A sketch is a formula of independent operands over numbers and parts. A part
// is narrowed by trying to compile it on a budget, by sampling it, or by taking it
// case by case on one variable, which gives two more sketches (Olteanu, Huang and
// Koch 2010). Budgets are counted in work and never in time, so that the same
// steps are taken on every run until a deadline cuts them off.
package anytime

import (
	"math"

	"github.com/probdb/probdb/internal/infer/bound"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/xfloat"
)

// Value is what is known of a probability.
type Value struct {
	bound.Range
	Guess xfloat.Pair // In the range, and from the samples if there are any.
	Open  int         // How many unsolved parts it depends on. With none it is exact.
}

func exactly(x xfloat.Pair) Value { return Value{Range: bound.Point(x), Guess: x} }

func (v Value) signed(like formula.Lit) Value {
	if like.Negated() {
		return Value{v.Signed(like), v.Guess.Not(), v.Open}
	}
	return v
}

// Sketch is some events. Each leaf of its formula is its own slot.
type Sketch struct {
	f      *formula.Formula
	roots  []formula.Lit
	values []Value // By node.
	parts  []*part
}

func newSketch() *Sketch {
	return &Sketch{f: formula.New(0, 0), values: []Value{exactly(xfloat.Certain())}}
}

// Value returns what is known of an event.
func (s *Sketch) Value(event int) Value { return s.of(s.roots[event]) }

func (s *Sketch) of(l formula.Lit) Value { return s.values[l.Index()].signed(l) }

// Bytes returns the memory that s holds, without what narrowing its parts added.
func (s *Sketch) Bytes() int64 {
	bytes := 100 + s.f.Bytes() + 112*cap(s.values)
	for _, p := range s.parts {
		bytes += 320 + p.formulaBytes()
	}
	return int64(bytes)
}

func (s *Sketch) leaf(v Value) formula.Lit {
	s.values = append(s.values, v)
	return s.f.Leaf(formula.LitOf(s.f.Len()))
}

func (s *Sketch) adopt(p *part) formula.Lit {
	p.node, s.parts = s.f.Len(), append(s.parts, p)
	return s.leaf(p.Value)
}

// and adds a conjunction of two or more nodes, which evaluate will compute.
func (s *Sketch) and(operands []formula.Lit) formula.Lit {
	s.values = append(s.values, Value{})
	return s.f.And(operands...)
}

// evaluate brings the gates up to date with the parts.
func (s *Sketch) evaluate() {
	for _, p := range s.parts {
		s.values[p.node] = p.Value
	}
	for n := range s.values {
		if !s.f.IsGate(n) {
			continue
		}
		all := exactly(xfloat.Certain())
		for _, c := range s.f.Children(n) {
			v := s.of(c)
			all = Value{all.And(v.Range), all.Guess.And(v.Guess), all.Open + v.Open}
		}
		s.values[n] = all
		if all.Hi.P.IsZero() {
			s.values[n] = exactly(all.Hi)
		}
	}
}

// leverage returns for each node the most that an event can move with it, times
// that event's urgency. All of these are logarithms.
func (s *Sketch) leverage(urgency []float64) []float64 {
	weights := make([]float64, len(s.values))
	for n := range weights {
		weights[n] = math.Inf(-1)
	}
	for i, root := range s.roots {
		weights[root.Index()] = max(weights[root.Index()], urgency[i])
	}
	for n := len(weights) - 1; n > 0; n-- {
		if s.values[n].Open == 0 || !s.f.IsGate(n) || math.IsInf(weights[n], -1) {
			continue
		}
		all := weights[n] + s.values[n].Hi.P.Log()
		for _, c := range s.f.Children(n) {
			if v := s.of(c); v.Open > 0 {
				weights[c.Index()] = max(weights[c.Index()], all-v.Hi.P.Log())
			}
		}
	}
	return weights
}

// Join returns a sketch of some roots of a formula whose operands are independent.
// Its slots have the given sketches, which it takes over, or else are known; the
// nodes that rest on known slots alone have the given values.
func Join(top *formula.Formula, roots []formula.Lit, values []xfloat.Pair, units []*Sketch) *Sketch {
	s := newSketch()
	copies := make([]formula.Lit, top.Len()) // True for what is known.
	var operands []formula.Lit
	for n := 1; n < top.Len(); n++ {
		if top.IsLeaf(n) {
			if unit := units[top.Label(n).Index()]; unit != nil {
				copies[n] = s.graft(unit).Signed(top.Label(n))
			}
			continue
		}
		known := xfloat.Certain()
		operands = operands[:0]
		for _, c := range top.Children(n) {
			if l := copies[c.Index()]; l != formula.True {
				operands = append(operands, l.Signed(c))
			} else {
				known = known.And(c.In(values))
			}
		}
		if len(operands) > 0 {
			copies[n] = s.and(append(operands, s.leaf(exactly(known))))
		}
	}
	for _, root := range roots {
		s.roots = append(s.roots, copies[root.Index()].Signed(root))
	}
	s.evaluate()
	return s
}

// graft copies in a sketch of one event, and returns its root.
func (s *Sketch) graft(unit *Sketch) formula.Lit {
	shift := formula.LitOf(s.f.Len() - 1)
	var operands []formula.Lit
	for n := 1; n < unit.f.Len(); n++ {
		if unit.f.IsLeaf(n) {
			s.leaf(unit.values[n])
			continue
		}
		operands = operands[:0]
		for _, c := range unit.f.Children(n) {
			operands = append(operands, c+shift)
		}
		s.and(operands)
	}
	for _, p := range unit.parts {
		p.node += shift.Index()
	}
	s.parts = append(s.parts, unit.parts...)
	return unit.roots[0] + shift
}
