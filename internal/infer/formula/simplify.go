package formula

import (
	"math/bits"

	"github.com/probdb/probdb/internal/base/scratch"
)

// Simplify returns an equivalent of f where the given literals of leaves hold.
// It folds constants, takes the root's operands as true inside one another,
// flattens nested conjunctions, drops repeated operands, finds x ∧ ¬x and
// merges equal gates, in linear time.
func (f *Formula) Simplify(given ...Lit) *Formula {
	n := f.Len()
	lits, counts := scratch.Zeroed[Lit](nil, 3*n), scratch.Zeroed[int32](nil, 2*n+2<<bits.Len(uint(n)))
	s := simplifier{f: f, same: lits[:n], inside: lits[n : 2*n], copy: lits[2*n:],
		uses: counts[:n], seen: counts[n : 2*n], gates: counts[2*n:]}
	s.fold(given)
	root := s.same[f.Root.Index()].Signed(f.Root)
	nodes, args := s.count(root)
	s.out = New(nodes, args)
	for i := 1; i <= root.Index(); i++ {
		switch {
		case s.uses[i] <= 0:
		case f.IsLeaf(i):
			s.copy[i] = s.out.Leaf(f.Label(i))
		default:
			s.copy[i] = s.emit(i)
		}
	}
	s.out.Root = s.copy[root.Index()].Signed(root)
	return s.out
}

// inlined marks in uses a gate whose only use is as an operand of a conjunction.
const inlined = -1

type simplifier struct {
	f, out *Formula
	same   []Lit   // What each node equals: itself, a constant or a node below it.
	inside []Lit   // The same, as seen from any gate but the root.
	copy   []Lit   // The node in out.
	uses   []int32 // Of the nodes that remain.
	seen   []int32 // By node of out: the gate and sign with which it was last an operand.
	gates  []int32 // Hash table of out's gates.
	stack  []int
}

// operand returns what child c of gate n has become.
func (s *simplifier) operand(n int, c Lit) Lit {
	if n == s.f.Root.Index() {
		return s.same[c.Index()].Signed(c)
	}
	return s.inside[c.Index()].Signed(c)
}

func (s *simplifier) fold(given []Lit) {
	for n := range s.same {
		s.same[n], s.inside[n] = LitOf(n), LitOf(n)
	}
	for _, c := range s.f.Children(s.f.Root.Index()) {
		s.inside[c.Index()] = True.Signed(c)
	}
	for _, l := range given {
		s.same[l.Index()], s.inside[l.Index()] = True.Signed(l), True.Signed(l)
	}
	for n := 1; n <= s.f.Root.Index(); n++ {
		if s.f.IsGate(n) {
			s.same[n] = s.foldGate(n)
			if s.inside[n] > False {
				s.inside[n] = s.same[n]
			}
		}
	}
}

func (s *simplifier) foldGate(n int) Lit {
	only := True
	for _, c := range s.f.Children(n) {
		switch l := s.operand(n, c); {
		case l == False:
			return False
		case l == True || l == only:
		case only == True:
			only = l
		default:
			only = LitOf(n)
		}
	}
	return only
}

// count fills uses, and returns how many nodes and arguments remain at most.
func (s *simplifier) count(root Lit) (nodes, args int) {
	s.uses[root.Index()] = 1
	for n := root.Index(); n > 0; n-- {
		if s.uses[n] == 0 {
			continue
		}
		nodes, args = nodes+1, args+1
		for _, c := range s.f.Children(n) {
			l := s.operand(n, c)
			if m := l.Index(); s.uses[m] == 0 && !l.Negated() && s.f.IsGate(m) {
				s.uses[m] = inlined
			} else {
				s.uses[m] = max(s.uses[m], 0) + 1
			}
			if l != True {
				args++
			}
		}
	}
	return nodes, args
}

// emit copies gate n with the gates inlined in it.
func (s *simplifier) emit(n int) Lit {
	out := s.out
	at, hash := len(out.args), uint64(0)
	for s.stack = append(s.stack[:0], n); len(s.stack) > 0; {
		gate := s.stack[len(s.stack)-1]
		s.stack = s.stack[:len(s.stack)-1]
		for _, c := range s.f.Children(gate) {
			l := s.operand(gate, c)
			if s.uses[l.Index()] == inlined {
				s.stack = append(s.stack, l.Index())
				continue
			}
			l = s.copy[l.Index()].Signed(l)
			switch mark := int32(LitOf(n).Signed(l)); {
			case l == True || s.seen[l.Index()] == mark:
			case l == False || s.seen[l.Index()] == mark^1:
				out.args = out.args[:at]
				return False
			default:
				s.seen[l.Index()] = mark
				out.args = append(out.args, l)
				hash += Scramble(uint64(l))
			}
		}
	}
	return s.intern(n, at, hash)
}

// intern returns a node for the operands of n, which end out.args from at on.
func (s *simplifier) intern(n, at int, hash uint64) Lit {
	out := s.out
	operands := out.args[at:]
	if len(operands) < 2 {
		out.args = out.args[:at]
		return out.And(operands...)
	}
	mask := uint64(len(s.gates) - 1)
probe:
	for ; s.gates[hash&mask] != 0; hash++ {
		other := int(s.gates[hash&mask])
		if len(out.Children(other)) != len(operands) {
			continue
		}
		for _, c := range out.Children(other) {
			if s.seen[c.Index()] != int32(LitOf(n).Signed(c)) {
				continue probe
			}
		}
		out.args = out.args[:at]
		return LitOf(other)
	}
	s.gates[hash&mask] = int32(out.Len())
	return out.seal()
}

// Scramble is a bijection whose output looks random: SplitMix64's finaliser.
func Scramble(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
