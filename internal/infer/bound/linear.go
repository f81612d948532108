package bound

import (
	"math"

	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/xfloat"
)

// searchesPerEdge bounds the search for gates whose operands are independent.
const searchesPerEdge = 16

// traits say how a node occurs in the formula.
type traits uint8

const (
	positive traits = 1 << iota // Below an even number of negations.
	negative
	mixed   // Some leaf at or below it occurs with both signs.
	tangled // It, or some node below it, has several uses.

	bothSigns = positive | negative
)

type analysis struct {
	f      *formula.Formula
	uses   []int32
	traits []traits
	ranges []Range

	visitor []int32 // By node: the last search that reached it.
	search  int32
	steps   int // What is left for searches.
	stack   []formula.Lit
}

// Linear bounds f in linear time, by the better of two methods: correlation
// inequalities at each gate, and dissociation.
func Linear(m *budget.Meter, f *formula.Formula, slots []xfloat.Pair) (Range, error) {
	defer m.ReleaseTo(m.Held())
	if err := m.Hold(80 * f.Len()); err != nil {
		return Range{}, err
	}
	a := &analysis{
		f:       f,
		uses:    f.Uses(nil),
		ranges:  make([]Range, f.Len()),
		visitor: make([]int32, f.Len()),
		steps:   searchesPerEdge * f.Size(),
	}
	a.classify()
	result := Unknown()
	for _, method := range []func(n int, leaf Range) Range{a.correlated, a.dissociated} {
		a.ranges[0] = Point(xfloat.Certain())
		for n := 1; n < f.Len(); n++ {
			if a.uses[n] == 0 {
				continue
			}
			own, steps := Point(xfloat.Certain()), a.steps
			if f.IsLeaf(n) {
				own = Point(f.Label(n).In(slots))
			}
			a.ranges[n] = method(n, own)
			if err := m.Spend(20 + 20*len(f.Children(n)) + 4*(steps-a.steps)); err != nil {
				return Range{}, err
			}
		}
		result = result.Meet(a.of(f.Root))
	}
	return result, nil
}

func (a *analysis) of(l formula.Lit) Range { return a.ranges[l.Index()].Signed(l) }

func (a *analysis) classify() {
	f := a.f
	a.traits = make([]traits, f.Len())
	a.traits[f.Root.Index()] = positive
	for n := f.Root.Index(); n > 0; n-- {
		signs := a.traits[n]
		for _, c := range f.Children(n) {
			if c.Negated() {
				a.traits[c.Index()] |= (signs<<1 | signs>>1) & bothSigns
			} else {
				a.traits[c.Index()] |= signs
			}
		}
	}
	for n := range a.traits {
		if a.traits[n] == bothSigns {
			a.traits[n] |= mixed
		}
		if a.uses[n] > 1 {
			a.traits[n] |= tangled
		}
		for _, c := range f.Children(n) {
			a.traits[n] |= a.traits[c.Index()] &^ bothSigns
		}
	}
}

// correlated bounds a conjunction from its operands alone. It is at most the
// least of them. Operands that all rise with the same variables hold together at
// least as often as independent ones would (Harris 1960); the others fail at most
// as often as their failures add up to.
func (a *analysis) correlated(n int, own Range) Range {
	children := a.f.Children(n)
	independent := a.independent(children)
	rest, failures := Point(xfloat.Certain()), xfloat.Num{}
	for _, c := range children {
		r, t := a.of(c), a.traits[c.Index()]
		switch {
		case independent || t&tangled == 0:
			own = own.And(r)
			continue
		case t&mixed == 0:
			rest.Lo = rest.Lo.And(r.Lo)
		default:
			failures = failures.Add(r.Lo.Q)
		}
		if r.Hi.Less(rest.Hi) {
			rest.Hi = r.Hi
		}
	}
	if !failures.IsZero() {
		rest.Lo = allBut(failures.Add(rest.Lo.Q))
	}
	return own.And(rest)
}

// independent reports whether the operands are known to have no node in common.
func (a *analysis) independent(operands []formula.Lit) bool {
	count := 0
	for _, c := range operands {
		if a.traits[c.Index()]&tangled != 0 {
			count++
		}
	}
	if count < 2 {
		return true
	}
	first := a.search + 1
	for _, c := range operands {
		a.search++
		for a.stack = append(a.stack[:0], c); len(a.stack) > 0; {
			n := a.stack[len(a.stack)-1].Index()
			a.stack = a.stack[:len(a.stack)-1]
			if a.traits[n]&tangled == 0 || a.visitor[n] == a.search {
				continue
			}
			if a.visitor[n] >= first || a.steps < 0 {
				return false
			}
			a.visitor[n], a.stack = a.search, append(a.stack, a.f.Children(n)...)
			a.steps -= len(a.f.Children(n))
		}
	}
	return true
}

// dissociated gives each use of a shared node an independent copy of it
// (Gatterbauer and Suciu 2014). For the upper end, all copies hold together as
// often as the node does; for the lower, all fail together as often as it does.
func (a *analysis) dissociated(n int, own Range) Range {
	for _, c := range a.f.Children(n) {
		own = own.And(a.of(c))
	}
	switch k := float64(a.uses[n]); {
	case k == 1:
		return own
	case a.traits[n]&bothSigns == bothSigns:
		return Unknown()
	default:
		return Range{root(own.Lo.Not(), k).Not(), root(own.Hi, k)}
	}
}

// root returns the pair of P^(1/k).
func root(x xfloat.Pair, k float64) xfloat.Pair {
	if x.Q.Float() < 1e-20 {
		return xfloat.Pair{P: x.P, Q: x.Q.Mul(xfloat.Of(1 / k))}
	}
	log := x.Log() / k
	return xfloat.Pair{P: xfloat.Exp(log), Q: xfloat.Of(-math.Expm1(log))}
}
