package bdd

import (
	"cmp"
	"slices"

	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/xfloat"
)

// subsetter builds, for each gate and for its negation, a diagram that implies it and has a
// limited size. Where a diagram outgrows the limit, the nodes through which the least
// probability passes are replaced by false (subsetting, after Ravi and Somenzi 1995).
//
// Invariant: of[l] implies the literal l of the formula. The work is about the formula's size
// times the limit, and with a limit that no diagram reaches the result is exact.
type subsetter struct {
	*Diagram
	slots   []xfloat.Pair
	limit   int
	places  []int32 // By node: 1 + its place in reached, or 0.
	reached []int32 // The nodes of the diagram in hand, each after its children.
}

// Enclose returns the probabilities of an event that implies f, and of one that f implies, from
// diagrams of at most so many nodes. The order is as for New.
func Enclose(
	m *budget.Meter, f *formula.Formula, order []int32, slots []xfloat.Pair, limit int,
) (lower, upper xfloat.Pair, err error) {
	defer m.ReleaseTo(m.Held())
	d, err := New(m, f, order)
	if err != nil {
		return lower, upper, err
	}
	s, leaves := &subsetter{Diagram: d, slots: slots, limit: limit}, d.of
	d.of = make([]formula.Lit, 2*f.Len())
	for _, n := range order {
		d.of[2*n], d.of[2*n+1] = leaves[n], leaves[n].Not()
	}
	for n := 1; n < f.Len(); n++ {
		if d.uses[n] > 0 && f.IsGate(n) {
			if err := s.gate(n); err != nil {
				return lower, upper, err
			}
		}
	}
	return s.probability(d.of[f.Root]), s.probability(d.of[f.Root.Not()]).Not(), nil
}

func (s *subsetter) gate(n int) error {
	operands := slices.Clone(s.f.Children(n))
	slices.SortFunc(operands, func(a, b formula.Lit) int { return cmp.Compare(s.level(s.of[a]), s.level(s.of[b])) })
	s.of[2*n], s.of[2*n+1] = formula.True, formula.False
	for _, c := range operands {
		if err := s.tidy(); err != nil {
			return err
		}
		// The gate is the conjunction of its operands, and its negation the disjunction of theirs.
		for sign := range formula.Lit(2) {
			own := &s.of[formula.LitOf(n)^sign]
			both, err := s.and(*own^sign, s.of[c^sign]^sign)
			if err == nil {
				*own, err = s.shrink(both ^ sign)
			}
			if err != nil {
				return err
			}
		}
		s.uses[c.Index()]--
		if s.uses[c.Index()] == 0 {
			s.of[c], s.of[c.Not()] = formula.True, formula.True
		}
	}
	return nil
}

// reach fills reached and places.
func (s *subsetter) reach(root formula.Lit) {
	for _, n := range s.reached {
		s.places[n] = 0
	}
	s.places = append(s.places, make([]int32, max(0, len(s.nodes)-len(s.places)))...)
	s.reached, s.places[0] = append(s.reached[:0], 0), 1
	for stack := []int{root.Index()}; len(stack) > 0; {
		n := stack[len(stack)-1]
		switch x := &s.nodes[n]; {
		case s.places[n] != 0:
			stack = stack[:len(stack)-1]
		case s.places[x.yes.Index()] == 0:
			stack = append(stack, x.yes.Index())
		case s.places[x.no.Index()] == 0:
			stack = append(stack, x.no.Index())
		default:
			s.reached = append(s.reached, int32(n))
			s.places[n] = int32(len(s.reached))
		}
	}
}

// local returns the literal of a node's place in reached.
func (s *subsetter) local(l formula.Lit) formula.Lit {
	return formula.LitOf(int(s.places[l.Index()] - 1)).Signed(l)
}

// values returns the probability of each node in reached.
func (s *subsetter) values() []xfloat.Pair {
	values := append(make([]xfloat.Pair, 0, len(s.reached)), xfloat.Certain())
	for _, n := range s.reached[1:] {
		x := s.nodes[n]
		yes, no := s.local(x.yes).In(values), s.local(x.no).In(values)
		values = append(values, s.labels[x.level].In(s.slots).Choose(yes, no))
	}
	return values
}

func (s *subsetter) probability(root formula.Lit) xfloat.Pair {
	s.reach(root)
	return s.local(root).In(s.values())
}

// shrink returns root, or if that is over the limit a diagram of half the limit that implies it.
func (s *subsetter) shrink(root formula.Lit) (formula.Lit, error) {
	s.reach(root)
	if len(s.reached) <= s.limit {
		return root, s.m.Spend(15 * len(s.reached))
	}
	if err := s.m.Spend(200 * len(s.reached)); err != nil {
		return root, err
	}
	// By literal of a place: the chance of arriving there, and then of going on to true as well.
	values, passing := s.values(), make([]float64, 2*len(s.reached))
	passing[s.local(root)] = 1
	for l := formula.Lit(len(passing) - 1); l > formula.False; l-- {
		x := s.nodes[s.reached[l.Index()]]
		p := s.labels[x.level].In(s.slots)
		passing[s.local(x.yes).Signed(l)] += passing[l] * p.P.Float()
		passing[s.local(x.no).Signed(l)] += passing[l] * p.Q.Float()
		passing[l] *= l.In(values).P.Float()
	}
	least := slices.Sorted(slices.Values(passing))[len(passing)-1-s.limit/2]
	copies := slices.Repeat([]formula.Lit{formula.False}, len(passing))
	copies[formula.True] = formula.True
	for l := formula.False + 1; int(l) < len(passing); l++ {
		if passing[l] <= least {
			continue
		}
		if s.full() {
			if err := s.resize(2 * len(s.buckets)); err != nil {
				return root, err
			}
		}
		x := s.nodes[s.reached[l.Index()]]
		copies[l] = s.node(x.level, copies[s.local(x.yes).Signed(l)], copies[s.local(x.no).Signed(l)])
	}
	return copies[s.local(root)], nil
}
