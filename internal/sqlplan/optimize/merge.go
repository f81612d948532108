package optimize

import (
	"slices"

	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// mergeProjections combines adjacent projections, drops those that change
// nothing, and computes one that is under a Limit only for the rows kept.
func mergeProjections(o *optimizer, n plan.Node) plan.Node {
	if v, ok := n.(*plan.Values); ok {
		return v
	}
	switch n := plan.MapInputs(n, func(in plan.Node) plan.Node { return mergeProjections(o, in) }).(type) {
	case *plan.Project:
		return mergeProject(n)
	case *plan.Limit:
		p, ok := n.Input.(*plan.Project)
		if !ok || volatileNode(p) {
			return n
		}
		n.Input = p.Input
		return &plan.Project{Input: n, Defs: p.Defs}
	default:
		return n
	}
}

func mergeProject(n *plan.Project) plan.Node {
	if inner, ok := n.Input.(*plan.Project); ok && mergeable(n, inner) {
		n = &plan.Project{Input: inner.Input, Defs: definitions(inner.Defs).mapper().Defs(n.Defs)}
	}
	passes := func(d plan.Def, c *plan.Column) bool { return d.Col == c && d.Expr == c }
	if slices.EqualFunc(n.Defs, appendColumns(nil, n.Input), passes) {
		return n.Input
	}
	return n
}

// mergeable reports whether substituting inner into outer would compute nothing
// twice, and leave the volatile calls as they are.
func mergeable(outer, inner *plan.Project) bool {
	reads := map[plan.Expr]int{}
	anyExpr(outer, func(e plan.Expr) bool {
		return contains(e, func(e plan.Expr) bool {
			if is[*plan.Column](e) {
				reads[e]++
			}
			return false
		})
	})
	return !slices.ContainsFunc(inner.Defs, func(d plan.Def) bool {
		return !trivial(d.Expr) && (reads[d.Col] > 1 || IsVolatile(d.Expr))
	})
}
