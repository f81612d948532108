package foreign

import (
	"fmt"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/sqlplan/optimize"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// PostgreSQL has no log1p and no expm1, and fails on ln(0) and on underflow. Near
// 0, 2x/(x-2) is both ln(1-x) and 1-exp(x) to eleven digits, and cannot underflow.
// A product that would is the least number above 0, since its row is possible.
const (
	logAbsent = "sum(CASE WHEN %[1]s < 1e-5 THEN 2 * %[1]s / (%[1]s - 2) " +
		"WHEN %[1]s < 1 THEN ln(1 - %[1]s) ELSE -1000 END)"
	anyPresent = "CASE WHEN %[1]s > -1e-5 THEN 2 * %[1]s / (%[1]s - 2) WHEN %[1]s > -700 THEN 1 - exp(%[1]s) ELSE 1 END"
	allPresent = "CASE WHEN %s > -744 THEN %s ELSE '5e-324' END"
)

// part is some atoms of a conjunction as one query. For any one answer, its rows
// are independent of each other and of those of every other part.
type part struct {
	*query
	name     string
	vars     []int
	keys     []*plan.Column // Beside vars.
	factors  []*plan.Column // Their product is a row's probability.
	distinct bool           // No two rows have the same keys.
	unfolded *part          // Of a single atom, the part as it was before it was projected.
}

// folding is the search for the safe sub-plans of a conjunction.
type folding struct {
	*pusher
	node  *plan.Conjunction
	parts []*part
	rest  []plan.Atom // Those that stay as they are.
	head  []int
	fixed []int // The variables that have one value in each answer.
}

// conjunction rewrites a conjunction's atoms, so that few of their rows come back.
func (p *pusher) conjunction(n *plan.Conjunction) plan.Node {
	f := &folding{pusher: p, node: n}
	for _, h := range n.Head {
		f.head, f.fixed = append(f.head, h.Var), append(f.fixed, h.Var)
	}
	for _, a := range n.Atoms {
		f.fixed = append(f.fixed, pinned(a)...)
		needed := plan.Reads(append(slices.Clone(a.Keys), a.Weight)...)
		x := p.visit(a.Input, needed)
		if one := f.partOf(a, x); one != nil {
			one.unfolded = new(*one)
			f.parts = append(f.parts, one)
		} else {
			a.Input = p.finish(x, a.Input, needed)
			f.rest = append(f.rest, a)
		}
	}
	for f.merge() {
	}
	c := *n
	c.Atoms = f.rest
	var sources []*source
	for _, a := range f.rest {
		sources = append(sources, p.sourceOf(a, n.Vars))
	}
	for _, x := range f.parts {
		a := f.atom(x)
		c.Atoms, sources = append(c.Atoms, a), append(sources, f.source(x, a))
	}
	c.Atoms = p.reduce(c.Atoms, sources)
	return &c
}

// source returns the source of a part's atom. Where it can, that is the rows before they are projected, so that the
// server groups only those that join.
func (f *folding) source(x *part, a plan.Atom) *source {
	s := f.sourceOf(a, f.node.Vars)
	if x.unfolded == nil {
		return s
	}
	s.query = x.unfolded.query
	for v := range s.keys {
		s.keys[v] = s.values[x.unfolded.keys[slices.Index(x.unfolded.vars, v)]]
	}
	s.finish = func(q *query) *query {
		again := *x.unfolded
		again.query = q
		f.project(&again)
		return again.query
	}
	return s
}

// pinned returns the variables that an atom's filter equates with a constant.
func pinned(a plan.Atom) (vars []int) {
	if filter, ok := a.Input.(*plan.Filter); ok {
		for _, cond := range plan.Conjuncts(filter.Cond) {
			x, y, ok := optimize.EquiKey(cond)
			if ok && isConstant(x) {
				x, y = y, x
			}
			if at := slices.Index(a.Keys, x); ok && at >= 0 && isConstant(y) {
				vars = append(vars, a.Vars[at])
			}
		}
	}
	return vars
}

// partOf returns an atom as a part, or nil if its probabilities cannot be folded remotely.
func (f *folding) partOf(a plan.Atom, x pushed) *part {
	if f.node.Hard == nil || !x.open() {
		return nil
	}
	pr, q := f.over(x.query), x.filtered()
	out := &part{query: q, name: a.Name}
	q.values = map[*plan.Column]string{}
	for i, key := range a.Keys {
		pr.require(portable(key.Type()))
		if sql, at := pr.expr(key), slices.Index(out.vars, a.Vars[i]); at >= 0 {
			q.where = append(q.where, equal(q.values[out.keys[at]], sql, f.node.Vars[a.Vars[i]].Nullable))
		} else {
			col := &plan.Column{Name: "key", Table: a.Name, T: key.Type()}
			if named, ok := key.(*plan.Column); ok {
				col.Name = named.Name
			}
			out.vars, out.keys, q.values[col] = append(out.vars, a.Vars[i]), append(out.keys, col), sql
		}
	}
	if a.Weight != nil {
		weight := newWeight()
		out.factors, q.values[weight] = []*plan.Column{weight}, pr.expr(a.Weight)
		q.where = append(q.where, q.values[weight]+" IS DISTINCT FROM 0") // It must not hide a NULL from the scan.
	}
	if pr.failed {
		return nil
	}
	return out
}

func newWeight() *plan.Column { return &plan.Column{Name: "p", T: types.Float8} }

// shared reports whether anything but the part needs a variable.
func (f *folding) shared(x *part, v int) bool {
	return slices.Contains(f.head, v) ||
		slices.ContainsFunc(f.parts, func(y *part) bool { return y != x && slices.Contains(y.vars, v) }) ||
		slices.ContainsFunc(f.rest, func(a plan.Atom) bool { return slices.Contains(a.Vars, v) })
}

// project is the independent project: it merges the rows that agree on the shared variables.
func (f *folding) project(x *part) {
	var vars []int
	var keys []*plan.Column
	for i, v := range x.vars {
		if f.shared(x, v) {
			vars, keys = append(vars, v), append(keys, x.keys[i])
		}
	}
	if x.distinct && len(vars) == len(x.vars) {
		return
	}
	having := ""
	if len(keys) == 0 {
		having = " HAVING count(*) > 0"
	}
	if x.factors == nil {
		x.query = f.nestGroups(x.query, keys, x.outputs(keys), len(keys), having)
	} else {
		f.multiply(x)
		weight := x.factors[0]
		cols := append(slices.Clone(keys), weight)
		outputs := append(x.outputs(keys), fmt.Sprintf(logAbsent, x.values[weight]))
		sums := f.nestGroups(x.query, cols, outputs, len(keys), having)
		x.query = f.nest(sums, cols, append(sums.outputs(keys), fmt.Sprintf(anyPresent, sums.values[weight])), "")
	}
	x.vars, x.keys, x.distinct = vars, keys, true
}

// multiply leaves a part with at most one factor.
func (f *folding) multiply(x *part) {
	if len(x.factors) < 2 {
		return
	}
	factors := x.outputs(x.factors)
	logs := "ln(" + strings.Join(factors, ") + ln(") + ")"
	x.factors = []*plan.Column{newWeight()}
	x.query = f.nest(x.query, append(slices.Clone(x.keys), x.factors[0]),
		append(x.outputs(x.keys), fmt.Sprintf(allPresent, logs, strings.Join(factors, " * "))), "")
}

// merge projects every part, and then makes one independent join if it can.
func (f *folding) merge() bool {
	for _, x := range f.parts {
		f.project(x)
	}
	for _, x := range f.parts {
		for j, y := range f.parts {
			if x != y && x.site == y.site && f.absorbs(x, y) && canJoin(x.layout, y.layout, f.agree(x, y)) {
				f.absorb(x, y)
				f.parts = slices.Delete(f.parts, j, j+1)
				return true
			}
		}
	}
	return false
}

// absorbs reports whether joining y to x leaves the rows of each answer
// independent: each row of x must meet at most one of y, which serves no other row
// unless it is certain. Parts that would only multiply each other stay apart.
func (f *folding) absorbs(x, y *part) bool {
	within := func(a, b *part) bool {
		return !slices.ContainsFunc(a.vars, func(v int) bool {
			return !slices.Contains(f.fixed, v) && !slices.Contains(b.vars, v)
		})
	}
	linked := len(y.vars) == 0 || slices.ContainsFunc(y.vars, func(v int) bool { return slices.Contains(x.vars, v) })
	return linked && within(y, x) && (y.factors == nil || within(x, y))
}

// agree returns the conditions that two parts join on.
func (f *folding) agree(x, y *part) (on []string) {
	for i, v := range y.vars {
		if at := slices.Index(x.vars, v); at >= 0 {
			on = append(on, equal(x.values[x.keys[at]], y.values[y.keys[i]], f.node.Vars[v].Nullable))
		}
	}
	return on
}

func (f *folding) absorb(x, y *part) {
	on := f.agree(x, y)
	x.unfolded = nil
	for i, v := range y.vars {
		if !slices.Contains(x.vars, v) {
			x.vars, x.keys = append(x.vars, v), append(x.keys, y.keys[i])
		}
	}
	x.query, x.factors, x.name = join(x.query, "JOIN", y.query, on), append(x.factors, y.factors...), x.name+"+"+y.name
}

func (f *folding) atom(x *part) plan.Atom {
	f.multiply(x)
	a := plan.Atom{
		Name:  x.name,
		Input: f.remote(x.query, slices.Concat(x.keys, x.factors)),
		Keys:  plan.AsExprs(x.keys),
		Vars:  x.vars,
	}
	if x.factors != nil {
		a.Weight = x.factors[0]
	}
	return a
}
