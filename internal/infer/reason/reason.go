// Package reason finds the cheapest conjunctions of literals that imply a formula. With
// -log p as the cost, the minimal ones are an answer's likeliest proofs, and a fault
// tree's likeliest minimal cut sets.
//
// The formula is split into independent parts, whose prime implicants combine by union and
// product. A part that does not split is multiplied out if it is unate and that is small.
// Otherwise its prime implicants come from its decision diagram, as a zero-suppressed
// diagram (Coudert and Madre 1992; Rauzy 1993). None of them is listed until it is asked
// for, so the cost is that of the diagrams, and exponential only where they are.
package reason

import (
	"math"
	"slices"

	"github.com/probdb/probdb/internal/infer/bdd"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
)

// maxFlat bounds the literals of a part that is multiplied out.
const maxFlat = 1 << 22

// Costs has the cost of each literal of the slots. None is negative, and one that is
// infinite is in no cube.
type Costs []float64

// Cubes lists cubes from the cheapest up. The meter holds its memory until the caller
// releases it.
type Cubes struct {
	families *families
	root     family
	rank     int32
}

// Next returns the next cube, unless there is none.
func (c *Cubes) Next() (lits []formula.Lit, ok bool, err error) {
	_, ok, err = c.families.nth(c.root, c.rank)
	if !ok || err != nil {
		return nil, false, err
	}
	lits, err = c.families.literals(c.root, c.rank)
	c.rank++
	return lits, err == nil, err
}

// Primes returns the prime implicants of f, whose leaves are literals of the slots in costs.
func Primes(m *budget.Meter, f *formula.Formula, costs Costs) (*Cubes, error) {
	return (&parts{families: newFamilies(m), costs: costs, minimal: true}).list(f)
}

// Implicants is Primes for a caller that wants only the first, and does not need it to be
// minimal. It costs less.
func Implicants(m *budget.Meter, f *formula.Formula, costs Costs) (*Cubes, error) {
	return (&parts{families: newFamilies(m), costs: costs}).list(f)
}

// parts is the formula.Algebra that notes a formula's independent parts. Their slots follow
// those of the costs.
type parts struct {
	*families
	costs   Costs
	minimal bool
	all     []part
	known   map[formula.Lit]family
}

// part is a conjunction of independent slots, or a formula that does not come apart.
type part struct {
	operands []formula.Lit
	prime    *formula.Formula
}

func (p *parts) list(f *formula.Formula) (*Cubes, error) {
	root, err := f.Decompose(p.m, p)
	if err == nil {
		err = p.m.Hold(3*f.Bytes() + 200*f.Len())
	}
	if err != nil {
		return nil, err
	}
	p.known = map[formula.Lit]family{formula.True: unit, formula.False: empty}
	all, err := p.familyOf(root)
	return &Cubes{families: p.families, root: all}, err
}

func (p *parts) note(x part) formula.Lit {
	p.all = append(p.all, x)
	return formula.LitOf(len(p.costs)/2 + len(p.all) - 1)
}

func (p *parts) And(lits []formula.Lit) formula.Lit {
	return p.note(part{operands: slices.Clone(lits)})
}

// Prime notes f unless it is a constant in disguise, beside which other cubes would not be minimal.
func (p *parts) Prime(f *formula.Formula) (formula.Lit, error) {
	if p.minimal && !isUnate(f) {
		d, race, err := bdd.Finish(p.m, f, bdd.Orders())
		defer race.Close()
		if err != nil {
			return formula.False, err
		} else if d.Root() <= formula.False {
			return d.Root(), nil
		}
	}
	return p.note(part{prime: f.Clone()}), nil
}

// isUnate reports whether each leaf occurs with one sign only.
func isUnate(f *formula.Formula) bool {
	paths := f.Paths()
	for n := 1; n < f.Len(); n++ {
		if f.IsLeaf(n) && paths[2*n] > 0 && paths[2*n+1] > 0 {
			return false
		}
	}
	return true
}

// familyOf returns the implicants of a slot's literal.
func (p *parts) familyOf(l formula.Lit) (result family, err error) {
	result, known := p.known[l]
	if known {
		return result, nil
	}
	switch at := l.Index() - len(p.costs)/2; {
	case at < 0 && math.IsInf(p.costs[l], 1):
		result = empty
	case at < 0:
		result = p.single(l, p.costs[l])
	case p.all[at].prime != nil:
		result, err = p.ofPrime(p.all[at].prime, l)
	case l.Negated():
		result, err = p.combined(p.all[at].operands, l, p.union)
	default:
		result, err = p.combined(p.all[at].operands, l, p.product)
	}
	p.known[l] = result
	return result, err
}

func (p *parts) combined(lits []formula.Lit, sign formula.Lit, combine func(a, b family) family) (family, error) {
	all := make([]family, len(lits))
	for i, l := range lits {
		var err error
		all[i], err = p.familyOf(l.Signed(sign))
		if err != nil {
			return empty, err
		}
	}
	return fold(all, combine), p.m.Spend(100 * len(lits))
}

func (p *parts) ofPrime(f *formula.Formula, sign formula.Lit) (family, error) {
	root := f.Root.Signed(sign)
	small := f.DNFSizes()[root] <= float64(min(maxFlat, p.m.Tuning.FlatProofs*f.Size()))
	if small && (!p.minimal || isUnate(f)) {
		return p.ofTerms(f, root)
	}
	d, race, err := bdd.Finish(p.m, f, bdd.Orders())
	defer race.Close()
	if err != nil {
		return empty, err
	}
	nodes, top, err := d.Implicants(sign, p.minimal)
	if err == nil {
		err = p.m.Hold(64 * len(nodes))
	}
	if err != nil {
		return empty, err
	}
	of := append(make([]family, 0, len(nodes)), empty, unit)
	for _, n := range nodes[2:] {
		literal, err := p.familyOf(n.Literal)
		if err != nil {
			return empty, err
		}
		of = append(of, p.union(of[n.Without], p.product(literal, of[n.With])))
	}
	return of[top], nil
}

func (p *parts) ofTerms(f *formula.Formula, root formula.Lit) (family, error) {
	dnf, err := f.DNF(p.m, root)
	if err == nil && p.minimal {
		dnf, err = formula.Minimal(p.m, dnf)
	}
	if err != nil {
		return empty, err
	}
	terms := []family{empty}
	for _, term := range dnf {
		for i, l := range term {
			term[i] = f.Label(l.Index()).Signed(l)
		}
		all, err := p.combined(term, formula.True, p.product)
		if err != nil {
			return empty, err
		}
		terms = append(terms, all)
	}
	return fold(terms, p.union), nil
}
