package sqlplan

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// expr binds an expression. The result may still be a literal or a parameter
// without a type.
//
// A shorthand that mentions an operand twice binds it twice, so that no
// subquery's columns are defined twice and the growth is charged.
func (lv *level) expr(node *pg.Node) (plan.Expr, error) {
	defer lv.leave()
	if err := lv.enter(); err != nil {
		return nil, err
	}
	switch n := node.Node.(type) {
	case *pg.Node_AConst:
		return constant(n.AConst)
	case *pg.Node_ColumnRef:
		f, err := lv.columnRef(n.ColumnRef)
		if err != nil {
			return nil, err
		}
		return f.expr, nil
	case *pg.Node_ParamRef:
		return lv.params.use(n.ParamRef)
	case *pg.Node_AExpr:
		e, err := lv.operation(n.AExpr)
		return e, located(err, n.AExpr.Location)
	case *pg.Node_BoolExpr:
		return lv.boolExpr(n.BoolExpr)
	case *pg.Node_FuncCall:
		e, err := lv.funcCall(n.FuncCall)
		return e, located(err, n.FuncCall.Location)
	case *pg.Node_TypeCast:
		return lv.typeCast(n.TypeCast)
	case *pg.Node_CollateClause:
		return lv.collate(n.CollateClause)
	case *pg.Node_SubLink:
		e, err := lv.subLink(n.SubLink)
		return e, located(err, n.SubLink.Location)
	case *pg.Node_CaseExpr:
		return lv.caseExpr(n.CaseExpr)
	case *pg.Node_CoalesceExpr:
		return lv.coalesce(n.CoalesceExpr)
	case *pg.Node_MinMaxExpr:
		return lv.minMax(n.MinMaxExpr)
	case *pg.Node_NullTest:
		return lv.nullTest(n.NullTest.Arg, n.NullTest.Nulltesttype == pg.NullTestType_IS_NULL)
	case *pg.Node_BooleanTest:
		return lv.booleanTest(n.BooleanTest)
	case *pg.Node_AArrayExpr:
		return lv.array(n.AArrayExpr, nil)
	case *pg.Node_RowExpr:
		return lv.row(n.RowExpr)
	case *pg.Node_AIndirection:
		return lv.indirection(n.AIndirection.Arg, n.AIndirection.Indirection)
	case *pg.Node_SqlvalueFunction:
		e, err := lv.valueFunction(n.SqlvalueFunction)
		return e, located(err, n.SqlvalueFunction.Location)
	case *pg.Node_GroupingFunc:
		return lv.groupingFunc(n.GroupingFunc)
	case *pg.Node_SetToDefault:
		return nil, errorAt(n.SetToDefault.Location, pgerr.SyntaxError, "DEFAULT is not allowed in this context")
	case *pg.Node_CurrentOfExpr:
		return nil, pgerr.Unsupported("WHERE CURRENT OF").WithHint("Name the row by its key.")
	}
	return nil, unsupportedExpr(node)
}

func unsupportedExpr(node *pg.Node) error {
	return unsupportedAt(locationOf(node), "an expression of kind %s", unwrap(node).ProtoReflect().Descriptor().Name())
}

func (lv *level) exprs(nodes []*pg.Node) ([]plan.Expr, error) {
	return mapErr(nodes, lv.expr)
}

// mapErr applies f to each item, up to the first error.
func mapErr[T, U any](items []T, f func(T) (U, error)) ([]U, error) {
	out := make([]U, len(items))
	for i, item := range items {
		var err error
		out[i], err = f(item)
		if err != nil {
			return nil, err
		}
	}
	return out, nil
}

// value binds an expression that must have a type of its own.
func (lv *level) value(node *pg.Node) (plan.Expr, error) {
	e, err := lv.expr(node)
	if err != nil {
		return nil, err
	}
	return lv.settle(e)
}

// typed binds the argument of a construct that takes one type.
func (lv *level) typed(node *pg.Node, t types.Type, construct string) (plan.Expr, error) {
	e, err := lv.expr(node)
	if err != nil {
		return nil, err
	}
	return lv.require(e, t, construct, node)
}

func apply(f *fn.Function, result types.Type, args ...plan.Expr) plan.Expr {
	return &plan.Call{Fn: f, Args: args, T: result}
}

func not(e plan.Expr) plan.Expr { return apply(fn.Not(), types.Bool, e) }

func and(args ...plan.Expr) plan.Expr {
	if len(args) == 0 {
		return boolean(true)
	}
	return plan.Conjoin(args)
}

func or(args ...plan.Expr) plan.Expr {
	if len(args) == 1 {
		return args[0]
	}
	return &plan.Or{Args: args}
}

func (lv *level) boolExpr(n *pg.BoolExpr) (plan.Expr, error) {
	construct := strings.TrimSuffix(n.Boolop.String(), "_EXPR")
	args, err := mapErr(n.Args, func(arg *pg.Node) (plan.Expr, error) { return lv.typed(arg, types.Bool, construct) })
	switch {
	case err != nil:
		return nil, err
	case n.Boolop == pg.BoolExprType_AND_EXPR:
		return and(args...), nil
	case n.Boolop == pg.BoolExprType_OR_EXPR:
		return or(args...), nil
	}
	return not(args[0]), nil
}

func (lv *level) nullTest(node *pg.Node, isNull bool) (plan.Expr, error) {
	e, err := lv.expr(node)
	if _, ok := e.(literal); ok {
		e, err = lv.settle(e)
	}
	if err != nil {
		return nil, err
	}
	if isNull {
		return apply(fn.IsNull(), types.Bool, e), nil
	}
	return apply(fn.IsNotNull(), types.Bool, e), nil
}

func booleanTestName(t pg.BoolTestType) string { return strings.ReplaceAll(t.String(), "_", " ") }

func (lv *level) booleanTest(n *pg.BooleanTest) (plan.Expr, error) {
	e, err := lv.typed(n.Arg, types.Bool, booleanTestName(n.Booltesttype))
	if err != nil {
		return nil, err
	}
	test := fn.IsNotNull()
	switch n.Booltesttype {
	case pg.BoolTestType_IS_TRUE:
		test = fn.IsTrue()
	case pg.BoolTestType_IS_NOT_TRUE:
		test = fn.IsNotTrue()
	case pg.BoolTestType_IS_FALSE:
		test = fn.IsFalse()
	case pg.BoolTestType_IS_NOT_FALSE:
		test = fn.IsNotFalse()
	case pg.BoolTestType_IS_UNKNOWN:
		test = fn.IsNull()
	}
	return apply(test, types.Bool, e), nil
}

func (lv *level) typeCast(n *pg.TypeCast) (plan.Expr, error) {
	named, err := lv.namedType(n.TypeName)
	if err != nil {
		return nil, err
	}
	to := named.Type
	var e plan.Expr
	if array := n.Arg.GetAArrayExpr(); array != nil && to.IsArray() {
		e, err = lv.array(array, &to)
	} else {
		e, err = lv.expr(n.Arg)
	}
	if err != nil {
		return nil, err
	}
	e, err = lv.explicit(e, to)
	if err == nil && named.domain() != lv.domainOf(e) {
		e, err = lv.intoDomain(e, named.domain())
	}
	return e, located(err, n.Location)
}

// hidingSets keeps set-returning functions out of a construct that evaluates
// its arguments conditionally.
func (lv *level) hidingSets(construct string) (restore func()) {
	saved := lv.place
	lv.place.setsHidden = construct
	return func() { lv.place = saved }
}

func (lv *level) caseExpr(n *pg.CaseExpr) (plan.Expr, error) {
	defer lv.hidingSets("CASE")()
	var operand func() (plan.Expr, error)
	var err error
	if n.Arg != nil {
		operand, err = lv.once(n.Arg, len(n.Args), "the operand of CASE")
		if err != nil {
			return nil, err
		}
	}
	// ELSE comes first, as it weighs most in the choice of a type.
	nodes, results := []*pg.Node{n.Defresult}, []plan.Expr{literal{&pg.A_Const{Isnull: true}}}
	c := &plan.Case{}
	for _, arg := range n.Args {
		branch := arg.GetCaseWhen()
		when, err := lv.caseCondition(operand, branch)
		if err != nil {
			return nil, err
		}
		then, err := lv.expr(branch.Result)
		if err != nil {
			return nil, err
		}
		c.When, nodes, results = append(c.When, when), append(nodes, branch.Result), append(results, then)
	}
	if n.Defresult != nil {
		results[0], err = lv.expr(n.Defresult)
		if err != nil {
			return nil, err
		}
	}
	if _, err := lv.unify("CASE", results, locations(nodes)); err != nil {
		return nil, err
	}
	c.Else, c.Then = results[0], results[1:]
	return c, nil
}

func (lv *level) caseCondition(operand func() (plan.Expr, error), branch *pg.CaseWhen) (plan.Expr, error) {
	if operand == nil {
		return lv.typed(branch.Expr, types.Bool, "CASE/WHEN")
	}
	left, err := operand()
	if err != nil {
		return nil, err
	}
	right, err := lv.expr(branch.Expr)
	if err != nil {
		return nil, err
	}
	e, err := lv.operator("=", left, right)
	return e, located(err, branch.Location)
}

func (lv *level) coalesce(n *pg.CoalesceExpr) (plan.Expr, error) {
	defer lv.hidingSets("COALESCE")()
	args, err := lv.exprs(n.Args)
	if err != nil {
		return nil, err
	}
	if _, err := lv.unify("COALESCE", args, locations(n.Args)); err != nil {
		return nil, err
	}
	return &plan.Coalesce{Args: args}, nil
}

func (lv *level) minMax(n *pg.MinMaxExpr) (plan.Expr, error) {
	construct, f := "LEAST", fn.Least()
	if n.Op == pg.MinMaxOp_IS_GREATEST {
		construct, f = "GREATEST", fn.Greatest()
	}
	args, err := lv.exprs(n.Args)
	if err != nil {
		return nil, err
	}
	t, err := lv.unify(construct, args, locations(n.Args))
	if err != nil {
		return nil, err
	}
	if !t.Comparable() {
		return nil, pgerr.New(pgerr.UndefinedFunction, "could not identify a comparison function for type %s", t)
	}
	return apply(f, t, args...), nil
}

// valueFunctionName returns the keyword of CURRENT_DATE or one of its kin.
func valueFunctionName(n *pg.SQLValueFunction) string {
	return strings.ToLower(strings.TrimSuffix(strings.TrimPrefix(n.Op.String(), "SVFOP_"), "_N"))
}

func (lv *level) valueFunction(n *pg.SQLValueFunction) (plan.Expr, error) {
	var t types.Type
	switch name := valueFunctionName(n); name {
	case "current_role", "user":
		return lv.function("current_user")
	case "current_catalog":
		return lv.function("current_database")
	case "current_date":
		t = types.Date
	case "current_timestamp":
		t = types.TimestampTZ
	case "localtimestamp":
		t = types.Timestamp
	case "localtime":
		t = types.Time
	case "current_time":
		t = types.TimeTZ
	default:
		return lv.function(name)
	}
	now, err := lv.function("now")
	if err == nil && n.Typmod >= 0 {
		t, err = t.WithModifiers(n.Typmod)
	}
	if err != nil {
		return nil, err
	}
	return lv.explicit(now, t)
}
