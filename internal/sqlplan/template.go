package sqlplan

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"
)

// PlainParams counts the mentions of parameters that stand where an integer constant would mean exactly
// what a parameter of type integer does, and where the plan has no use for its value. These are an item of
// INSERT's VALUES, what a conjunct of WHERE compares a column with, and what SET adds to a column.
func (s *Statement) PlainParams() (n int) {
	switch node := s.node.Node.(type) {
	case *pg.Node_SelectStmt:
		return comparedParams(node.SelectStmt.WhereClause)
	case *pg.Node_DeleteStmt:
		return comparedParams(node.DeleteStmt.WhereClause)
	case *pg.Node_UpdateStmt:
		for _, target := range node.UpdateStmt.TargetList {
			if combinesColumnWithParam(target.GetResTarget().GetVal(), "+", "-") {
				n++
			}
		}
		return n + comparedParams(node.UpdateStmt.WhereClause)
	case *pg.Node_InsertStmt:
		for _, row := range node.InsertStmt.SelectStmt.GetSelectStmt().GetValuesLists() {
			for _, item := range row.GetList().GetItems() {
				if isSignedParam(item) {
					n++
				}
			}
		}
	}
	return n
}

func comparedParams(cond *pg.Node) (n int) {
	if combinesColumnWithParam(cond, "=", "<", "<=", ">", ">=", "<>") {
		return 1
	}
	if and := cond.GetBoolExpr(); and.GetBoolop() == pg.BoolExprType_AND_EXPR {
		for _, conjunct := range and.Args {
			n += comparedParams(conjunct)
		}
	}
	return n
}

func combinesColumnWithParam(node *pg.Node, operators ...string) bool {
	e := node.GetAExpr()
	return appliesOneOf(e, operators...) && e.Lexpr.GetColumnRef() != nil && isSignedParam(e.Rexpr)
}

func isSignedParam(node *pg.Node) bool {
	if e := node.GetAExpr(); appliesOneOf(e, "-") && e.Lexpr == nil {
		node = e.Rexpr
	}
	return node.GetParamRef() != nil
}

func appliesOneOf(e *pg.A_Expr, operators ...string) bool {
	return e.GetKind() == pg.A_Expr_Kind_AEXPR_OP && len(e.Name) == 1 &&
		slices.Contains(operators, e.Name[0].GetString_().GetSval())
}
