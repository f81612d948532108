package bound

import (
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/xfloat"
)

const (
	literalCost = 150 // Work to multiply out and weigh one literal.
	pairCost    = 8   // Work to compare two terms.
	maxLiterals = 1 << 22
)

// Terms bounds f from the pairwise overlaps of the terms of its DNF, or that of
// its negation, which is close wherever few terms hold at once. It spends about
// budget, and reports whether more would not help.
//
// Without opposite literals, a term holds given that no earlier one does at least
// as often as it holds while none of its earlier neighbours does, which is the
// step in Boppana and Spencer's proof of Janson's inequality (1989). With them,
// the bound is Bonferroni's. Either way, leaving terms out keeps it a lower bound.
func Terms(m *budget.Meter, f *formula.Formula, slots []xfloat.Pair, budget int64) (r Range, final bool, err error) {
	side, ok := f.SmallerDNF(int(min(maxLiterals, budget/literalCost)))
	if !ok {
		return Unknown(), budget/literalCost >= maxLiterals, m.Spend(10 * f.Size())
	}
	defer m.ReleaseTo(m.Held())
	stop := m.Spent() + budget
	dnf, err := f.DNF(m, side)
	if err != nil {
		return r, false, err
	}
	terms, err := f.Weigh(m, dnf, slots)
	if err == nil {
		err = m.Hold(60*f.Len() + 4*len(terms))
	}
	if err != nil {
		return r, false, err
	}
	o := newOverlaps(f, slots, terms)
	r.Hi = o.upper()
	none, some, i := xfloat.Certain(), xfloat.Num{}, 0
	for ; i < len(terms) && (i == 0 || m.Spent() < stop); i++ {
		t := terms[i]
		alone, pairs := o.add(i)
		some = some.Add(t.P.Mul(xfloat.Of(alone)))
		none = none.And(t.And(xfloat.PairOf(alone, 1-alone)).Not())
		if err := m.Spend(50 + pairCost*pairs); err != nil {
			return r, false, err
		}
	}
	r.Lo = none.Not()
	if !o.unate {
		r.Lo = xfloat.Complemented(some.Mul(xfloat.Of(1 - 1e-12))) // The complement errs upward.
	}
	return Unknown().Meet(r).Signed(side ^ f.Root), i == len(terms), nil
}

type overlaps struct {
	terms  []formula.Weighted
	unate  bool
	p      []float64 // By literal.
	given  []float64 // The same, where the present term holds.
	having [][]int32 // By leaf: the earlier terms that name it.
	met    []int32   // By term: 1 + the last term that it was compared with.
	sum    float64   // Of the earlier terms.
}

func newOverlaps(f *formula.Formula, slots []xfloat.Pair, terms []formula.Weighted) *overlaps {
	o := &overlaps{
		terms:  terms,
		unate:  true,
		p:      make([]float64, 2*f.Len()),
		having: make([][]int32, f.Len()),
		met:    make([]int32, len(terms)),
	}
	used := make([]bool, 2*f.Len())
	for _, t := range terms {
		for _, l := range t.Lits {
			o.p[l], used[l] = f.Label(l.Index()).Signed(l).In(slots).P.Float(), true
			o.unate = o.unate && !used[l.Not()]
		}
	}
	o.given = append(o.given, o.p...)
	return o
}

// upper treats the terms as independent, or with opposite literals as exclusive.
func (o *overlaps) upper() xfloat.Pair {
	none, sum := xfloat.Certain(), xfloat.Num{}
	for _, t := range o.terms {
		none, sum = none.And(t.Not()), sum.Add(t.P)
	}
	if o.unate {
		return none.Not()
	}
	return allBut(sum).Not()
}

// add returns a lower bound on the probability, given term i, that no earlier
// term holds, or for a unate DNF no earlier neighbour; and the pairs compared.
func (o *overlaps) add(i int) (alone float64, pairs int) {
	term := o.terms[i]
	for _, l := range term.Lits {
		o.given[l], o.given[l.Not()] = 1, 0
	}
	product, sum := 1.0, o.sum
	for _, l := range term.Lits {
		earlier := o.having[l.Index()]
		for _, j := range earlier {
			if o.met[j] == int32(i+1) {
				continue
			}
			o.met[j] = int32(i + 1)
			other, p := &o.terms[j], 1.0
			for _, l := range other.Lits {
				p *= o.given[l]
			}
			product *= 1 - p
			if !o.unate {
				sum += p - other.P.Float()
			}
		}
		pairs += len(earlier) * (1 + len(term.Lits)/4)
	}
	alone = product
	if !o.unate {
		alone = 1 - max(sum, 0)
	}
	// A term that adds next to nothing is left out, and so burdens no later one.
	if alone < 1e-3 {
		alone = 0
	} else {
		o.sum += term.P.Float()
	}
	for _, l := range term.Lits {
		o.given[l], o.given[l.Not()] = o.p[l], o.p[l.Not()]
		if alone > 0 {
			o.having[l.Index()] = append(o.having[l.Index()], int32(i))
		}
	}
	return alone, pairs
}
