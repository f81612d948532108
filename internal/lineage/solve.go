package lineage

import (
	"context"
	"errors"
	"slices"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/base/tuning"
)

// Errors of Solve, for equations that it has no method for.
var (
	ErrNonLinear = errors.New("lineage: a conjunction has two recursive operands")
	ErrNegated   = errors.New("lineage: a recursive reference is negated or aggregated")
)

// Placeholder adds an unknown, to be used in definitions and given to Solve.
// Neither it nor a node above it is an event that can be evaluated.
func (g *Graph) Placeholder() ID { return g.add(KindPlaceholder, 0, 0) }

// Solve returns the least solution of placeholders[i] = definitions[i], as
// nodes that are free of those placeholders. The definitions must be monotone
// and linear in them, or the error is ErrNegated or ErrNonLinear.
//
// Each strongly connected component is solved by Gaussian elimination in the
// Boolean semiring, in minimum-degree order, which adds O(n·w²) nodes for n
// unknowns of treewidth w. With mayLoop, equations that are connected to a cycle stay
// as they are instead, as a Loop. What Solve adds is charged to memory while it runs
// and given back on return, for the caller to charge with the rest of Bytes.
func (g *Graph) Solve(
	ctx context.Context, memory *mem.Account, tuned *tuning.Inference, placeholders, definitions []ID, mayLoop bool,
) ([]ID, error) {
	if len(placeholders) == 0 {
		return nil, nil
	}
	s := newSystem(ctx, memory, tuned, g)
	defer s.memory.Close()
	if err := s.read(placeholders, definitions); err != nil {
		return nil, err
	}
	s.value = make([]ID, len(s.equations))
	s.local = make([]int32, len(s.equations))
	looped := make([]bool, len(s.equations))
	if mayLoop {
		if err := s.keepLoops(len(placeholders), looped); err != nil {
			return nil, err
		}
	}
	err := s.eachComponent(func(members []int32) error {
		if looped[members[0]] {
			return nil
		}
		return s.solveComponent(members)
	})
	return s.value[:len(placeholders)], err
}

func newSystem(ctx context.Context, memory *mem.Account, tuned *tuning.Inference, g *Graph) *system {
	return &system{g: g, tuned: tuned, extent: AllLoops, ctx: ctx, parent: memory, memory: memory.Child(),
		startBytes: g.Bytes(), shared: map[gateKey]ID{}}
}

// term is the conjunction of a coefficient and an unknown.
type term struct {
	unknown int32
	weight  ID
}

// equation makes an unknown the disjunction of a constant part and terms.
type equation struct {
	constant ID
	terms    []term
}

type gateKey struct {
	kind Kind
	a, b ID
}

// system is a set of linear equations. Its first unknowns are the placeholders;
// the rest stand for disjunctions nested in their definitions.
type system struct {
	g         *Graph
	equations []equation
	value     []ID
	local     []int32 // 1 + an unknown's index in the component being solved.
	shared    map[gateKey]ID
	tuned     *tuning.Inference
	// extent says how wide a component may be, and gatesBefore how many of the shared gates
	// were there before its loop.
	extent      Extent
	gatesBefore int

	ctx        context.Context
	parent     *mem.Account
	memory     *mem.Account // A child of parent, for the graph's growth.
	startBytes int64
	work       int
}

// read turns the definitions into equations.
func (s *system) read(placeholders, definitions []ID) error {
	g, base := s.g, slices.Min(placeholders)
	// as[id-base] is the node written as a term; a False weight means that no
	// placeholder occurs in it.
	as := make([]term, g.Len()-int(base))
	for i, id := range placeholders {
		as[id-base] = term{int32(i), True}
	}
	split := func(ids []ID) (plain []ID, terms []term) {
		for _, id := range ids {
			if id >= base && as[id-base].weight != False {
				terms = append(terms, as[id-base])
			} else {
				plain = append(plain, id)
			}
		}
		return plain, terms
	}
	s.equations = make([]equation, len(placeholders))
	defines := make(map[ID]int32, len(definitions))
	for i, id := range definitions {
		defines[id] = int32(i)
	}
	for _, id := range g.reachableFrom(base, definitions) {
		switch plain, terms := split(g.Children(id)); {
		case len(terms) == 0:
		case g.Kind(id) == KindOr:
			unknown, ok := defines[id]
			if !ok {
				unknown, s.equations = int32(len(s.equations)), append(s.equations, equation{})
			}
			s.equations[unknown] = equation{g.Or(plain...), terms}
			as[id-base] = term{unknown, True}
		case g.Kind(id) != KindAnd:
			return ErrNegated
		default:
			for _, t := range terms {
				if t.unknown != terms[0].unknown {
					return ErrNonLinear
				}
				plain = append(plain, t.weight)
			}
			as[id-base] = term{terms[0].unknown, g.And(plain...)}
		}
		if err := s.spend(1); err != nil {
			return err
		}
	}
	for i := range definitions {
		if s.equations[i].terms == nil {
			plain, terms := split(definitions[i : i+1])
			s.equations[i] = equation{g.Or(plain...), terms}
		}
	}
	for i := range s.equations {
		if s.equations[i].constant == True {
			s.equations[i].terms = nil
		}
	}
	return nil
}

// spend counts work, and now and then checks cancellation and memory.
func (s *system) spend(work int) error {
	s.work += work
	if s.work < 1<<12 {
		return nil
	}
	s.work = 0
	const perSharedGate = 96 // Its entry in shared, and those in rows and columns.
	need := s.g.Bytes() - s.startBytes + perSharedGate*int64(len(s.shared))
	if err := s.memory.Grow(need - s.memory.Used()); err != nil {
		return err
	}
	return pgerr.Interrupted(s.ctx)
}

// eachComponent calls solve on each strongly connected component, after those
// that it depends on. This is Tarjan's algorithm with an explicit stack.
func (s *system) eachComponent(solve func([]int32) error) error {
	type frame struct{ unknown, next, low, height int32 }
	const finished = 1<<31 - 1
	order := make([]int32, len(s.equations))
	var calls []frame
	var open []int32
	visited := int32(0)
	enter := func(u int32) {
		visited++
		order[u] = visited
		calls = append(calls, frame{u, 0, visited, int32(len(open))})
		open = append(open, u)
	}
	for root := range s.equations {
		if order[root] == 0 {
			enter(int32(root))
		}
		for len(calls) > 0 {
			f := &calls[len(calls)-1]
			if terms := s.equations[f.unknown].terms; int(f.next) < len(terms) {
				u := terms[f.next].unknown
				f.next++
				if order[u] == 0 {
					enter(u)
				} else {
					f.low = min(f.low, order[u])
				}
				continue
			}
			calls = calls[:len(calls)-1]
			if f.low < order[f.unknown] {
				calls[len(calls)-1].low = min(calls[len(calls)-1].low, f.low)
				continue
			}
			for _, u := range open[f.height:] {
				order[u] = finished
			}
			if err := solve(open[f.height:]); err != nil {
				return err
			}
			open = open[:f.height]
		}
	}
	return nil
}

// sum returns the value of a constant part and of terms that are solved.
func (s *system) sum(constant ID, terms []term) ID {
	parts := append(make([]ID, 0, 8), constant)
	for _, t := range terms {
		parts = append(parts, s.g.And2(t.weight, s.value[t.unknown]))
	}
	return s.g.Or(parts...)
}

// gate returns a binary gate, the same one for the same operands, so that the
// two directions of an undirected edge keep one coefficient.
func (s *system) gate(kind Kind, a, b ID) ID {
	if a <= True || b <= True {
		return s.binary(kind, a, b)
	}
	key := gateKey{kind, min(a, b), max(a, b)}
	id, ok := s.shared[key]
	if !ok {
		id = s.binary(kind, key.a, key.b)
		s.shared[key] = id
	}
	return id
}

func (s *system) binary(kind Kind, a, b ID) ID {
	if kind == KindAnd {
		return s.g.And2(a, b)
	}
	return s.g.Or2(a, b)
}
