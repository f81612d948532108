package hook

import (
	"slices"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/fn/gate"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// chance lifts a plan.Chance: its rows need one more event.
func (l *lifter) chance(n *plan.Chance, m multiplicity) lifted {
	in := l.lift(n.Input, m && deterministic(n))
	if n.Stored {
		return in
	}
	return in.when(call(gate.Chance(l.allWorlds), n.P, n.Key))
}

// chanceAtom returns an atom with those of a rule's chances that read only it.
func (q *rule) chanceAtom(i int, atom plan.Node) plan.Node {
	for _, c := range q.chances[i] {
		atom = &plan.Chance{Input: atom, P: c.P, Key: c.Key}
	}
	return atom
}

// flattenChance puts a chance on the one atom that it reads, so that the join above stays
// one rule. If it reads several, they are joined first and become one atom with it.
func (l *lifter) flattenChance(n *plan.Chance) (region, bool) {
	r := l.flatten(n.Input)
	c := &plan.Chance{P: r.inline(n.P), Key: r.inline(n.Key)}
	reads := plan.Reads(c.P, c.Key)
	owns := func(atom plan.Node) bool { return len(among(reads, atom.Columns())) == len(reads) }
	if !slices.ContainsFunc(r.atoms, owns) {
		return region{}, false
	}
	r.chances = append(r.chances, c)
	return r, true
}

// detachChances makes each of a rule's chances an atom of its own, a table of its keys, if
// all the rule's rows are then independent and can be folded into numbers.
func (l *lifter) detachChances(q *rule) {
	owners, all := q.chances, slices.Concat(q.chances...)
	q.chances = make([][]*plan.Chance, len(q.atoms))
	independent, _ := l.classify(q)
	for i, c := range all {
		meets := func(other *plan.Chance) bool { return mayMeet(c, other) }
		independent = independent && !slices.ContainsFunc(all[:i], meets)
	}
	for i, own := range owners {
		_, table := q.atoms[i].(*plan.Scan)
		independent = independent && (own == nil || table && isPlainTable(q.filtered(i)))
	}
	if !independent || all == nil {
		q.chances = owners
		return
	}
	q.weights = map[int]plan.Expr{}
	for i, own := range owners {
		for _, c := range own {
			l.detach(q, i, c)
		}
	}
}

// mayMeet reports whether two chances could name one event.
func mayMeet(a, b *plan.Chance) bool {
	differ := func(x, y plan.Expr) bool {
		_, xConstant := x.(*plan.Const)
		_, yConstant := y.(*plan.Const)
		return xConstant && yConstant && !sameExpr(x, y)
	}
	xs, ys := keysOf(a), keysOf(b)
	return xs == nil || ys == nil || slices.EqualFunc(xs, ys, func(x, y plan.Expr) bool { return !differ(x, y) })
}

// keysOf returns the texts that name a chance's event, or nil if they have been folded into one.
func keysOf(c *plan.Chance) []plan.Expr {
	if call, ok := c.Key.(*plan.Call); ok {
		return call.Args
	}
	return nil
}

// detach adds the atom of a chance that reads atom i.
func (l *lifter) detach(q *rule, i int, c *plan.Chance) {
	rows := asStored(q.filtered(i))
	if scan := q.atoms[i].(*plan.Scan); l.uncertain(scan) { // A row at 0 must raise no error.
		scan, p := withProbability(asStored(scan).(*plan.Scan))
		rows = plan.Where(scan, l.withPositive(p, q.filters[i])...)
	}
	keys := &plan.Aggregate{Input: rows}
	for _, text := range keysOf(c) {
		value := text
		if cast, ok := text.(*plan.Call); ok && cast.Fn.Syntax == fn.Conversion && isInteger(cast.Args[0].Type()) {
			value = cast.Args[0] // Integers are equal when their texts are.
		}
		if len(plan.Reads(value)) > 0 {
			keys.Keys = append(keys.Keys, plan.Def{Col: like(value), Expr: value})
		}
	}
	var bounds []plan.Expr
	missing := plan.Agg{Fn: l.function("count"), Filter: isNull(c.P), Col: &plan.Column{Name: "nulls", T: types.Int8}}
	for _, name := range []string{"min", "max"} {
		col := &plan.Column{Name: name, T: types.Float8}
		keys.Aggs = append(keys.Aggs, plan.Agg{Col: col, Fn: l.function(name, types.Float8), Args: []plan.Expr{c.P}})
		bounds = append(bounds, col)
	}
	keys.Aggs = append(keys.Aggs, missing)
	atom := len(q.atoms)
	for _, k := range keys.Keys {
		q.owner[k.Col] = atom
		q.joins = append(q.joins, plan.JoinKey{Left: k.Expr, Right: k.Col, NullsEqual: true})
	}
	q.atoms, q.filters, q.chances = append(q.atoms, keys), append(q.filters, nil), append(q.chances, nil)
	q.weights[atom] = call(gate.OneChance(), append(bounds, missing.Col)...)
}
