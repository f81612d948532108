package optimize

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// relSet is a set of a join graph's relations.
type relSet uint64

// maxRelations is the size of a relSet. A larger group of joins is ordered in pieces.
const maxRelations = 64

func (s relSet) within(t relSet) bool { return s&^t == 0 }
func (s relSet) count() int           { return bits.OnesCount64(uint64(s)) }

// joinGraph is a group of inner joins, taken apart.
type joinGraph struct {
	*optimizer
	leaves  []*joinTree
	owner   map[*plan.Column]relSet
	classes []equalClass
	keys    []graphKey
	conds   []graphCond
	driver  relSet // The relation, if any, whose order the result must keep.
}

// term is an expression over some relations.
type term struct {
	expr     plan.Expr
	rels     relSet
	distinct float64
}

// equalClass is columns that are all equal, so that any two may be a join's key.
type equalClass struct {
	rels    relSet
	members []term // From the fewest distinct values up.
}

// graphKey is any other equality that can be a key.
type graphKey struct {
	left, right term
	nullsEqual  bool
	cond        plan.Expr // For when its sides do not fall on a join's sides.
}

// graphCond is a condition that cannot be a key.
type graphCond struct {
	expr        plan.Expr
	rels        relSet
	selectivity float64
}

// joinTree is a way to join some relations, with its estimates.
type joinTree struct {
	rels, neighbours relSet
	rows, cost       float64
	leaf             plan.Node
	probe, build     *joinTree
}

func newJoinGraph(o *optimizer, root *plan.Join) *joinGraph {
	g := &joinGraph{optimizer: o, owner: map[*plan.Column]relSet{}}
	inputs, conds := o.flatten(root)
	for i, in := range inputs {
		in = orderJoins(o, in)
		leaf := &joinTree{rels: 1 << i, rows: o.est.Rows(in), leaf: in}
		g.leaves = append(g.leaves, leaf)
		for _, c := range appendColumns(nil, in) {
			g.owner[c] = leaf.rels
		}
	}
	if sorted(inputs[0]) {
		g.driver = 1
	} else if at := slices.IndexFunc(inputs, listsColumns); at >= 0 {
		g.driver = 1 << at
	}
	equal := classes{}
	var equated []*plan.Column
	for _, cond := range conds {
		if a, b, ok := equatedColumns(cond); ok && g.owner[a] != g.owner[b] {
			equal.union(a, b)
			equated = append(equated, a, b)
		} else {
			g.addCond(cond)
		}
	}
	g.addClasses(equated, equal)
	return g
}

// flatten returns the inputs of a group of inner joins, in written order, and its conditions.
func (o *optimizer) flatten(root *plan.Join) (inputs []plan.Node, conds []plan.Expr) {
	room := maxRelations - 1
	var visit func(n plan.Node)
	visit = func(n plan.Node) {
		if room == 0 || !reorderable(n) {
			inputs = append(inputs, n)
			return
		}
		room--
		j := n.(*plan.Join)
		visit(j.Left)
		visit(j.Right)
		conds = append(conds, plan.Conjuncts(j.Cond)...)
		for _, k := range j.Keys {
			conds = append(conds, o.keyCond(k))
		}
	}
	visit(root)
	return inputs, conds
}

// keyCond returns the condition that a key stands for.
func (o *optimizer) keyCond(k plan.JoinKey) plan.Expr {
	if k.NullsEqual {
		return predicate(fn.IsNotDistinct(), k.Left, k.Right)
	}
	return o.operator("=", k.Left, k.Right)
}

func (g *joinGraph) relsOf(e plan.Expr) (rels relSet) {
	contains(e, func(e plan.Expr) bool {
		if c, ok := e.(*plan.Column); ok {
			rels |= g.owner[c]
		}
		return false
	})
	return rels
}

func (g *joinGraph) term(e plan.Expr) term {
	t := term{expr: e, rels: g.relsOf(e), distinct: defaultDistinct}
	if t.rels.count() == 1 {
		t.distinct = g.est.Distinct(g.leaves[bits.TrailingZeros64(uint64(t.rels))].leaf, e)
	}
	return t
}

// connect makes rels neighbours of one another.
func (g *joinGraph) connect(rels relSet) {
	for _, leaf := range g.leaves {
		if leaf.rels.within(rels) {
			leaf.neighbours |= rels
		}
	}
}

func (g *joinGraph) addCond(cond plan.Expr) {
	rels := g.relsOf(cond)
	if rels == 0 {
		rels = 1
	}
	g.connect(rels)
	if k, ok := asKey(cond); ok {
		if l, r := g.term(k.Left), g.term(k.Right); l.rels != 0 && r.rels != 0 && l.rels&r.rels == 0 {
			g.keys = append(g.keys, graphKey{l, r, k.NullsEqual, cond})
			return
		}
	}
	g.conds = append(g.conds, graphCond{cond, rels, g.est.selectivity(cond, maxRows)})
}

func (g *joinGraph) addClasses(cols []*plan.Column, equal classes) {
	index, seen := map[*plan.Column]int{}, colSet{}
	for _, c := range cols {
		if seen[c] {
			continue
		}
		seen[c] = true
		i, ok := index[equal.find(c)]
		if !ok {
			i = len(g.classes)
			index[equal.find(c)], g.classes = i, append(g.classes, equalClass{})
		}
		g.classes[i].rels |= g.owner[c]
		g.classes[i].members = append(g.classes[i].members, g.term(c))
	}
	for _, class := range g.classes {
		g.connect(class.rels)
		slices.SortStableFunc(class.members, func(a, b term) int { return cmp.Compare(a.distinct, b.distinct) })
	}
}

// first returns the class's member in rels that has the fewest distinct values.
func (c *equalClass) first(rels relSet) *term {
	return &c.members[slices.IndexFunc(c.members, func(t term) bool { return t.rels&rels != 0 })]
}

// meets reports whether the join of a and b is the first to have all of rels.
func meets(rels, a, b relSet) bool {
	inside := rels.within(a) && a.count() > 1 || rels.within(b) && b.count() > 1
	return rels.within(a|b) && !inside
}

// oriented returns k's sides as those of a join of a and b, if they fall so.
func (k *graphKey) oriented(a, b relSet) (left, right *term, ok bool) {
	if k.left.rels.within(a) && k.right.rels.within(b) {
		return &k.left, &k.right, true
	}
	return &k.right, &k.left, k.right.rels.within(a) && k.left.rels.within(b)
}

// join estimates the join of two trees, with the smaller as the build side.
func (g *joinGraph) join(a, b *joinTree) joinTree {
	if b.rels&g.driver != 0 || a.rels&g.driver == 0 && b.rows > a.rows {
		a, b = b, a
	}
	m := newMatching(a.rows, b.rows)
	for i := range g.classes {
		if c := &g.classes[i]; c.rels&a.rels != 0 && c.rels&b.rels != 0 {
			m.addKey(c.first(a.rels).distinct, c.first(b.rels).distinct)
		}
	}
	selectivity := 1.0
	for i := range g.keys {
		k := &g.keys[i]
		if l, r, ok := k.oriented(a.rels, b.rels); ok {
			m.addKey(l.distinct, r.distinct)
		} else if meets(k.left.rels|k.right.rels, a.rels, b.rels) {
			selectivity /= defaultDistinct
		}
	}
	for _, c := range g.conds {
		if meets(c.rels, a.rels, b.rels) {
			selectivity *= c.selectivity
		}
	}
	const buildWeight = 3 // Storing a row costs more than looking one up.
	pairs := m.pairs()
	return joinTree{
		rels: a.rels | b.rels, neighbours: a.neighbours | b.neighbours, probe: a, build: b,
		rows: clampRows(pairs * selectivity), cost: a.cost + b.cost + a.rows + buildWeight*b.rows + pairs,
	}
}

// build returns the plan for a tree.
func (g *joinGraph) build(t *joinTree) plan.Node {
	if t.leaf != nil {
		return t.leaf
	}
	a, b := t.probe.rels, t.build.rels
	j := &plan.Join{Left: g.build(t.probe), Right: g.build(t.build)}
	for i := range g.classes {
		j.Keys = g.classes[i].appendKeys(j.Keys, a, b)
	}
	var conds []plan.Expr
	for i := range g.keys {
		k := &g.keys[i]
		if l, r, ok := k.oriented(a, b); ok {
			j.Keys = append(j.Keys, plan.JoinKey{Left: l.expr, Right: r.expr, NullsEqual: k.nullsEqual})
		} else if meets(k.left.rels|k.right.rels, a, b) {
			conds = append(conds, k.cond)
		}
	}
	for _, c := range g.conds {
		if meets(c.rels, a, b) {
			conds = append(conds, c.expr)
		}
	}
	j.Cond = plan.Conjoin(conds)
	g.est.rows[j] = t.rows
	return j
}

// appendKeys appends the keys that make the class's members in a and b all
// equal. Those of one side already are, unless they come from a single relation.
func (c *equalClass) appendKeys(keys []plan.JoinKey, a, b relSet) []plan.JoinKey {
	a, b = a&c.rels, b&c.rels
	if a == 0 || b == 0 {
		return keys
	}
	left, right := c.first(a).expr, c.first(b).expr
	keys = append(keys, plan.JoinKey{Left: left, Right: right})
	for _, m := range c.members {
		switch {
		case m.rels == a && m.expr != left:
			keys = append(keys, plan.JoinKey{Left: m.expr, Right: right})
		case m.rels == b && m.expr != right:
			keys = append(keys, plan.JoinKey{Left: left, Right: m.expr})
		}
	}
	return keys
}
