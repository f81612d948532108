// Package bitsim evaluates lineage as it is, in 64 worlds at once. It is the one
// method that can run a loop.
package bitsim

import (
	"math"
	"math/bits"

	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/lineage"
)

// All has a bit for each of the worlds.
const All = math.MaxUint64

// Simulation evaluates the nodes of a walk. It belongs to one goroutine.
type Simulation struct {
	// Draw sets the worlds in which each of some variables holds: a lone one, or a
	// block's. They come in as none.
	Draw func(first lineage.ID, members []uint64)
	// States, if set, gives a machine's final state in each world, in place of running it.
	States func(hub lineage.ID, states *[64]int32)

	graph   *lineage.Graph
	walker  *lineage.Walker
	truth   []uint64                // By place in the walk.
	blocks  map[lineage.ID][]uint64 // By first member, for those drawn in this run.
	arcs    map[lineage.ID][]int32  // By loop: the place of each arc's event, or -1 for True.
	states  [64]int32
	reached []uint64
	queued  []bool
	queue   []int32
}

// NodeBytes is about the memory of a simulation, for each node.
const NodeBytes = 48

// New returns a simulation of the walker's last walk.
func New(g *lineage.Graph, walker *lineage.Walker) *Simulation {
	return &Simulation{graph: g, walker: walker, truth: make([]uint64, len(walker.Order)),
		blocks: map[lineage.ID][]uint64{}, arcs: map[lineage.ID][]int32{}}
}

// Run draws new worlds.
func (s *Simulation) Run(m *budget.Meter) error {
	clear(s.blocks)
	clear(s.truth)
	for at, id := range s.walker.Order {
		if err := m.Spend(20 + 10*s.evaluate(at, id)); err != nil {
			return err
		}
	}
	return nil
}

// Of returns the worlds in which a constant or a node of the walk holds.
func (s *Simulation) Of(id lineage.ID) uint64 {
	if id <= lineage.True {
		return -uint64(id)
	}
	return s.truth[s.walker.Place(id)]
}

// evaluate returns how many operands it read.
func (s *Simulation) evaluate(at int, id lineage.ID) int {
	truth, children := &s.truth[at], s.graph.Children(id)
	switch s.graph.Kind(id) {
	case lineage.KindVar:
		s.variable(at, id)
	case lineage.KindAnd:
		*truth = All
		for _, c := range children {
			*truth &= s.Of(c)
		}
	case lineage.KindOr:
		for _, c := range children {
			*truth |= s.Of(c)
		}
	case lineage.KindNot:
		*truth = ^s.Of(children[0])
	case lineage.KindMachine:
		s.machine(id)
	case lineage.KindLoop:
		return s.loop(id)
	case lineage.KindConst, lineage.KindOutcome, lineage.KindUnknown, lineage.KindPlaceholder:
	}
	return len(children)
}

func (s *Simulation) variable(at int, v lineage.ID) {
	block, ok := s.graph.BlockOf(v)
	if !ok {
		s.Draw(v, s.truth[at:at+1])
		return
	}
	if s.blocks[block.First] == nil {
		s.blocks[block.First] = make([]uint64, block.Len)
		s.Draw(block.First, s.blocks[block.First])
	}
	s.truth[at] = s.blocks[block.First][v-block.First]
}

// set adds worlds to a node that follows its hub, if the walk has it.
func (s *Simulation) set(id lineage.ID, worlds uint64) {
	if at := s.walker.Place(id); at >= 0 {
		s.truth[at] |= worlds
	}
}

func (s *Simulation) machine(hub lineage.ID) {
	states := &s.states
	clear(states[:])
	steps := s.graph.Machine(hub).Steps
	if s.States != nil {
		steps = nil
		s.States(hub, states)
	}
	for _, step := range steps {
		for b, branch := range step.Branches {
			for worlds := s.Of(branch); worlds != 0; worlds &= worlds - 1 {
				state := &states[bits.TrailingZeros64(worlds)]
				*state = step.Next[int(*state)*len(step.Branches)+b]
			}
		}
	}
	for world, state := range states {
		s.set(hub+1+lineage.ID(state), 1<<world)
	}
}

// loop is a breadth-first search in every world at once. It returns how many arcs it followed.
func (s *Simulation) loop(hub lineage.ID) (followed int) {
	l := s.graph.Loop(hub)
	places := s.arcs[hub]
	if places == nil {
		for _, arc := range l.Arcs {
			places = append(places, -1)
			if arc.Event != lineage.True {
				places[len(places)-1] = int32(s.walker.Place(arc.Event))
			}
		}
		s.arcs[hub] = places
	}
	reached, queued, queue := s.reached[:0], s.queued[:0], s.queue[:0]
	for i, entry := range l.Entries {
		worlds := s.Of(entry)
		reached, queued = append(reached, worlds), append(queued, worlds != 0)
		if worlds != 0 {
			queue = append(queue, int32(i))
		}
	}
	for next := 0; next < len(queue); next++ {
		from, to := l.Leaving(queue[next])
		queued[queue[next]], followed = false, followed+int(to-from)
		for i, arc := range l.Arcs[from:to] {
			fresh := reached[arc.From] &^ reached[arc.To]
			if at := places[int(from)+i]; at >= 0 {
				fresh &= s.truth[at]
			}
			reached[arc.To] |= fresh
			if fresh != 0 && !queued[arc.To] {
				queued[arc.To], queue = true, append(queue, arc.To)
			}
		}
	}
	for i, worlds := range reached {
		s.set(hub+1+lineage.ID(i), worlds)
	}
	s.reached, s.queued, s.queue = reached, queued, queue
	return followed
}
