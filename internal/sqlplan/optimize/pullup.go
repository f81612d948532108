package optimize

import (
	"slices"

	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// scope remembers which parts of a subquery depend on the enclosing query.
type scope struct {
	outer colSet
	own   func(plan.Node) bool // Whether a node does so itself, its inputs aside.
	known map[plan.Node]bool
}

func newScope(outer colSet) *scope {
	own := func(n plan.Node) bool { return anyExpr(n, outer.readBy) }
	return &scope{outer, own, map[plan.Node]bool{}}
}

func (s *scope) dependent(n plan.Node) bool {
	result, ok := s.known[n]
	if !ok {
		result = s.own(n) || anyInput(n, s.dependent)
		s.known[n] = result
	}
	return result
}

// puller lifts the filters that read outer columns to the top of a subquery,
// where they can become the condition of a plain join.
type puller struct {
	*decorrelator
	*scope
	left  plan.Node
	conds []plan.Expr
}

// pull returns a plan that reads no outer column and that, filtered by the
// conditions added to p.conds, has n's rows. It fails if there is none.
func (p *puller) pull(n plan.Node) (plan.Node, bool) {
	if !p.dependent(n) {
		return n, true
	}
	switch n := n.(type) {
	case *plan.Filter:
		input, ok := p.pull(n.Input)
		kept, liftable := p.lift(n.Cond)
		return plan.Where(input, kept...), ok && liftable
	case *plan.Join:
		return p.join(n)
	case *plan.Project, *plan.Sort, *plan.Aggregate:
		// These will see rows that the filters used to keep from them.
		if p.scope.own(n) || anyExpr(n, mayFail) {
			return n, false
		}
		from := len(p.conds)
		if input, ok := p.pull(firstInput(n)); ok {
			return p.through(n, input, p.conds[from:])
		}
	}
	return n, false
}

// lift moves the conjuncts of cond that read outer columns to p.conds.
func (p *puller) lift(cond plan.Expr) (kept []plan.Expr, ok bool) {
	lifted, kept := partition(plan.Conjuncts(cond), p.outer.readBy)
	p.conds = append(p.conds, lifted...)
	return kept, !slices.ContainsFunc(lifted, hasSubquery)
}

func (p *puller) join(n *plan.Join) (plan.Node, bool) {
	if n.Kind == plan.Full || n.Kind != plan.Inner && (p.scope.own(n) || p.dependent(n.Right)) {
		return n, false
	}
	left, leftOK := p.pull(n.Left)
	right, rightOK := p.pull(n.Right)
	kept, liftable := p.lift(n.Cond)
	j := *n
	j.Left, j.Right, j.Cond = left, right, plan.Conjoin(kept)
	return &j, leftOK && rightOK && liftable
}

// through rebuilds n over input so that conds, which it may rewrite, can stand above it.
func (p *puller) through(n, input plan.Node, conds []plan.Expr) (plan.Node, bool) {
	switch n := n.(type) {
	case *plan.Project:
		defs, defined := slices.Clone(n.Defs), outputs(n)
		for _, c := range plan.Reads(conds...) {
			if !p.outer[c] && !defined[c] {
				defs = append(defs, plan.Def{Col: c, Expr: c})
			}
		}
		return &plan.Project{Input: input, Defs: defs}, true
	case *plan.Aggregate:
		return p.aggregate(n, input, conds)
	}
	return withInput(n, input), true
}

// aggregate groups also by the inner sides of the lifted equalities.
func (p *puller) aggregate(n *plan.Aggregate, input plan.Node, conds []plan.Expr) (plan.Node, bool) {
	if len(n.Keys) == 0 || p.fewOuterRows(n, input) {
		return n, false
	}
	var keys []plan.Def
	for i, cond := range conds {
		if p.outer.covers(cond) {
			continue
		}
		a, b, ok := EquiKey(cond)
		if !ok {
			return n, false
		}
		args, inner := []plan.Expr{a, b}, 0
		if p.outer.readBy(a) {
			inner = 1
		}
		if p.outer.readBy(args[inner]) || !p.outer.covers(args[1-inner]) {
			return n, false
		}
		key := newColumn("key", args[inner].Type())
		keys = append(keys, plan.Def{Col: key, Expr: args[inner]})
		args[inner] = key
		conds[i] = predicate(cond.(*plan.Call).Fn, args...)
	}
	if len(keys) == 0 {
		return withInput(n, input), true
	}
	return regroup(n, input, keys), true
}

// fewOuterRows reports whether most groups would be computed for nothing, so
// that a domain join is cheaper. Over possible worlds the plain join is kept,
// for its simpler lineage.
func (p *puller) fewOuterRows(n *plan.Aggregate, input plan.Node) bool {
	const manyRows, ratio = 10_000, 50
	if p.inWorlds || n.OverWorlds() {
		return false
	}
	rows := p.est.Rows(input)
	return rows > manyRows && rows > ratio*p.est.Rows(p.left)
}
