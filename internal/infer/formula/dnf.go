package formula

import (
	"slices"

	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/xfloat"
)

// DNF is a disjunction of terms, each a sorted list of literals of a formula's
// leaves that names no leaf twice.
type DNF [][]Lit

// DNFSizes returns for each literal the number of literals in its DNF, before
// anything cancels. It may be +Inf or NaN for a huge one.
func (f *Formula) DNFSizes() []float64 {
	terms, size := make([]float64, 2*f.Len()), make([]float64, 2*f.Len())
	for n := 1; n < f.Len(); n++ {
		and, or := 2*n, 2*n+1
		terms[and] = 1
		if f.IsLeaf(n) {
			terms[or], size[and], size[or] = 1, 1, 1
		}
		for _, c := range f.Children(n) {
			terms[and], size[and] = terms[and]*terms[c], size[and]*terms[c]+size[c]*terms[and]
			terms[or], size[or] = terms[or]+terms[c.Not()], size[or]+size[c.Not()]
		}
	}
	return size
}

// SmallerDNF returns the root or its negation, whichever has the smaller DNF,
// and whether that has at most limit literals.
func (f *Formula) SmallerDNF(limit int) (Lit, bool) {
	size, root := f.DNFSizes(), f.Root
	if size[root.Not()] < size[root] || !(size[root] <= float64(limit)) {
		root = root.Not()
	}
	return root, size[root] <= float64(limit)
}

// DNF multiplies out a literal that is not a constant, leaving out the terms
// that contradict themselves. The caller checks DNFSizes first, and
// releases the memory that the meter holds for the terms.
func (f *Formula) DNF(m *budget.Meter, root Lit) (DNF, error) {
	e := expansion{f: f, taken: make([]bool, 2*f.Len()), cells: []cell{{}}}
	var dnf DNF
	var store []Lit
	for agenda := e.push(root, 0); agenda >= 0; agenda = e.backtrack() {
		if e.complete(agenda) {
			if cap(store)-len(store) < len(e.term) {
				store = make([]Lit, 0, max(2*cap(store), len(e.term), f.Size()))
			}
			store = append(store, e.term...)
			term := store[len(store)-len(e.term) : len(store) : len(store)]
			slices.Sort(term)
			dnf = append(dnf, term)
			if err := m.Hold(48 + 16*len(term)); err != nil {
				return nil, err
			}
		}
		if err := m.Spend(20 * (len(e.term) + 1)); err != nil {
			return nil, err
		}
	}
	return dnf, nil
}

// expansion walks through the terms of a formula by backtracking.
type expansion struct {
	f       *Formula
	term    []Lit
	taken   []bool // By literal: it is in term.
	cells   []cell // Linked lists of the literals still to be satisfied; 0 ends one.
	choices []choice
}

type cell struct {
	lit  Lit
	next int
}

// choice is a disjunction with alternatives left, and the state to try them in.
type choice struct {
	left                []Lit // Negated.
	agenda, term, cells int
}

func (e *expansion) push(l Lit, agenda int) int {
	e.cells = append(e.cells, cell{l, agenda})
	return len(e.cells) - 1
}

// complete extends the term to satisfy the agenda, unless it meets a conflict.
func (e *expansion) complete(agenda int) bool {
	for agenda != 0 {
		l := e.cells[agenda].lit
		agenda = e.cells[agenda].next
		switch children := e.f.Children(l.Index()); {
		case e.taken[l.Not()]:
			return false
		case e.taken[l]:
		case children == nil:
			e.taken[l], e.term = true, append(e.term, l)
		case l.Negated():
			e.choices = append(e.choices, choice{children[1:], agenda, len(e.term), len(e.cells)})
			agenda = e.push(children[0].Not(), agenda)
		default:
			for _, c := range children {
				agenda = e.push(c, agenda)
			}
		}
	}
	return true
}

// backtrack returns the agenda of the next alternative, or -1 after the last.
func (e *expansion) backtrack() int {
	if len(e.choices) == 0 {
		return -1
	}
	c := &e.choices[len(e.choices)-1]
	for _, l := range e.term[c.term:] {
		e.taken[l] = false
	}
	e.term, e.cells = e.term[:c.term], e.cells[:c.cells]
	agenda := e.push(c.left[0].Not(), c.agenda)
	c.left = c.left[1:]
	if len(c.left) == 0 {
		e.choices = e.choices[:len(e.choices)-1]
	}
	return agenda
}

// FromDNF returns the disjunction of terms over f's leaves as a new formula.
func (f *Formula) FromDNF(dnf DNF) *Formula {
	out, copies := New(f.Len()+len(dnf), f.Size()+4*len(dnf)), make([]Lit, f.Len())
	terms := make([]Lit, len(dnf))
	var lits []Lit
	for i, term := range dnf {
		lits = lits[:0]
		for _, l := range term {
			if copies[l.Index()] == True {
				copies[l.Index()] = out.Leaf(f.Label(l.Index()))
			}
			lits = append(lits, copies[l.Index()].Signed(l))
		}
		terms[i] = out.And(lits...)
	}
	out.Root = out.Or(terms...)
	return out
}

// Weighted is a term with its probability.
type Weighted struct {
	Lits []Lit
	xfloat.Pair
}

// Weigh returns the terms of a DNF over f's leaves, roughly from the most
// probable to the least. The caller releases what the meter holds for them.
func (f *Formula) Weigh(m *budget.Meter, dnf DNF, slots []xfloat.Pair) ([]Weighted, error) {
	if err := m.Hold(112 * len(dnf)); err != nil {
		return nil, err
	}
	terms := make([]Weighted, len(dnf))
	for i, lits := range dnf {
		terms[i] = Weighted{lits, xfloat.Certain()}
		for _, l := range lits {
			terms[i].Pair = terms[i].And(f.Label(l.Index()).Signed(l).In(slots))
		}
		if err := m.Spend(100 + 10*len(lits)); err != nil {
			return nil, err
		}
	}
	// Sorting by magnitude is enough for every use, and takes linear time.
	const ranks = 256
	rank := func(t Weighted) int { return int(min(max(-2*t.P.Log(), 0), ranks-1)) }
	var starts [ranks + 1]int
	for _, t := range terms {
		starts[rank(t)+1]++
	}
	for r := range ranks {
		starts[r+1] += starts[r]
	}
	sorted := make([]Weighted, len(terms))
	for _, t := range terms {
		at := &starts[rank(t)]
		sorted[*at] = t
		*at++
	}
	return sorted, nil
}
