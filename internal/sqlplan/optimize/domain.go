package optimize

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// domainJoin is the general way to finish a dependent join, after Neumann and
// Kemper, "Unnesting Arbitrary Queries" (BTW 2015). The domain is the set of
// the outer values that the right side reads. The right side is computed once,
// for all of the domain, and joined back on those values. If reached is given,
// only the left rows for which it is true contribute.
func (d *decorrelator) domainJoin(j plan.Join, reached plan.Expr) plan.Node {
	outer := outputs(j.Left).usedIn(j.Right)
	volatile := len(outer) > 0 && volatilePlan(j.Right)
	extra := d.spellings(outer)
	if reached != nil {
		extra = append(extra, plan.Def{Col: newColumn("reached", types.Bool), Expr: reached})
	}
	left := extend(j.Left, extra...)
	if volatile {
		// Rows with equal values must not share a result.
		var number *plan.Column
		left, number = d.numberRows(left, nil, nil)
		outer = append(outer, number)
	}
	outer = append(outer, plan.Defined(extra)...)

	cols := appendColumns(nil, left)
	p := &pusher{
		optimizer: d.optimizer,
		scope:     newScope(setOf(outer)),
		cols:      outer,
		source:    &plan.Source{Name: "outer"},
		guarded:   reached != nil,
	}
	for _, c := range outer {
		p.positions = append(p.positions, slices.Index(cols, c))
	}
	readsOuter := p.own
	p.own = func(n plan.Node) bool {
		return readsOuter(n) || volatile && volatileNode(n) || p.guarded && (fallibleNode(n) || anyExpr(n, mayFail))
	}
	right, domain := p.push(j.Right)

	j.Left = &plan.Ref{Source: p.source, Cols: cols, Positions: positions(len(cols))}
	j.Right, j.Keys = d.finish(right), domainKeys(outer, domain)
	return &plan.With{Source: p.source, Def: newCloner().branch(left, cols), Body: &j}
}

// spellings defines the text of the columns whose equal values can differ, as
// 1.0 and 1.00 do, so that the domain keeps those apart.
func (o *optimizer) spellings(cols []*plan.Column) []plan.Def {
	var defs []plan.Def
	for _, c := range cols {
		if c.T.Plain() {
			continue
		}
		if cast, ok := o.Registry.Cast(c.T, types.Text, fn.Explicit); ok {
			text := &plan.Call{Fn: cast, Args: []plan.Expr{c}, T: types.Text}
			defs = append(defs, plan.Def{Col: newColumn("spelling", types.Text), Expr: text})
		}
	}
	return defs
}

func domainKeys(left, right []*plan.Column) []plan.JoinKey {
	keys := make([]plan.JoinKey, len(left))
	for i := range keys {
		keys[i] = plan.JoinKey{Left: left[i], Right: right[i], NullsEqual: true}
	}
	return keys
}

func notDistinct(left, right []*plan.Column) []plan.Expr {
	conds := make([]plan.Expr, len(left))
	for i := range conds {
		conds[i] = predicate(fn.IsNotDistinct(), left[i], right[i])
	}
	return conds
}

// pusher pushes a join with the domain down a plan, until what is below no
// longer depends on the outer columns.
type pusher struct {
	*optimizer
	*scope
	cols      []*plan.Column // The outer columns.
	source    *plan.Source   // The outer rows,
	positions []int          // and the places of cols in them.
	guarded   bool           // The last of cols says whether a row counts.
}

// domain returns a new read of the domain.
func (p *pusher) domain() (plan.Node, []*plan.Column) {
	read, cols := freshColumns(p.cols), freshColumns(p.cols)
	var rows plan.Node = &plan.Ref{Source: p.source, Cols: read, Positions: p.positions, Domain: true}
	if p.guarded {
		rows = plan.Where(rows, read[len(read)-1])
	}
	keys := make([]plan.Def, len(cols))
	for i := range keys {
		keys[i] = plan.Def{Col: cols[i], Expr: read[i]}
	}
	return &plan.Aggregate{Input: rows, Keys: keys}, cols
}

// bind makes expressions read domain in place of the outer columns.
func (p *pusher) bind(domain []*plan.Column) substitution {
	return pairing(p.cols, plan.AsExprs(domain))
}

// push returns, for each value of the domain, n's rows for that value, and the
// columns that hold the value.
func (p *pusher) push(n plan.Node) (plan.Node, []*plan.Column) {
	if !p.dependent(n) {
		rows, domain := p.domain()
		return cross(n, rows), domain
	}
	switch n := n.(type) {
	case *plan.Values:
		return p.push(p.valuesAsChoice(n))
	case *plan.Join:
		return p.join(n)
	case *plan.SetOp:
		domain := freshColumns(p.cols)
		out := &plan.SetOp{Kind: n.Kind, Cols: slices.Concat(n.Cols, domain)}
		for _, b := range n.Branches {
			out.Branches = append(out.Branches, p.branch(b))
		}
		return out, domain
	case *plan.With:
		return p.with(n)
	case *plan.Recursive:
		step := plan.Branch{Input: p.widenRefs(n.Step.Input, n.Source, len(n.Cols)), Exprs: n.Step.Exprs}
		out, domain := *n, freshColumns(p.cols)
		out.Base, out.Step, out.Cols = p.branch(n.Base), p.branch(step), slices.Concat(n.Cols, domain)
		return &out, domain
	}
	input, domain := p.push(firstInput(n))
	return p.unary(withInput(plan.MapExprs(n, p.bind(domain).expr), input), domain)
}

// unary makes a node, whose input has been pushed and which it may change, work
// on each value of the domain apart.
func (p *pusher) unary(n plan.Node, domain []*plan.Column) (plan.Node, []*plan.Column) {
	switch n := n.(type) {
	case *plan.Filter, *plan.Sort, *plan.Unnest, *plan.Sample, *plan.Chance:
	case *plan.Lock:
		if n.Count != nil {
			p.fail(pgerr.Unsupported("SKIP LOCKED with LIMIT in a correlated subquery"))
		}
	case *plan.Project:
		n.Defs = append(n.Defs, plan.Pass(domain)...)
	case *plan.Window:
		n.Partition = append(plan.AsExprs(domain), n.Partition...)
	case *plan.Limit:
		return p.limitByRank(n, plan.AsExprs(domain)), domain
	case *plan.Aggregate:
		if len(n.Keys) > 0 {
			return regroup(n, n.Input, plan.Pass(domain)), domain
		}
		grouped, results := groupIfAny(n)
		rows, all := p.domain()
		join := &plan.Join{
			Kind:  plan.Left,
			Left:  rows,
			Right: regroup(grouped, n.Input, plan.Pass(domain)),
			Keys:  domainKeys(all, domain),
		}
		return &plan.Project{Input: join, Defs: append(results, plan.Pass(all)...)}, all
	default:
		p.fail(pgerr.Unsupported("this kind of correlated subquery"))
	}
	return n, domain
}

func (p *pusher) branch(b plan.Branch) plan.Branch {
	input, domain := p.push(b.Input)
	return plan.Branch{Input: input, Exprs: slices.Concat(b.Exprs, plan.AsExprs(domain))}
}

func (p *pusher) join(n *plan.Join) (plan.Node, []*plan.Column) {
	j := *n
	var domain []*plan.Column
	switch {
	case n.Kind == plan.Full:
		return p.fullJoin(j)
	case n.Kind == plan.Inner && !p.dependent(n.Left) && p.dependent(n.Right) && !correlated(n.Left, n.Right):
		j.Right, domain = p.push(n.Right)
	default:
		// The right side now reads the left, and is finished later as a lateral join.
		j.Left, domain = p.push(n.Left)
		j.Right = p.bind(domain).node(n.Right)
	}
	return plan.MapExprs(&j, p.bind(domain).expr), domain
}

func (p *pusher) fullJoin(j plan.Join) (plan.Node, []*plan.Column) {
	var left, right []*plan.Column
	j.Left, left = p.push(j.Left)
	j.Right, right = p.push(j.Right)
	j.Cond = both(notDistinct(left, right), p.bind(left).mapper().Optional(j.Cond))
	domain := freshColumns(p.cols)
	defs := make([]plan.Def, len(domain))
	for i, c := range domain {
		defs[i] = plan.Def{Col: c, Expr: &plan.Coalesce{Args: []plan.Expr{left[i], right[i]}}}
	}
	return extend(&j, defs...), domain
}

func (p *pusher) with(n *plan.With) (plan.Node, []*plan.Column) {
	out := *n
	if planContains(n.Def.Input, p.outer.holds) {
		out.Def, out.Body = p.branch(n.Def), p.widenRefs(n.Body, n.Source, len(n.Def.Exprs))
	}
	var domain []*plan.Column
	out.Body, domain = p.push(out.Body)
	return &out, domain
}

// widenRefs adapts the readers of a source that has gained the domain's columns
// after its first width: each selects the rows for the current outer values.
func (p *pusher) widenRefs(n plan.Node, source *plan.Source, width int) plan.Node {
	r, ok := n.(*plan.Ref)
	if !ok || r.Source != source {
		return mapPlans(n, func(in plan.Node) plan.Node { return p.widenRefs(in, source, width) })
	}
	domain := freshColumns(p.cols)
	wide := new(*r)
	wide.Cols, wide.Positions = slices.Concat(r.Cols, domain), slices.Clone(r.Positions)
	for i := range domain {
		wide.Positions = append(wide.Positions, width+i)
	}
	return plan.Where(wide, notDistinct(domain, p.cols)...)
}
