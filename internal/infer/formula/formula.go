// Package formula is the form in which inference sees one hard part of a
// lineage: a DAG of and-gates with negation on its edges, over independent
// Boolean variables. It also has the rewritings that every method shares.
//
// A leaf is labelled with a literal of a slot, which is an index into an array
// that the caller keeps, of probabilities for instance. Slot 0 is the constant
// true, and different leaves have independent slots. Children come before their
// parents, and nodes that the root does not reach are allowed.
package formula

import (
	"math"
	"slices"

	"github.com/probdb/probdb/internal/base/scratch"
	"github.com/probdb/probdb/internal/infer/xfloat"
)

// Lit is a node or a slot, possibly negated.
type Lit int32

// The literals of node 0, and of slot 0.
const (
	True  Lit = 0
	False Lit = 1
)

// LitOf returns the positive literal of a node or slot.
func LitOf(index int) Lit { return Lit(index << 1) }

// Index returns the node or slot.
func (l Lit) Index() int { return int(l >> 1) }

// Negated reports whether l is a negative literal.
func (l Lit) Negated() bool { return l&1 != 0 }

// Not returns the opposite literal.
func (l Lit) Not() Lit { return l ^ 1 }

// Signed returns l, negated if like is negated.
func (l Lit) Signed(like Lit) Lit { return l ^ like&1 }

// Sign returns 1 for a positive literal and -1 for a negative one.
func (l Lit) Sign() float64 { return float64(1 - 2*(l&1)) }

// In returns the literal's probability, given those of the slots.
func (l Lit) In(slots []xfloat.Pair) xfloat.Pair {
	if l.Negated() {
		return slots[l>>1].Not()
	}
	return slots[l>>1]
}

// Formula is a DAG with a root. Use New or Reset before adding nodes.
type Formula struct {
	Root  Lit
	start []int32 // Node n has args[start[n]:start[n+1]].
	args  []Lit   // A leaf's label, or a gate's two or more children.
}

// New returns the formula True, with room for nodes and arguments.
func New(nodes, args int) *Formula {
	f := &Formula{}
	f.Reset(nodes, args)
	return f
}

// Reset makes f the formula True, with room for nodes and arguments.
func (f *Formula) Reset(nodes, args int) {
	f.Root = True
	f.start = append(scratch.Room(f.start[:0], nodes+2), 0, 0)
	f.args = scratch.Room(f.args[:0], args)
}

// Clone returns a copy of f.
func (f *Formula) Clone() *Formula {
	return &Formula{f.Root, slices.Clone(f.start), slices.Clone(f.args)}
}

// Len returns the number of nodes, the constant included.
func (f *Formula) Len() int { return len(f.start) - 1 }

// Size returns the number of leaves and edges.
func (f *Formula) Size() int { return len(f.args) }

// Bytes returns the memory that f holds.
func (f *Formula) Bytes() int { return 64 + 4*(cap(f.start)+cap(f.args)) }

// IsLeaf reports whether node n is a variable.
func (f *Formula) IsLeaf(n int) bool { return f.start[n+1]-f.start[n] == 1 }

// IsGate reports whether node n is a conjunction.
func (f *Formula) IsGate(n int) bool { return f.start[n+1]-f.start[n] > 1 }

// Label returns the slot literal of a leaf.
func (f *Formula) Label(n int) Lit { return f.args[f.start[n]] }

// Children returns the operands of a gate, and none for any other node.
func (f *Formula) Children(n int) []Lit {
	from, to := f.start[n], f.start[n+1]
	if to-from < 2 {
		return nil
	}
	return f.args[from:to]
}

// Leaf adds a variable, unless the label is a constant.
func (f *Formula) Leaf(label Lit) Lit {
	if label <= False {
		return label
	}
	f.args = append(f.args, label)
	return f.seal()
}

// And adds a conjunction, folding constants and a single operand.
func (f *Formula) And(lits ...Lit) Lit { return f.gate(lits, 0) }

// Or adds a disjunction, as a negated conjunction of negations.
func (f *Formula) Or(lits ...Lit) Lit { return f.gate(lits, 1).Not() }

func (f *Formula) gate(lits []Lit, flip Lit) Lit {
	at, last := len(f.args), True
	for _, l := range lits {
		l ^= flip
		if l == False {
			f.args = f.args[:at]
			return False
		} else if l != True {
			f.args, last = append(f.args, l), l
		}
	}
	if len(f.args)-at < 2 {
		f.args = f.args[:at]
		return last
	}
	return f.seal()
}

func (f *Formula) seal() Lit {
	f.start = append(f.start, int32(len(f.args)))
	return LitOf(len(f.start) - 2)
}

// Uses counts in buf, for each node, the edges into it from nodes that the root
// reaches. The root has one use, as has each of the other roots given.
func (f *Formula) Uses(buf []int32, others ...Lit) []int32 {
	uses := scratch.Zeroed(buf, f.Len())
	uses[f.Root.Index()]++
	for _, l := range others {
		uses[l.Index()]++
	}
	for n := f.Len() - 1; n > 0; n-- {
		if uses[n] > 0 {
			for _, c := range f.Children(n) {
				uses[c.Index()]++
			}
		}
	}
	return uses
}

// SharesGates reports whether some gate has several uses.
func (f *Formula) SharesGates() bool {
	for n, uses := range f.Uses(nil) {
		if uses > 1 && f.IsGate(n) {
			return true
		}
	}
	return false
}

// Paths returns for each literal the number of paths that reach it from the
// root, a path through an odd number of negations ending in the negative one.
func (f *Formula) Paths() []float64 {
	paths := make([]float64, 2*f.Len())
	paths[f.Root] = 1
	for n := f.Root.Index(); n > 0; n-- {
		if even, odd := paths[2*n], paths[2*n+1]; even+odd > 0 {
			for _, c := range f.Children(n) {
				paths[c] += even
				paths[c.Not()] += odd
			}
		}
	}
	return paths
}

// MostShared returns the leaf that the most paths reach, which is the one to
// branch on. With slots, the count is weighted by how uncertain the leaf is.
func (f *Formula) MostShared(slots []xfloat.Pair) int {
	paths := f.Paths()
	best, most := 0, -1.0
	for n := 1; n < f.Len(); n++ {
		score := min(paths[2*n]+paths[2*n+1], math.MaxFloat64) - 1
		if !f.IsLeaf(n) || score < 0 {
			continue
		}
		if slots != nil {
			x := f.Label(n).In(slots)
			score *= x.P.Float() * x.Q.Float()
		}
		if score > most {
			best, most = n, score
		}
	}
	return best
}

// Independent returns the probability of the root if the children of every gate
// are independent. It uses buf and returns it for the next call.
func (f *Formula) Independent(slots, buf []xfloat.Pair) (xfloat.Pair, []xfloat.Pair) {
	values := append(buf[:0], xfloat.Certain())
	for n := 1; n < f.Len(); n++ {
		if f.IsLeaf(n) {
			values = append(values, f.Label(n).In(slots))
		} else {
			values = append(values, Product(f.Children(n), values))
		}
	}
	return f.Root.In(values), values
}

// Product returns the probability of a conjunction of independent literals.
func Product(lits []Lit, slots []xfloat.Pair) xfloat.Pair {
	if len(lits) == 0 {
		return xfloat.Certain()
	}
	all := lits[0].In(slots)
	for _, l := range lits[1:] {
		all = all.And(l.In(slots))
	}
	return all
}

// ProductGradient adds seed times the derivative of Product to each slot's
// entry in gradient. It uses buf and returns it for the next call.
func ProductGradient(lits []Lit, slots []xfloat.Pair, seed float64, gradient, buf []float64) []float64 {
	before := buf[:0]
	for _, l := range lits {
		before = append(before, seed)
		seed *= l.In(slots).P.Float()
	}
	after := 1.0
	for i, l := range slices.Backward(lits) {
		gradient[l.Index()] += l.Sign() * before[i] * after
		after *= l.In(slots).P.Float()
	}
	return before
}

// Copy adds what the root of another formula reaches, and returns that root. Leaf
// gives the node that takes the place of each leaf, by its label.
func (f *Formula) Copy(from *Formula, leaf func(label Lit) Lit) Lit {
	uses, copies := from.Uses(nil), make([]Lit, from.Len())
	var operands []Lit
	for n := 1; n < from.Len(); n++ {
		switch {
		case uses[n] == 0:
		case from.IsLeaf(n):
			copies[n] = leaf(from.Label(n))
		default:
			operands = operands[:0]
			for _, c := range from.Children(n) {
				operands = append(operands, copies[c.Index()].Signed(c))
			}
			copies[n] = f.And(operands...)
		}
	}
	return copies[from.Root.Index()].Signed(from.Root)
}
