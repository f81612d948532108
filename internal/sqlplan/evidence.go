package sqlplan

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// takeEvidence moves the arguments of given out of the WHERE clause.
func (q *selection) takeEvidence() error {
	var conds, evidence []plan.Expr
	for _, cond := range plan.Conjuncts(q.where) {
		if call, ok := cond.(*plan.Call); ok && call.Fn.Is(fn.Given) {
			evidence = append(evidence, call.Args[0])
		} else {
			conds = append(conds, cond)
		}
	}
	perWorld := q.worlds != nil ||
		slices.ContainsFunc(q.aggs, func(a *aggregateCall) bool { return a.Fn.PerWorld != nil })
	if len(evidence) < len(q.givens) || evidence != nil && !perWorld {
		return located(fn.MisplacedGiven(), q.givens[0])
	}
	if evidence != nil {
		q.where, q.evidence = plan.Conjoin(conds), q.filter(plan.OneRow(), plan.Conjoin(evidence))
	}
	return nil
}

// givenCall notes a call of given, whose place takeEvidence checks.
func (lv *level) givenCall(c *call) error {
	if lv.place.name != "WHERE" {
		return fn.MisplacedGiven()
	}
	if len(lv.readsSince(c.before.reads)) > 0 {
		return pgerr.Unsupported("evidence in given() that reads a column of the query").
			WithHint("Write the evidence with subqueries that stand alone, or use prob_given() for each group's own.")
	}
	lv.givens = append(lv.givens, c.node.Location)
	return nil
}

// conditioned appends the hidden aggregate that carries a SELECT's evidence, unless its sampled worlds do.
func (q *selection) conditioned(aggs []plan.Agg) []plan.Agg {
	if q.evidence == nil || q.worlds != nil {
		return aggs
	}
	f := q.env.Registry.Named(fn.Evidence)[0]
	return append(aggs, plan.Agg{Col: &plan.Column{Name: fn.Given, T: f.Result}, Fn: f, Evidence: q.evidence})
}

// evidenceOf returns the plan of prob_given's argument, and the grouping keys that it reads.
func (g *grouper) evidenceOf(cond plan.Expr) (plan.Node, []plan.Expr) {
	groups, own := &plan.Groups{}, map[plan.Expr]plan.Expr{}
	var keys []plan.Expr
	cond = rewriter{onExpr: g.replace}.expr(cond)
	reads := columnsRead(cond)
	for _, def := range g.defs {
		if reads[def.Col] {
			col := g.column(def.Col.Name, def.Col)
			own[def.Col], groups.Cols, keys = col, append(groups.Cols, col), append(keys, def.Expr)
		}
	}
	if keys == nil {
		return where(plan.OneRow(), cond), nil
	}
	if len(g.sets) > 1 {
		g.fail(pgerr.Unsupported("evidence for each group with several grouping sets").
			WithHint("Unite one query for each set."))
	}
	cond = rewriter{onExpr: func(e plan.Expr) plan.Expr { return own[e] }}.expr(cond)
	return &plan.GroupEvidence{Branch: plan.Branch{Input: where(groups, cond), Exprs: plan.AsExprs(groups.Cols)}}, keys
}
