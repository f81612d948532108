package sqlplan

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// roles asks a SELECT to describe its answers to the explorer.
type roles struct {
	of   *pg.SelectStmt
	open bool
}

// WithRoles returns a statement whose columns have a plan.Role, if it is a SELECT
// over possible worlds that writes nothing and has a row for each answer. It then
// gains the answers' keys or, if open is set, calls fn.OpenAnswer instead.
func (s *Statement) WithRoles(open bool) *Statement {
	c, query := *s, s.node.GetSelectStmt()
	writes := func(cte *pg.Node) bool { return cte.GetCommonTableExpr().Ctequery.GetSelectStmt() == nil }
	if query != nil && query.IntoClause == nil && !slices.ContainsFunc(query.GetWithClause().GetCtes(), writes) {
		c.roles = &roles{query, open}
	}
	return &c
}

// HasRoles reports whether WithRoles found the statement to be a SELECT that writes nothing.
func (s *Statement) HasRoles() bool { return s.roles != nil }

func givesProbability(a *aggregateCall) bool { return a.Fn.Has(fn.Probability) }

func (q *selection) addRoles() {
	for _, t := range q.targets[:q.shown] {
		if slices.ContainsFunc(q.aggs,
			func(a *aggregateCall) bool { return givesProbability(a) && unrounded(t.expr) == a.Col }) {
			t.role = plan.ProbabilityRole
		}
	}
	if q.distinct || len(q.sets) > 1 ||
		!slices.ContainsFunc(q.aggs, func(a *aggregateCall) bool { return a.Fn.PerWorld != nil }) {
		return
	}
	if q.roles.open {
		q.addAggregate(fn.OpenAnswer, plan.KeyRole)
		return
	}
	asksMethod := func(a *aggregateCall) bool { return a.Fn.Has(fn.TellsMethod) }
	if slices.ContainsFunc(q.aggs, givesProbability) && !slices.ContainsFunc(q.aggs, asksMethod) {
		q.addAggregate("prob_method", plan.MethodRole)
	}
	q.addAggregate(fn.AnswerKey, plan.KeyRole)
}

// unrounded looks through casts and rounding.
func unrounded(e plan.Expr) plan.Expr {
	for {
		c, ok := e.(*plan.Call)
		if !ok || c.Fn.Syntax != fn.Conversion && c.Fn.Name != "round" {
			return e
		}
		e = c.Args[0]
	}
}

func (q *selection) addAggregate(name string, role plan.Role) {
	col := &plan.Column{Name: name, T: types.Text}
	f := q.env.Registry.Named(name)[0]
	q.aggs = append(q.aggs, &aggregateCall{Agg: plan.Agg{Col: col, Fn: f}})
	q.targets = slices.Insert(q.targets, q.shown, &target{field: &field{name: name, expr: col, role: role}})
	q.shown++
}
