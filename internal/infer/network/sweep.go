package network

import (
	"math/bits"
	"slices"
	"unsafe"

	"github.com/probdb/probdb/internal/base/par"
	"github.com/probdb/probdb/internal/base/scratch"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/lineage"
)

// sink is a state in which the result is known. Every layer but the first begins with the
// two that are.
type sink = int32

const (
	failed     = 0
	succeeded  = 1
	sinks      = 2
	open       = -1 // Not a sink.
	overflowed = -2 // The state does not fit its type.
)

const (
	// A wide layer is cut into so many chunks, and its successors into as many shards by their
	// hashes. The number is fixed, so that results do not depend on the number of cores.
	shardBits = 3
	maxShards = 1 << shardBits
	// maxMoves bounds the size of an automaton.
	maxMoves = 1 << 30
	// batchStates is how many states' successors are computed at a time.
	batchStates = 256
)

// model is what a sweep's states mean.
type model[S comparable] interface {
	start() S
	// successors sets out[2i] and out[2i+1] to what becomes of states[i] where the step's
	// event is false and where it is true.
	successors(s *step, states []S, out []successor[S])
	// outcome reads a state of the last layer.
	outcome(x S) Outcome
}

type successor[S comparable] struct {
	state S
	hash  uint32
	sink  sink
}

// diagram is the result of a sweep.
type diagram struct {
	lineage.Machine
	branches []formula.Lit
	taps     []int     // The steps that are taps,
	tapped   []int32   // and their nodes.
	outcomes []Outcome // By final state, if nodes are watched. Otherwise the sinks are final.
}

// sweep builds the automaton that decides a goal.
func (s *Solver) sweep(g *graph, aim goal) (*diagram, error) {
	var links []int32
	if len(g.Links) > 0 {
		var err error
		links, err = g.order(s.Meter, &aim)
		if err != nil {
			return nil, err
		}
	}
	p, err := g.plan(links, aim)
	if err != nil {
		return nil, err
	}
	s.Width = max(s.Width, p.width)
	if slices.ContainsFunc(g.Links, func(l Link) bool { return !l.Both }) {
		return build(s.Meter, p, relations{p})
	}
	return build(s.Meter, p, partitions{p, len(aim.watched)+len(aim.each) == 0})
}

// sweeper turns one layer of states into the next.
type sweeper[S comparable] struct {
	model[S]
	meter  *budget.Meter
	states []S // The layer, without its sinks.
	chunks [maxShards]chunk[S]
	shards [maxShards]shard[S]
}

// chunk is the successors of some states, by shard.
type chunk[S comparable] struct {
	moves [maxShards][]move[S]
	batch []successor[S]
}

// move is a successor, with its place in the step's table. Once its shard has taken it in,
// its hash gives way to its number there.
type move[S comparable] struct {
	state S
	hash  uint32
	at    int32
}

// shard is the distinct states that have some hashes.
type shard[S comparable] struct {
	states []S
	table  []int32 // Open addressing: 1 + a place in states.
	first  int32   // The number of its first state in the layer.
}

func build[S comparable](m *budget.Meter, p *plan, states model[S]) (*diagram, error) {
	defer m.ReleaseTo(m.Held())
	w := &sweeper[S]{model: states, meter: m, states: []S{states.start()}}
	d := &diagram{tapped: p.tapped}
	// The first step only adds the sinks.
	d.add([]int32{sinks}, formula.True)
	moves, widest, stateBytes := 0, 0, 4*int(unsafe.Sizeof(move[S]{}))+2*int(unsafe.Sizeof(w.states[0]))+16
	for i := range p.steps {
		s, size := &p.steps[i], 2*(sinks+len(w.states))
		moves += size
		if moves > maxMoves {
			return nil, budget.ErrTooLarge
		}
		if err := m.Hold(4*size + 128 + stateBytes*max(0, len(w.states)-widest)); err != nil {
			return nil, err
		}
		widest = max(widest, len(w.states))
		next, err := w.advance(s)
		if err != nil {
			return nil, err
		}
		if s.kind == tapStep {
			d.taps = append(d.taps, len(d.Steps))
			d.add(next, formula.True, formula.False)
		} else {
			d.add(next, s.event.Not(), s.event)
		}
	}
	last := make([]int32, sinks+len(w.states))
	if len(p.watched) == 0 {
		last[succeeded] = succeeded
	}
	for i := 0; i < len(w.states) && len(p.watched) > 0; i++ {
		o := w.outcome(w.states[i])
		if !slices.Contains(d.outcomes, o) {
			d.outcomes = append(d.outcomes, o)
		}
		last[sinks+i] = int32(slices.Index(d.outcomes, o))
	}
	d.add(last, formula.True)
	return d, nil
}

// unnamed stands in for the branches of a step, of which only the number counts.
var unnamed [2]lineage.ID

func (d *diagram) add(next []int32, branches ...formula.Lit) {
	d.Steps = append(d.Steps, lineage.Step{Branches: unnamed[:len(branches)], Next: next})
	d.branches = append(d.branches, branches...)
}

// advance takes one step, and returns its table of moves. A wide layer is worked on all cores.
func (w *sweeper[S]) advance(s *step) ([]int32, error) {
	if err := w.meter.Spend(200 + (50+2*int(unsafe.Sizeof(w.chunks[0].batch[0])))*len(w.states)); err != nil {
		return nil, err
	}
	next := scratch.Zeroed[int32](nil, 2*(sinks+len(w.states)))
	next[2*succeeded], next[2*succeeded+1] = succeeded, succeeded
	parts := 1
	if len(w.states) >= w.meter.Tuning.ParallelStates {
		parts = maxShards
	}
	each := func(task func(part int) error) error {
		return par.For(w.meter.Context(), parts, func(_, part int) error { return task(part) })
	}
	if err := each(func(part int) error { return w.expand(s, next, part, parts) }); err != nil {
		return nil, err
	}
	if err := each(func(part int) error { w.merge(part, parts); return nil }); err != nil {
		return nil, err
	}
	w.states = w.states[:0]
	for i := range w.shards[:parts] {
		w.shards[i].first = int32(sinks + len(w.states))
		w.states = append(w.states, w.shards[i].states...)
	}
	return next, each(func(part int) error {
		for i, moves := range w.chunks[part].moves[:parts] {
			first := w.shards[i].first
			for j := range moves {
				next[moves[j].at] = first + int32(moves[j].hash)
			}
		}
		return nil
	})
}

// expand computes the successors of one chunk, and sorts them by shard.
func (w *sweeper[S]) expand(s *step, next []int32, part, parts int) error {
	c := w.chunks[part] // A copy, which shares no cache line with another core's.
	defer func() { w.chunks[part] = c }()
	for i := range c.moves {
		c.moves[i] = c.moves[i][:0]
	}
	end := len(w.states) * (part + 1) / parts
	for from := len(w.states) * part / parts; from < end; from += batchStates {
		states := w.states[from:min(end, from+batchStates)]
		c.batch = slices.Grow(c.batch[:0], 2*len(states))[:2*len(states)]
		w.successors(s, states, c.batch)
		for i := range c.batch {
			x, at := &c.batch[i], int32(2*(sinks+from)+i)
			switch x.sink {
			case open:
				moves := &c.moves[x.hash&uint32(parts-1)&(maxShards-1)]
				*moves = append(*moves, move[S]{x.state, x.hash, at})
			case overflowed:
				return budget.ErrTooLarge
			default:
				next[at] = x.sink
			}
		}
	}
	return nil
}

// merge numbers the distinct states of one shard.
func (w *sweeper[S]) merge(part, parts int) {
	count := 0
	for i := range parts {
		count += len(w.chunks[i].moves[part])
	}
	sh := &w.shards[part]
	states, table := sh.states[:0], scratch.Zeroed(sh.table, 1<<bits.Len(uint(count+count/2)))
	mask := uint32(len(table) - 1)
	for i := range parts {
		moves := w.chunks[i].moves[part]
		for j := range moves {
			x := &moves[j]
			at := x.hash >> shardBits & mask
			for table[at] != 0 && states[table[at]-1] != x.state {
				at = (at + 1) & mask
			}
			if table[at] == 0 {
				states = append(states, x.state)
				table[at] = int32(len(states))
			}
			x.hash = uint32(table[at] - 1)
		}
	}
	sh.states, sh.table = states, table
}
