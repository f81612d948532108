// Package distribution runs a plan.Distribution: an aggregate of uncertain rows.
// It gives a row for each value that the aggregate can take, with the event that
// it takes it. The method is that of Fink, Han and Olteanu, "Aggregation in
// probabilistic databases via knowledge compilation" (VLDB 2012): independent
// rows are convolved, and rows that share variables are split by cases.
package distribution

import (
	"slices"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/hashtable"
	"github.com/probdb/probdb/internal/exec/provenance"
	"github.com/probdb/probdb/internal/fn/gate"
	"github.com/probdb/probdb/internal/infer"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// distribution is one run of a plan.Distribution.
type distribution struct {
	*provenance.State
	node      *plan.Distribution
	allWorlds bool // See plan.Distribution.
	working   *mem.Account
	monoid    monoid
	// The input's columns. A measure without DISTINCT has nil among distincts.
	rowEvents         *vec.Vector
	values, distincts []*vec.Vector

	sharing     sharing
	transitions int
	// doubtful is set once some outcome may be impossible though it is not False.
	doubtful bool
}

// Run runs n and returns its rows.
func Run(s *provenance.State, inputs provenance.Inputs, n *plan.Distribution) (*vec.Batch, error) {
	d := &distribution{State: s, node: n, allWorlds: n.AllWorlds, working: s.Env.Fn.Memory.Child()}
	defer d.working.Close()
	groupKeys, groups, err := d.read(inputs)
	if err != nil {
		return nil, err
	}
	if s.Evidence > lineage.True {
		d.sharing.linked, err = infer.Linked(s.Events([]lineage.ID{s.Evidence})[0], s.Options())
		if err != nil {
			return nil, s.Explain(err)
		}
	}
	var groupOf []int32
	var events []lineage.ID
	results := vec.NewBatch(plan.TypesOf(n.Columns()[len(n.Keys) : len(n.Keys)+len(n.Measures)])...)
	for group, rows := range groups {
		outcomes, err := d.ofGroup(rows)
		if err != nil {
			return nil, err
		}
		for _, o := range outcomes {
			if o.event == lineage.False || o.total == noRows && len(n.Keys) > 0 {
				continue
			}
			groupOf, events = append(groupOf, int32(group)), append(events, o.event)
			results.AppendRow(d.result(o.total)...)
		}
	}
	out := groupKeys.Take(groupOf)
	out.Cols = append(append(out.Cols, results.Cols...), gate.Column(events))
	return d.keepPossible(out, events)
}

// keepPossible leaves out the rows whose events are impossible. Such a value must not
// reach an expression that would fail on it.
func (d *distribution) keepPossible(out *vec.Batch, events []lineage.ID) (*vec.Batch, error) {
	if !d.doubtful || d.allWorlds {
		return out, nil
	}
	possible, err := infer.Possible(d.Events(events), d.Options())
	if err != nil {
		return nil, d.Explain(err)
	}
	return out.Keep(vec.RowsWhere(out.N, func(i int) bool { return possible[i] })), nil
}

func (d *distribution) result(t total) []types.Value {
	row := slices.Clone(d.monoid.values[t])
	for i, m := range d.node.Measures {
		if row[i] == nil {
			row[i] = m.Empty
		}
	}
	return row
}

// read reads the input, and returns each group's keys and rows.
func (d *distribution) read(inputs provenance.Inputs) (*vec.Batch, [][]int32, error) {
	exprs := []plan.Expr{d.node.Row}
	for _, m := range d.node.Measures {
		exprs = append(exprs, m.Value)
		if m.Distinct != nil {
			exprs = append(exprs, m.Distinct)
		}
	}
	keys, groups, cols, err := readGroups(inputs, d.node.Input, d.node.Keys, exprs, d.working)
	if err == nil {
		err = d.prepareMeasures(cols)
	}
	return keys, groups, err
}

// readGroups returns each group's keys and rows, and the values of exprs in those rows.
func readGroups(
	inputs provenance.Inputs, input plan.Node, keys []plan.Def, exprs []plan.Expr, memory *mem.Account,
) (*vec.Batch, [][]int32, []*vec.Vector, error) {
	var keyExprs []plan.Expr
	for _, k := range keys {
		keyExprs = append(keyExprs, k.Expr)
	}
	in, err := provenance.Collect(inputs, input, slices.Concat(keyExprs, exprs), memory)
	if err == nil {
		err = memory.Grow(160 * int64(in.N))
	}
	if err != nil {
		return nil, nil, nil, err
	}
	table, ids := hashtable.New(memory, plan.TypesOf(keyExprs)...), make([]int32, in.N)
	defer table.Release()
	if err := table.Insert(in.Cols[:len(keys)], ids); err != nil {
		return nil, nil, nil, err
	}
	groups := make([][]int32, table.Len())
	if len(keys) == 0 {
		groups = make([][]int32, 1)
	}
	for row, id := range ids {
		groups[id] = append(groups[id], int32(row))
	}
	return &vec.Batch{Cols: slices.Clip(table.Keys()), N: len(groups)}, groups, in.Cols[len(keys):], nil
}

func (d *distribution) prepareMeasures(cols []*vec.Vector) error {
	d.rowEvents, cols = cols[0], cols[1:]
	d.monoid.memory = d.working.Child()
	for i := range d.node.Measures {
		values, distinct := cols[0], (*vec.Vector)(nil)
		cols = cols[1:]
		if d.node.Measures[i].Distinct != nil {
			distinct, cols = cols[0], cols[1:]
		}
		m, err := newMeasure(d.Env, &d.node.Measures[i], func(visit func(types.Value)) {
			for row := range values.Len() {
				visit(values.Get(row))
			}
		})
		if err != nil {
			return err
		}
		d.monoid.measures = append(d.monoid.measures, m)
		d.values = append(d.values, values)
		d.distincts = append(d.distincts, distinct)
	}
	return nil
}

// ofGroup returns the totals that a group can have, with their events.
func (d *distribution) ofGroup(rows []int32) ([]outcome, error) {
	if err := pgerr.Interrupted(d.Context()); err != nil {
		return nil, err
	}
	d.monoid.reset()
	d.transitions = 0
	items, err := d.items(rows)
	if err != nil {
		return nil, err
	}
	var outcomes []outcome
	if len(d.node.Measures) == 1 && d.node.Measures[0].Add == nil && !d.inFamilies(items) {
		outcomes = d.extremum(items)
	} else {
		outcomes, err = d.distribute(items)
		if err != nil {
			return nil, err
		}
	}
	return outcomes, d.Charge()
}

// items returns what a group's rows add to its total. A DISTINCT measure has one
// item for each value, which is there when any of that value's rows is.
func (d *distribution) items(rows []int32) ([]item, error) {
	if d.node.Measures[0].Subsets {
		return d.subsetItems(rows)
	}
	var items []item
	add := func(event lineage.ID, row int32, wanted func(measure int) bool) error {
		values := make([]types.Value, len(d.values))
		for i := range values {
			if wanted(i) {
				values[i] = d.values[i].Get(int(row))
			}
		}
		t, err := d.monoid.number(values)
		if event != lineage.False {
			items = append(items, item{d.conjuncts(event), t})
		}
		return err
	}
	if slices.Contains(d.distincts, nil) {
		for _, row := range rows {
			if err := add(gate.At(d.rowEvents, int(row)), row,
				func(i int) bool { return d.distincts[i] == nil }); err != nil {
				return nil, err
			}
		}
	}
	for m, distinct := range d.distincts {
		if distinct == nil {
			continue
		}
		for _, same := range byValue(rows, distinct, d.node.Measures[m].Distinct.Type()) {
			events := make([]lineage.ID, len(same))
			for i, row := range same {
				events[i] = gate.At(d.rowEvents, int(row))
			}
			if err := add(d.Graph.Or(events...), same[0], func(i int) bool { return i == m }); err != nil {
				return nil, err
			}
		}
	}
	return items, nil
}

// subsetItems returns one item for the rows that have the same event, since they come and go together.
func (d *distribution) subsetItems(rows []int32) ([]item, error) {
	var items []item
	for _, same := range byValue(rows, d.rowEvents, types.Int8) {
		var members []types.Value
		for _, row := range same {
			members = append(members, d.values[0].Get(int(row)).(*types.Array).Values...)
		}
		t, err := d.monoid.number([]types.Value{gate.Subset(members...)})
		if err != nil {
			return nil, err
		}
		if event := gate.At(d.rowEvents, int(same[0])); event != lineage.False {
			items = append(items, item{d.conjuncts(event), t})
		}
	}
	return items, nil
}

// byValue groups rows by their value in col.
func byValue(rows []int32, col *vec.Vector, t types.Type) [][]int32 {
	var groups [][]int32
	places := map[string]int{}
	for _, row := range rows {
		var key []byte
		if v := col.Get(int(row)); v != nil {
			key = types.AppendKey([]byte{1}, t, v)
		}
		if _, ok := places[string(key)]; !ok {
			places[string(key)], groups = len(groups), append(groups, nil)
		}
		groups[places[string(key)]] = append(groups[places[string(key)]], row)
	}
	return groups
}
