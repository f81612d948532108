package hook

import (
	"slices"

	"github.com/probdb/probdb/internal/fn/gate"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// monoids are the aggregates whose distribution is built up from their rows'.
var monoids = []string{"count", "sum", "avg", "min", "bool_and", "every", "max", "bool_or"}

// aggregate lifts an ordinary aggregate over uncertain rows.
func (l *lifter) aggregate(n *plan.Aggregate) lifted {
	if len(n.Aggs) == 0 && len(n.Keys) == 0 {
		return lifted{node: plan.OneRow()}
	}
	if len(n.Aggs) == 0 {
		return l.distinct(n.Input, n.Keys, false).lifted
	}
	if slices.ContainsFunc(n.Aggs, func(a plan.Agg) bool { return !slices.Contains(monoids, a.Fn.Name) }) {
		return l.aggregateByCases(n)
	}
	in := l.aggregated(n)
	d := &plan.Distribution{Input: in.node, Row: in.event(), Keys: n.Keys, Event: newEvent(), AllWorlds: l.allWorlds}
	defs := append(plan.Pass(plan.Defined(n.Keys)), plan.Def{Col: d.Event, Expr: d.Event})
	for _, a := range n.Aggs {
		defs = append(defs, plan.Def{Col: a.Col, Expr: l.measure(d, a)})
	}
	return lifted{&plan.Project{Input: d, Defs: defs}, []*plan.Column{d.Event}}
}

// measure adds what a needs to d, and returns a's value over d's columns.
func (l *lifter) measure(d *plan.Distribution, a plan.Agg) plan.Expr {
	var arg, distinct plan.Expr = onlyIf(a.Filter, bigint(1)), nil
	if len(a.Args) > 0 {
		arg = onlyIf(a.Filter, a.Args[0])
	}
	if a.Distinct {
		distinct = arg
	}
	add := func(m plan.Measure) plan.Expr {
		m.Col = &plan.Column{Name: a.Col.Name, T: m.Value.Type().Bare()}
		d.Measures = append(d.Measures, m)
		return m.Col
	}
	sum := func(value plan.Expr, empty types.Value, bounds []plan.Expr) plan.Expr {
		plus, err := l.registry.ResolveOperator("+", value.Type(), value.Type())
		if err != nil {
			l.fail(err)
		}
		if value.Type().Kind() == types.KindFloat {
			plus.Fn = gate.ShortPlus()
		}
		return add(plan.Measure{Value: value, Add: plus.Fn, Distinct: distinct, Empty: empty, Bounds: bounds})
	}
	one := call(gate.One(), arg)
	switch a.Fn.Name {
	case "count":
		return sum(one, int64(0), l.boundsOn(a.Col))
	case "sum":
		return sum(l.cast(arg, a.Col.T), nil, l.boundsOn(a.Col))
	case "avg":
		return l.operator("/", sum(l.cast(arg, a.Col.T), nil, nil), sum(one, nil, nil))
	case "min", "bool_and", "every":
		return add(plan.Measure{Value: arg})
	}
	return add(plan.Measure{Value: arg, Max: true})
}

// aggregated lifts an aggregate's input. Where that is a left join whose padded rows add
// nothing but their group, each left row stands for that in all its worlds, with no negation.
func (l *lifter) aggregated(n *plan.Aggregate) lifted {
	join, ok := n.Input.(*plan.Join)
	if !ok || join.Kind != plan.Left || !l.uncertain(join.Right) || isVolatile(join) || isVolatile(n) {
		return l.lift(n.Input, asBag)
	}
	right := join.Right.Columns()
	seesPadding := func(a plan.Agg) bool {
		return len(a.Args) != 1 || a.Filter != nil || !slices.Contains(plan.AsExprs(right), a.Args[0])
	}
	if slices.ContainsFunc(n.Aggs, seesPadding) || len(among(plan.Reads(keyExprs(n.Keys)...), right)) > 0 {
		return l.lift(n.Input, asBag)
	}
	return share(l.lift(join.Left, asBag), func(left func() lifted) lifted {
		pairs := inner(left(), l.lift(join.Right, asBag), condition{join.Keys, plan.Conjuncts(join.Cond)})
		event := newEvent()
		return lifted{&plan.SetOp{
			Kind: plan.UnionAll, Cols: append(slices.Clone(join.Columns()), event),
			Branches: []plan.Branch{padded(pairs, join.Columns()), padded(left(), join.Columns())},
		}, []*plan.Column{event}}
	})
}
