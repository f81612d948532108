package hook

import (
	"maps"
	"slices"

	"github.com/probdb/probdb/internal/sqlplan/optimize"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// maxInlined bounds an expression that is written out through projections.
const maxInlined = 2000

// maxJoinedTests is how many uncorrelated EXISTS may become atoms of a join. Finding
// a join's order takes time that is cubic in its atoms.
const maxJoinedTests = 8

// region is a plan read as a set, in rule form: the join of some atoms under
// some conditions. Projections and DISTINCTs are gone, and semi-joins are joins.
type region struct {
	atoms   []plan.Node
	conds   []plan.Expr
	equal   []plan.JoinKey
	chances []*plan.Chance             // Without inputs. Each reads at most one atom.
	values  map[*plan.Column]plan.Expr // The plan's computed columns, over the atoms'.
}

func (l *lifter) flatten(n plan.Node) region {
	switch n := n.(type) {
	case *plan.Filter:
		if deterministic(n) {
			r := l.flatten(n.Input)
			r.conds = append(r.conds, plan.Conjuncts(r.inline(n.Cond))...)
			return r
		}
	case *plan.Project:
		if l.overMarks(n) {
			break
		}
		if r, ok := l.flattenDefs(n, n.Input, n.Defs); ok {
			return r
		}
	case *plan.Aggregate:
		if len(n.Aggs) == 0 && len(n.Keys) > 0 && l.uncertain(n) {
			if r, ok := l.flattenDefs(n, n.Input, n.Keys); ok {
				return r
			}
		}
	case *plan.Chance:
		if !n.Stored && !isVolatile(n) {
			if r, ok := l.flattenChance(n); ok {
				return r
			}
		}
	case *plan.Sort:
		return l.flatten(n.Input)
	case *plan.Join:
		if len(l.closedTests(n)) > maxJoinedTests {
			break
		}
		if (n.Kind == plan.Inner || n.Kind == plan.Semi && l.uncertain(n.Right)) && bool(deterministic(n)) {
			return l.flattenJoin(n)
		}
	}
	return region{atoms: []plan.Node{n}, values: map[*plan.Column]plan.Expr{}}
}

func (l *lifter) flattenDefs(n, input plan.Node, defs []plan.Def) (region, bool) {
	if !deterministic(n) {
		return region{}, false
	}
	r, values := l.flatten(input), map[*plan.Column]plan.Expr{}
	for _, d := range defs {
		size := 0
		values[d.Col] = r.inline(d.Expr)
		plan.WalkExpr(values[d.Col], func(plan.Expr) { size++ })
		if size > maxInlined {
			return region{}, false
		}
	}
	r.values = values
	return r, true
}

func (l *lifter) flattenJoin(n *plan.Join) region {
	r, right := l.flatten(n.Left), l.flatten(n.Right)
	r.atoms = append(r.atoms, right.atoms...)
	r.conds = append(r.conds, right.conds...)
	r.equal = append(r.equal, right.equal...)
	r.chances = append(r.chances, right.chances...)
	maps.Copy(r.values, right.values)
	for _, k := range n.Keys {
		r.equal = append(r.equal, plan.JoinKey{
			Left:       r.inline(k.Left),
			Right:      r.inline(k.Right),
			NullsEqual: k.NullsEqual,
		})
	}
	if n.Cond != nil {
		r.conds = append(r.conds, plan.Conjuncts(r.inline(n.Cond))...)
	}
	return r
}

func (r region) inline(e plan.Expr) plan.Expr { return plan.Substitute(e, r.values) }

// rule is a region with its conditions sorted by the atoms that they read.
type rule struct {
	atoms    []plan.Node
	filters  [][]plan.Expr    // Of each atom.
	chances  [][]*plan.Chance // Of each atom.
	joins    []plan.JoinKey
	residual []plan.Expr                   // Conditions on several atoms that are not equi-joins.
	lookups  [][]func(plan.Node) plan.Node // Of each atom, once a guess has absorbed those.
	weights  map[int]plan.Expr             // The probability of each row of the atoms that stand for chances.
	owner    map[*plan.Column]int
}

func (l *lifter) sortConditions(r region) *rule {
	q := &rule{atoms: r.atoms, filters: make([][]plan.Expr, len(r.atoms)), owner: map[*plan.Column]int{}}
	for i, atom := range r.atoms {
		for _, c := range atom.Columns() {
			q.owner[c] = i
		}
	}
	q.chances = make([][]*plan.Chance, len(r.atoms))
	for _, c := range r.chances {
		at := append(q.atomsOf(&plan.And{Args: []plan.Expr{c.P, c.Key}}), 0)[0]
		q.chances[at] = append(q.chances[at], c)
	}
	conds := slices.Clone(r.conds)
	for _, k := range r.equal {
		if !q.addJoin(k) {
			conds = append(conds, l.equality(k))
		}
	}
	for _, cond := range conds {
		atoms := q.atomsOf(cond)
		if len(atoms) <= 1 {
			at := append(atoms, 0)[0]
			q.filters[at] = append(q.filters[at], cond)
		} else if a, b, ok := optimize.EquiKey(cond); !ok || !q.addJoin(plan.JoinKey{Left: a, Right: b}) {
			q.residual = append(q.residual, cond)
		}
	}
	q.residual = slices.DeleteFunc(q.residual, q.moveToAtom)
	return q
}

// moveToAtom makes a condition on several atoms a filter of one, if the joins equate
// every column that it reads with one of that atom's. It reports whether it did.
func (q *rule) moveToAtom(cond plan.Expr) bool {
	classes, reads := equate(q.joins), plan.Reads(cond)
	if optimize.MayFail(cond) {
		return false // The atom has rows that join nothing.
	}
	for i := range q.atoms {
		own := map[*plan.Column]plan.Expr{}
		for _, col := range reads {
			class := classes.of(col)
			for _, member := range classes[class].members {
				if twin, ok := member.(*plan.Column); ok && q.owner[twin] == i && twin.T == col.T && col.T.Plain() {
					own[col] = twin
				}
			}
			if q.owner[col] == i {
				own[col] = col
			}
		}
		if len(own) == len(reads) {
			q.filters[i] = append(q.filters[i], plan.Substitute(cond, own))
			return true
		}
	}
	return false
}

func (q *rule) addJoin(k plan.JoinKey) bool {
	a, b := q.atomsOf(k.Left), q.atomsOf(k.Right)
	if len(a) != 1 || len(b) != 1 || a[0] == b[0] {
		return false
	}
	q.joins = append(q.joins, k)
	return true
}

func (q *rule) atomsOf(e plan.Expr) []int {
	var atoms []int
	for _, c := range plan.Reads(e) {
		if !slices.Contains(atoms, q.owner[c]) {
			atoms = append(atoms, q.owner[c])
		}
	}
	return atoms
}

// filtered returns atom i with its own conditions.
func (q *rule) filtered(i int) plan.Node {
	return q.chanceAtom(i, plan.Where(q.atoms[i], q.filters[i]...))
}

// equality returns a join key as a condition.
func (l *lifter) equality(k plan.JoinKey) plan.Expr {
	equal := l.operator("=", k.Left, k.Right)
	if !k.NullsEqual {
		return equal
	}
	bothNull := &plan.And{Args: []plan.Expr{isNull(k.Left), isNull(k.Right)}}
	return &plan.Or{Args: []plan.Expr{equal, bothNull}}
}
