package optimize

import (
	"slices"

	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// cloner copies a plan with new columns and sources in place of those that the
// plan defines, so that the copy can stand in one query with the original.
type cloner struct {
	cols    map[*plan.Column]*plan.Column
	sources map[*plan.Source]*plan.Source
}

func newCloner() *cloner {
	return &cloner{map[*plan.Column]*plan.Column{}, map[*plan.Source]*plan.Source{}}
}

// branch copies n as the definition of a source with the given columns of n.
func (c *cloner) branch(n plan.Node, cols []*plan.Column) plan.Branch {
	return plan.Branch{Input: c.node(n), Exprs: plan.AsExprs(c.columns(cols))}
}

func (c *cloner) expr(e plan.Expr) plan.Expr {
	switch e := e.(type) {
	case *plan.Column:
		if twin, ok := c.cols[e]; ok {
			return twin
		}
		return e
	case *plan.Subquery:
		return mapSubquery(e, plan.Mapper{Input: c.node, Expr: c.expr})
	}
	return e.Map(c.expr)
}

func (c *cloner) node(n plan.Node) plan.Node {
	switch n := n.(type) {
	case *plan.Scan:
		s := *n
		s.Cols, s.RowID, s.Slot = c.columns(n.Cols), c.column(n.RowID), c.column(n.Slot)
		return &s
	case *plan.Ref:
		r := *n
		r.Cols = c.columns(n.Cols)
		if twin, ok := c.sources[n.Source]; ok {
			r.Source = twin
		}
		return &r
	case *plan.With:
		c.sources[n.Source] = new(*n.Source)
	case *plan.Recursive:
		c.sources[n.Source] = new(*n.Source)
	}
	n = n.Map(plan.Mapper{Input: c.node, Expr: c.expr})
	c.redefine(n)
	return n
}

// redefine replaces what a node that Map has just made defines.
func (c *cloner) redefine(n plan.Node) {
	switch n := n.(type) {
	case *plan.Values:
		n.Cols = c.columns(n.Cols)
	case *plan.Project:
		c.defs(n.Defs)
	case *plan.Unnest:
		for i := range n.Calls {
			n.Calls[i].Cols = c.columns(n.Calls[i].Cols)
		}
		n.Ordinality = c.column(n.Ordinality)
	case *plan.Join:
		n.Mark = c.column(n.Mark)
	case *plan.Aggregate:
		c.defs(n.Keys)
		for i := range n.Aggs {
			n.Aggs[i].Col = c.column(n.Aggs[i].Col)
		}
	case *plan.Window:
		for i := range n.Calls {
			n.Calls[i].Col = c.column(n.Calls[i].Col)
		}
	case *plan.SetOp:
		n.Cols = c.columns(n.Cols)
	case *plan.With:
		n.Source = c.sources[n.Source]
	case *plan.Recursive:
		n.Source, n.Cols = c.sources[n.Source], c.columns(n.Cols)
	case *plan.Groups:
		n.Cols = c.columns(n.Cols)
	case *plan.World:
		n.Col = c.column(n.Col)
	case *plan.Modify:
		n.Cols = c.columns(n.Cols)
		c.defs(n.Carry)
	}
}

func (c *cloner) defs(defs []plan.Def) {
	for i := range defs {
		defs[i].Col = c.column(defs[i].Col)
	}
}

func (c *cloner) columns(cols []*plan.Column) []*plan.Column {
	cols = slices.Clone(cols)
	for i, col := range cols {
		cols[i] = c.column(col)
	}
	return cols
}

func (c *cloner) column(col *plan.Column) *plan.Column {
	if col != nil && c.cols[col] == nil {
		c.cols[col] = new(*col)
	}
	return c.cols[col]
}
