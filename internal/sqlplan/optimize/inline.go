package optimize

import "github.com/probdb/probdb/internal/sqlplan/plan"

// inlineWith puts the definition of a With that is read once in its reader's
// place, and drops a With that is never read.
func inlineWith(_ *optimizer, root plan.Node) plan.Node {
	reads := map[*plan.Source]int{}
	anyNode(root, func(n plan.Node) bool {
		if r, ok := n.(*plan.Ref); ok {
			reads[r.Source]++
		}
		return false
	})
	if len(reads) == 0 {
		return root
	}
	in := inliner{reads: reads, pending: map[*plan.Source]plan.Branch{}}
	return in.node(root)
}

// maxInlined bounds how deeply definitions are put within one another. Decorrelation
// copies a subquery once for each that encloses it.
const maxInlined = 16

type inliner struct {
	reads   map[*plan.Source]int
	pending map[*plan.Source]plan.Branch // Definitions whose one reader has not been met.
	depth   int                          // How many inlined definitions enclose the node.
}

func (in inliner) node(n plan.Node) plan.Node {
	switch n := n.(type) {
	case *plan.With:
		return in.with(n)
	case *plan.Recursive:
		// The step runs many times, so what is defined outside it stays outside.
		step := n.Step
		step.Input = inliner{in.reads, map[*plan.Source]plan.Branch{}, in.depth}.node(step.Input)
		base := plan.Branch{Input: in.node(n.Base.Input), Exprs: n.Base.Exprs}
		return &plan.Recursive{Source: n.Source, Base: base, Step: step, Distinct: n.Distinct, Cols: n.Cols}
	case *plan.Ref:
		def, ok := in.pending[n.Source]
		if !ok || in.depth == maxInlined {
			return n
		}
		in.depth++
		delete(in.pending, n.Source)
		defs := make([]plan.Def, len(n.Cols))
		for i, c := range n.Cols {
			defs[i] = plan.Def{Col: c, Expr: def.Exprs[n.Positions[i]]}
		}
		return &plan.Project{Input: in.node(def.Input), Defs: defs}
	}
	return mapPlans(n, in.node)
}

func (in inliner) with(n *plan.With) plan.Node {
	reads, effects := in.reads[n.Source], writes(n.Def.Input)
	if reads == 0 && !effects {
		return in.node(n.Body)
	}
	inline := reads == 1 && !effects && !n.Source.Materialized && !volatilePlan(n.Def.Input) && !isGate(n.Def.Input)
	if inline {
		in.pending[n.Source] = n.Def
	}
	body := in.node(n.Body)
	if _, unmet := in.pending[n.Source]; inline && !unmet {
		return body
	}
	delete(in.pending, n.Source)
	return &plan.With{Source: n.Source, Def: plan.Branch{Input: in.node(n.Def.Input), Exprs: n.Def.Exprs}, Body: body}
}

// isGate reports whether n is a SELECT without FROM that tests subqueries. Its reader's
// conditions could not narrow it.
func isGate(n plan.Node) bool {
	if p, ok := n.(*plan.Project); ok {
		n = p.Input
	}
	f, ok := n.(*plan.Filter)
	return ok && isUnit(f.Input) && hasSubquery(f.Cond)
}
