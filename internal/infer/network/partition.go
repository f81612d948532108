package network

import (
	"math/bits"

	"github.com/probdb/probdb/internal/infer/formula"
)

// partition is the state of a sweep over undirected links: which nodes of the frontier the
// links so far connect.
type partition struct {
	// labels has four bits for each seat. They hold 1 + the first seat of its part, so equal
	// partitions have equal labels, or 0 in the part that is known to hold the source.
	labels uint64
	memory uint32 // The values of the remembered events.
	// marks has the bit of the label of each part that holds a target. Bit 0 says that some
	// target can no longer be reached.
	marks uint16
	_     uint16
}

const (
	nibbles = 0x1111111111111111
	// apart has each seat in a part of its own. The nibble after the last seat is not used.
	apart     = 0x0fedcba987654321
	seatBits  = 1<<(4*maxWidth) - 1
	hasFailed = 1
)

// partitions is the model whose states are partitions.
type partitions struct {
	*plan
	// symmetric treats the source as one more target, which halves the states or better. It
	// will do where the goal is only that all are connected.
	symmetric bool
}

func (partitions) start() partition { return partition{labels: apart} }

// having returns the lowest bit of each nibble that holds a label.
func having(labels, label uint64) uint64 {
	x := labels ^ label*nibbles
	x |= x >> 2
	return ^(x | x>>1) & nibbles & seatBits
}

func (x *partition) label(seat uint8) uint64 { return x.labels >> (4 * seat & 63) & 15 }

func (m partitions) successors(s *step, states []partition, out []successor[partition]) {
	for i, x := range states {
		no, yes := &out[2*i], &out[2*i+1]
		m.seat(s, &x)
		no.state, yes.state = x, x
		switch s.kind {
		case decideStep:
			yes.state.memory |= s.mask
			no.sink, yes.sink = open, open
		case tapStep:
			no.sink, yes.sink = open, yes.state.tap(s.from)
		default:
			if x.memory&s.mask == s.values {
				yes.state.merge(x.label(s.from), x.label(s.to))
			}
			no.sink, yes.sink = m.finish(s, &no.state, x.marks), m.finish(s, &yes.state, x.marks)
		}
		no.hash, yes.hash = no.state.hash(), yes.state.hash()
	}
}

func (x *partition) hash() uint32 {
	return uint32(formula.Scramble(x.labels+(uint64(x.memory)<<16|uint64(x.marks))*0x9e3779b97f4a7c15) >> 32)
}

// seat marks the nodes that join the frontier. Each is in a part of its own.
func (m partitions) seat(s *step, x *partition) {
	if x.marks&hasFailed == 0 {
		x.marks |= s.targets << 1
	}
	if s.source != 0 && m.symmetric {
		x.marks |= s.source << 1
	} else if s.source != 0 {
		x.labels &^= 15 << (4 * bits.TrailingZeros16(s.source))
	}
}

// tap makes the node in a seat the target of a state that has none.
func (x *partition) tap(seat uint8) sink {
	switch {
	case x.marks != 0:
	case x.label(seat) == 0:
		return succeeded
	default:
		x.marks = 1 << x.label(seat)
	}
	return open
}

func (x *partition) merge(a, b uint64) {
	if a == b {
		return
	}
	a, b = min(a, b), max(a, b)
	x.labels -= having(x.labels, b) * (b - a)
	x.moveMark(b, a)
}

// moveMark moves a part's mark, if it has one. The source's part needs none.
func (x *partition) moveMark(from, to uint64) {
	mark := x.marks >> from & 1
	x.marks = x.marks&^(1<<from) | mark<<to&^hasFailed
}

// finish lets nodes leave the frontier, and says whether the result is known.
func (m partitions) finish(s *step, x *partition, marksBefore uint16) sink {
	switch {
	case m.symmetric && s.sourceSeated && s.targetsSeated && x.marks&(x.marks-1) == 0:
		return succeeded
	case m.symmetric || len(m.watched) > 0 || x.marks != 0:
	case marksBefore != 0: // The tapped node has joined the source.
		return succeeded
	}
	x.memory &^= s.forget
	for leaving := s.leaving; leaving != 0; leaving &= leaving - 1 {
		if x.leave(uint8(bits.TrailingZeros16(leaving))) {
			x.marks = hasFailed
		}
	}
	if len(m.watched) == 0 && (x.marks == hasFailed || !m.symmetric && s.sourceSeated && having(x.labels, 0) == 0) {
		return failed
	}
	return open
}

// leave frees a seat, and reports whether that cuts off a target.
func (x *partition) leave(seat uint8) (cutOff bool) {
	label, own, shift := x.label(seat), uint64(seat)+1, 4*seat&63
	others := having(x.labels, own) &^ (1 << shift)
	switch {
	case label != own:
		x.labels = x.labels&^(15<<shift) | own<<shift
	case others != 0:
		next := uint64(bits.TrailingZeros64(others)/4 + 1)
		x.labels += others * (next - own)
		x.moveMark(own, next)
	default:
		return x.marks>>own&1 != 0
	}
	return false
}

func (m partitions) outcome(x partition) Outcome {
	o := Outcome{All: x.marks == 0}
	for i, seat := range m.watchers {
		if seat >= 0 && x.label(uint8(seat)) == 0 {
			o.Watched |= 1 << i
		}
	}
	return o
}
