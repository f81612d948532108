package sample

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/xfloat"
)

// all has a bit for each of the 64 worlds of a word.
const all = math.MaxUint64

// program is a formula laid out for evaluation on words.
type program struct {
	gates []gate
	args  []formula.Lit // Of earlier gates.
}

// gate is a conjunction of earlier gates and of a coin of its own. The coin stands
// for all leaves that nothing else uses, and is tossed only where the rest holds.
type gate struct {
	coin     uint64 // Its probability, in units of 2^-64; all means that there is none.
	from, to int32
}

// add ends a gate whose operands are the arguments added since the last.
func (p *program) add(coin float64) formula.Lit {
	g := gate{coin: all, to: int32(len(p.args))}
	if len(p.gates) > 0 {
		g.from = p.gates[len(p.gates)-1].to
	}
	if coin < 1 {
		g.coin = uint64(coin * 0x1p64)
	}
	p.gates = append(p.gates, g)
	return formula.LitOf(len(p.gates) - 1)
}

func wordOf(l formula.Lit, words []uint64) uint64 { return words[l>>1] ^ -uint64(l&1) }

// holds returns those of the given worlds in which a gate holds.
func (p *program) holds(g gate, worlds uint64, rng *rand.PCG, words []uint64) uint64 {
	for _, l := range p.args[g.from:g.to] {
		worlds &= wordOf(l, words)
	}
	if g.coin == all {
		return worlds
	}
	return toss(g.coin, worlds, rng)
}

// Toss returns each of the given worlds with a probability, which is below 1.
func Toss(p float64, worlds uint64, rng *rand.PCG) uint64 { return toss(uint64(p*0x1p64), worlds, rng) }

// toss compares a coin with a random number in each world, a binary digit at a time.
func toss(coin, worlds uint64, rng *rand.PCG) (yes uint64) {
	for ; worlds != 0 && coin != 0; coin <<= 1 {
		digit, random := uint64(int64(coin)>>63), rng.Uint64()
		yes |= worlds & digit &^ random
		worlds &^= digit ^ random
	}
	return yes
}

// plain makes a trial succeed if f holds in a random world.
func (s *Sampler) plain(f *formula.Formula, slots []xfloat.Pair) {
	uses, copies := f.Uses(nil), make([]formula.Lit, f.Len())
	s.add(1)
	for n := 1; n < f.Len(); n++ {
		switch {
		case uses[n] == 0:
		case f.IsGate(n):
			coin := 1.0
			for _, c := range f.Children(n) {
				if m := c.Index(); f.IsLeaf(m) && uses[m] == 1 {
					coin *= f.Label(m).Signed(c).In(slots).P.Float()
				} else {
					s.args = append(s.args, copies[m].Signed(c))
				}
			}
			copies[n] = s.add(coin)
		case uses[n] > 1 || n == f.Root.Index():
			copies[n] = s.add(f.Label(n).In(slots).P.Float())
		}
	}
	root := copies[f.Root.Index()].Signed(f.Root)
	s.trial = func(rng *rand.PCG, words []uint64) uint64 {
		for i, g := range s.gates {
			words[i] = s.holds(g, all, rng, words)
		}
		return wordOf(root, words)
	}
}

// cover makes the trial that of Karp and Luby (1983) for one side of f, unless
// the probabilities of its terms add up to 1 or more.
func (s *Sampler) cover(m *budget.Meter, f *formula.Formula, slots []xfloat.Pair, side formula.Lit) (bool, error) {
	dnf, err := f.DNF(m, f.Root^side)
	if err != nil {
		return false, err
	}
	terms, err := f.Weigh(m, dnf, slots)
	if err != nil {
		return false, err
	}
	total, uses := xfloat.Num{}, make([]int32, f.Len())
	for _, t := range terms {
		total = total.Add(t.P)
		for _, l := range t.Lits {
			uses[l.Index()]++
		}
	}
	s.side = side
	if total.IsZero() {
		s.scale, s.covered, s.trial = total, true, func(*rand.PCG, []uint64) uint64 { return 0 }
		return true, nil
	} else if total.Float() >= 1 {
		s.side = formula.True
		return false, nil
	}
	copies := make([]formula.Lit, f.Len())
	for n, count := range uses {
		if count > 1 {
			copies[n] = s.add(f.Label(n).In(slots).P.Float())
		}
	}
	u, share := &union{program: &s.program, leaves: len(s.gates), ends: make([]float64, len(terms))}, 0.0
	for i, t := range terms {
		coin := 1.0
		for _, l := range t.Lits {
			if n := l.Index(); uses[n] > 1 {
				s.args = append(s.args, copies[n].Signed(l))
			} else {
				coin *= f.Label(n).Signed(l).In(slots).P.Float()
			}
		}
		s.add(coin)
		share += t.P.Div(total).Float()
		u.ends[i] = share
		if err := m.Spend(20 * len(t.Lits)); err != nil {
			return false, err
		}
	}
	s.scale, s.covered, s.trial = total, true, u.trial
	return true, nil
}

// union is a program of shared leaves followed by terms.
type union struct {
	*program
	leaves int
	ends   []float64 // The running sum of the terms' shares of their total.
}

// trial picks a term by its probability and then a world in which it holds, and
// succeeds if no earlier term holds there. That has a chance of at least one in
// the number of terms, however rare they are.
func (u *union) trial(rng *rand.PCG, words []uint64) (successes uint64) {
	for i, g := range u.gates[:u.leaves] {
		words[i] = u.holds(g, all, rng, words)
	}
	terms := u.gates[u.leaves:]
	var picks [64]int // A term, and in the low six bits its world.
	for world := range picks {
		term, _ := slices.BinarySearch(u.ends, float64(rng.Uint64()>>11+1)*0x1p-53*u.ends[len(terms)-1])
		picks[world] = term<<6 | world
		for _, l := range u.args[terms[term].from:terms[term].to] {
			words[l>>1] ^= ^wordOf(l, words) & (1 << world)
		}
	}
	slices.Sort(picks[:])
	open, next := uint64(all), 0
	for _, pick := range picks {
		for world := uint64(1) << (pick & 63); next < pick>>6 && open&world != 0; next++ {
			open &^= u.holds(terms[next], open, rng, words)
		}
		successes |= open & (1 << (pick & 63))
		open &^= 1 << (pick & 63)
	}
	return successes
}
