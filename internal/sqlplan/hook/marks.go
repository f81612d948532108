package hook

import (
	"slices"

	"github.com/probdb/probdb/internal/fn/gate"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// This file lifts expressions over EXISTS and IN. Decorrelation gives each of those a
// Mark join. Repeating a row for each value of each mark would give 2ⁿ rows for n
// subqueries, so a mark stays a pair of events until the one expression that reads
// it is evaluated, as a gate.Term.

// test is the value of a mark: true in the event holds, else NULL in the event
// unknown, else false. Unknown is nil for a mark that is never NULL.
type test struct{ holds, unknown plan.Expr }

func (t test) unknownEvent() plan.Expr {
	if t.unknown == nil {
		return &plan.Const{T: types.Int8}
	}
	return t.unknown
}

// marked is rows in which some marks are not yet columns.
type marked struct {
	lifted
	marks map[*plan.Column]test
}

func asMark(n plan.Node) *plan.Join {
	if j, ok := n.(*plan.Join); ok && j.Kind == plan.Mark {
		return j
	}
	return nil
}

// hideMarks puts a Project right above each chain of Mark joins, or above the Filter
// that follows it, which passes on only the marks that are read further up.
func hideMarks(root plan.Node) plan.Node {
	reads, found := map[*plan.Column]int{}, false
	plan.Walk(root, func(n plan.Node) {
		found = found || asMark(n) != nil
		countReads(reads, 1, plan.Exprs(n)...)
	})
	if !found {
		return root
	}
	countReads(reads, 1, plan.AsExprs(root.Columns())...)
	stillRead := func(chain plan.Node) []plan.Def {
		hidden := map[*plan.Column]bool{}
		for j := asMark(chain); j != nil; j = asMark(j.Left) {
			hidden[j.Mark] = reads[j.Mark] == 0
		}
		isHidden := func(c *plan.Column) bool { return hidden[c] }
		return plan.Pass(slices.DeleteFunc(slices.Clone(chain.Columns()), isHidden))
	}
	var rewrite func(n plan.Node) plan.Node
	rewrite = func(n plan.Node) plan.Node {
		switch n := plan.MapInputs(n, rewrite).(type) {
		case *plan.Filter:
			if asMark(n.Input) == nil {
				return n
			}
			countReads(reads, -1, n.Cond)
			defer countReads(reads, 1, n.Cond)
			return &plan.Project{Input: n, Defs: stillRead(n.Input)}
		case *plan.Aggregate:
			if asMark(n.Input) == nil {
				return n
			}
			return computeBelow(n, reads, stillRead)
		default:
			return n
		}
	}
	return rewrite(root)
}

// computeBelow moves each expression of an aggregate that reads several marks into a
// Project below it. An argument that a FILTER guards stays, since it may fail elsewhere.
func computeBelow(n *plan.Aggregate, reads map[*plan.Column]int, stillRead func(plan.Node) []plan.Def) plan.Node {
	marks := map[*plan.Column]bool{}
	for j := asMark(n.Input); j != nil; j = asMark(j.Left) {
		marks[j.Mark] = true
	}
	var defs []plan.Def
	move := func(e plan.Expr) plan.Expr {
		if len(slices.DeleteFunc(plan.Reads(e), func(c *plan.Column) bool { return !marks[c] })) < 2 {
			return e
		}
		countReads(reads, -1, e)
		defs = append(defs, plan.Def{Col: like(e), Expr: e})
		return defs[len(defs)-1].Col
	}
	mapper := plan.Mapper{Expr: move}
	out := &plan.Aggregate{Input: n.Input, Keys: mapper.Defs(n.Keys), Aggs: slices.Clone(n.Aggs)}
	for i, a := range out.Aggs {
		out.Aggs[i].Filter = mapper.Optional(a.Filter)
		if a.Filter == nil {
			out.Aggs[i].Args = mapper.Exprs(a.Args)
		}
	}
	if len(defs) > 0 {
		out.Input = &plan.Project{Input: n.Input, Defs: append(stillRead(n.Input), defs...)}
	}
	for _, d := range defs {
		countReads(reads, 1, d.Expr)
	}
	return out
}

func countReads(reads map[*plan.Column]int, change int, exprs ...plan.Expr) {
	for _, e := range exprs {
		plan.WalkExpr(e, func(e plan.Expr) {
			if c, ok := e.(*plan.Column); ok {
				reads[c] += change
			}
		})
	}
}

// overMarks reports whether n projects a chain of Mark joins, with or without a Filter
// between them, and whether one of those reads uncertain rows.
func (l *lifter) overMarks(n *plan.Project) bool {
	below := n.Input
	if filter, ok := below.(*plan.Filter); ok {
		below = filter.Input
	}
	for j := asMark(below); j != nil; j = asMark(j.Left) {
		if l.uncertain(j.Right) {
			return true
		}
	}
	return false
}

// projectMarks lifts a Project for which overMarks holds.
func (l *lifter) projectMarks(n *plan.Project, m multiplicity) lifted {
	chain, exprs := n.Input, plan.Exprs(n)
	filter, filtered := chain.(*plan.Filter)
	m = m && deterministic(n)
	if filtered {
		chain, exprs, m = filter.Input, append(exprs, filter.Cond), m && deterministic(filter)
	}
	x := l.tests(asMark(chain), m)
	// A mark that several expressions read must have one value in all of them.
	seen := map[*plan.Column]bool{}
	for _, e := range exprs {
		for _, c := range plan.Reads(e) {
			if seen[c] {
				x.settle(c)
			}
			seen[c] = true
		}
	}
	if filtered {
		x.filter(filter.Cond)
	}
	defs := slices.Clone(n.Defs)
	for i := range defs {
		defs[i].Expr = x.resolve(defs[i].Expr)
	}
	return lifted{&plan.Project{Input: x.node, Defs: append(defs, plan.Pass(x.events)...)}, x.events}
}

// filter keeps the rows in the worlds where cond is true.
func (x *marked) filter(cond plan.Expr) {
	t, args := termOf(cond, x.marks)
	if t != nil && readsMark(cond, x.marks) {
		x.lifted = x.when(call(gate.Holds(t), args...))
		return
	}
	cond = x.resolve(cond)
	x.node = plan.Where(x.node, cond)
}

// resolve returns e over columns. It repeats each row for each value that e, or the
// largest parts of it that are terms, can take.
func (x *marked) resolve(e plan.Expr) plan.Expr {
	if !readsMark(e, x.marks) {
		return e
	}
	t, args := termOf(e, x.marks)
	if t == nil {
		return e.Map(x.resolveOperand)
	}
	value := like(e)
	x.expand(t, args, value)
	return value
}

// resolveOperand is resolve for a part that may not be reached, and so must not fail.
func (x *marked) resolveOperand(e plan.Expr) plan.Expr {
	if mayFail(e) {
		return e.Map(x.resolveOperand)
	}
	return x.resolve(e)
}

// settle makes a mark a column, unless it is one.
func (x *marked) settle(mark *plan.Column) {
	if _, open := x.marks[mark]; open {
		t, args := termOf(mark, x.marks)
		x.expand(t, args, mark)
		delete(x.marks, mark)
	}
}

func (x *marked) expand(t *gate.Term, args []plan.Expr, value *plan.Column) {
	event := newEvent()
	values := plan.RowsCall{Fn: gate.Values(t), Args: args, Cols: []*plan.Column{value, event}}
	x.lifted = lifted{&plan.Unnest{Input: x.node, Calls: []plan.RowsCall{values}}, append(slices.Clip(x.events), event)}
}

// tests lifts a chain of Mark joins.
func (l *lifter) tests(top *plan.Join, m multiplicity) *marked {
	var chain []*plan.Join
	for j := top; j != nil; j = asMark(j.Left) {
		chain, m = append(chain, j), m && deterministic(j)
	}
	slices.Reverse(chain)
	x := &marked{l.lift(chain[0].Left, m), map[*plan.Column]test{}}
	var closed []*plan.Join
	for _, j := range chain {
		if l.isClosedTest(j) {
			closed = append(closed, j)
		}
	}
	for i, event := range l.existence(&x.lifted, closed) {
		x.marks[closed[i].Mark] = test{holds: event}
	}
	for _, j := range chain {
		if _, done := x.marks[j.Mark]; done || slices.Contains(closed, j) {
			continue
		}
		for _, c := range plan.Reads(plan.Exprs(j)...) {
			x.settle(c)
		}
		if l.uncertain(j.Right) {
			x.lifted, x.marks[j.Mark] = mark(x.lifted, l.matchable(j), j)
		} else {
			x.lifted = l.joinCertain(x.lifted, j)
		}
	}
	return x
}

// isClosedTest reports whether j asks only whether an uncertain subquery, which reads
// nothing of the left side, has a row.
func (l *lifter) isClosedTest(j *plan.Join) bool {
	asks := j.Kind == plan.Semi || j.Kind == plan.Anti || j.Kind == plan.Mark
	return asks && len(j.Keys) == 0 && j.Cond == nil && j.Test == nil && l.uncertain(j.Right)
}

// closedTests returns the run of closed semi-joins and anti-joins that ends in top,
// from the bottom up.
func (l *lifter) closedTests(top *plan.Join) (run []*plan.Join) {
	for j := top; j != nil && j.Kind != plan.Mark && l.isClosedTest(j); j, _ = j.Left.(*plan.Join) {
		run = append(run, j)
	}
	slices.Reverse(run)
	return run
}

// passClosed lifts a run of closed semi-joins and anti-joins.
func (l *lifter) passClosed(run []*plan.Join, m multiplicity) lifted {
	x := l.lift(run[0].Left, m)
	events := plan.AsExprs(l.existence(&x, run))
	for i, j := range run {
		if j.Kind == plan.Anti {
			events[i] = call(gate.Not(), events[i])
		}
	}
	if len(events) == 1 {
		return x.when(events[0])
	}
	return x.when(call(gate.All(), events...))
}

// existence adds to x, for each closed test, the event that its subquery has a row.
func (l *lifter) existence(x *lifted, tests []*plan.Join) []*plan.Column {
	if len(tests) == 0 {
		return nil
	}
	n := &plan.Existence{}
	for _, j := range tests {
		var rows lifted
		if len(l.flatten(j.Right).atoms) > 1 {
			rows = l.distinct(j.Right, nil, false).lifted // A join may have a read-once form.
		} else {
			rows = l.lift(j.Right, asSet)
		}
		n.Branches = append(n.Branches, plan.Branch{Input: rows.node, Exprs: []plan.Expr{rows.event()}})
		n.Cols = append(n.Cols, newEvent())
	}
	if values, ok := x.node.(*plan.Values); ok && len(values.Rows) == 1 && len(values.Cols) == 0 {
		x.node = n
	} else {
		x.node = &plan.Join{Kind: plan.Inner, Left: x.node, Right: n}
	}
	return n.Cols
}
