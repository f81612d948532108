package optimize

import (
	"slices"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// Guesses for what statistics do not tell.
const (
	defaultRows     = 1000
	defaultDistinct = 200
	rowsPerCall     = 10 // Of a set-returning function.
	recursionGrowth = 10
	maxRows         = 1e30
)

// Estimator guesses the sizes of a plan's parts. It remembers the nodes that it
// has seen, and belongs to one goroutine.
type Estimator struct {
	stats   Stats
	rows    map[plan.Node]float64
	origins map[*plan.Column]origin
	sources map[*plan.Source]plan.Branch
}

// origin is where a column's values come from: a table's column, or an
// expression over an estimated node.
type origin struct {
	table    *schema.Relation
	stats    TableStats
	position int
	node     plan.Node
	expr     plan.Expr
	distinct float64 // Once it is known.
}

// NewEstimator returns an estimator that reads stats, which may be nil.
func NewEstimator(stats Stats) *Estimator {
	return &Estimator{stats, map[plan.Node]float64{}, map[*plan.Column]origin{}, map[*plan.Source]plan.Branch{}}
}

func clampRows(rows float64) float64 { return min(max(rows, 1), maxRows) }

// Enter notes the source that n defines, if any. A walk that asks for the sizes
// of n's parts before n's own calls it on the way down, since after the hook one
// source may have a different definition in each scope.
func (e *Estimator) Enter(n plan.Node) {
	switch n := n.(type) {
	case *plan.With:
		e.sources[n.Source] = n.Def
	case *plan.Recursive:
		e.sources[n.Source] = n.Base
	case *plan.Fixpoint:
		e.sources[n.Source] = n.Base
	case *plan.Sample:
		e.enterWorlds(n.Worlds)
	case *plan.Frequency:
		e.enterWorlds(n.Worlds)
	}
}

func (e *Estimator) enterWorlds(worlds plan.Worlds) {
	for _, d := range worlds.With {
		e.sources[d.Source] = d.Def
	}
}

// Rows estimates the number of n's rows, as at least 1.
func (e *Estimator) Rows(n plan.Node) float64 {
	rows, ok := e.rows[n]
	if !ok {
		e.Enter(n)
		rows = clampRows(e.estimate(n))
		e.rows[n] = rows
	}
	return rows
}

// Distinct estimates the number of different values that x takes over n's rows.
func (e *Estimator) Distinct(n plan.Node, x plan.Expr) float64 {
	rows := e.Rows(n)
	if f, ok := n.(*plan.Filter); ok {
		for _, cond := range plan.Conjuncts(f.Cond) {
			if col := pinned(cond); col != nil && col == x {
				return min(rows, listLength(cond))
			}
		}
	}
	return e.distinct(x, rows)
}

// distinct estimates the number of x's values among some rows of its origin.
func (e *Estimator) distinct(x plan.Expr, rows float64) float64 {
	product := 1.0
	var visit func(plan.Expr) bool
	visit = func(x plan.Expr) bool {
		if c, ok := x.(*plan.Column); ok {
			product *= e.columnDistinct(c, rows)
		}
		return product >= rows || anyOperand(x, visit)
	}
	visit(x)
	return min(product, rows)
}

func (e *Estimator) columnDistinct(c *plan.Column, rows float64) float64 {
	o, ok := e.origins[c]
	switch {
	case !ok:
		return min(rows, defaultDistinct)
	case o.distinct > 0:
		return o.distinct
	case o.node != nil:
		delete(e.origins, c) // The hook may define a column by a copy of itself.
		o.distinct = e.Distinct(o.node, o.expr)
	case isKey(o.table, o.position):
		o.distinct = tableRows(o.stats)
	case o.stats == nil:
		o.distinct = defaultDistinct
	default:
		o.distinct = o.stats.Distinct(o.position)
	}
	o.distinct = max(o.distinct, 1)
	e.origins[c] = o
	return o.distinct
}

func isKey(table *schema.Relation, position int) bool {
	return slices.ContainsFunc(table.Indexes, func(ix schema.Index) bool {
		return ix.Unique && len(ix.Columns) == 1 && ix.Columns[0] == table.Columns[position].Num
	})
}

func tableRows(stats TableStats) float64 {
	if stats == nil {
		return defaultRows
	}
	return float64(stats.Len())
}

func (e *Estimator) estimate(n plan.Node) float64 {
	switch n := n.(type) {
	case *plan.Scan:
		return e.scan(n)
	case *plan.Values:
		return float64(len(n.Rows))
	case *plan.Filter:
		rows := e.Rows(n.Input)
		return rows * e.selectivity(n.Cond, rows)
	case *plan.Project:
		e.define(n.Defs, n.Input)
		return e.Rows(n.Input)
	case *plan.Unnest:
		return e.Rows(n.Input) * rowsEmitted(n.Calls[0])
	case *plan.Join:
		return e.join(n)
	case *plan.Aggregate:
		return e.groups(n)
	case *plan.Limit:
		if positive(n.Count) {
			return min(e.Rows(n.Input), float64(n.Count.(*plan.Const).Value.(int64)))
		}
	case *plan.SetOp:
		return e.setOp(n)
	case *plan.With:
		return e.Rows(n.Body)
	case *plan.Recursive, *plan.Fixpoint:
		inputs := plan.Inputs(n)
		return e.Rows(inputs[0]) + recursionGrowth*e.Rows(inputs[1])
	case *plan.Sample:
		if positive(n.Count) {
			return e.Rows(n.Input) * float64(n.Count.(*plan.Const).Value.(int64))
		}
	case *plan.Kept:
		return float64(n.View.Lineage.Rows)
	case *plan.Frequency:
		return e.groups(&plan.Aggregate{Input: n.Input, Keys: n.Keys})
	case *plan.Existence:
		return 1
	case *plan.Conjunction:
		return e.conjunction(n)
	case *plan.Infer:
		for i, c := range n.Cols {
			e.define([]plan.Def{{Col: c, Expr: n.Pass[i]}}, n.Input)
		}
		return e.Rows(n.Input)
	case *plan.Ref:
		return e.ref(n)
	}
	rows := 1.0
	for _, in := range plan.Inputs(n) {
		rows = max(rows, e.Rows(in))
	}
	return rows
}

func (e *Estimator) scan(n *plan.Scan) float64 {
	var stats TableStats
	if e.stats != nil {
		stats = e.stats(n.Table)
	}
	for i, c := range n.Cols {
		if _, ok := e.origins[c]; !ok {
			e.origins[c] = origin{table: n.Table, stats: stats, position: n.Positions[i]}
		}
	}
	return tableRows(stats)
}

func (e *Estimator) define(defs []plan.Def, input plan.Node) {
	e.Rows(input)
	for _, d := range defs {
		if _, ok := e.origins[d.Col]; !ok && d.Expr != d.Col {
			e.origins[d.Col] = origin{node: input, expr: d.Expr}
		}
	}
}

func (e *Estimator) ref(n *plan.Ref) float64 {
	def, ok := e.sources[n.Source]
	if !ok {
		return defaultRows
	}
	for i, c := range n.Cols {
		if at := n.Positions[i]; at < len(def.Exprs) { // Decorrelation widens a source after its readers.
			e.define([]plan.Def{{Col: c, Expr: def.Exprs[at]}}, def.Input)
		}
	}
	return e.Rows(def.Input)
}

// rowsEmitted estimates the rows of one call of a set-returning function.
func rowsEmitted(c plan.RowsCall) float64 {
	if c.Fn.Rows == nil {
		return 1
	}
	if c.Fn.Name == "generate_series" && len(c.Args) == 2 {
		from, fromOK := intValue(c.Args[0])
		if to, toOK := intValue(c.Args[1]); fromOK && toOK {
			return float64(to) - float64(from) + 1
		}
	}
	return rowsPerCall
}

func intValue(e plan.Expr) (int64, bool) {
	c, ok := e.(*plan.Const)
	if !ok {
		return 0, false
	}
	n, ok := c.Value.(int64)
	return n, ok
}

func (e *Estimator) groups(n *plan.Aggregate) float64 {
	e.define(n.Keys, n.Input)
	groups := 1.0
	for _, k := range n.Keys {
		groups = min(groups*e.Distinct(n.Input, k.Expr), e.Rows(n.Input))
	}
	return groups
}

// conjunction takes each head variable to have as many values as in the atom
// that has the fewest.
func (e *Estimator) conjunction(n *plan.Conjunction) float64 {
	groups, combinations := 1.0, 1.0
	for _, h := range n.Head {
		values := maxRows
		for _, a := range n.Atoms {
			if at := slices.Index(a.Vars, h.Var); at >= 0 {
				e.define([]plan.Def{{Col: h.Col, Expr: a.Keys[at]}}, a.Input)
				values = min(values, e.Distinct(a.Input, a.Keys[at]))
			}
		}
		groups = clampRows(groups * values)
	}
	for _, a := range n.Atoms {
		combinations = clampRows(combinations * e.Rows(a.Input))
	}
	return min(groups, combinations)
}

func (e *Estimator) setOp(n *plan.SetOp) float64 {
	rows := e.Rows(n.Branches[0].Input)
	for _, b := range n.Branches[1:] {
		switch other := e.Rows(b.Input); n.Kind {
		case plan.UnionAll:
			rows += other
		case plan.Intersect, plan.IntersectAll:
			rows = min(rows, other)
		}
	}
	return rows
}
