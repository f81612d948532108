package distribution

import (
	"cmp"
	"slices"

	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/exec/provenance"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/fn/gate"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// This file gives uncertain rows their ranks. A row's rank is one more than a count of
// the rows before it, so it has a distribution as any count has, cut off at the last
// rank that is wanted (Hua, Pei, Zhang and Lin, "Ranking queries on uncertain data",
// SIGMOD 2008). A partition is swept in order. Rows that depend on one another form a
// component, and those components that have no row to come are folded into a few running
// counts, whose sizes are powers of two. So n independent rows take O(n·k²·log n) for the
// first k ranks, and each exclusive block that is open adds O(k) to each row.

// ranking is one run of a plan.Ranking.
type ranking struct {
	*distribution
	node       *plan.Ranking
	skip, last int64
	one        total
	peers      []int64

	// The output.
	rows   []int32
	ranks  []int64
	events []lineage.ID
}

// unit is what adds one to the ranks after it: a row or, for dense ranks, all rows that tie.
type unit struct {
	item
	rows      []int32
	component *component
}

// component is units that depend on one another.
type component struct {
	before []item    // Those that the sweep has passed.
	counts []outcome // The distribution of their count, or nil until it is needed.
	coming int
}

// fold is the distribution of a count over some components that have no row to come.
type fold struct {
	counts     []outcome
	components int
}

// Rank runs n and returns its rows.
func Rank(s *provenance.State, inputs provenance.Inputs, n *plan.Ranking) (*vec.Batch, error) {
	skip, last, err := eval.RowRange(s.Env, &plan.Limit{Count: n.Count, Offset: n.Offset})
	if err != nil {
		return nil, err
	}
	d := &distribution{State: s, allWorlds: n.AllWorlds, working: s.Env.Fn.Memory.Child()}
	defer d.working.Close()
	exprs := []plan.Expr{n.Row, n.Place, n.Peers}
	for _, def := range n.Pass {
		exprs = append(exprs, def.Expr)
	}
	in, err := provenance.Collect(inputs, n.Input, exprs, d.working)
	if err != nil {
		return nil, err
	}
	d.rowEvents, d.monoid = in.Cols[0], monoid{measures: []measure{countUpTo(last - 1)}, memory: d.working.Child()}
	r := &ranking{distribution: d, node: n, skip: skip, last: last, peers: in.Cols[2].Ints}
	for from, to := 0, 0; from < in.N && last > skip; from = to {
		for to = from + 1; to < in.N && in.Cols[1].Ints[to] > 1; {
			to++
		}
		if err := r.partition(from, to); err != nil {
			return nil, err
		}
	}
	out := (&vec.Batch{Cols: in.Cols[3:], N: in.N}).Take(r.rows)
	if n.Rank != nil {
		out.Cols = append(out.Cols, &vec.Vector{Kind: types.KindInt, Ints: r.ranks})
	}
	out.Cols = append(out.Cols, gate.Column(r.events))
	return d.keepPossible(out, r.events)
}

// countUpTo returns the measure of a count whose values above a bound are all alike.
func countUpTo(bound int64) measure {
	plus := func(_ *fn.Call, args []types.Value) (types.Value, error) {
		return args[0].(int64) + args[1].(int64), nil
	}
	count := &plan.Measure{Col: &plan.Column{T: types.Int8}, Add: &fn.Function{Scalar: plus}}
	return measure{Measure: count, bound: bound}
}

func (r *ranking) count(t total) int64 {
	n, _ := r.monoid.values[t][0].(int64)
	return n
}

// partition ranks the rows [from, to).
func (r *ranking) partition(from, to int) (err error) {
	r.monoid.reset()
	r.transitions = 0
	r.one, err = r.monoid.number([]types.Value{int64(1)})
	if err != nil {
		return err
	}
	units := r.units(from, to)
	var folds []fold
	var open []*component
	for len(units) > 0 && r.leastCount(folds) < r.last {
		ties := 1
		for ties < len(units) && r.peers[units[ties].rows[0]] == r.peers[units[0].rows[0]] {
			ties++
		}
		for _, u := range units[:ties] {
			if err := r.rankUnit(u, folds, open); err != nil {
				return err
			}
		}
		folds, open, err = r.pass(units[:ties], folds, open)
		if err != nil {
			return err
		}
		units = units[ties:]
	}
	return r.Charge()
}

// units returns a partition's units in order, each with its component.
func (r *ranking) units(from, to int) []*unit {
	var units []*unit
	for row := from; row < to; row++ {
		if !r.node.Dense || row == from || r.peers[row] != r.peers[row-1] {
			units = append(units, &unit{})
		}
		last := units[len(units)-1]
		last.rows = append(last.rows, int32(row))
	}
	numbered := make([]item, len(units))
	for i, u := range units {
		events := make([]lineage.ID, len(u.rows))
		for j, row := range u.rows {
			events[j] = gate.At(r.rowEvents, int(row))
		}
		u.item = item{r.conjuncts(r.Graph.Or(events...)), r.one}
		numbered[i] = item{append(events, u.conjuncts...), total(i)}
	}
	for _, members := range r.sharing.components(r.Graph, numbered) {
		c := &component{coming: len(members)}
		for _, member := range members {
			units[member.total].component = c
		}
	}
	return units
}

// pass moves the sweep beyond some units, and folds the components that they complete.
func (r *ranking) pass(units []*unit, folds []fold, open []*component) ([]fold, []*component, error) {
	for _, u := range units {
		c := u.component
		if c.before == nil {
			open = append(open, c)
		}
		c.before, c.counts = append(c.before, u.item), nil
		c.coming--
		if c.coming > 0 {
			continue
		}
		counts, err := r.distribute(c.before)
		last := fold{counts, 1}
		for n := len(folds); err == nil && n > 0 && folds[n-1].components == last.components; n-- {
			last.counts, err = r.convolve(noRows, [][]outcome{folds[n-1].counts, last.counts})
			last.components, folds = 2*last.components, folds[:n-1]
		}
		if err != nil {
			return nil, nil, err
		}
		folds = append(folds, last)
	}
	return folds, slices.DeleteFunc(open, func(c *component) bool { return c.coming == 0 }), nil
}

// leastCount returns the number of rows that some folds have in every world.
func (r *ranking) leastCount(folds []fold) (rows int64) {
	for _, f := range folds {
		rows += r.count(slices.MinFunc(f.counts, func(a, b outcome) int {
			return cmp.Compare(r.count(a.total), r.count(b.total))
		}).total)
	}
	return rows
}

// rankUnit outputs the ranks of a unit's rows.
func (r *ranking) rankUnit(u *unit, folds []fold, open []*component) (err error) {
	var others [][]outcome
	for _, f := range folds {
		others = append(others, f.counts)
	}
	for _, c := range open {
		if c.counts == nil && c != u.component {
			c.counts, err = r.distribute(c.before)
		}
		if err != nil {
			return err
		}
		if c != u.component {
			others = append(others, c.counts)
		}
	}
	for _, row := range u.rows {
		event := gate.At(r.rowEvents, int(row))
		own, err := r.distribute(r.assuming(event, u.component.before))
		if err != nil {
			return err
		}
		counts, err := r.convolve(noRows, append(slices.Clip(others), own))
		if err != nil {
			return err
		}
		r.emit(row, event, counts)
	}
	return nil
}

// assuming returns what is left of some items in the worlds where an event holds.
func (r *ranking) assuming(event lineage.ID, items []item) (left []item) {
	known := r.conjuncts(event)
	excluded := func(id lineage.ID) bool {
		return slices.ContainsFunc(known, func(k lineage.ID) bool {
			return k != id && familyOf(r.Graph, k) == familyOf(r.Graph, id)
		})
	}
	for _, it := range items {
		if !slices.ContainsFunc(it.conjuncts, excluded) {
			unknown := slices.DeleteFunc(slices.Clone(it.conjuncts), func(id lineage.ID) bool {
				return slices.Contains(known, id)
			})
			left = append(left, item{unknown, it.total})
		}
	}
	r.doubtful = r.doubtful || len(left) > 0
	return left
}

// emit outputs a row, given the distribution of the count before it.
func (r *ranking) emit(row int32, event lineage.ID, counts []outcome) {
	add := func(rank int64, ranked lineage.ID) {
		if both := r.Graph.And2(event, ranked); both != lineage.False {
			r.rows, r.ranks, r.events = append(r.rows, row), append(r.ranks, rank), append(r.events, both)
		}
	}
	var kept []lineage.ID
	for _, o := range counts {
		switch rank := r.count(o.total) + 1; {
		case rank <= r.skip || rank > r.last:
		case r.node.Rank != nil:
			add(rank, o.event)
		default:
			kept = append(kept, o.event)
		}
	}
	if len(kept) == len(counts) {
		kept = []lineage.ID{lineage.True}
	}
	add(0, r.Graph.Or(kept...))
}
