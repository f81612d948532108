package explain

import (
	"fmt"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// describe gives s the heading and details of n. It leaves the kind empty for a
// node that is not shown.
func (b *builder) describe(s *step, n plan.Node) {
	switch n := n.(type) {
	case plan.Explainer:
		b.aliasOutputs(n)
		title, details := n.Explain(b.expr)
		s.name(title)
		s.addLines(details...)
	case *plan.Values:
		b.values(s, n)
	case *plan.Filter:
		s.name("Filter")
		b.addExpr(s, "Filter", n.Cond)
	case *plan.Project:
		computed := slices.DeleteFunc(slices.Clone(n.Defs), func(d plan.Def) bool { return b.alias(d.Col, d.Expr) })
		if len(computed) > 0 {
			s.name("Project")
			s.addList("Computes", each(computed, b.definition))
		}
	case *plan.Unnest:
		s.name("ProjectSet")
		s.addList("Computes", each(n.Calls, func(c plan.RowsCall) string {
			return b.list(plan.AsExprs(c.Cols)) + " := " + c.Fn.Name + "(" + b.list(c.Args) + ")"
		}))
	case *plan.Join:
		b.join(s, n)
	case *plan.Aggregate:
		s.name("Aggregate")
		if len(n.Keys) > 0 {
			s.title = "HashAggregate"
		}
		s.addList("Group Key", each(n.Keys, b.definition))
		s.addList("Computes", each(n.Aggs, func(a plan.Agg) string { return b.aggregate(a, "*") }))
	case *plan.Window:
		s.name("WindowAgg")
		s.addList("Partition Key", b.exprs(n.Partition))
		s.addList("Sort Key", each(n.Order, b.sortKey))
		s.addList("Computes", each(n.Calls, b.windowCall))
	case *plan.Sort:
		s.name("Sort")
		s.addList("Sort Key", each(n.Keys, b.sortKey))
	case *plan.Limit:
		s.name("Limit")
		b.addExpr(s, "Count", n.Count)
		b.addExpr(s, "Offset", n.Offset)
	case *plan.SetOp:
		s.name([...]string{plan.UnionAll: "Append", plan.Intersect: "Intersect", plan.IntersectAll: "Intersect All",
			plan.Except: "Except", plan.ExceptAll: "Except All"}[n.Kind])
	case *plan.With:
		s.name("With")
	case *plan.Recursive:
		s.name("Recursive Union")
		if !n.Distinct {
			s.title += " All"
		}
		s.title += " " + b.source(n.Source)
	case *plan.Ref:
		s.name("CTE Scan")
		s.title += " on " + b.source(n.Source)
		s.fact("CTE Name", b.source(n.Source))
	case *plan.Modify:
		b.modify(s, n)
	}
}

// definition shows a definition, or only the column where it computes nothing.
func (b *builder) definition(d plan.Def) string {
	if b.alias(d.Col, d.Expr) {
		return b.column(d.Col)
	}
	return b.define(d.Col, b.expr(d.Expr))
}

// aliasOutputs lets the columns that a lineage node passes on keep their labels.
func (b *builder) aliasOutputs(n plan.Explainer) {
	switch n := n.(type) {
	case *plan.Infer:
		for i, c := range n.Cols {
			b.alias(c, n.Pass[i])
		}
	case *plan.Distribution:
		for _, k := range n.Keys {
			b.alias(k.Col, k.Expr)
		}
	case *plan.Conjunction:
		for _, h := range n.Head {
			a := n.Atoms[slices.IndexFunc(n.Atoms, func(a plan.Atom) bool { return slices.Contains(a.Vars, h.Var) })]
			b.alias(h.Col, a.Keys[slices.Index(a.Vars, h.Var)])
		}
	}
}

func (b *builder) scan(s *step, n *plan.Scan, index string) {
	s.name("Seq Scan")
	switch {
	case n.Table.Kind == schema.Virtual:
		s.name("Catalog Scan")
	case index != "":
		s.name("Index Scan")
		s.title += " using " + types.QuoteIdent(index)
		s.fact("Index Name", index)
	}
	s.title += " on " + types.QuoteIdent(n.Table.Name)
	s.fact("Relation Name", n.Table.Name)
	if n.Alias == "" {
		return
	}
	s.fact("Alias", n.Alias)
	if n.Alias != n.Table.Name {
		s.title += " " + types.QuoteIdent(n.Alias)
	}
}

func (b *builder) values(s *step, n *plan.Values) {
	s.name("Result")
	switch len(n.Rows) {
	case 0:
		s.addLines("One-Time Filter: false")
	case 1:
		s.addList("Values", b.exprs(n.Rows[0]))
	default:
		s.name("Values Scan")
		s.addLines(fmt.Sprintf("Rows: %d", len(n.Rows)))
	}
}

func (b *builder) join(s *step, n *plan.Join) {
	kind := [...]string{plan.Inner: "Inner", plan.Left: "Left", plan.Full: "Full", plan.Semi: "Semi", plan.Anti: "Anti",
		plan.Mark: "Mark", plan.Single: "Single"}[n.Kind]
	s.fact("Join Type", kind)
	s.name("Nested Loop")
	if len(n.Keys) > 0 {
		s.name("Hash Join")
		s.addLines("Hash Cond: " + strings.Join(each(n.Keys, b.joinKey), " AND "))
	}
	if n.Kind != plan.Inner {
		s.title = strings.TrimSuffix(s.title, " Join") + " " + kind + " Join"
	}
	b.addExpr(s, "Join Filter", n.Cond)
	if n.Test != nil {
		s.addLines("Computes: " + b.define(n.Mark, "any"+b.expr(n.Test)))
	} else if n.Mark != nil {
		s.addLines("Computes: " + b.column(n.Mark))
	}
}

func (b *builder) modify(s *step, n *plan.Modify) {
	operation := [...]string{plan.Insert: "Insert", plan.Update: "Update", plan.Delete: "Delete"}[n.Kind]
	s.kind, s.title = "ModifyTable", operation+" on "+types.QuoteIdent(n.Table.Name)
	s.fact("Operation", operation)
	s.fact("Relation Name", n.Table.Name)
	switch {
	case n.Conflict == nil:
	case n.Conflict.Set == nil:
		s.addLines("Conflict Resolution: NOTHING")
	default:
		s.addLines("Conflict Resolution: UPDATE")
		b.addExpr(s, "Conflict Filter", n.Conflict.Where)
	}
}
