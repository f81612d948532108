package optimize

import (
	"slices"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// maxGrowth bounds the parts that a filter may gain by passing one projection.
const maxGrowth = 64

// pushFilters moves each conjunct as far down as it can go.
func pushFilters(o *optimizer, root plan.Node) plan.Node {
	return (&filterPusher{optimizer: o}).push(root, nil)
}

// deriveAndPushFilters is pushFilters that also adds implied filters. It runs
// once, since a second run would add them again.
func deriveAndPushFilters(o *optimizer, root plan.Node) plan.Node {
	return (&filterPusher{optimizer: o, derive: true, outerRows: map[*plan.Source]*outerRows{}}).push(root, nil)
}

type filterPusher struct {
	*optimizer
	derive    bool
	outerRows map[*plan.Source]*outerRows
}

// outerRows is the With of a domain join. It has one reader besides those of
// the domain, so that reader's filters can apply to the definition.
type outerRows struct {
	exprs []plan.Expr
	conds []plan.Expr
}

// push returns n filtered by conds, none of which is volatile.
func (p *filterPusher) push(n plan.Node, conds []plan.Expr) plan.Node {
	if slices.ContainsFunc(conds, func(e plan.Expr) bool { return isConst(e, false) || isConst(e, nil) }) &&
		!writes(n) {
		return &plan.Values{Cols: n.Columns()}
	}
	switch n := n.(type) {
	case *plan.Scan, *plan.Values:
		return plan.Where(n, conds...)
	case *plan.Filter:
		volatile, own := partition(plan.Conjuncts(n.Cond), IsVolatile)
		return plan.Where(p.push(n.Input, append(own, conds...)), volatile...)
	case *plan.Project:
		below, above := p.translate(conds, n.Defs)
		return plan.Where(&plan.Project{Input: p.push(n.Input, below), Defs: n.Defs}, above...)
	case *plan.Sort:
		return &plan.Sort{Input: p.push(n.Input, conds), Keys: n.Keys}
	case *plan.Join:
		return p.join(*n, conds)
	case *plan.SetOp:
		return p.setOp(n, conds)
	case *plan.With:
		return p.with(n, conds)
	case *plan.Ref:
		return p.ref(n, conds)
	}
	below, above := p.admitted(n, conds)
	n = plan.MapInputs(n, func(in plan.Node) plan.Node {
		in, below = p.push(in, below), nil
		return in
	})
	return plan.Where(n, above...)
}

// admitted splits conds into those that may apply to n's first input and the rest.
func (p *filterPusher) admitted(n plan.Node, conds []plan.Expr) (below, above []plan.Expr) {
	if len(conds) == 0 {
		return nil, nil
	}
	switch n := n.(type) {
	case *plan.Chance:
		return conds, nil
	case *plan.Aggregate:
		if len(n.Keys) > 0 {
			return p.translate(conds, n.Keys)
		}
	case *plan.Window:
		keys := colSet{}
		for _, e := range n.Partition {
			if c, ok := e.(*plan.Column); ok {
				keys[c] = true
			}
		}
		return partition(conds, keys.covers)
	case *plan.Unnest:
		if !volatileNode(n) {
			return partition(conds, outputs(n.Input).covers)
		}
	}
	return nil, conds
}

// translate rewrites the conds that it can in terms of what defs read.
func (p *filterPusher) translate(conds []plan.Expr, defs []plan.Def) (below, above []plan.Expr) {
	if len(conds) == 0 {
		return nil, nil
	}
	s := definitions(defs)
	for _, cond := range conds {
		growth := 0
		blocked := contains(cond, func(e plan.Expr) bool {
			c, ok := e.(*plan.Column)
			if !ok {
				return false
			}
			growth += size(s[c], maxGrowth+1) - 1
			return s[c] == nil || growth > maxGrowth || IsVolatile(s[c])
		})
		if blocked {
			above = append(above, cond)
		} else {
			below = p.appendCond(below, s.expr(cond))
		}
	}
	return below, above
}

// appendCond appends the conjuncts of a condition into which something was substituted.
func (p *filterPusher) appendCond(conds []plan.Expr, cond plan.Expr) []plan.Expr {
	cond = p.simplifyExpr(cond)
	if isConst(cond, true) {
		return conds
	}
	return append(conds, plan.Conjuncts(cond)...)
}

func (p *filterPusher) setOp(n *plan.SetOp, conds []plan.Expr) plan.Node {
	out := &plan.SetOp{Kind: n.Kind, Cols: n.Cols}
	for _, b := range n.Branches {
		var below []plan.Expr
		if len(conds) > 0 {
			below = pairing(n.Cols, b.Exprs).mapper().Exprs(conds)
		}
		out.Branches = append(out.Branches, plan.Branch{Input: p.push(b.Input, below), Exprs: b.Exprs})
	}
	return out
}

func (p *filterPusher) with(n *plan.With, conds []plan.Expr) plan.Node {
	rows := &outerRows{exprs: n.Def.Exprs}
	if p.derive && isDomainJoin(n) {
		p.outerRows[n.Source] = rows
	}
	if ref, ok := n.Body.(*plan.Ref); ok && n.Source.Barrier && ref.Source == n.Source {
		var harmless []plan.Expr
		harmless, conds = partition(conds, leakproof)
		rows.conds = inDefinition(ref, rows.exprs, harmless)
	}
	body := p.push(n.Body, conds)
	return &plan.With{
		Source: n.Source,
		Def:    plan.Branch{Input: p.push(n.Def.Input, rows.conds), Exprs: n.Def.Exprs},
		Body:   body,
	}
}

// isDomainJoin recognises what domainJoin builds, before the hook has run.
func isDomainJoin(n *plan.With) bool {
	j, ok := n.Body.(*plan.Join)
	if !ok || len(j.Keys) == 0 {
		return false
	}
	r, ok := j.Left.(*plan.Ref)
	return ok && r.Source == n.Source
}

func (p *filterPusher) ref(n *plan.Ref, conds []plan.Expr) plan.Node {
	rows := p.outerRows[n.Source]
	if rows == nil || n.Domain {
		return plan.Where(n, conds...)
	}
	rows.conds = inDefinition(n, rows.exprs, conds)
	return n
}

// inDefinition rewrites conditions on a Ref in terms of the expressions that define its source.
func inDefinition(n *plan.Ref, exprs, conds []plan.Expr) []plan.Expr {
	s := substitution{}
	for i, c := range n.Cols {
		s[c] = exprs[n.Positions[i]]
	}
	return s.mapper().Exprs(conds)
}

// leakproof reports whether a condition has no effect and raises no error, whatever its columns hold. Such are
// the comparisons of plain values.
func leakproof(cond plan.Expr) bool {
	compares := func(f *fn.Function) bool {
		return f.Syntax == fn.Operator && slices.Contains([]string{"=", "<>", "<", "<=", ">", ">="}, f.Name)
	}
	return !contains(cond, func(e plan.Expr) bool {
		switch e := e.(type) {
		case *plan.Column:
			return e.T.Kind() == types.KindBoxed && e.T.OID != types.Numeric.OID
		case *plan.Const, *plan.Param, *plan.And, *plan.Or:
			return false
		case *plan.Quantified:
			return !compares(e.Op)
		case *plan.Call:
			return !compares(e.Fn) && !e.Fn.Relabel && e.Fn != fn.Not() && e.Fn != fn.IsNull() && e.Fn != fn.IsNotNull()
		}
		return true
	})
}
