package hook

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// grouped is a plan's distinct rows on some keys, each with one event.
type grouped struct {
	lifted
	hard  plan.Expr        // The Conjunction's Hard column, where it folds.
	class *plan.PaperClass // Nil outside the paper's class.
}

// distinct lifts SELECT DISTINCT keys FROM n. If mayFold, the events need only
// have the right probabilities, each taken alone.
func (l *lifter) distinct(n plan.Node, keys []plan.Def, mayFold bool) grouped {
	project := &plan.Project{Input: n, Defs: keys}
	r, ok := l.flattenDefs(project, n, keys)
	if !ok {
		return grouped{lifted: merge(l.lift(n, deterministic(project)), keys)}
	}
	keys = slices.Clone(keys)
	for i := range keys {
		keys[i].Expr = r.values[keys[i].Col]
	}
	q := l.sortConditions(r)
	oneAtomEach := !slices.ContainsFunc(keys, func(k plan.Def) bool { return len(q.atomsOf(k.Expr)) > 1 })
	if len(q.residual) > 0 && (l.guess == nil || !mayFold || !oneAtomEach || !l.guess.absorb(l, q)) {
		return grouped{lifted: merge(l.joinAtoms(q, keys), keys)}
	}
	if oneAtomEach {
		if mayFold && !l.hasEvidence() {
			l.detachChances(q)
		}
		return l.conjunction(q, keys, mayFold)
	}
	// A key that reads several atoms is computed after the join, where it
	// merges answers that share rows.
	reads := plan.Reads(plan.Exprs(&plan.Project{Input: n, Defs: keys})...)
	if !mergeable(reads) {
		return grouped{lifted: merge(l.joinAtoms(q, keys), keys)}
	}
	return grouped{lifted: merge(l.conjunction(q, plan.Pass(reads), false).lifted, keys)}
}

// merge gives each distinct value of keys the OR of its rows' events.
func merge(x lifted, keys []plan.Def) lifted {
	n := &plan.Conjunction{Atoms: []plan.Atom{{Input: x.node, Weight: x.event()}}, Event: newEvent()}
	for v, k := range keys {
		n.Atoms[0].Keys, n.Atoms[0].Vars = append(n.Atoms[0].Keys, k.Expr), append(n.Atoms[0].Vars, v)
		n.Vars = append(n.Vars, plan.Variable{Type: k.Expr.Type(), Nullable: true})
		n.Head = append(n.Head, plan.HeadColumn{Col: k.Col, Var: v})
	}
	return lifted{n, []*plan.Column{n.Event}}
}

// narrow projects early: it merges x's rows on the columns that exprs read.
func narrow(x lifted, exprs ...plan.Expr) lifted {
	cols := among(plan.Reads(exprs...), x.node.Columns())
	if len(x.events) == 0 || !mergeable(cols) {
		return x
	}
	return merge(x, plan.Pass(cols))
}

// joinAtoms lifts a rule that is more than equi-joins, as ordinary joins.
func (l *lifter) joinAtoms(q *rule, keys []plan.Def) lifted {
	conds := slices.Clone(q.residual)
	for _, k := range q.joins {
		conds = append(conds, l.equality(k))
	}
	needed := slices.Clone(conds)
	for _, k := range keys {
		needed = append(needed, k.Expr)
	}
	var out lifted
	for i := range q.atoms {
		x := narrow(l.lift(q.filtered(i), asSet), needed...)
		out.events = append(out.events, x.events...)
		if i > 0 {
			x.node = &plan.Join{Kind: plan.Inner, Left: out.node, Right: x.node}
		}
		out.node = x.node
	}
	out.node = plan.Where(out.node, conds...)
	return out
}

// conjunction lifts a rule of equi-joins whose keys each read at most one atom.
func (l *lifter) conjunction(q *rule, keys []plan.Def, mayFold bool) grouped {
	n := &plan.Conjunction{Atoms: make([]plan.Atom, len(q.atoms)), Event: newEvent()}
	classes := equate(q.joins)
	var constants []plan.Def
	for _, k := range keys {
		if len(q.atomsOf(k.Expr)) == 0 {
			constants = append(constants, k)
		} else {
			n.Head = append(n.Head, plan.HeadColumn{Col: k.Col, Var: classes.of(k.Expr)})
		}
	}
	for v, class := range classes {
		n.Vars = append(n.Vars, plan.Variable{Type: class.members[0].Type(), Nullable: class.nullable})
		for _, e := range class.members {
			a := &n.Atoms[q.atomsOf(e)[0]]
			a.Keys, a.Vars = append(a.Keys, e), append(a.Vars, v)
		}
	}

	independent, paper := l.classify(q)
	out := grouped{lifted: lifted{n, []*plan.Column{n.Event}}}
	if mayFold && independent && (!l.hasEvidence() || l.canSpare(q)) {
		n.Hard = &plan.Column{Name: "hard", T: types.Bool}
		out.hard = n.Hard
	}
	n.TryFold = mayFold && !independent && len(n.Atoms) > 1 && !l.hasEvidence()
	for i := range n.Atoms {
		l.fillAtom(&n.Atoms[i], q, i, n.Hard != nil)
	}
	shape := shapeOf(n, q)
	n.Safe = independent && shape.Safe()
	if paper {
		out.class = paperClass(q, shape)
	}
	if len(constants) > 0 {
		out.node = &plan.Project{Input: n, Defs: append(plan.Pass(n.Columns()), constants...)}
	}
	return out
}

func (l *lifter) fillAtom(a *plan.Atom, q *rule, i int, fold bool) {
	scan, isScan := q.atoms[i].(*plan.Scan)
	a.Name = fmt.Sprintf("input %d", i+1)
	if isScan {
		a.Name = scan.Alias
	}
	if !fold || !l.uncertain(q.atoms[i]) {
		x := l.lift(q.filtered(i), asSet)
		a.Input = q.looked(i, l.reduce(x.node, q, i))
		if len(x.events) > 0 {
			a.Weight = x.event()
		}
		if p, ok := q.weights[i]; ok {
			a.Name, a.Weight = fn.Chance, p
		}
		return
	}
	scan, p := withProbability(scan)
	if l.hasEvidence() {
		spare(a, scan)
	}
	filters := q.filters[i]
	if slices.ContainsFunc(slices.Concat(filters, a.Keys), mayFail) {
		filters = append([]plan.Expr{l.positive(p)}, filters...)
	}
	a.Input, a.Weight = q.looked(i, plan.Where(scan, filters...)), p
}

// mayFail reports whether e is more than comparisons of columns and constants.
func mayFail(e plan.Expr) bool {
	fails := false
	plan.WalkExpr(e, func(e plan.Expr) {
		if c, ok := e.(*plan.Call); ok && !isComparison(c) && !isConstant(c) {
			fails = true
		}
	})
	return fails
}

func isComparison(c *plan.Call) bool {
	return len(c.Args) == 2 && slices.Contains([]string{"=", "<>", "<", "<=", ">", ">="}, c.Fn.Name)
}

// classes are the variables of a rule.
type classes []class

type class struct {
	members  []plan.Expr
	nullable bool
}

// equate returns the classes of expressions that joins equate, transitively.
func equate(joins []plan.JoinKey) classes {
	var cs classes
	for _, k := range joins {
		a, b := cs.of(k.Left), cs.of(k.Right)
		cs[a].nullable = cs[a].nullable && cs[b].nullable && k.NullsEqual
		if a != b {
			cs[a].members = append(cs[a].members, cs[b].members...)
			cs = slices.Delete(cs, b, b+1)
		}
	}
	return cs
}

// of returns the class of e, adding one if it is in none.
func (cs *classes) of(e plan.Expr) int {
	for i, c := range *cs {
		if slices.ContainsFunc(c.members, func(member plan.Expr) bool { return sameExpr(member, e) }) {
			return i
		}
	}
	*cs = append(*cs, class{members: []plan.Expr{e}, nullable: true})
	return len(*cs) - 1
}

func sameExpr(a, b plan.Expr) bool {
	switch a := a.(type) {
	case *plan.Call:
		b, ok := b.(*plan.Call)
		return ok && a.Fn == b.Fn && a.T == b.T && slices.EqualFunc(a.Args, b.Args, sameExpr)
	case *plan.Const, *plan.Param:
		return reflect.DeepEqual(a, b)
	}
	return a == b
}
