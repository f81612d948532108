package optimize

import (
	"slices"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// prune drops the columns, aggregates, joins and sorts whose results nothing reads.
func prune(_ *optimizer, root plan.Node) plan.Node {
	p := &pruner{used: outputs(root), sources: map[*plan.Source]*sourceUse{}}
	return p.node(root, true)
}

// pruner visits each node after all of its readers. Where the hook has defined a
// column in several scopes, a use in one may keep it in another, which is harmless.
type pruner struct {
	used    colSet
	sources map[*plan.Source]*sourceUse
}

// sourceUse is what the readers of a With need.
type sourceUse struct {
	read, ordered bool
	positions     []int // The old position of each column that is kept.
}

// node prunes n. Ordered says whether the order of its rows may matter.
func (p *pruner) node(n plan.Node, ordered bool) plan.Node {
	switch x := n.(type) {
	case *plan.Scan:
		return p.scan(x)
	case *plan.Values:
		return p.values(x)
	case *plan.Ref:
		return p.ref(x, ordered)
	case *plan.With:
		return p.with(x, ordered)
	case *plan.Join:
		return p.join(*x, ordered)
	case *plan.Filter, *plan.Unnest, *plan.Chance:
	case *plan.Project:
		n = &plan.Project{Input: x.Input, Defs: p.defs(x.Defs)}
	case *plan.Sort:
		if !ordered && !volatileNode(x) {
			return p.node(x.Input, false)
		}
		ordered = true // Ties keep the input's order.
	case *plan.Aggregate:
		agg := p.aggregate(x)
		if len(agg.Keys)+len(agg.Aggs) == 0 && !writes(x) {
			return plan.OneRow()
		}
		n, ordered = agg, slices.ContainsFunc(agg.Aggs, orderSensitive)
	case *plan.Window:
		calls := slices.DeleteFunc(slices.Clone(x.Calls), func(c plan.WindowCall) bool { return !p.needs(c.Agg) })
		if len(calls) == 0 {
			return p.node(x.Input, ordered)
		}
		n, ordered = &plan.Window{Input: x.Input, Partition: x.Partition, Order: x.Order, Calls: calls}, true
	case *plan.SetOp:
		n, ordered = p.setOp(x), ordered && x.Kind == plan.UnionAll
	default:
		ordered = true
	}
	p.read(n)
	return plan.MapInputs(n, func(in plan.Node) plan.Node { return p.node(in, ordered) })
}

func (p *pruner) read(n plan.Node) {
	anyExpr(n, func(e plan.Expr) bool { p.used.add(e); return false })
}

// kept returns the positions of the columns that are used.
func (p *pruner) kept(cols []*plan.Column) []int {
	var at []int
	for i, c := range cols {
		if p.used[c] {
			at = append(at, i)
		}
	}
	return at
}

func pick[T any](items []T, at []int) []T {
	out := make([]T, len(at))
	for i, k := range at {
		out[i] = items[k]
	}
	return out
}

func (p *pruner) scan(n *plan.Scan) plan.Node {
	s, at := *n, p.kept(n.Cols)
	s.Cols, s.Positions = pick(n.Cols, at), pick(n.Positions, at)
	if !p.used[s.RowID] {
		s.RowID = nil
	}
	if !p.used[s.Slot] {
		s.Slot = nil
	}
	return &s
}

func (p *pruner) values(n *plan.Values) plan.Node {
	at := p.kept(n.Cols)
	if len(at) == len(n.Cols) || volatileNode(n) {
		return n
	}
	out := &plan.Values{Cols: pick(n.Cols, at), Rows: make([][]plan.Expr, len(n.Rows))}
	for i, row := range n.Rows {
		out.Rows[i] = pick(row, at)
	}
	return out
}

func (p *pruner) defs(defs []plan.Def) []plan.Def {
	return slices.DeleteFunc(slices.Clone(defs), func(d plan.Def) bool { return !p.used[d.Col] && !IsVolatile(d.Expr) })
}

func (p *pruner) needs(a plan.Agg) bool {
	return p.used[a.Col] || a.Fn.Has(fn.Conditions) || slices.ContainsFunc(a.Args, IsVolatile)
}

func (p *pruner) aggregate(n *plan.Aggregate) *plan.Aggregate {
	out := &plan.Aggregate{Input: n.Input, Keys: n.Keys}
	out.Aggs = slices.DeleteFunc(slices.Clone(n.Aggs), func(a plan.Agg) bool { return !p.needs(a) })
	// One aggregate over worlds must stay, since it decides which groups exist.
	decides := func(a plan.Agg) bool {
		return a.Fn.PerWorld != nil && !a.Fn.Has(fn.Conditions) && a.Fn.Has(fn.Sampled) == n.Asks(fn.Sampled)
	}
	if at := slices.IndexFunc(n.Aggs, decides); at >= 0 && !slices.ContainsFunc(out.Aggs, decides) {
		out.Aggs = append(out.Aggs, n.Aggs[at])
	}
	return out
}

func orderSensitive(a plan.Agg) bool {
	switch a.Fn.Name {
	case "count", "sum", "avg", "min", "max", "bool_and", "bool_or", "every":
		return false
	}
	return a.Fn.PerWorld == nil
}

func (p *pruner) setOp(n *plan.SetOp) plan.Node {
	if n.Kind != plan.UnionAll {
		return n
	}
	at := p.kept(n.Cols)
	out := &plan.SetOp{Kind: n.Kind, Cols: pick(n.Cols, at)}
	for _, b := range n.Branches {
		out.Branches = append(out.Branches, plan.Branch{Input: b.Input, Exprs: pick(b.Exprs, at)})
	}
	return out
}

func (p *pruner) join(j plan.Join, ordered bool) plan.Node {
	if p.needless(&j) {
		return p.node(j.Left, ordered)
	}
	p.read(&j)
	j.Left = p.node(j.Left, ordered)
	j.Right = p.node(j.Right, ordered && (j.Kind == plan.Inner || j.Kind == plan.Left))
	return &j
}

// needless reports whether j gives each left row once, and adds nothing that is used.
func (p *pruner) needless(j *plan.Join) bool {
	switch j.Kind {
	case plan.Mark:
		return !p.used[j.Mark] && !volatilePlan(j.Right)
	case plan.Single:
		return len(p.kept(j.Right.Columns())) == 0 && !volatilePlan(j.Right)
	}
	return false
}

func (p *pruner) with(n *plan.With, ordered bool) plan.Node {
	use, outer := &sourceUse{}, p.sources[n.Source]
	p.sources[n.Source] = use
	body := p.node(n.Body, ordered)
	p.sources[n.Source] = outer
	if !use.read && !writes(n.Def.Input) {
		return body
	}
	exprs := pick(n.Def.Exprs, use.positions)
	for _, e := range exprs {
		p.used.add(e)
	}
	return &plan.With{
		Source: n.Source,
		Def:    plan.Branch{Input: p.node(n.Def.Input, use.ordered), Exprs: exprs},
		Body:   body,
	}
}

func (p *pruner) ref(n *plan.Ref, ordered bool) plan.Node {
	r, at := *n, p.kept(n.Cols)
	r.Cols, r.Positions = pick(n.Cols, at), pick(n.Positions, at)
	use := p.sources[n.Source]
	if use == nil {
		return &r // A Recursive or a Fixpoint keeps all of its columns.
	}
	use.read, use.ordered = true, use.ordered || ordered
	for i, old := range r.Positions {
		r.Positions[i] = slices.Index(use.positions, old)
		if r.Positions[i] < 0 {
			r.Positions[i], use.positions = len(use.positions), append(use.positions, old)
		}
	}
	return &r
}
