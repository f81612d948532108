package sqlplan

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// operatorName returns an operator's symbol. All operators are in pg_catalog.
func (b *binder) operatorName(nodes []*pg.Node) (string, error) {
	names := nameList(nodes)
	if len(names) == 1 || len(names) == 2 && names[0] == "pg_catalog" {
		return names[len(names)-1], nil
	}
	if _, err := b.env.Catalog.LookupSchema(b.env.Scope, names[len(names)-2]); err != nil {
		return "", err
	}
	return "", pgerr.New(pgerr.UndefinedFunction, "operator does not exist: %s", strings.Join(names, "."))
}

func (lv *level) operation(n *pg.A_Expr) (plan.Expr, error) {
	name, err := lv.operatorName(n.Name)
	if err != nil {
		return nil, err
	}
	switch n.Kind {
	case pg.A_Expr_Kind_AEXPR_OP_ANY, pg.A_Expr_Kind_AEXPR_OP_ALL:
		operands, err := lv.exprs([]*pg.Node{n.Lexpr, n.Rexpr})
		if err != nil {
			return nil, err
		}
		return lv.quantified(name, operands[0], operands[1], n.Kind == pg.A_Expr_Kind_AEXPR_OP_ALL)
	case pg.A_Expr_Kind_AEXPR_DISTINCT, pg.A_Expr_Kind_AEXPR_NOT_DISTINCT:
		return lv.distinctTest(n)
	case pg.A_Expr_Kind_AEXPR_NULLIF:
		return lv.nullIf(n.Lexpr, n.Rexpr)
	case pg.A_Expr_Kind_AEXPR_IN:
		return lv.inList(name, n.Lexpr, n.Rexpr.GetList().Items)
	case pg.A_Expr_Kind_AEXPR_BETWEEN, pg.A_Expr_Kind_AEXPR_NOT_BETWEEN,
		pg.A_Expr_Kind_AEXPR_BETWEEN_SYM, pg.A_Expr_Kind_AEXPR_NOT_BETWEEN_SYM:
		return lv.between(n)
	}
	if n.Lexpr == nil {
		operand, err := lv.expr(n.Rexpr)
		if err != nil {
			return nil, err
		}
		return lv.operator(name, operand)
	}
	return lv.infix(name, n.Lexpr, n.Rexpr)
}

// infix binds an operator between two expressions, which may be rows.
func (lv *level) infix(name string, left, right *pg.Node) (plan.Expr, error) {
	if left.GetRowExpr() != nil {
		if right.GetRowExpr() != nil {
			return lv.compareRows(name, lv.rowOperand(left), lv.rowOperand(right))
		}
		if link := right.GetSubLink(); link.GetSubLinkType() == pg.SubLinkType_EXPR_SUBLINK {
			return lv.compareWithSubquery(name, left, link)
		}
	}
	l, err := lv.expr(left)
	if err != nil {
		return nil, err
	}
	r, err := lv.expr(right)
	if err != nil {
		return nil, err
	}
	return lv.operator(name, l, r)
}

// operator applies an operator to bound operands.
func (b *binder) operator(name string, args ...plan.Expr) (plan.Expr, error) {
	resolved, err := b.env.Registry.ResolveOperator(name, argumentTypes(args)...)
	if err != nil {
		return nil, err
	}
	if err := b.coerceArguments(args, resolved); err != nil {
		return nil, err
	}
	return b.invoke(resolved, args), nil
}

// quantified binds `left op ANY (array)` or ALL.
func (b *binder) quantified(name string, left, array plan.Expr, all bool) (plan.Expr, error) {
	elem := types.Unknown
	if !isUnknown(array) {
		if !array.Type().IsArray() {
			return nil, pgerr.New(pgerr.WrongObjectType, "op ANY/ALL (array) requires array on right side")
		}
		elem = array.Type().Elem()
	}
	resolved, err := b.env.Registry.ResolveOperator(name, left.Type().Wire(), elem)
	if err != nil {
		return nil, err
	}
	if resolved.Result.OID != types.Bool.OID {
		return nil, pgerr.New(pgerr.WrongObjectType, "op ANY/ALL (array) requires operator to yield boolean")
	}
	left, err = b.implicit(left, resolved.Args[0].Bare())
	if err != nil {
		return nil, err
	}
	if resolved.Args[1].OID != elem.OID {
		t, err := arrayOf(resolved.Args[1].Bare())
		if err != nil {
			return nil, err
		}
		array, err = b.implicit(array, t)
		if err != nil {
			return nil, err
		}
	}
	op := b.collated(resolved.Fn, []plan.Expr{left, array})
	return &plan.Quantified{Op: op, Left: left, Array: array, All: all}, nil
}

// inList binds IN, whose name is "=", or NOT IN. As in PostgreSQL, the items
// that read no column become one array if they have a common type.
func (lv *level) inList(name string, left *pg.Node, list []*pg.Node) (plan.Expr, error) {
	var tests []plan.Expr
	if left.GetRowExpr() == nil && len(list) > 1 {
		var err error
		tests, list, err = lv.inArray(name, left, list)
		if err != nil {
			return nil, err
		}
	}
	for _, node := range list {
		test, err := lv.infix(name, left, node)
		if err != nil {
			return nil, err
		}
		tests = append(tests, test)
	}
	if name == "=" {
		return or(tests...), nil
	}
	return and(tests...), nil
}

// inArray tests left against those items that fit an array, and returns the rest.
func (lv *level) inArray(name string, left *pg.Node, list []*pg.Node) (tests []plan.Expr, rest []*pg.Node, _ error) {
	operand, err := lv.expr(left)
	if err != nil {
		return nil, nil, err
	}
	all := append(make([]plan.Expr, 0, len(list)+1), operand)
	for _, node := range list {
		mark := len(lv.reads)
		e, err := lv.expr(node)
		if err != nil {
			return nil, nil, err
		}
		if len(lv.readsSince(mark)) > 0 {
			rest = append(rest, node)
		} else {
			all = append(all, e)
		}
	}
	elems := all[1:]
	t, _, err := lv.commonType("IN", all)
	t = t.Wire().Bare()
	if err != nil || len(elems) < 2 || t.OID == types.RecordType.OID || t.IsArray() || t.Array().OID == 0 {
		return nil, list, nil
	}
	for i, e := range elems {
		elems[i], err = lv.coerce(e, t, fn.Implicit)
		if elems[i] == nil {
			return nil, list, err
		}
	}
	array, err := lv.makeArray(t, elems)
	if err != nil {
		return nil, nil, err
	}
	test, err := lv.quantified(name, operand, array, name != "=")
	return []plan.Expr{test}, rest, err
}

func (lv *level) between(n *pg.A_Expr) (plan.Expr, error) {
	low, high, within, either := ">=", "<=", and, or
	if n.Kind == pg.A_Expr_Kind_AEXPR_NOT_BETWEEN || n.Kind == pg.A_Expr_Kind_AEXPR_NOT_BETWEEN_SYM {
		low, high, within, either = "<", ">", or, and
	}
	bounds := n.Rexpr.GetList().Items
	orders := [][2]*pg.Node{{bounds[0], bounds[1]}, {bounds[1], bounds[0]}}
	if n.Kind == pg.A_Expr_Kind_AEXPR_BETWEEN || n.Kind == pg.A_Expr_Kind_AEXPR_NOT_BETWEEN {
		orders = orders[:1]
	}
	tests, err := mapErr(orders, func(bounds [2]*pg.Node) (plan.Expr, error) {
		first, err := lv.infix(low, n.Lexpr, bounds[0])
		if err != nil {
			return nil, err
		}
		second, err := lv.infix(high, n.Lexpr, bounds[1])
		return within(first, second), err
	})
	if err != nil {
		return nil, err
	}
	return either(tests...), nil
}

func (lv *level) nullIf(left, right *pg.Node) (plan.Expr, error) {
	args, err := lv.exprs([]*pg.Node{left, right})
	if err != nil {
		return nil, err
	}
	own := args[0].Type()
	_, err = lv.operator("=", args...)
	if err != nil {
		return nil, err
	}
	e := apply(fn.NullIf(), args[0].Type(), args...)
	if own.OID == types.Date.OID || own.OID == types.Timestamp.OID { // PostgreSQL compares these without a cast.
		return lv.explicit(e, own)
	}
	return e, nil
}

// distinctTest binds IS [NOT] DISTINCT FROM.
func (lv *level) distinctTest(n *pg.A_Expr) (plan.Expr, error) {
	same := n.Kind == pg.A_Expr_Kind_AEXPR_NOT_DISTINCT
	if n.Rexpr.GetAConst().GetIsnull() && n.Lexpr.GetRowExpr() == nil {
		return lv.isNullValue(n.Lexpr, same)
	}
	if n.Lexpr.GetAConst().GetIsnull() && n.Rexpr.GetRowExpr() == nil {
		return lv.isNullValue(n.Rexpr, same)
	}
	left, right := lv.scalarOperand(n.Lexpr), lv.scalarOperand(n.Rexpr)
	if n.Lexpr.GetRowExpr() != nil && n.Rexpr.GetRowExpr() != nil {
		left, right = lv.rowOperand(n.Lexpr), lv.rowOperand(n.Rexpr)
	}
	tests, err := lv.pairwise("=", left, right)
	if err != nil {
		return nil, err
	}
	for i, test := range tests {
		tests[i] = apply(fn.IsNotDistinct(), types.Bool, test.(*plan.Call).Args...)
	}
	if same {
		return and(tests...), nil
	}
	return not(and(tests...)), nil
}

// isNullValue is IS [NOT] NULL, except that a record of NULLs is not NULL.
func (lv *level) isNullValue(node *pg.Node, isNull bool) (plan.Expr, error) {
	test, err := lv.nullTest(node, isNull)
	if err != nil {
		return nil, err
	}
	if e := test.(*plan.Call).Args[0]; e.Type().OID == types.RecordType.OID {
		test = apply(fn.IsNotDistinct(), types.Bool, e, null(e.Type()))
		if !isNull {
			test = not(test)
		}
	}
	return test, nil
}

// operands binds one side of a row comparison, afresh at each call.
type operands func() ([]plan.Expr, error)

func (lv *level) scalarOperand(node *pg.Node) operands {
	return func() ([]plan.Expr, error) { return lv.exprs([]*pg.Node{node}) }
}

// rowOperand gives the fields of a row constructor, or else one expression.
func (lv *level) rowOperand(node *pg.Node) operands {
	if row := node.GetRowExpr(); row != nil {
		return func() ([]plan.Expr, error) { return lv.exprList(row.Args) }
	}
	return lv.scalarOperand(node)
}

// pairwise applies a comparison to each pair of fields.
func (b *binder) pairwise(name string, left, right operands) ([]plan.Expr, error) {
	l, err := left()
	if err != nil {
		return nil, err
	}
	r, err := right()
	if err != nil {
		return nil, err
	}
	if len(l) != len(r) {
		return nil, pgerr.New(pgerr.SyntaxError, "unequal number of entries in row expressions")
	}
	tests := make([]plan.Expr, len(l))
	for i := range l {
		tests[i], err = b.operator(name, l[i], r[i])
		if err != nil {
			return nil, err
		}
		if t := tests[i].Type(); t.OID != types.Bool.OID {
			return nil, pgerr.New(pgerr.DatatypeMismatch,
				"row comparison operator must yield type boolean, not type %s", t)
		}
	}
	return tests, nil
}

// compareRows spells a row comparison out: (a, b) < (c, d) is a < c OR a = c AND b < d.
func (b *binder) compareRows(name string, left, right operands) (plan.Expr, error) {
	tests, err := b.pairwise(name, left, right)
	switch {
	case err != nil:
		return nil, err
	case len(tests) == 0:
		return nil, pgerr.New(pgerr.FeatureNotSupported, "cannot compare rows of zero length")
	case len(tests) == 1, name == "=":
		return and(tests...), nil
	case name == "<>":
		return or(tests...), nil
	case name != "<" && name != "<=" && name != ">" && name != ">=":
		return nil, pgerr.New(pgerr.FeatureNotSupported,
			"could not determine interpretation of row comparison operator %s", name).
			WithHint("Row comparison operators must be associated with btree operator families.")
	}
	strict, err := b.pairwise(name[:1], left, right)
	if err != nil {
		return nil, err
	}
	equal, err := b.pairwise("=", left, right)
	if err != nil {
		return nil, err
	}
	test := tests[len(tests)-1]
	for i := len(tests) - 2; i >= 0; i-- {
		test = or(strict[i], and(equal[i], test))
	}
	return test, nil
}
