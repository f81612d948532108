package sqlplan

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// grouper rewrites what a query evaluates above its aggregation, so that it
// reads the grouping keys in place of the rows that were grouped.
type grouper struct {
	*selection
	inputs map[*plan.Column]bool
	defs   []plan.Def // The keys, and after them the columns that those determine.
	worlds bool
	err    error
}

// aggregate groups node, if the query does, and rewrites the later clauses to suit.
func (q *selection) aggregate(node plan.Node) (plan.Node, error) {
	if q.sets == nil && q.having == nil && q.aggs == nil && q.groupings == nil {
		if q.worlds != nil {
			node = q.sampleRows(node)
		}
		return node, nil
	}
	if q.recurses && q.aggs != nil {
		return nil, errorAt(q.aggs[0].at, pgerr.InvalidRecursion,
			"aggregate functions are not allowed in a recursive query's recursive term")
	}
	if q.sets == nil {
		q.sets = [][]int{nil}
	}
	g := &grouper{selection: q, inputs: map[*plan.Column]bool{}}
	var below []plan.Expr
	for _, t := range q.keys {
		below, g.defs = append(below, t.expr), append(g.defs, plan.Def{Col: q.column(t.name, t.expr), Expr: t.expr})
	}
	var aggs []plan.Agg
	for _, a := range q.aggs {
		below, aggs = append(below, aggregateExprs(a.Agg)...), append(aggs, a.Agg)
		g.worlds = g.worlds || a.Fn.PerWorld != nil
	}
	node = q.runSteps(node, below...)
	for _, col := range node.Columns() {
		g.inputs[col] = true
	}
	for i, a := range aggs {
		if a.Fn.Has(fn.TakesEvidence) {
			aggs[i].Evidence, aggs[i].Args = g.evidenceOf(a.Args[0])
		}
	}
	g.liftClauses()
	if g.err != nil {
		return nil, g.err
	}
	if q.worlds != nil {
		node = q.sampleGroups(node, g.defs, aggs)
		for _, col := range node.Columns() {
			g.inputs[col] = true
		}
	}
	aggs = q.conditioned(aggs)
	if len(q.sets) > 1 {
		return g.groupingSets(node, aggs)
	}
	var groupings []plan.Def
	for _, call := range q.groupings {
		groupings = append(groupings, plan.Def{Col: call.col, Expr: int4(0)})
	}
	return extend(&plan.Aggregate{Input: node, Keys: g.defs, Aggs: aggs}, groupings...), nil
}

func (g *grouper) liftClauses() {
	for _, call := range g.groupings {
		for i, arg := range call.args {
			key := g.keyFor(arg)
			if key < 0 || key >= len(g.keys) {
				g.fail(errorAt(locationOf(call.node.Args[i]), pgerr.GroupingError,
					"arguments to GROUPING must be grouping expressions of the associated query level"))
			}
			call.keys = append(call.keys, key)
		}
	}
	g.checkDirectArguments()
	for _, t := range g.targets {
		if key := slices.Index(g.keys, t); key >= 0 {
			t.expr = g.defs[key].Col
		} else {
			t.expr = g.lift(t.expr)
		}
	}
	g.having, g.count, g.offset = g.lift(g.having), g.lift(g.count), g.lift(g.offset)
	for i, w := range g.windows.nodes {
		g.windows.nodes[i] = plan.MapExprs(w, g.lift).(*plan.Window)
	}
	for _, s := range g.steps {
		for i, arg := range s.call.Args {
			s.call.Args[i] = g.lift(arg)
		}
	}
}

// checkDirectArguments requires what an ordered-set aggregate takes outside
// WITHIN GROUP to be the same throughout a group.
func (g *grouper) checkDirectArguments() {
	for _, a := range g.aggs {
		if a.Fn.OrderedSet {
			for _, arg := range a.Args[:len(a.Args)-len(a.Order)] {
				g.lift(arg)
			}
		}
	}
}

func (g *grouper) fail(err error) {
	if g.err == nil {
		g.err = err
	}
}

func (g *grouper) keyFor(e plan.Expr) int {
	return slices.IndexFunc(g.defs, func(d plan.Def) bool { return g.equal(d.Expr, e) })
}

func (g *grouper) lift(e plan.Expr) plan.Expr {
	e = (rewriter{onExpr: g.replace}).expr(e)
	if e != nil && g.worlds {
		return plan.ReadStored(e)
	}
	return e
}

func (g *grouper) replace(e plan.Expr) plan.Expr {
	switch e.(type) {
	case *plan.Const, *plan.Param:
		return e
	}
	if err := g.charge(len(g.defs) / 16); err != nil {
		g.fail(err)
		return e
	}
	if key := g.keyFor(e); key >= 0 {
		return g.defs[key].Col
	}
	switch e := e.(type) {
	case *plan.Column:
		return g.ungrouped(e, false)
	case *plan.Subquery:
		return &plan.Subquery{
			Kind: e.Kind,
			Plan: rewriter{onExpr: g.replaceOuter}.node(e.Plan),
			Test: rewriter{onExpr: g.replace}.expr(e.Test),
		}
	}
	return nil
}

// replaceOuter is replace within a subquery, where only a column matches a key.
func (g *grouper) replaceOuter(e plan.Expr) plan.Expr {
	col, ok := e.(*plan.Column)
	if !ok {
		return nil
	}
	if key := g.keyFor(col); key >= 0 {
		return g.defs[key].Col
	}
	return g.ungrouped(col, true)
}

// ungrouped deals with a column that is not a key. If the keys determine it, it becomes one.
func (g *grouper) ungrouped(col *plan.Column, inSubquery bool) plan.Expr {
	if !g.inputs[col] {
		return col
	}
	if g.determined(col) {
		def := plan.Def{Col: g.column(col.Name, col), Expr: col}
		for i, set := range g.sets {
			g.sets[i] = append(slices.Clip(set), len(g.defs))
		}
		g.defs = append(g.defs, def)
		return def.Col
	}
	at := int32(-1)
	for _, r := range g.reads {
		if r.level == g.level && r.field != nil && !r.aggregated && r.grouped &&
			slices.Contains(plan.Reads(r.field.expr), col) {
			at = r.at
			break
		}
	}
	format := `column "%s.%s" must appear in the GROUP BY clause or be used in an aggregate function`
	if inSubquery {
		format = `subquery uses ungrouped column "%s.%s" from outer query`
	}
	g.fail(errorAt(at, pgerr.GroupingError, format, col.Table, col.Name))
	return col
}

// determined reports whether every grouping set holds the primary key of col's table.
func (g *grouper) determined(col *plan.Column) bool {
	for _, it := range g.items {
		if it.scan == nil || col != it.present && !slices.Contains(it.scan.Columns(), col) ||
			it.rel.PrimaryKey() == nil || it.rel.PrimaryKey().Deferrable {
			continue
		}
		lacking := slices.ContainsFunc(it.rel.PrimaryKey().Columns, func(num int16) bool {
			key := g.keyFor(it.scan.Cols[it.rel.Position(num)])
			return slices.ContainsFunc(g.sets, func(set []int) bool { return !slices.Contains(set, key) })
		})
		if !lacking {
			g.notes.key(it.rel.PrimaryKey().OID)
		}
		return !lacking
	}
	return false
}

// groupingSets computes the input once, aggregates it for each set, and unites the results.
func (g *grouper) groupingSets(input plan.Node, aggs []plan.Agg) (plan.Node, error) {
	if err := g.charge(len(g.sets) * (len(g.defs) + 8*len(aggs) + len(g.groupings))); err != nil {
		return nil, err
	}
	shared := &plan.Project{Input: input}
	share := func(e plan.Expr) plan.Expr {
		i := slices.IndexFunc(shared.Defs, func(d plan.Def) bool { return d.Expr == e })
		if i < 0 {
			i, shared.Defs = len(shared.Defs), append(shared.Defs, plan.Def{Col: g.column(displayName(e), e), Expr: e})
		}
		return shared.Defs[i].Col
	}
	// The arguments are left to each branch, since a FILTER may spare them.
	leaves := rewriter{onExpr: func(e plan.Expr) plan.Expr {
		col, _ := e.(*plan.Column)
		if _, isSubquery := e.(*plan.Subquery); isSubquery || g.inputs[col] {
			return share(e)
		}
		return nil
	}}
	union := &plan.SetOp{Kind: plan.UnionAll, Cols: plan.Defined(g.defs)}
	for i := range g.defs {
		g.defs[i].Expr = share(g.defs[i].Expr)
	}
	var body plan.Node = union
	shareEvidence := func(evidence plan.Node) plan.Node {
		with := &plan.With{Source: &plan.Source{Name: "evidence"}, Def: plan.Branch{Input: evidence}, Body: body}
		body = with
		return &plan.Ref{Source: with.Source}
	}
	for i, a := range aggs {
		aggs[i] = plan.Mapper{Input: shareEvidence, Expr: leaves.expr}.Agg(a)
		union.Cols = append(union.Cols, a.Col)
	}
	for _, call := range g.groupings {
		union.Cols = append(union.Cols, call.col)
	}
	source := &plan.Source{Name: "grouped"}
	for _, set := range g.sets {
		union.Branches = append(union.Branches, g.groupingSet(source, shared.Columns(), set, aggs))
	}
	return &plan.With{
		Source: source,
		Def:    plan.Branch{Input: shared, Exprs: plan.AsExprs(shared.Columns())},
		Body:   body,
	}, nil
}

func (g *grouper) groupingSet(source *plan.Source, shared []*plan.Column, set []int, aggs []plan.Agg) plan.Branch {
	ref, own := &plan.Ref{Source: source, Positions: upTo(len(shared))}, map[*plan.Column]plan.Expr{}
	for _, col := range shared {
		ref.Cols = append(ref.Cols, g.column(col.Name, col))
		own[col] = ref.Cols[len(ref.Cols)-1]
	}
	node := &plan.Aggregate{Input: ref}
	out := &plan.Project{Input: node}
	output := func(name string, e plan.Expr) { out.Defs = append(out.Defs, plan.Def{Col: g.column(name, e), Expr: e}) }
	for i, def := range g.defs {
		value := null(def.Col.T)
		if slices.Contains(set, i) {
			key := plan.Def{Col: g.column(def.Col.Name, def.Col), Expr: plan.Substitute(def.Expr, own)}
			node.Keys, value = append(node.Keys, key), key.Col
		}
		output(def.Col.Name, value)
	}
	for _, a := range aggs {
		a = plan.Mapper{
			Input: func(evidence plan.Node) plan.Node { return evidence },
			Expr:  func(e plan.Expr) plan.Expr { return plan.Substitute(e, own) },
		}.Agg(a)
		a.Col = g.column(a.Col.Name, a.Col)
		node.Aggs = append(node.Aggs, a)
		output(a.Col.Name, a.Col)
	}
	for _, call := range g.groupings {
		output(call.col.Name, call.value(set))
	}
	return plan.Branch{Input: out, Exprs: plan.AsExprs(out.Columns())}
}

func displayName(e plan.Expr) string {
	if col, ok := e.(*plan.Column); ok {
		return col.Name
	}
	return anonymous
}
