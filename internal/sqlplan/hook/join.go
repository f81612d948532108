package hook

import (
	"slices"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/fn/gate"
	"github.com/probdb/probdb/internal/sqlplan/optimize"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

func (l *lifter) join(n *plan.Join, m multiplicity) lifted {
	if n.Kind == plan.Mark {
		x := l.tests(n, m)
		for j := n; j != nil; j = asMark(j.Left) {
			x.settle(j.Mark)
		}
		return x.lifted
	}
	if run := l.closedTests(n); len(run) > 0 {
		return l.passClosed(run, m)
	}
	m = m && deterministic(n)
	left := l.lift(n.Left, m)
	on := condition{n.Keys, plan.Conjuncts(n.Cond)}
	switch {
	case n.Kind == plan.Inner:
		return inner(left, l.lift(n.Right, m), on)
	case n.Kind != plan.Full && !l.uncertain(n.Right):
		return l.joinCertain(left, n)
	case n.Kind == plan.Semi:
		left, matched := anyMatch(left, l.matchable(n), on)
		if join, ok := left.node.(*plan.Join); ok {
			join.Kind = plan.Inner // A row that nothing can match is in no world.
		}
		return left.when(matched)
	case n.Kind == plan.Anti:
		return unmatched(left, l.matchable(n), on)
	case n.Kind == plan.Single && !atMostOne(n.Right, on.split(n.Left, n.Right).rightColumns()):
		return share(l.lift(n.Right, asBag), func(right func() lifted) lifted {
			return outer(singleMatch(left, right(), on), right(), on, n)
		})
	}
	return outer(left, l.lift(n.Right, m), on, n)
}

// joinCertain lifts a join whose right side is the same in every world.
func (l *lifter) joinCertain(left lifted, n *plan.Join) lifted {
	c := *n
	c.Left, c.Right = left.node, l.stored(n.Right)
	return lifted{&c, left.events}
}

// matchable lifts the right side of a join that only asks whether a row matches.
func (l *lifter) matchable(n *plan.Join) lifted {
	if cols := among(plan.Reads(plan.Exprs(n)...), n.Right.Columns()); mergeable(cols) {
		return l.distinct(l.askedFor(n), plan.Pass(cols), false).lifted
	}
	return l.lift(n.Right, asSet)
}

// condition is what a join asks of a pair of rows.
type condition struct {
	keys []plan.JoinKey
	rest []plan.Expr
}

func (c condition) and(e plan.Expr) condition {
	return condition{c.keys, slices.Concat(c.rest, plan.Conjuncts(e))}
}

func (c condition) swapped() condition {
	keys := slices.Clone(c.keys)
	for i, k := range keys {
		keys[i].Left, keys[i].Right = k.Right, k.Left
	}
	return condition{keys, c.rest}
}

// split returns c with every equality between the two sides as a key.
func (c condition) split(left, right plan.Node) condition {
	out := condition{keys: slices.Clone(c.keys)}
	for _, cond := range c.rest {
		a, b, ok := optimize.EquiKey(cond)
		if ok && readsOnly(b, left.Columns()) {
			a, b = b, a
		}
		if ok && readsOnly(a, left.Columns()) && readsOnly(b, right.Columns()) {
			out.keys = append(out.keys, plan.JoinKey{Left: a, Right: b})
		} else {
			out.rest = append(out.rest, cond)
		}
	}
	return out
}

func (c condition) rightColumns() []plan.Expr {
	var exprs []plan.Expr
	for _, k := range c.keys {
		exprs = append(exprs, k.Right)
	}
	return exprs
}

func (c condition) join(kind plan.JoinKind, left, right plan.Node) plan.Node {
	return &plan.Join{Kind: kind, Left: left, Right: right, Keys: c.keys, Cond: plan.Conjoin(c.rest)}
}

func inner(left, right lifted, on condition) lifted {
	return lifted{on.join(plan.Inner, left.node, right.node), slices.Concat(left.events, right.events)}
}

// anyMatch gives each left row the event that some right row matches it, which
// is NULL if none can.
func anyMatch(left, right lifted, on condition) (lifted, *plan.Column) {
	on = on.split(left.node, right.node)
	var residual []plan.Expr
	for _, cond := range on.rest {
		if readsOnly(cond, right.node.Columns()) {
			right.node = plan.Where(right.node, cond)
		} else {
			residual = append(residual, cond)
		}
	}
	on.rest = residual
	if len(among(plan.Reads(on.rest...), right.node.Columns())) > 0 {
		return overMatches(left, right, on, gate.Any())
	}
	// A left row matches all the right rows with its key or none, so they merge first.
	keys := make([]plan.Def, len(on.keys))
	for i, k := range on.keys {
		keys[i] = plan.Def{Col: like(k.Right), Expr: k.Right}
		on.keys[i].Right = keys[i].Col
	}
	merged := merge(right, keys)
	return lifted{on.join(plan.Left, left.node, merged.node), left.events}, merged.events[0]
}

// overMatches gives each left row an aggregate of the events of its matches.
func overMatches(left, right lifted, on condition, aggregate *fn.Function) (lifted, *plan.Column) {
	number, event := &plan.Column{Name: "row", T: types.Int8}, newEvent()
	right = right.single()
	n := &plan.Aggregate{
		Input: on.join(plan.Left, extend(left.node, number, call(gate.Serial())), right.node),
		Keys:  plan.Pass([]*plan.Column{number}),
		Aggs:  []plan.Agg{{Col: event, Fn: aggregate, Args: []plan.Expr{right.events[0]}}},
	}
	for _, c := range left.node.Columns() {
		n.Aggs = append(n.Aggs, plan.Agg{Col: c, Fn: gate.First(), Args: []plan.Expr{c}})
	}
	return lifted{n, left.events}, event
}

func unmatched(left, right lifted, on condition) lifted {
	left, matched := anyMatch(left, right, on)
	return left.when(call(gate.Not(), matched))
}

// singleMatch fails at run time if a left row has two matches in some world.
func singleMatch(left, right lifted, on condition) lifted {
	left, twice := overMatches(left, right, on, gate.Several())
	left.node = plan.Where(left.node, call(gate.NeverTogether(), left.event(), twice))
	return left
}

// atMostOne reports whether n has, in every world, at most one row for each
// value of the given columns.
func atMostOne(n plan.Node, given []plan.Expr) bool {
	switch n := n.(type) {
	case *plan.Aggregate:
		return !slices.ContainsFunc(n.Keys, func(k plan.Def) bool { return !slices.Contains(given, plan.Expr(k.Col)) })
	case *plan.Filter:
		return atMostOne(n.Input, given)
	case *plan.Project:
		var below []plan.Expr
		for _, d := range n.Defs {
			if slices.Contains(given, plan.Expr(d.Col)) {
				below = append(below, d.Expr)
			}
		}
		return atMostOne(n.Input, below)
	case *plan.Join:
		on := condition{n.Keys, plan.Conjuncts(n.Cond)}.split(n.Left, n.Right)
		return n.Kind != plan.Full && atMostOne(n.Left, given) && atMostOne(n.Right, on.rightColumns())
	}
	return false
}

// outer is the inner join, plus each row of a preserved side in the worlds
// where nothing matches it.
func outer(left, right lifted, on condition, n *plan.Join) lifted {
	return share(left, func(left func() lifted) lifted {
		return share(right, func(right func() lifted) lifted {
			parts := []lifted{inner(left(), right(), on), unmatched(left(), right(), on)}
			if n.Kind == plan.Full {
				parts = append(parts, unmatched(right(), left(), on.swapped()))
			}
			event := newEvent()
			union := &plan.SetOp{Kind: plan.UnionAll, Cols: append(slices.Clone(n.Columns()), event)}
			for _, part := range parts {
				union.Branches = append(union.Branches, padded(part, n.Columns()))
			}
			return lifted{union, []*plan.Column{event}}
		})
	})
}

// padded returns a branch of cols and x's event, with NULL for what x lacks.
func padded(x lifted, cols []*plan.Column) plan.Branch {
	project, has := &plan.Project{Input: x.node}, x.node.Columns()
	for _, c := range cols {
		def := plan.Def{Col: like(c), Expr: c}
		if !slices.Contains(has, c) {
			def.Expr = &plan.Const{T: c.T}
		}
		project.Defs = append(project.Defs, def)
	}
	project.Defs = append(project.Defs, plan.Def{Col: newEvent(), Expr: x.event()})
	return plan.Branch{Input: project, Exprs: plan.AsExprs(project.Columns())}
}

// mark gives each left row the events of its mark, which is true where the test
// holds of some match, else NULL where it is NULL of one, else false.
func mark(left, right lifted, n *plan.Join) (lifted, test) {
	on := condition{n.Keys, plan.Conjuncts(n.Cond)}
	if n.Test == nil {
		x, holds := anyMatch(left, right, on)
		return x, test{holds: holds}
	}
	var result test
	x := share(right, func(right func() lifted) lifted {
		x, holds := anyMatch(left, right(), on.and(n.Test))
		keys := condition{rest: []plan.Expr{n.Test}}.split(n.Left, n.Right).keys
		if len(keys) == 0 {
			x, unknown := anyMatch(x, right(), on.and(isNull(n.Test)))
			result = test{holds, unknown}
			return x
		}
		// An equality is NULL when either side is, which needs no pairing of rows.
		x, anyRow := anyMatch(x, right(), on)
		x, anyNull := anyMatch(x, right(), on.and(isNull(keys[0].Right)))
		unknown := &plan.Case{When: []plan.Expr{isNull(keys[0].Left)}, Then: []plan.Expr{anyRow}, Else: anyNull}
		result = test{holds, unknown}
		return x
	})
	return x, result
}
