package hook

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn/gate"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// lifted is the rows that a plan has in any world. A row exists in the worlds
// where all its events hold, so one without events is certain.
type lifted struct {
	node   plan.Node
	events []*plan.Column
}

// multiplicity says whether a plan's reader can tell equal rows from one row.
type multiplicity bool

const (
	asSet multiplicity = true
	asBag multiplicity = false
)

// lifter lifts the input of one aggregate over worlds.
type lifter struct {
	*rewriter
	scope plan.Node // The aggregate.
	step  *step     // The recursive term that is being lifted, if any.
	guess *guess    // How conditions across tables become filters, if they may.
	needs
}

// needs is what the aggregates need of lineage.
type needs struct {
	// allWorlds keeps rows at 1 as variables, and the rows that exist only
	// without them, for the functions that show lineage.
	allWorlds bool
	// mayLoop lets a recursion with a cycle stay a graph, as a lineage.Loop.
	mayLoop bool
}

// lift returns n's possible rows, with all of n's columns.
func (l *lifter) lift(n plan.Node, m multiplicity) lifted {
	// A long WITH is a chain of nodes, of which only the last is searched for uncertain rows.
	if !isWithChain(n) && !l.uncertain(n) {
		return lifted{node: l.stored(n)}
	}
	if l.step != nil && l.step.invariant(l.rewriter, n) {
		return l.hoist(n, m)
	}
	switch n := n.(type) {
	case *plan.Scan:
		return l.table(n, nil)
	case *plan.Ref:
		return l.ref(n)
	case *plan.Filter:
		if scan, ok := n.Input.(*plan.Scan); ok {
			return l.table(scan, plan.Conjuncts(n.Cond))
		}
		var in lifted
		n = l.withoutHopelessGroups(n)
		if call, last := n.RankBound(); call != nil {
			in = l.window(n.Input.(*plan.Window), last)
		} else {
			in = l.lift(n.Input, m && deterministic(n))
		}
		return lifted{&plan.Filter{Input: in.node, Cond: n.Cond}, in.events}
	case *plan.Project:
		if l.overMarks(n) {
			return l.projectMarks(n, m)
		}
		in := l.lift(n.Input, m && deterministic(n))
		return lifted{&plan.Project{Input: in.node, Defs: slices.Concat(n.Defs, plan.Pass(in.events))}, in.events}
	case *plan.Unnest:
		in := l.lift(n.Input, m && deterministic(n))
		return lifted{&plan.Unnest{Input: in.node, Calls: n.Calls, Ordinality: n.Ordinality}, in.events}
	case *plan.Sort:
		in := l.lift(n.Input, m)
		if m == asBag { // A reader that counts rows may also take them in order.
			in.node = &plan.Sort{Input: in.node, Keys: n.Keys}
		}
		return in
	case *plan.Limit:
		return l.limit(n, m)
	case *plan.Window:
		return l.window(n, nil)
	case *plan.Chance:
		return l.chance(n, m)
	case *plan.Join:
		return l.join(n, m)
	case *plan.Aggregate:
		return l.aggregate(n)
	case *plan.SetOp:
		return l.setOp(n, m)
	case *plan.Recursive:
		return l.recursive(n)
	case *plan.With:
		var body lifted
		body.node = l.with(n, l, func() plan.Node { body = l.lift(n.Body, m); return body.node })
		return body
	}
	l.fail(refusal(n))
	return lifted{node: n}
}

func isWithChain(n plan.Node) bool {
	with, ok := n.(*plan.With)
	if ok {
		_, ok = with.Body.(*plan.With)
	}
	return ok
}

func refusal(n plan.Node) error {
	if _, writes := n.(*plan.Modify); writes {
		return pgerr.New(pgerr.FeatureNotSupported,
			"RETURNING from an uncertain table cannot be evaluated in each possible world").
			WithHint("Write first, then ask prob() or prob_sampled(n) of the table in a second statement.")
	}
	return pgerr.Unsupported("this operator under prob()").
		WithHint("Leave it out of the query, or use prob_sampled(10000).")
}

// table lifts a scan and its filter. The leaves are made above the filter, so
// that it can use an index and only the rows that pass become variables.
func (l *lifter) table(scan *plan.Scan, conds []plan.Expr) lifted {
	if scan.Table.Lineage != nil {
		return l.kept(scan, conds)
	}
	c, p := withProbability(scan)
	if c.Slot == nil {
		c.Slot = &plan.Column{Name: "slot", Table: c.Alias, T: types.Int8}
	}
	event := newEvent()
	event.Table = c.Alias
	leaf := call(gate.Leaf(c.Table, l.allWorlds), c.Slot, p)
	rows := plan.Where(c, l.withPositive(p, conds)...)
	return lifted{
		&plan.Project{Input: rows, Defs: append(plan.Pass(scan.Columns()), plan.Def{Col: event, Expr: leaf})},
		[]*plan.Column{event},
	}
}

// withProbability returns a copy of scan that reads the probability column.
func withProbability(scan *plan.Scan) (*plan.Scan, *plan.Column) {
	c, position := *scan, scan.Table.Probability()
	if at := slices.Index(c.Positions, position); at >= 0 {
		return &c, c.Cols[at]
	}
	p := &plan.Column{Name: c.Table.Columns[position].Name, Table: c.Alias, T: types.Float8}
	c.Cols, c.Positions = append(slices.Clone(c.Cols), p), append(slices.Clone(c.Positions), position)
	return &c, p
}

// withPositive adds to a table's conditions that its rows are not at 0: last, unless another can fail.
func (r *rewriter) withPositive(p *plan.Column, conds []plan.Expr) []plan.Expr {
	if slices.ContainsFunc(conds, mayFail) {
		return append([]plan.Expr{r.positive(p)}, conds...)
	}
	return append(slices.Clip(conds), r.positive(p))
}

// positive goes before a table's other conditions: a row at 0 is in no world,
// so it must not raise their errors.
func (r *rewriter) positive(p *plan.Column) plan.Expr {
	return r.operator(">", p, &plan.Const{Value: 0.0, T: types.Float8})
}

// branch lifts a branch, and appends its event to its expressions.
func (l *lifter) branch(b plan.Branch, m multiplicity) plan.Branch {
	in := l.lift(b.Input, m).single()
	return plan.Branch{Input: in.node, Exprs: append(slices.Clone(b.Exprs), in.events[0])}
}

// event returns the conjunction of x's events.
func (x lifted) event() plan.Expr {
	switch len(x.events) {
	case 0:
		return always()
	case 1:
		return x.events[0]
	}
	return call(gate.All(), plan.AsExprs(x.events)...)
}

// single returns x with exactly one event.
func (x lifted) single() lifted {
	if len(x.events) == 1 {
		return x
	}
	event := newEvent()
	return lifted{extend(x.node, event, x.event()), []*plan.Column{event}}
}

// when keeps x's rows in the worlds where another event holds too.
func (x lifted) when(e plan.Expr) lifted {
	event, ok := e.(*plan.Column)
	if !ok {
		event = newEvent()
		x.node = extend(x.node, event, e)
	}
	return lifted{plan.Where(x.node, call(gate.Conceivable(), event)), append(slices.Clone(x.events), event)}
}
