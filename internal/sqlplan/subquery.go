package sqlplan

import (
	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

func (lv *level) subLink(n *pg.SubLink) (plan.Expr, error) {
	r, err := lv.subselect(n)
	if err != nil {
		return nil, err
	}
	if lv.linkNames == nil {
		lv.linkNames = map[*pg.SubLink]string{}
	}
	switch n.SubLinkType {
	case pg.SubLinkType_EXISTS_SUBLINK:
		lv.linkNames[n] = "exists"
		return lv.subquery(n, plan.Exists, r.exact(), nil), nil
	case pg.SubLinkType_ANY_SUBLINK, pg.SubLinkType_ALL_SUBLINK:
		return lv.quantifiedSubquery(n, r)
	}
	if len(r.fields) != 1 {
		return nil, pgerr.New(pgerr.SyntaxError, "subquery must return only one column")
	}
	if n.SubLinkType == pg.SubLinkType_ARRAY_SUBLINK {
		lv.linkNames[n] = "array"
		return lv.arraySubquery(n, r)
	}
	lv.linkNames[n] = r.fields[0].name
	return lv.describe(lv.subquery(n, plan.Scalar, r.exact(), nil), lv.recordFields(r.fields[0].expr)), nil
}

func (lv *level) subselect(n *pg.SubLink) (*result, error) {
	if lv.place.allows&allowSubqueries == 0 {
		return nil, errorAt(n.Location, pgerr.FeatureNotSupported, "cannot use subquery in %s", singular(lv.place.name))
	}
	defer lv.barRecursion("a subquery")()
	return lv.selectStmt(n.Subselect.GetSelectStmt(), selectOptions{})
}

// subquery makes a subquery and remembers its text, by which two are compared.
func (b *binder) subquery(source *pg.SubLink, kind plan.SubqueryKind, node plan.Node, test plan.Expr) plan.Expr {
	e := &plan.Subquery{Kind: kind, Plan: node, Test: test}
	if b.sources == nil {
		b.sources = map[*plan.Subquery]*pg.SubLink{}
	}
	b.sources[e] = source
	return e
}

func (lv *level) quantifiedSubquery(n *pg.SubLink, r *result) (_ plan.Expr, err error) {
	name := "="
	if len(n.OperName) > 0 {
		name, err = lv.operatorName(n.OperName)
		if err != nil {
			return nil, err
		}
	}
	test, err := lv.compareWithRow(name, n.Testexpr, r)
	if err != nil {
		return nil, err
	}
	if n.SubLinkType == pg.SubLinkType_ANY_SUBLINK {
		return lv.subquery(n, plan.Any, r.exact(), test), nil
	}
	return not(lv.subquery(n, plan.Any, r.exact(), not(test))), nil
}

// compareWithRow compares an expression or a row with a subquery's columns.
func (lv *level) compareWithRow(name string, left *pg.Node, r *result) (plan.Expr, error) {
	sized := func() ([]plan.Expr, error) {
		exprs, err := lv.rowOperand(left)()
		switch {
		case err != nil:
		case len(exprs) < len(r.fields):
			err = pgerr.New(pgerr.SyntaxError, "subquery has too many columns")
		case len(exprs) > len(r.fields):
			err = pgerr.New(pgerr.SyntaxError, "subquery has too few columns")
		}
		return exprs, err
	}
	return lv.compareRows(name, sized, func() ([]plan.Expr, error) { return plan.AsExprs(r.columns()), nil })
}

// compareWithSubquery binds `(a, b) op (SELECT ...)` as a scalar subquery that
// yields the comparison, so that it is NULL where there is no row.
func (lv *level) compareWithSubquery(name string, left *pg.Node, n *pg.SubLink) (plan.Expr, error) {
	r, err := lv.subselect(n)
	if err != nil {
		return nil, err
	}
	test, err := lv.compareWithRow(name, left, r)
	if err != nil {
		return nil, err
	}
	def := plan.Def{Col: lv.column(anonymous, test), Expr: test}
	return &plan.Subquery{Kind: plan.Scalar, Plan: &plan.Project{Input: r.node, Defs: []plan.Def{def}}}, nil
}

// arraySubquery binds ARRAY(SELECT ...) as array_agg in the subquery's order.
func (lv *level) arraySubquery(n *pg.SubLink, r *result) (plan.Expr, error) {
	args := []plan.Expr{r.fields[0].expr}
	if args[0].Type().IsVector() {
		return nil, unsupportedAt(n.Location, "an array of int2vector or oidvector")
	}
	resolved, err := lv.resolve("array_agg", args)
	if err != nil {
		return nil, err
	}
	t := resolved.Result
	if elem := args[0].Type(); elem.Mod >= 0 {
		t.Mod = elem.Mod
	}
	agg := plan.Agg{Col: &plan.Column{Name: "array", T: t}, Fn: resolved.Fn, Args: args, Order: r.order}
	gathered := lv.subquery(n, plan.Scalar, &plan.Aggregate{Input: r.node, Aggs: []plan.Agg{agg}}, nil)
	empty := &plan.Const{Value: types.NewArray(t.Elem().Bare(), nil), T: t}
	return lv.describe(&plan.Coalesce{Args: []plan.Expr{gathered, empty}}, lv.recordFields(args[0])), nil
}
