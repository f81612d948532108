package hook

import (
	"slices"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/fn/gate"
	"github.com/probdb/probdb/internal/sqlplan/optimize"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// This file lifts what depends on the order of a world's rows, or on all of them at once.

// limit lifts LIMIT and OFFSET, as the first places of one partition.
func (l *lifter) limit(n *plan.Limit, m multiplicity) lifted {
	if isConstantOf(n.Count, nil) && (isConstantOf(n.Offset, nil) || isConstantOf(n.Offset, int64(0))) {
		return l.lift(n.Input, m)
	}
	ranking := l.ranking(&plan.Window{Input: n.Input}, plan.RowNumber)
	ranking.Count, ranking.Offset = n.Count, n.Offset
	return lifted{ranking, []*plan.Column{ranking.Event}}
}

// isConstantOf reports whether an optional expression is a given constant. One that is missing is NULL.
func isConstantOf(e plan.Expr, value types.Value) bool {
	c, ok := e.(*plan.Const)
	return e == nil && value == nil || ok && c.Value == value
}

// window lifts a window. If the query keeps only the ranks up to a constant, last is that constant.
func (l *lifter) window(n *plan.Window, last plan.Expr) lifted {
	if len(n.Calls) == 1 && n.OnlyRanks() {
		ranking := l.ranking(n, n.Calls[0].Fn.Name)
		ranking.Rank = n.Calls[0].Col
		if last != nil {
			args := []plan.Expr{l.cast(last, types.Int8), bigint(0)}
			ranking.Count = &plan.Call{Fn: fn.Greatest(), Args: args, T: types.Int8}
		}
		return lifted{ranking, []*plan.Column{ranking.Event}}
	}
	c := l.cases(n, n.Input, n.Partition, plan.Inner)
	window := shortSums(plan.MapInputs(n, func(plan.Node) plan.Node { return c.node })).(*plan.Window)
	window.Partition = []plan.Expr{c.id}
	return lifted{window, c.events}
}

// ranking numbers all the rows that a window's input can have, in order, and ranks them in each world.
func (l *lifter) ranking(n *plan.Window, function string) *plan.Ranking {
	in := l.lift(n.Input, asBag)
	numbered := &plan.Window{Input: in.node, Partition: n.Partition, Order: n.Order}
	number := func(name string) *plan.Column {
		col := &plan.Column{Name: name, T: types.Int8}
		numbered.Calls = append(numbered.Calls, plan.WindowCall{
			Agg:   plan.Agg{Col: col, Fn: l.function(name)},
			Frame: plan.Frame{End: plan.Bound{Kind: plan.CurrentRow}},
		})
		return col
	}
	place := number(plan.RowNumber)
	out := &plan.Ranking{
		Input: numbered, Row: in.event(), Place: place, Peers: place, Dense: function == plan.DenseRank,
		Pass: plan.Pass(n.Input.Columns()), Event: newEvent(), AllWorlds: l.allWorlds,
	}
	if function != plan.RowNumber {
		out.Peers = number(plan.DenseRank)
	}
	var keys []plan.SortKey
	for _, e := range append(slices.Clone(n.Partition), place) {
		keys = append(keys, plan.SortKey{Expr: e})
	}
	out.Input = &plan.Sort{Input: numbered, Keys: keys}
	l.checkRepeatable(n)
	return out
}

// checkRepeatable refuses a volatile key, which lifting would evaluate more than once.
func (l *lifter) checkRepeatable(n plan.Node) {
	var keys []plan.Expr
	switch n := n.(type) {
	case *plan.Window:
		keys = n.Partition
	case *plan.Aggregate:
		keys = keyExprs(n.Keys)
	}
	if slices.ContainsFunc(keys, optimize.IsVolatile) {
		l.fail(refuse("a volatile function as a key of uncertain rows", "Compute the key in a subquery in FROM."))
	}
}

// byCases is each group's rows, once for each subset of them that some world has.
type byCases struct {
	lifted               // Its one event is that of the case.
	id, row *plan.Column // Row is NULL in the row that stands for a case without any.
}

// cases lifts the input of an operator that must see all of a group's rows in a world.
// A Left join keeps the case in which there is no row at all.
func (l *lifter) cases(n, input plan.Node, keys []plan.Expr, kind plan.JoinKind) byCases {
	l.checkRepeatable(n)
	in := l.lift(input, asBag)
	row, id := &plan.Column{Name: "row", T: types.Int8}, &plan.Column{Name: "case", T: types.Int8}
	in.node = extend(in.node, row, call(gate.Serial()))
	out := share(in, func(rows func() lifted) lifted {
		subset, member := &plan.Column{Name: "rows", T: types.Int8.Array()}, like(row)
		subsets := &plan.Distribution{
			Input: rows().node, Row: in.event(), Keys: rename(keys, nil), Event: newEvent(), AllWorlds: l.allWorlds,
			Measures: []plan.Measure{{
				Col: subset, Value: call(gate.Singleton(), row), Add: gate.Union(), Empty: gate.Subset(int64(-1)),
				Subsets: true,
			}},
		}
		members := &plan.Unnest{
			Input: extend(subsets, id, call(gate.Serial())),
			Calls: []plan.RowsCall{{
				Fn: l.function("unnest", subset.T), Args: []plan.Expr{subset}, Cols: []*plan.Column{member},
			}},
		}
		join := condition{keys: []plan.JoinKey{{Left: member, Right: row}}}.join(kind, members, rows().node)
		return lifted{&plan.Sort{Input: join, Keys: []plan.SortKey{{Expr: row}}}, []*plan.Column{subsets.Event}}
	})
	return byCases{out, id, row}
}

// aggregateByCases lifts any aggregate, by computing it for each subset of a group's rows.
func (l *lifter) aggregateByCases(n *plan.Aggregate) lifted {
	c := l.cases(n, n.Input, keyExprs(n.Keys), plan.Left)
	out := &plan.Aggregate{Input: c.node, Keys: slices.Concat(n.Keys, plan.Pass([]*plan.Column{c.id, c.events[0]}))}
	for _, a := range n.Aggs {
		a.Fn = gate.Short(a.Fn)
		a.Filter = plan.Conjoin(append([]plan.Expr{isNotNull(c.row)}, plan.Conjuncts(a.Filter)...))
		out.Aggs = append(out.Aggs, a)
	}
	return lifted{out, c.events}
}
