package optimize

import (
	"slices"

	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// joinWithSubqueries finishes an outer join that has subqueries in its
// condition. One that reads a single side becomes a column of that side.
func (d *decorrelator) joinWithSubqueries(j plan.Join) plan.Node {
	left, right := outputs(j.Left), outputs(j.Right)
	var leftDefs, rightDefs []plan.Def
	var split func(e plan.Expr) plan.Expr
	split = func(e plan.Expr) plan.Expr {
		defs := &rightDefs
		switch {
		case !hasSubquery(e), IsVolatile(e):
			return e
		case !left.readBy(e):
		case !right.readBy(e):
			defs = &leftDefs
		case is[*plan.Subquery](e), !is[*plan.Call](e) && !is[*plan.And](e) && mayFail(e):
			return e
		default:
			return e.Map(split)
		}
		col := newColumn("operand", e.Type())
		*defs = append(*defs, plan.Def{Col: col, Expr: e})
		return col
	}
	j.Cond = split(j.Cond)
	j.Left, j.Right = d.own(extend(j.Left, leftDefs...)), extend(j.Right, rightDefs...)
	switch {
	case !hasSubquery(j.Cond):
	case j.Kind == plan.Full:
		return d.finish(expandFullJoin(j))
	default:
		j.Right, j.Cond = plan.Where(j.Right, j.Cond), nil
	}
	return d.attach(j, nil)
}

// expandFullJoin writes a full join as a left join together with the right
// rows that have no match, so that its condition can move into one side.
func expandFullJoin(j plan.Join) plan.Node {
	leftCols, rightCols := j.Left.Columns(), j.Right.Columns()
	cols := slices.Concat(leftCols, rightCols)
	leftSource, rightSource := &plan.Source{Name: "left"}, &plan.Source{Name: "right"}
	read := func() (left, right *plan.Ref, cond plan.Expr) {
		left = &plan.Ref{Source: leftSource, Cols: freshColumns(leftCols), Positions: positions(len(leftCols))}
		right = &plan.Ref{Source: rightSource, Cols: freshColumns(rightCols), Positions: positions(len(rightCols))}
		return left, right, pairing(cols, plan.AsExprs(slices.Concat(left.Cols, right.Cols))).expr(j.Cond)
	}

	left, right, cond := read()
	matched := &plan.Join{Kind: plan.Left, Left: left, Right: right, Cond: cond}

	left, right, cond = read()
	var defs []plan.Def
	for _, c := range freshColumns(leftCols) {
		defs = append(defs, plan.Def{Col: c, Expr: null(c.T)})
	}
	unmatched := &plan.Project{
		Input: &plan.Join{Kind: plan.Anti, Left: right, Right: left, Cond: cond},
		Defs:  append(defs, plan.Pass(right.Cols)...),
	}

	union := &plan.SetOp{Kind: plan.UnionAll, Cols: cols}
	for _, n := range []plan.Node{matched, unmatched} {
		union.Branches = append(union.Branches, plan.Branch{Input: n, Exprs: plan.AsExprs(n.Columns())})
	}
	body := &plan.With{Source: rightSource, Def: newCloner().branch(j.Right, rightCols), Body: union}
	return &plan.With{Source: leftSource, Def: newCloner().branch(j.Left, leftCols), Body: body}
}
