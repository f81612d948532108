package lineage

import (
	"context"
	"errors"
	"slices"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/tuning"
)

// Extent says which loops WriteOut takes.
type Extent uint8

// The extents, each of which includes the one before.
const (
	// NarrowLoops have a formula that is as quick to compile as to write.
	NarrowLoops Extent = iota
	// SmallLoops may be wide, if all their unknowns' formulas together are small.
	SmallLoops
	AllLoops
)

// Once a pivot makes more than narrowCost products, every unknown's formula has most of
// the gates. A loop is then small while gates times unknowns is at most smallWork.
const (
	narrowCost = sweptWidth * sweptWidth
	smallWork  = 1 << 20
)

var errTooWide = errors.New("lineage: the loop is too wide to write out")

// WriteOut returns events that equal the roots, with the loops below them written in and,
// or and not. The events are in g if no loop was of that extent, and otherwise in an
// extension of it. What it adds is charged to memory only while it runs.
func (g *Graph) WriteOut(
	ctx context.Context, memory *mem.Account, tuned *tuning.Inference, roots []ID, extent Extent,
) (*Graph, []ID, error) {
	if !g.HasLoops() {
		return g, roots, nil
	}
	working := memory.Child()
	defer working.Close()
	if err := working.Grow(2*g.Bytes() + 4*int64(g.Len())); err != nil {
		return nil, nil, err
	}
	w := &writer{system: newSystem(ctx, working, tuned, g.Extension()), copies: make([]ID, g.Len())}
	defer w.memory.Close()
	w.extent = extent
	for id := range w.copies {
		w.copies[id] = ID(id)
	}
	first := ID(g.Len())
	for hub := range g.loops {
		first = min(first, hub)
	}
	changed := false
	for _, id := range g.reachableFrom(first, roots) {
		if err := w.copy(id); err != nil {
			return nil, nil, err
		}
		changed = changed || w.copies[id] != id
	}
	if !changed {
		return g, roots, nil
	}
	return w.g, w.current(roots), nil
}

// writer copies the nodes that depend on a loop that is written out.
type writer struct {
	*system
	copies []ID
}

func (w *writer) current(ids []ID) []ID {
	out := make([]ID, len(ids))
	for i, id := range ids {
		out[i] = w.copies[id]
	}
	return out
}

func (w *writer) copy(id ID) error {
	g, children := w.g, w.g.Children(id)
	same := !slices.ContainsFunc(children, func(child ID) bool { return w.copies[child] != child })
	switch kind := g.Kind(id); {
	case kind == KindLoop:
		return w.loop(id, same)
	case same:
	case kind == KindAnd:
		w.copies[id] = g.And(w.current(children)...)
	case kind == KindOr:
		w.copies[id] = g.Or(w.current(children)...)
	case kind == KindNot:
		w.copies[id] = g.Not(w.copies[children[0]])
	case kind == KindMachine:
		m := Machine{Steps: slices.Clone(g.machines[id].Steps)}
		for i := range m.Steps {
			m.Steps[i].Branches = w.current(m.Steps[i].Branches)
		}
		first := g.Outcomes(m)
		for state := range ID(m.States(len(m.Steps))) {
			w.copies[id+1+state] = first + state
		}
	}
	return w.spend(1 + len(children))
}

func (w *writer) loop(hub ID, same bool) error {
	l := w.g.loops[hub]
	entries, arcs := w.current(l.Entries), slices.Clone(l.Arcs)
	w.equations, w.gatesBefore = make([]equation, len(entries)), len(w.shared)
	for i, entry := range entries {
		w.equations[i].constant = entry
	}
	for i := range arcs {
		arc := &arcs[i]
		arc.Event = w.copies[arc.Event]
		w.equations[arc.To].terms = append(w.equations[arc.To].terms, term{arc.From, arc.Event})
	}
	w.value, w.local = make([]ID, len(entries)), make([]int32, len(entries))
	err := w.eachComponent(w.solveComponent)
	if !errors.Is(err, errTooWide) {
		copy(w.copies[hub+1:], w.value)
		return err
	}
	if !same {
		first := w.g.addLoop(entries, arcs)
		for i := range ID(len(entries)) {
			w.copies[hub+1+i] = first + i
		}
	}
	return nil
}

// tooWide reports whether a pivot of some cost takes the loop beyond the extent.
func (s *system) tooWide(cost int) bool {
	switch s.extent {
	case NarrowLoops:
		return cost > s.tuned.NarrowPivot
	case SmallLoops:
		return cost > narrowCost && (len(s.shared)-s.gatesBefore)*len(s.equations) > smallWork
	default:
		return false
	}
}
