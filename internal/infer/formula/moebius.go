package formula

import (
	"math/bits"
	"slices"
)

// Limits on the top of a formula that is expanded.
const (
	maxTopGates = 32
	maxClasses  = 12
	maxTerms    = 256
	maxTopDepth = 4
)

// Expansion writes a formula's probability as a sum over conjunctions of its large parts.
//
// It is inclusion-exclusion with Möbius cancellation (Dalvi and Suciu 2012), done on the
// lineage and not on the query. The few gates at the top are a Boolean function of a few
// classes of operands, each typically the negation of one conjunctive query. That
// function has one multilinear polynomial, whose coefficients are the Möbius transform of
// its truth table. A monomial is a conjunction of classes, and one whose coefficient is 0
// is never computed. In a safe union of conjunctive queries those are all the hard ones.
//
// Finding it takes time linear in the formula, plus k·2ᵏ for k classes.
type Expansion struct {
	Constant     int
	Coefficients []int
	// Cancels says that the conjunction of all classes, which is the hardest, is not needed.
	Cancels bool
	// Large says that there are very few terms, and that two classes have many operands.
	Large  bool
	Leaves int // Of the formula.

	f         *Formula
	gates     [][]Lit // For each top gate, its operands that are top gates, by their places.
	classes   []class
	monomials []uint // For each coefficient, a bit for each class.
}

// class is the conjunction of the operands that the same top gates have with the same signs.
type class struct {
	operands []Lit
	has      uint32 // A bit for each top gate that has all the operands.
	hasNot   uint32 // Likewise for the negation of the only one.
	negated  bool   // The polynomial's variable is the negation of the class.
}

// InclusionExclusion returns the most promising expansion of f, or nil if its top is no
// function of a few classes.
func (f *Formula) InclusionExclusion() (best *Expansion) {
	top := []int{f.Root.Index()}
	for range maxTopDepth {
		top = f.deepen(top)
		if top == nil {
			break
		}
		e := f.expand(top)
		if e != nil && (best == nil || e.Cancels && !best.Cancels) {
			best = e
		}
	}
	return best
}

// deepen returns the gates of top with their operands that are gates, in ascending order,
// or nil if there are no more. Of a gate with many operands it takes only those that have
// many too.
func (f *Formula) deepen(top []int) []int {
	deeper := slices.Clone(top)
	for _, n := range top {
		least := 1
		if len(f.Children(n)) > maxClasses {
			least = maxClasses
		}
		for _, c := range f.Children(n) {
			if len(f.Children(c.Index())) > least && len(deeper) <= maxTopGates && !slices.Contains(deeper, c.Index()) {
				deeper = append(deeper, c.Index())
			}
		}
	}
	if len(deeper) == len(top) || len(deeper) > maxTopGates {
		return nil
	}
	slices.Sort(deeper)
	return deeper
}

func (f *Formula) expand(top []int) *Expansion {
	e := &Expansion{f: f, classes: f.classesBelow(top), Leaves: f.Leaves()}
	if len(e.classes) < 2 || len(e.classes) > maxClasses {
		return nil
	}
	e.gates = make([][]Lit, len(top))
	for i, n := range top {
		for _, c := range f.Children(n) {
			if j, isTop := slices.BinarySearch(top, c.Index()); isTop {
				e.gates[i] = append(e.gates[i], LitOf(j).Signed(c))
			}
		}
	}
	e.orient()
	table := make([]int, 1<<len(e.classes))
	for values := range table {
		if e.holds(uint(values)) {
			table[values] = 1
		}
	}
	for bit := 1; bit < len(table); bit <<= 1 {
		for set := range table {
			if set&bit != 0 {
				table[set] -= table[set^bit]
			}
		}
	}
	e.Constant, e.Cancels = table[0], table[len(table)-1] == 0
	for set := 1; set < len(table); set++ {
		if table[set] != 0 {
			e.Coefficients, e.monomials = append(e.Coefficients, table[set]), append(e.monomials, uint(set))
		}
	}
	large := slices.DeleteFunc(slices.Clone(e.classes), func(c class) bool { return e.width(c) <= maxClasses })
	e.Large = len(large) >= 2 && len(e.monomials) <= 3
	if len(e.monomials) < 2 || len(e.monomials) > maxTerms {
		return nil
	}
	return e
}

// classesBelow groups the operands of the top gates.
func (f *Formula) classesBelow(top []int) (classes []class) {
	users := make([]uint32, 2*f.Len()) // By literal.
	for i, n := range top {
		for _, c := range f.Children(n) {
			users[c] |= 1 << i
		}
	}
	for n := 1; n < f.Len() && len(classes) <= maxClasses; n++ {
		l := LitOf(n)
		if users[l] == 0 {
			l = l.Not()
		}
		if users[l] == 0 || slices.Contains(top, n) {
			continue
		}
		at := slices.IndexFunc(classes, func(c class) bool { return c.has == users[l] && c.hasNot == 0 })
		if at < 0 || users[l.Not()] != 0 {
			at, classes = len(classes), append(classes, class{has: users[l], hasNot: users[l.Not()]})
		}
		classes[at].operands = append(classes[at].operands, l)
	}
	return classes
}

// orient makes the variable of each wide class a conjunction, which says that a query has no
// answer. A monomial then says so of a union of queries. The variable of a narrow class pushes
// the root the same way as that of the widest.
func (e *Expansion) orient() {
	var against uint32 // The top gates that lie below an odd number of negations.
	for i, operands := range slices.Backward(e.gates) {
		for _, c := range operands {
			against |= (against>>i&1 ^ uint32(c&1)) << c.Index()
		}
	}
	side := func(c class) uint32 { return against >> bits.TrailingZeros32(c.has) & 1 }
	largest := slices.MaxFunc(e.classes, func(a, b class) int { return e.width(a) - e.width(b) })
	isDisjunction := func(c class) bool { return len(c.operands) == 1 && c.operands[0].Negated() }
	for i, c := range e.classes {
		like := largest
		if e.width(c) > maxClasses {
			like = c
		}
		e.classes[i].negated = (side(c) != side(like)) != isDisjunction(like)
	}
}

// width returns the number of a class's operands or, if that is one gate, of the gate's.
func (e *Expansion) width(c class) int {
	if len(c.operands) == 1 {
		return len(e.f.Children(c.operands[0].Index()))
	}
	return len(c.operands)
}

// holds evaluates the root, given a bit for each of the polynomial's variables.
func (e *Expansion) holds(values uint) bool {
	var fails uint32 // A bit for each top gate.
	for i, c := range e.classes {
		if (values>>i&1 == 1) == c.negated {
			fails |= c.has
		} else {
			fails |= c.hasNot
		}
	}
	for i, operands := range e.gates {
		for _, c := range operands {
			if (fails>>c.Index()&1 == 1) != c.Negated() {
				fails |= 1 << i
			}
		}
	}
	return (fails>>(len(e.gates)-1)&1 == 1) == e.f.Root.Negated()
}

// Term returns the formula of the i-th coefficient.
func (e *Expansion) Term(i int) *Formula {
	term := e.f.Clone()
	var operands []Lit
	for j, c := range e.classes {
		switch {
		case e.monomials[i]>>j&1 == 0:
		case c.negated:
			operands = append(operands, term.And(c.operands...).Not())
		default:
			operands = append(operands, c.operands...)
		}
	}
	term.Root = term.And(operands...)
	return term
}

// Leaves returns the number of leaves, reached or not.
func (f *Formula) Leaves() (count int) {
	for n := 1; n < f.Len(); n++ {
		if f.IsLeaf(n) {
			count++
		}
	}
	return count
}
