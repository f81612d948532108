package distribution

import (
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/provenance"
	"github.com/probdb/probdb/internal/fn/gate"
	"github.com/probdb/probdb/internal/infer"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// This file computes E[XY] for two sums over uncertain rows, as E[X]·E[Y] plus the
// covariances of their rows. Only rows that share a variable have one, so the cost is
// linear in the rows, and quadratic in each set of rows that depend on one another.

const (
	// maxPairs bounds the pairs of dependent events whose probability is computed.
	maxPairs = 8_000_000
	// pairsAtOnce is how many of those are solved together.
	pairsAtOnce = 1 << 16
)

// addend is the rows of one group that have the same event.
type addend struct {
	event   lineage.ID
	x, y, p float64
}

// moments is one run of a plan.ProductMoment.
type moments struct {
	*provenance.State
	addends []addend
	totals  []float64 // By group.
	pairs   []pair    // Those not yet solved.
	solved  int
}

type pair struct{ group, a, b int32 }

// Moment runs n and returns its rows.
func Moment(s *provenance.State, inputs provenance.Inputs, n *plan.ProductMoment) (*vec.Batch, error) {
	working := s.Env.Fn.Memory.Child()
	defer working.Close()
	keys, groups, cols, err := readGroups(inputs, n.Input, n.Keys, []plan.Expr{n.Row, n.X, n.Y}, working)
	if err != nil {
		return nil, err
	}
	m := &moments{State: s, totals: make([]float64, len(groups))}
	starts := make([]int, len(groups)+1)
	for group, rows := range groups {
		m.gather(rows, cols[0], cols[1], cols[2])
		starts[group+1] = len(m.addends)
	}
	if err := m.weigh(); err != nil {
		return nil, err
	}
	var shared sharing
	for group := range groups {
		if err := m.addGroup(&shared, int32(group), starts[group], starts[group+1]); err != nil {
			return nil, err
		}
	}
	keys.Cols = append(keys.Cols, &vec.Vector{Kind: types.KindFloat, Floats: m.totals})
	return keys, m.solvePairs()
}

// gather appends a group's addends.
func (m *moments) gather(rows []int32, events, xs, ys *vec.Vector) {
	places := map[lineage.ID]int{}
	for _, row := range rows {
		event := gate.At(events, int(row))
		at, seen := places[event]
		if !seen {
			at = len(m.addends)
			places[event], m.addends = at, append(m.addends, addend{event: event})
		}
		x, _ := xs.Get(int(row)).(float64)
		y, _ := ys.Get(int(row)).(float64)
		m.addends[at].x += x
		m.addends[at].y += y
	}
}

// weigh finds each addend's probability.
func (m *moments) weigh() error {
	events := make([]lineage.ID, len(m.addends))
	for i, a := range m.addends {
		events[i] = a.event
	}
	results, err := infer.Exact(m.Events(events), m.Options())
	for i, r := range results {
		m.addends[i].p = r.P
	}
	return m.Explain(err)
}

// addGroup adds the terms of the addends [from, to), and lists their dependent pairs.
func (m *moments) addGroup(shared *sharing, group int32, from, to int) error {
	var meanX, meanY float64
	var items []item
	for i := from; i < to; i++ {
		a := m.addends[i]
		meanX += a.x * a.p
		meanY += a.y * a.p
		m.totals[group] += a.x * a.y * a.p * (1 - a.p)
		items = append(items, item{[]lineage.ID{a.event}, total(i)})
	}
	m.totals[group] += meanX * meanY
	for _, dependent := range shared.components(m.Graph, items) {
		if m.solved+len(dependent)*(len(dependent)-1)/2 > maxPairs {
			return pgerr.New(pgerr.ProgramLimitExceeded, "too many rows depend on one another for an exact covariance").
				WithHint("Use avg() over sample_worlds(10000), as prob_sampled does for probabilities.")
		}
		for i, a := range dependent {
			for _, b := range dependent[:i] {
				m.pairs = append(m.pairs, pair{group, int32(a.total), int32(b.total)})
			}
			if len(m.pairs) < pairsAtOnce {
				continue
			}
			if err := m.solvePairs(); err != nil {
				return err
			}
		}
	}
	return nil
}

// solvePairs adds the covariances of the pairs that are waiting.
func (m *moments) solvePairs() error {
	g, both := m.Graph.Extension(), make([]infer.Event, len(m.pairs))
	for i, p := range m.pairs {
		both[i] = infer.Event{Graph: g, Root: g.And2(m.addends[p.a].event, m.addends[p.b].event)}
	}
	results, err := infer.Exact(both, m.Options())
	for i, r := range results {
		a, b := m.addends[m.pairs[i].a], m.addends[m.pairs[i].b]
		m.totals[m.pairs[i].group] += (a.x*b.y + a.y*b.x) * (r.P - a.p*b.p)
	}
	m.solved, m.pairs = m.solved+len(m.pairs), m.pairs[:0]
	return m.Explain(err)
}
