package sqlplan

import (
	"slices"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// This file binds sample_worlds.

// worldsItem binds sample_worlds(n) as one row that has the world's number.
func (lv *level) worldsItem(f *rowsFunction) (plan.Node, error) {
	if lv.worlds != nil {
		return nil, located(fn.MisplacedSampleWorlds(), locationOf(f.node))
	}
	lv.worlds = f.call.Args[0]
	return &plan.World{Input: plan.OneRow(), Col: f.call.Cols[0]}, nil
}

// inWorlds collects the expressions that a sampled SELECT evaluates in each world.
type inWorlds struct {
	*selection
	defs []plan.Def
}

// expr returns e with columns in place of its parts that are evaluated in each world:
// all but those that read a window function or a step that is still to come.
func (w *inWorlds) expr(e plan.Expr) plan.Expr {
	switch e.(type) {
	case nil, *plan.Column, *plan.Const, *plan.Param:
		return e
	}
	reads, late := columnsRead(e), len(w.stepsFor([]plan.Expr{e})) > 0
	for _, window := range w.windows.nodes {
		late = late || slices.ContainsFunc(window.Calls, func(c plan.WindowCall) bool { return reads[c.Col] })
	}
	if late {
		return e.Map(w.expr)
	}
	w.defs = append(w.defs, plan.Def{Col: w.column(displayName(e), e), Expr: e})
	return w.defs[len(w.defs)-1].Col
}

// agg is expr for a call's inputs, none of which is evaluated where its FILTER is not true.
func (w *inWorlds) agg(a plan.Agg) plan.Agg {
	filter := w.expr(a.Filter)
	guarded := func(e plan.Expr) plan.Expr {
		if _, plain := e.(*plan.Column); a.Filter != nil && !plain && len(columnsRead(e)) > 0 {
			e = &plan.Case{When: []plan.Expr{filter}, Then: []plan.Expr{e}, Else: null(e.Type())}
		}
		return e
	}
	rest := a
	rest.Filter = nil
	rest = plan.Mapper{Input: func(n plan.Node) plan.Node { return n }, Expr: func(e plan.Expr) plan.Expr {
		return w.expr(guarded(e))
	}}.Agg(rest)
	rest.Filter = filter
	return rest
}

// sample evaluates the collected expressions over node in each world, and puts the worlds' rows together.
func (w *inWorlds) sample(node plan.Node) plan.Node {
	var layer []plan.Def
	for _, def := range w.defs {
		reads := columnsRead(def.Expr)
		if slices.ContainsFunc(layer, func(d plan.Def) bool { return reads[d.Col] }) {
			node, layer = extend(node, layer...), nil
		}
		layer = append(layer, def)
	}
	return &plan.Sample{Input: extend(node, layer...), Worlds: plan.Worlds{Count: w.worlds, Evidence: w.evidence}}
}

// sampleGroups runs node in each world, with the keys and the aggregates' inputs, which it rewrites in place.
func (q *selection) sampleGroups(node plan.Node, keys []plan.Def, aggs []plan.Agg) plan.Node {
	w := &inWorlds{selection: q}
	for i := range keys {
		keys[i].Expr = w.expr(keys[i].Expr)
	}
	for i := range aggs {
		aggs[i] = w.agg(aggs[i])
	}
	return w.sample(node)
}

// sampleRows runs node in each world, with the select list of a query that does not group.
func (q *selection) sampleRows(node plan.Node) plan.Node {
	w := &inWorlds{selection: q}
	for _, t := range q.targets {
		if q.windows.nodes == nil {
			node = q.runSteps(node, t.expr)
		}
	}
	for _, t := range q.targets {
		t.expr = w.expr(t.expr)
	}
	for i, window := range q.windows.nodes {
		q.windows.nodes[i] = plan.MapExprs(window, w.expr).(*plan.Window)
	}
	for _, s := range q.steps {
		for i, arg := range s.call.Args {
			s.call.Args[i] = w.expr(arg)
		}
	}
	return w.sample(node)
}
