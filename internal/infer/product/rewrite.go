// Package product runs aggregates over the same rows as one.
//
// An event such as "more of these than of those" compares the outcomes of machines
// that share variables, which written out is a wide formula. Their product is one
// machine, and the event is then just some of its outcomes.
package product

import (
	"math/bits"
	"slices"

	"github.com/probdb/probdb/internal/infer/bitsim"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/lineage"
)

const (
	maxParts = 6
	// maxEvaluations bounds the nodes of events times the words of final states.
	maxEvaluations = 1 << 27
)

// sources is a set of KindMachine nodes and families of variables, ascending and padded with 0.
type sources [maxParts]lineage.ID

// mixed stands for the sources of a node that has too many, or one of another kind.
var mixed = sources{-1}

func (m sources) list() []lineage.ID {
	if end := slices.Index(m[:], 0); end >= 0 {
		return m[:end]
	}
	return m[:]
}

func (m sources) union(other sources) (out sources) {
	switch {
	case m == other || other[0] == 0 || m == mixed:
		return m
	case m[0] == 0 || other == mixed:
		return other
	}
	all := slices.Concat(m.list(), other.list())
	slices.Sort(all)
	all = slices.Compact(all)
	if len(all) > maxParts {
		return mixed
	}
	copy(out[:], all)
	return out
}

// closed is a walk's view of a machine, which does not enter it.
func closed(lineage.ID) []lineage.ID { return nil }

type rewriter struct {
	meter      *budget.Meter
	graph      *lineage.Graph
	extended   bool // The graph is the rewriter's own.
	anyWeights bool
	replaced   map[lineage.ID]lineage.ID
}

// Rewrite returns events that equal the roots in every possible world, in g or in
// an extension of it, which stays charged to m. With anyWeights they do so also
// where a complete block has no row.
func Rewrite(
	m *budget.Meter, g *lineage.Graph, roots []lineage.ID, anyWeights bool,
) (_ *lineage.Graph, _ []lineage.ID, err error) {
	r := &rewriter{meter: m, graph: g, anyWeights: anyWeights}
	// A product of machines alone serves many answers. One that takes in a few
	// variables too is for the events that cannot be had so.
	for _, withVariables := range []bool{false, true} {
		if g.NumMachines() >= 2 && err == nil {
			roots, err = r.rewrite(roots, withVariables)
		}
	}
	return r.graph, roots, err
}

func (r *rewriter) rewrite(roots []lineage.ID, withVariables bool) ([]lineage.ID, error) {
	var walker lineage.Walker
	if err := walker.Walk(r.graph, roots, closed, r.meter.Spend); err != nil {
		return nil, err
	}
	r.replaced = map[lineage.ID]lineage.ID{}
	sets, events, err := r.comparisons(&walker, roots, withVariables)
	for i := 0; i < len(sets) && err == nil; i++ {
		err = r.replace(sets[i].list(), events[sets[i]])
	}
	if err != nil || len(r.replaced) == 0 {
		return roots, err
	}
	for _, id := range walker.Order {
		r.rebuild(id)
	}
	return r.current(roots), r.meter.Spend(50 * len(walker.Order))
}

// extend makes the graph one that may be added to.
func (r *rewriter) extend() error {
	if r.extended {
		return nil
	}
	r.graph, r.extended = r.graph.Extension(), true
	return r.meter.Hold(2 * int(r.graph.Bytes()))
}

func (r *rewriter) isMachine(id lineage.ID) bool { return r.graph.Kind(id) == lineage.KindMachine }

// comparisons returns the largest events that depend on several machines, and on
// few sources in all, by those sources.
func (r *rewriter) comparisons(
	walker *lineage.Walker, roots []lineage.ID, withVariables bool,
) (sets []sources, events map[sources][]lineage.ID, err error) {
	defer r.meter.ReleaseTo(r.meter.Held())
	if err := r.meter.Hold(walker.Bytes() + 4*maxParts*len(walker.Order)); err != nil {
		return nil, nil, err
	}
	g, below := r.graph, make([]sources, len(walker.Order))
	events = map[sources][]lineage.ID{}
	take := func(ids []lineage.ID) {
		for _, id := range ids {
			set := &below[walker.Place(id)]
			if *set != mixed && slices.ContainsFunc(set[1+slices.IndexFunc(set[:], r.isMachine):], r.isMachine) {
				if events[*set] == nil {
					sets = append(sets, *set)
				}
				events[*set] = append(events[*set], id)
			}
		}
	}
	for at, id := range walker.Order {
		switch g.Kind(id) {
		case lineage.KindMachine:
			below[at][0] = id
		case lineage.KindVar:
			below[at] = mixed
			if withVariables {
				below[at] = sources{g.Family(id)}
			}
		case lineage.KindAnd, lineage.KindOr, lineage.KindNot, lineage.KindOutcome:
			for _, child := range g.Children(id) {
				below[at] = below[at].union(below[walker.Place(child)])
			}
			if below[at] == mixed {
				take(g.Children(id))
			}
		default:
			below[at] = mixed
		}
		if err := r.meter.Spend(20 + 20*len(g.Children(id))); err != nil {
			return nil, nil, err
		}
	}
	take(roots)
	return sets, events, nil
}

// replace writes events as outcomes of the product of their sources, if that is
// of use and small enough.
func (r *rewriter) replace(set, events []lineage.ID) error {
	p, err := r.multiply(set)
	if p == nil {
		return err
	}
	slices.Sort(events)
	events = slices.Compact(events)
	var walker lineage.Walker
	if err := walker.Walk(r.graph, events, closed, r.meter.Spend); err != nil ||
		len(walker.Order)*(p.states()/64) > maxEvaluations {
		return err
	}
	if err := r.extend(); err != nil {
		return err
	}
	first, outcomes := p.add(r.graph), make([][]lineage.ID, len(events))
	s, from := bitsim.New(r.graph, &walker), 0
	s.States = func(source lineage.ID, states *[64]int32) {
		for i := range min(64, p.states()-from) {
			states[i] = p.final[(from+i)*len(set)+slices.Index(set, source)]
		}
	}
	s.Draw = func(family lineage.ID, members []uint64) {
		var states [64]int32
		s.States(family, &states)
		for i, state := range states {
			if int(state) < len(members) {
				members[state] |= 1 << i
			}
		}
	}
	for ; from < p.states(); from += 64 {
		if err := s.Run(r.meter); err != nil {
			return err
		}
		added := 0
		for i, id := range events {
			for worlds := s.Of(id) & (bitsim.All >> max(0, from+64-p.states())); worlds != 0; worlds &= worlds - 1 {
				outcomes[i], added = append(outcomes[i], first+lineage.ID(from+bits.TrailingZeros64(worlds))), added+1
			}
		}
		if err := r.meter.Hold(16 * added); err != nil {
			return err
		}
	}
	for i, id := range events {
		r.replaced[id] = r.graph.Or(outcomes[i]...)
	}
	return nil
}

// rebuild copies a gate of which an operand has been replaced.
func (r *rewriter) rebuild(id lineage.ID) {
	children := r.graph.Children(id)
	if _, done := r.replaced[id]; done ||
		!slices.ContainsFunc(children, func(child lineage.ID) bool { _, ok := r.replaced[child]; return ok }) {
		return
	}
	switch operands := r.current(children); r.graph.Kind(id) {
	case lineage.KindAnd:
		r.replaced[id] = r.graph.And(operands...)
	case lineage.KindOr:
		r.replaced[id] = r.graph.Or(operands...)
	case lineage.KindNot:
		r.replaced[id] = r.graph.Not(operands[0])
	default: // A machine or a loop keeps its operands, which are still right.
	}
}

func (r *rewriter) current(ids []lineage.ID) []lineage.ID {
	out := slices.Clone(ids)
	for i, id := range ids {
		if other, ok := r.replaced[id]; ok {
			out[i] = other
		}
	}
	return out
}
