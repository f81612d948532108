package sqlplan

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// This file describes a SELECT's columns to the explorer.

// roles asks a SELECT to describe its answers or, if there is a choice, to open one.
type roles struct {
	of     *pg.SelectStmt
	choice *Choice
}

// WithRoles returns a statement whose columns have a plan.Role, if it is a SELECT that writes nothing.
// One over possible worlds also gains the columns that tell its answers apart.
func (s *Statement) WithRoles() *Statement {
	c, query := *s, s.node.GetSelectStmt()
	writes := func(cte *pg.Node) bool { return cte.GetCommonTableExpr().Ctequery.GetSelectStmt() == nil }
	if query != nil && query.IntoClause == nil && !slices.ContainsFunc(query.GetWithClause().GetCtes(), writes) {
		c.roles = &roles{of: query}
	}
	return &c
}

// HasRoles reports whether WithRoles found the statement to be a SELECT that writes nothing.
func (s *Statement) HasRoles() bool { return s.roles != nil }

func (q *selection) addRoles() {
	switch {
	case q.roles.choice != nil:
		q.openAnswer(q.roles.choice)
	case q.worlds != nil:
		q.markMeasures()
	case q.markAnswers() && q.refusal() == "":
		q.markOutcome()
		q.addMethod()
		q.addKeys()
	}
}

// aggregateOf returns the first aggregate over worlds that a target reads, or nil.
func (q *selection) aggregateOf(t *target) *aggregateCall {
	reads := columnsRead(t.expr)
	for _, w := range q.windows.nodes {
		if slices.ContainsFunc(w.Calls, func(c plan.WindowCall) bool { return reads[c.Col] }) {
			for _, col := range plan.Reads(plan.Exprs(w)...) {
				reads[col] = true
			}
		}
	}
	for _, a := range q.aggs {
		if a.Fn.PerWorld != nil && reads[a.Col] {
			return a
		}
	}
	return nil
}

// markAnswers gives their role to the targets that read an aggregate over worlds, and reports whether there are any.
func (q *selection) markAnswers() (found bool) {
	for _, t := range q.targets[:q.shown] {
		a := q.aggregateOf(t)
		if a == nil {
			continue
		}
		isNumber := a.Fn.Has(fn.Probability|fn.Expectation) && !a.Fn.Has(fn.ShowsRows)
		t.role = &plan.Role{
			Kind: plan.AnswerRole, Refusal: q.refusal(), Fn: a.Fn, Filtered: a.Filter != nil,
			Derived: !isNumber || unrounded(t.expr) != a.Col, Rounded: t.expr != a.Col,
		}
		if len(a.Args) > 0 && a.Fn.Has(fn.Sampled|fn.Estimate) {
			if c, ok := unrounded(a.Args[0]).(*plan.Const); ok && c.Value != nil {
				t.role.Argument = types.ToText(c.T, c.Value, q.env.Format)
			}
		}
		found = true
	}
	return found
}

// refusal says why the answers cannot be told apart, if they cannot.
func (q *selection) refusal() string {
	switch {
	case q.distinct:
		return "DISTINCT can merge several answers into one row. Leave it out to ask why."
	case slices.ContainsFunc(q.keys, func(t *target) bool { return t.volatile }):
		return "A volatile grouping key differs in each run, so an answer cannot be found again."
	case len(q.sets) > 1 && len(q.keys) > 31:
		return "Grouping sets over more than 31 keys cannot be told apart."
	}
	return ""
}

// settleRoles completes the roles, now that the whole plan is known.
func (b *binder) settleRoles(q *plan.Query) {
	random := hasNode(q.Root, drawsRandom)
	for _, f := range q.Fields {
		if f.Role.Is(plan.AnswerRole) && random {
			f.Role.Refusal = "The query draws random numbers, which have no lineage. chance(p, key) has."
		}
		if f.Role.Is(plan.OutcomeRole) && !definitionsIn(q.Root).hasOneRow(b.outcomes, nil) {
			f.Role.Kind = plan.PlainRole
		}
	}
	noteNestedAnswers(q)
}

// noteNestedAnswers says why a query's numbers cannot be opened, if they come from beneath its own select list.
func noteNestedAnswers(q *plan.Query) {
	overWorlds := func(n plan.Node) bool { a, ok := n.(*plan.Aggregate); return ok && a.OverWorlds() }
	if len(q.Fields) > 0 && !slices.ContainsFunc(q.Fields, func(f plan.Field) bool { return f.Role != nil }) &&
		hasNode(q.Root, overWorlds) {
		q.Fields[0].Role = &plan.Role{Refusal: "“Why?” needs prob() or a relative in the outermost select list. " +
			"If it stands in a view, a subquery or a UNION, run that SELECT on its own."}
	}
}

func hasNode(root plan.Node, match func(plan.Node) bool) (found bool) {
	walkPlans(root, func(n plan.Node) bool {
		found = found || match(n)
		return !found
	})
	return found
}

// Recurses reports whether a query has a recursive part.
func Recurses(q *plan.Query) bool {
	return hasNode(q.Root, func(n plan.Node) bool { _, ok := n.(*plan.Recursive); return ok })
}

// IsUncertain reports whether a query's rows can differ between worlds.
func IsUncertain(q *plan.Query) bool {
	c := &checker{defs: map[*plan.Source]plan.Node{}}
	for source, def := range definitionsIn(q.Root) {
		c.defs[source] = def.Input
	}
	return c.sees(&plan.Project{Input: q.Root}, isUncertain)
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

// markMeasures marks the columns of a query that returns the rows of drawn worlds as they are.
func (q *selection) markMeasures() {
	if q.aggs != nil || q.sets != nil || q.distinct || q.distinctOn != nil || q.count != nil || q.offset != nil {
		return
	}
	for _, t := range q.targets[:q.shown] {
		numbersIt := func(n plan.Node) bool { w, ok := n.(*plan.World); return ok && q.isColumn(t.expr, w.Col) }
		if !hasNode(q.from, numbersIt) {
			t.role = &plan.Role{Kind: plan.MeasureRole}
		}
	}
}

// isColumn reports whether e is col, or what the FROM clause renames it to.
func (q *selection) isColumn(e plan.Expr, col *plan.Column) bool {
	return e == col || hasNode(q.from, func(n plan.Node) bool {
		p, ok := n.(*plan.Project)
		return ok && slices.ContainsFunc(p.Defs, func(d plan.Def) bool { return d.Col == e && d.Expr == col })
	})
}

// markOutcome marks a lone grouping key. The mark stays if settleRoles, which knows the CTEs, finds that
// no world has two rows.
func (q *selection) markOutcome() {
	if len(q.keys) == 1 && len(q.sets) == 1 && slices.Contains(q.targets[:q.shown], q.keys[0]) &&
		len(q.stepsFor([]plan.Expr{q.keys[0].expr})) == 0 {
		q.keys[0].role = &plan.Role{Kind: plan.OutcomeRole}
		q.outcomes = &plan.Filter{Input: q.from, Cond: q.where}
	}
}

// addMethod adds prob_method(), if one method holds for all of a row's probabilities.
func (q *selection) addMethod() {
	var asked []*aggregateCall
	for _, a := range q.aggs {
		if a.Fn.Has(fn.TellsMethod) {
			return
		}
		if a.Fn.Has(fn.Probability) {
			asked = append(asked, a)
		}
	}
	filtered := slices.ContainsFunc(asked, func(a *aggregateCall) bool { return a.Filter != nil })
	if len(asked) == 0 || filtered && (len(asked) > 1 || hasSubquery(asked[0].Filter)) {
		return
	}
	method := q.hiddenAggregate("prob_method")
	method.Filter = asked[0].Filter
	q.aggs = append(q.aggs, method)
	q.addColumn(method.Col.Name, method.Col, plan.MethodRole)
}

func (q *selection) addKeys() {
	all := &groupingCall{col: &plan.Column{Name: "grouping", T: types.Int4}}
	for _, key := range q.keys {
		all.args = append(all.args, key.expr)
		q.addColumn(key.name, key.expr, plan.KeyRole)
	}
	if len(q.sets) > 1 {
		q.groupings = append(q.groupings, all)
		q.addColumn(all.col.Name, all.col, plan.GroupingRole)
	}
}

func (q *selection) hiddenAggregate(name string) *aggregateCall {
	col := &plan.Column{Name: name, T: types.Text}
	return &aggregateCall{Agg: plan.Agg{Col: col, Fn: q.env.Registry.Named(name)[0]}}
}

func (q *selection) addColumn(name string, e plan.Expr, kind plan.RoleKind) {
	added := &target{field: &field{name: name, expr: e, role: &plan.Role{Kind: kind}}}
	q.targets = slices.Insert(q.targets, q.shown, added)
	q.shown++
}
