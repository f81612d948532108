package lineage

import (
	"errors"
	"slices"
)

// ErrTooLarge reports a formula that would pass the caller's limit.
var ErrTooLarge = errors.New("lineage: the formula is too large")

// Expand copies what lies below root into a new graph, with every outcome
// written out in and, or and not. Variables keep their probabilities, tags and
// blocks, and originals has the variable of g for each copy of one below root. It
// returns ErrTooLarge if that takes more than limit nodes, or if a loop lies below root.
func (g *Graph) Expand(root ID, limit int) (_ *Graph, _ ID, originals map[ID]ID, _ error) {
	e := expander{from: g, to: New(), copies: map[ID]ID{False: False, True: True}, limit: limit}
	nodes, originals := g.Reachable(root), map[ID]ID{}
	for i, id := range nodes {
		if g.Kind(id) == KindLoop {
			return nil, False, nil, ErrTooLarge
		} else if g.Kind(id) == KindMachine {
			if err := e.machine(id, nodes[i+1:]); err != nil {
				return nil, False, nil, err
			}
		} else if _, done := e.copies[id]; !done {
			e.copy(id)
		}
		if g.Kind(id) == KindVar {
			originals[e.copies[id]] = id
		}
		if e.to.Len() > limit {
			return nil, False, nil, ErrTooLarge
		}
	}
	return e.to, e.copies[root], originals, nil
}

type expander struct {
	from, to *Graph
	copies   map[ID]ID
	limit    int
}

func (e *expander) copy(id ID) {
	var kids []ID
	for _, c := range e.from.Children(id) {
		kids = append(kids, e.copies[c])
	}
	switch e.from.Kind(id) {
	case KindVar:
		e.to.CopyVar(e.from, id, e.copies)
	case KindAnd:
		e.copies[id] = e.to.And(kids...)
	case KindOr:
		e.copies[id] = e.to.Or(kids...)
	case KindNot:
		e.copies[id] = e.to.Not(kids[0])
	default:
		e.copies[id] = e.to.Placeholder()
	}
}

// CopyVar returns g's copy of variable v of another graph. If copies has none
// it makes one, with the rest of v's block, and records them there.
func (g *Graph) CopyVar(from *Graph, v ID, copies map[ID]ID) ID {
	if id, ok := copies[v]; ok {
		return id
	}
	b, ok := from.BlockOf(v)
	block := int32(-1)
	if ok {
		block = int32(len(g.blocks))
		g.blocks = append(g.blocks, Block{ID(g.Len()), b.Len, b.Complete})
	} else {
		b = Block{First: v, Len: 1}
	}
	for m := b.First; m < b.First+ID(b.Len); m++ {
		p, q := from.Pair(m)
		copies[m] = g.leaf(p, q, from.Tag(m), block)
	}
	return copies[v]
}

// machine writes out the outcomes of hub that head the ascending list later.
func (e *expander) machine(hub ID, later []ID) error {
	m := e.from.machines[hub]
	var wanted []int32
	for _, id := range later {
		if e.from.Kind(id) != KindOutcome {
			break
		}
		wanted = append(wanted, int32(id-hub-1))
	}
	live := m.Leading(wanted)
	layer := []ID{True}
	for i, s := range m.Steps {
		ways := make([][]ID, len(live[i+1]))
		for state, here := range layer {
			row := s.Next[state*len(s.Branches):][:len(s.Branches)]
			for b, next := range row {
				if here != False && live[i+1][next] && slices.Index(row, next) == b {
					ways[next] = append(ways[next], e.to.And2(here, e.guard(s.Branches, row, next)))
				}
			}
		}
		layer = make([]ID, len(ways))
		for state, w := range ways {
			layer[state] = e.to.Or(w...)
		}
		if e.to.Len() > e.limit {
			return ErrTooLarge
		}
	}
	for _, state := range wanted {
		e.copies[hub+1+ID(state)] = layer[state]
	}
	return nil
}

// guard returns the event that a state with this row of Next moves to next.
func (e *expander) guard(branches []ID, row []int32, next int32) ID {
	var some []ID
	for b, to := range row {
		if to == next {
			some = append(some, e.copies[branches[b]])
		}
	}
	if len(some) == len(row) {
		return True
	}
	return e.to.Or(some...)
}

// Leading returns, for each layer from the start to the final one, which of
// its states can lead to one of the given final states.
func (m *Machine) Leading(final []int32) [][]bool {
	n := len(m.Steps)
	live := make([][]bool, n+1)
	live[n] = make([]bool, m.States(n))
	for _, state := range final {
		live[n][state] = true
	}
	for i := n - 1; i >= 0; i-- {
		s := m.Steps[i]
		live[i] = make([]bool, m.States(i))
		for j, next := range s.Next {
			if live[i+1][next] {
				live[i][j/len(s.Branches)] = true
			}
		}
	}
	return live
}
