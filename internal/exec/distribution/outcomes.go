package distribution

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/infer"
	"github.com/probdb/probdb/internal/lineage"
)

const (
	// maxTransitions bounds the work on one group's distribution.
	maxTransitions = 100_000_000
	// gateCost is how many transitions a state costs when it is a formula.
	gateCost = 32
)

// item adds to a total in the worlds where all its conjuncts hold.
type item struct {
	conjuncts []lineage.ID
	total     total
}

// outcome is a total with its event. A list of them partitions the worlds.
type outcome struct {
	total total
	event lineage.ID
}

func (d *distribution) conjuncts(event lineage.ID) []lineage.ID {
	const most = 16
	if event == lineage.True {
		return nil
	}
	all := []lineage.ID{event}
	for i := 0; i < len(all) && len(all) < most; {
		if d.Graph.Kind(all[i]) == lineage.KindAnd && len(d.Graph.Children(all[i])) < most {
			all = slices.Replace(all, i, i+1, d.Graph.Children(all[i])...)
		} else {
			i++
		}
	}
	return all
}

// distribute returns the outcomes of adding items up. Items that share no
// variable are convolved by dynamic programming, as a lineage.Machine.
func (d *distribution) distribute(items []item) ([]outcome, error) {
	start, err := noRows, error(nil)
	var uncertain []item
	for _, it := range items {
		if len(it.conjuncts) > 0 {
			uncertain = append(uncertain, it)
		} else {
			start, err = d.monoid.adder(it.total)(start)
			if err != nil {
				return nil, err
			}
		}
	}
	var parts [][]outcome
	for _, dependent := range d.sharing.components(d.Graph, uncertain) {
		part, err := d.dependent(dependent)
		if err != nil {
			return nil, err
		}
		parts = append(parts, part)
	}
	return d.convolve(start, parts)
}

// convolve returns the outcomes of adding independent parts to a total.
func (d *distribution) convolve(start total, all [][]outcome) (_ []outcome, err error) {
	var parts [][]outcome
	for _, part := range all {
		if len(part) > 1 || part[0].event != lineage.True {
			parts = append(parts, part)
			continue
		}
		start, err = d.monoid.adder(part[0].total)(start)
		if err != nil {
			return nil, err
		}
	}
	if len(parts) > 1 {
		return d.machine(start, parts)
	}
	outcomes := []outcome{{start, lineage.True}}
	if len(parts) == 1 {
		return d.combine(outcomes, parts[0])
	}
	return outcomes, nil
}

// machine convolves independent parts.
func (d *distribution) machine(start total, parts [][]outcome) ([]outcome, error) {
	var m lineage.Machine
	states, next := []total{start}, []total(nil)
	var places []int32        // Each total's place in next, plus one.
	branches, cases := 0, 1.0 // Of the parts that are still to come.
	for _, part := range parts {
		branches, cases = branches+len(part), cases*float64(len(part))
	}
	if d.monoid.measures[0].Subsets && cases > maxCases {
		return nil, tooManyCases()
	}
	for _, part := range parts {
		if d.monoid.neverMerges() && d.transitions+len(states)*branches > maxTransitions {
			return nil, tooManyValues()
		}
		branches -= len(part)
		if err := d.spend(len(states) * len(part)); err != nil {
			return nil, err
		}
		step := lineage.Step{Branches: make([]lineage.ID, len(part)), Next: make([]int32, len(states)*len(part))}
		for b, o := range part {
			step.Branches[b] = o.event
			add := d.monoid.adder(o.total)
			for s, state := range states {
				sum, err := add(state)
				if err != nil {
					return nil, err
				}
				if missing := int(sum) + 1 - len(places); missing > 0 {
					places = append(places, make([]int32, missing)...)
				}
				if places[sum] == 0 {
					next = append(next, sum)
					places[sum] = int32(len(next))
				}
				step.Next[s*len(part)+b] = places[sum] - 1
			}
		}
		for _, state := range next {
			places[state] = 0
		}
		m.Steps, states, next = append(m.Steps, step), next, states[:0]
	}
	first, outcomes := d.Graph.Outcomes(m), make([]outcome, len(states))
	for s, state := range states {
		outcomes[s] = outcome{state, first + lineage.ID(s)}
	}
	return outcomes, nil
}

func (d *distribution) spend(transitions int) error {
	d.transitions += transitions
	if d.transitions > maxTransitions {
		return tooManyValues()
	}
	if err := d.monoid.memory.Grow(4 * int64(transitions)); err != nil {
		return err
	}
	return pgerr.Interrupted(d.Context())
}

// combine returns the outcomes of the sum of two totals that may be correlated.
func (d *distribution) combine(as, bs []outcome) ([]outcome, error) {
	if err := d.spend(gateCost * len(as) * len(bs)); err != nil {
		return nil, err
	}
	var all []outcome
	for _, b := range bs {
		add := d.monoid.adder(b.total)
		for _, a := range as {
			sum, err := add(a.total)
			if err != nil {
				return nil, err
			}
			all = append(all, outcome{sum, d.Graph.And2(a.event, b.event)})
		}
	}
	return d.merged(all), nil
}

// merged returns one outcome for each total.
func (d *distribution) merged(outcomes []outcome) []outcome {
	slices.SortStableFunc(outcomes, func(a, b outcome) int { return int(a.total - b.total) })
	var out []outcome
	var events []lineage.ID
	for i, o := range outcomes {
		events = append(events, o.event)
		if i+1 == len(outcomes) || outcomes[i+1].total != o.total {
			if event := d.Graph.Or(events...); event != lineage.False {
				out = append(out, outcome{o.total, event})
			}
			events = events[:0]
		}
	}
	return out
}

// either returns the two outcomes of one item.
func (d *distribution) either(it item) []outcome {
	event := d.Graph.And(it.conjuncts...)
	d.doubtful = d.doubtful || !d.goesBothWays(event, 3)
	return []outcome{{noRows, d.Graph.Not(event)}, {it.total, event}}
}

// goesBothWays reports whether an event plainly holds in some world and fails in another: it is
// made, in so many levels, of ANDs and ORs of independent rows that are not certain.
func (d *distribution) goesBothWays(id lineage.ID, levels int) bool {
	switch d.Graph.Kind(id) {
	case lineage.KindVar:
		return !inBlock(d.Graph, id) && d.Graph.P(id) < 1
	case lineage.KindAnd, lineage.KindOr:
		doubtful := func(child lineage.ID) bool { return !d.goesBothWays(child, levels-1) }
		return levels > 0 && len(d.Graph.Children(id)) <= 64 && !slices.ContainsFunc(d.Graph.Children(id), doubtful)
	}
	return false
}

// dependent returns the outcomes of items that share variables.
func (d *distribution) dependent(items []item) ([]outcome, error) {
	if len(items) == 1 {
		return d.either(items[0]), nil
	}
	family := commonFamily(d.Graph, items)
	joined := func(it item) bool { return len(it.conjuncts) > 1 }
	if family != lineage.False && inBlock(d.Graph, family) && !slices.ContainsFunc(items, joined) {
		return d.byCases(items, family) // Each of a block's rows is there in some world.
	}
	compound := func(it item) bool {
		return slices.ContainsFunc(it.conjuncts, func(id lineage.ID) bool { return !d.goesBothWays(id, 0) })
	}
	d.doubtful = d.doubtful || family == lineage.False || slices.ContainsFunc(items, compound)
	if family != lineage.False {
		return d.byCases(items, family)
	}
	pruneFrom := d.Settings.Tuning.Operators.PruneStates
	outcomes, nextPrune := []outcome{{noRows, lineage.True}}, pruneFrom
	for _, it := range items {
		var err error
		outcomes, err = d.combine(outcomes, d.either(it))
		if err != nil {
			return nil, err
		}
		if len(outcomes) >= nextPrune && !d.allWorlds {
			outcomes, err = d.possible(outcomes)
			if err != nil {
				return nil, err
			}
			nextPrune = max(pruneFrom, 4*len(outcomes))
		}
	}
	return outcomes, nil
}

func (d *distribution) possible(outcomes []outcome) ([]outcome, error) {
	events := make([]lineage.ID, len(outcomes))
	for i, o := range outcomes {
		events[i] = o.event
	}
	possible, err := infer.Possible(d.Events(events), d.Options())
	if err != nil {
		return nil, d.Explain(err)
	}
	var kept []outcome
	for i, o := range outcomes {
		if possible[i] {
			kept = append(kept, o)
		}
	}
	return kept, nil
}

// byCases splits on a family of exclusive events of which each item needs one:
// a row that they all join, an exclusive block, or another aggregate's values.
func (d *distribution) byCases(items []item, family lineage.ID) ([]outcome, error) {
	var members []lineage.ID
	cases := map[lineage.ID][]item{}
	for _, it := range items {
		at := slices.IndexFunc(it.conjuncts, func(id lineage.ID) bool { return familyOf(d.Graph, id) == family })
		member := it.conjuncts[at]
		if cases[member] == nil {
			members = append(members, member)
		}
		cases[member] = append(cases[member], item{slices.Delete(slices.Clone(it.conjuncts), at, at+1), it.total})
	}
	var all []outcome
	if block, ok := d.Graph.BlockOf(members[0]); !ok || !block.Complete || int(block.Len) > len(members) ||
		d.allWorlds {
		all = []outcome{{noRows, d.Graph.Not(d.Graph.Or(members...))}}
	}
	for _, member := range members {
		outcomes, err := d.distribute(cases[member])
		if err != nil {
			return nil, err
		}
		for _, o := range outcomes {
			all = append(all, outcome{o.total, d.Graph.And2(member, o.event)})
		}
	}
	return d.merged(all), nil
}

// inFamilies reports whether items come in independent families of alternatives, such as blocks
// or other aggregates' values, and are few enough for a machine. A chain of values would
// interleave those families, and leave inference to find them again.
func (d *distribution) inFamilies(items []item) bool {
	const mostTransitions = 1 << 22
	if len(items)*len(d.monoid.values) > mostTransitions {
		return false
	}
	uncertain := slices.DeleteFunc(slices.Clone(items), func(it item) bool { return len(it.conjuncts) == 0 })
	components := d.sharing.components(d.Graph, uncertain)
	tangled := func(c []item) bool { return commonFamily(d.Graph, c) == lineage.False }
	return len(components) < len(uncertain) && !slices.ContainsFunc(components, tangled)
}

// extremum returns the outcomes of a lone minimum or maximum: a value wins when
// it is there and no better one is. That takes linear size, where a machine
// would take quadratic.
func (d *distribution) extremum(items []item) []outcome {
	present := make([]outcome, len(items))
	for i, it := range items {
		present[i] = d.either(it)[1]
	}
	present, m := d.merged(present), &d.monoid.measures[0]
	slices.SortFunc(present, func(a, b outcome) int {
		x, y := d.monoid.values[a.total][0], d.monoid.values[b.total][0]
		if y == nil || x != nil && m.better(x, y) {
			return -1
		}
		return 1
	})
	d.doubtful = d.doubtful || len(d.sharing.components(d.Graph, items)) < len(items)
	none := lineage.True
	for i, o := range present {
		present[i].event, none = d.Graph.And2(none, o.event), d.Graph.And2(none, d.Graph.Not(o.event))
	}
	return append(present, outcome{noRows, none})
}
