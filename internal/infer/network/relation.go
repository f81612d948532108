package network

import (
	"math/bits"
	"slices"

	"github.com/probdb/probdb/internal/infer/formula"
)

// relation is the state of a sweep over links with a direction (Maehara, Suzuki and
// Ishihata 2017). It keeps only what later links can make use of, so that states with the
// same future are mostly equal.
type relation struct {
	// leadsTo has, for each seat that is not reached, the others that it leads to.
	leadsTo [maxWidth]seats
	reached seats
	// demands has, for each target that is not reached, the seats that lead to it. None holds
	// another, and they are in descending order and padded with 0.
	demands   [maxWidth]seats
	hasFailed bool // Some target can no longer be reached.
	_         bool
	memory    uint32 // The values of the remembered events.
}

// relations is the model whose states are relations.
type relations struct{ *plan }

func (relations) start() relation { return relation{} }

func (m relations) successors(s *step, states []relation, out []successor[relation]) {
	for i := range states {
		no, yes := &out[2*i], &out[2*i+1]
		no.state = states[i]
		fits := no.state.seat(s)
		yes.state, no.sink, yes.sink = no.state, open, open
		switch s.kind {
		case decideStep:
			yes.state.memory |= s.mask
		case tapStep:
			yes.sink = yes.state.tap(s.from)
		default:
			hadDemands := no.state.demands[0] != 0
			if no.state.memory&s.mask == s.values {
				yes.state.connect(s.from, s.to)
				if s.both {
					yes.state.connect(s.to, s.from)
				}
			}
			no.sink, yes.sink = m.finish(s, &no.state, hadDemands), m.finish(s, &yes.state, hadDemands)
		}
		if !fits {
			no.sink = overflowed
		}
		no.hash, yes.hash = no.state.hash(), yes.state.hash()
	}
}

func (x *relation) hash() uint32 {
	h := uint64(x.memory)<<16 | uint64(x.reached)
	for i := range maxWidth {
		h = (h + (uint64(x.leadsTo[i])<<16 | uint64(x.demands[i]))) * 0x9e3779b97f4a7c15
		h ^= h >> 29
	}
	return uint32(formula.Scramble(h) >> 32)
}

// seat notes the nodes that join the frontier, and reports whether their demands fit.
func (x *relation) seat(s *step) bool {
	x.reached |= s.source
	for targets := s.targets; targets != 0 && !x.hasFailed; targets &= targets - 1 {
		at := slices.Index(x.demands[:], 0)
		if at < 0 {
			return false
		}
		x.demands[at] = targets & -targets
	}
	return true
}

// leadingTo returns a seat with those that lead to it.
func (x *relation) leadingTo(seat uint8) seats {
	all := seats(1) << seat
	for i, row := range x.leadsTo {
		all |= row >> seat & 1 << i
	}
	return all
}

// tap makes the node in a seat the target of a state that has none.
func (x *relation) tap(seat uint8) sink {
	switch {
	case x.demands[0] != 0:
	case x.reached>>seat&1 != 0:
		return succeeded
	default:
		x.demands[0] = x.leadingTo(seat)
	}
	return open
}

// connect adds an arc, and keeps the relation transitive.
func (x *relation) connect(from, to uint8) {
	after := x.leadsTo[to] | 1<<to
	if x.reached>>to&1 != 0 {
		return
	}
	if x.reached>>from&1 != 0 {
		x.reached |= after
		x.meet(after)
		return
	}
	before := x.leadingTo(from)
	for rest := before; rest != 0; rest &= rest - 1 {
		x.leadsTo[bits.TrailingZeros16(rest)] |= after
	}
	for i, demand := range x.demands {
		if demand&after != 0 {
			x.demands[i] |= before
		}
	}
}

// meet drops the demands that newly reached seats meet.
func (x *relation) meet(reached seats) {
	for i, demand := range x.demands {
		if demand&reached != 0 {
			x.demands[i] = 0
		}
	}
}

// finish forgets what later links cannot use, and says whether the result is known.
func (m relations) finish(s *step, x *relation, hadDemands bool) sink {
	x.memory &^= s.forget
	for i := range x.leadsTo {
		x.leadsTo[i] &= s.mayLeave &^ x.reached &^ (1 << i)
		if (s.mayEnter&^x.reached)>>i&1 == 0 {
			x.leadsTo[i] = 0
		}
	}
	x.reached &= s.mayLeave
	x.tidyDemands(s.mayEnter)
	switch {
	case len(m.watched) > 0:
	case x.hasFailed:
		return failed
	case x.demands[0] == 0 && (len(m.each) == 0 && s.targetsSeated || len(m.each) > 0 && hadDemands):
		return succeeded
	case s.sourceSeated && x.reached == 0:
		return failed
	}
	return open
}

// tidyDemands restricts the demands to the seats that can still be entered, and drops each
// that is met whenever another is.
func (x *relation) tidyDemands(mayEnter seats) {
	var all [maxWidth]seats
	demands := all[:0]
	for _, demand := range x.demands {
		if demand != 0 {
			demands = append(demands, demand&mayEnter)
		}
	}
	slices.Sort(demands)
	kept := demands[:0]
	for _, demand := range demands {
		if !slices.ContainsFunc(kept, func(smaller seats) bool { return smaller&^demand == 0 }) {
			kept = append(kept, demand)
		}
	}
	x.hasFailed = x.hasFailed || len(kept) > 0 && kept[0] == 0
	slices.Reverse(kept)
	clear(x.demands[copy(x.demands[:], kept):])
}

func (m relations) outcome(x relation) Outcome {
	o := Outcome{All: !x.hasFailed && x.demands[0] == 0}
	for i, seat := range m.watchers {
		if seat >= 0 && x.reached>>seat&1 != 0 {
			o.Watched |= 1 << i
		}
	}
	return o
}
