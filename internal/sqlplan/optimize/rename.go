package optimize

import "github.com/probdb/probdb/internal/sqlplan/plan"

// dropRenames removes the projections that only rename and hide columns, as
// views and subqueries in FROM leave them, so that the joins on either side of
// one can be ordered together.
func dropRenames(_ *optimizer, root plan.Node) plan.Node {
	r := renamer{substitution{}}
	cols := root.Columns()
	out := &plan.Project{Input: r.node(root), Defs: plan.Pass(cols)}
	for i, c := range cols {
		out.Defs[i].Expr = r.renamed.expr(c)
	}
	return out
}

type renamer struct{ renamed substitution }

func (r renamer) node(n plan.Node) plan.Node {
	if v, ok := n.(*plan.Values); ok {
		return v
	}
	n = n.Map(plan.Mapper{Input: r.node, Expr: r.renamed.expr})
	switch n := n.(type) {
	case *plan.Project:
		return r.project(n)
	case *plan.Aggregate:
		r.redefined(n.Keys)
	case *plan.Modify:
		r.redefined(n.Carry)
	}
	return n
}

// redefined notes that defs, which may have passed a renamed column through,
// now define it.
func (r renamer) redefined(defs []plan.Def) {
	for _, d := range defs {
		delete(r.renamed, d.Col)
	}
}

func (r renamer) project(n *plan.Project) plan.Node {
	var defs []plan.Def
	computes, passed := false, colSet{}
	for _, d := range n.Defs {
		c, ok := d.Expr.(*plan.Column)
		if !ok || c.T != d.Col.T {
			defs, computes = append(defs, d), true
			continue
		}
		r.renamed[d.Col] = c
		if !passed[c] {
			defs, passed[c] = append(defs, plan.Def{Col: c, Expr: c}), true
		}
	}
	if !computes {
		return n.Input
	}
	return &plan.Project{Input: n.Input, Defs: defs}
}
