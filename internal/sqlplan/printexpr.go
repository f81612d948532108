package sqlplan

import (
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// precedence is how tightly an expression's outermost operator binds.
type precedence uint8

const (
	precOr precedence = iota
	precAnd
	precNot
	precTest // IS, IN, BETWEEN and ANY, whose own operands are bracketed generously.
	precCompare
	precOther
	precAdd
	precMultiply
	precPower
	precSign
	precAtom
)

func precedenceOf(node *pg.Node) precedence {
	switch n := node.GetNode().(type) {
	case *pg.Node_BoolExpr:
		return map[pg.BoolExprType]precedence{pg.BoolExprType_AND_EXPR: precAnd,
			pg.BoolExprType_NOT_EXPR: precNot}[n.BoolExpr.Boolop]
	case *pg.Node_NullTest, *pg.Node_BooleanTest, *pg.Node_CollateClause:
		return precTest
	case *pg.Node_SubLink:
		if n.SubLink.Testexpr != nil {
			return precTest
		}
	case *pg.Node_AConst:
		if n.AConst.GetIval().GetIval() < 0 || strings.HasPrefix(n.AConst.GetFval().GetFval(), "-") {
			return precSign
		}
	case *pg.Node_AExpr:
		return operatorPrecedence(n.AExpr)
	}
	return precAtom
}

func operatorPrecedence(n *pg.A_Expr) precedence {
	switch name := lastName(n.Name); {
	case n.Kind == pg.A_Expr_Kind_AEXPR_NULLIF:
		return precAtom
	case !isPlainOperator(n):
		return precTest
	case n.Lexpr == nil && (name == "-" || name == "+"):
		return precSign
	case n.Lexpr == nil:
		return precTest
	case name == "+" || name == "-":
		return precAdd
	case name == "*" || name == "/" || name == "%":
		return precMultiply
	case name == "^":
		return precPower
	case name == "=" || name == "<>" || name == "<" || name == "<=" || name == ">" || name == ">=":
		return precCompare
	}
	return precOther
}

func isPlainOperator(n *pg.A_Expr) bool {
	return n.Kind == pg.A_Expr_Kind_AEXPR_OP || n.Kind == pg.A_Expr_Kind_AEXPR_LIKE ||
		n.Kind == pg.A_Expr_Kind_AEXPR_ILIKE || n.Kind == pg.A_Expr_Kind_AEXPR_SIMILAR
}

func (p *printer) expr(node *pg.Node) { p.operand(node, precOr) }

// operand writes an expression where one that binds less tightly than least needs parentheses.
func (p *printer) operand(node *pg.Node, least precedence) {
	own := precedenceOf(node)
	bracket := own < least || !p.pretty && own < precAtom && node.GetAConst() == nil
	p.when(bracket, "(")
	p.bare(node)
	p.when(bracket, ")")
}

func (p *printer) bare(node *pg.Node) {
	switch n := node.Node.(type) {
	case *pg.Node_AConst:
		p.constant(n.AConst, "")
	case *pg.Node_ColumnRef:
		p.columnRef(n.ColumnRef)
	case *pg.Node_ParamRef:
		p.write("$", strconv.Itoa(int(n.ParamRef.Number)))
	case *pg.Node_AExpr:
		p.operation(n.AExpr)
	case *pg.Node_BoolExpr:
		p.boolExpr(n.BoolExpr, precedenceOf(node))
	case *pg.Node_FuncCall:
		p.funcCall(n.FuncCall)
	case *pg.Node_NamedArgExpr:
		p.write(types.QuoteIdent(n.NamedArgExpr.Name), " => ")
		p.expr(n.NamedArgExpr.Arg)
	case *pg.Node_TypeCast:
		p.typeCast(n.TypeCast)
	case *pg.Node_CollateClause:
		p.operand(n.CollateClause.Arg, precAtom)
		p.write(" COLLATE ", quoteAll(nameList(n.CollateClause.Collname), "."))
	case *pg.Node_SubLink:
		p.subLink(n.SubLink)
	case *pg.Node_CaseExpr:
		p.caseExpr(n.CaseExpr)
	case *pg.Node_CoalesceExpr:
		p.bracketed("COALESCE(", n.CoalesceExpr.Args, p.expr, ")")
	case *pg.Node_MinMaxExpr:
		p.bracketed(strings.TrimPrefix(n.MinMaxExpr.Op.String(), "IS_")+"(", n.MinMaxExpr.Args, p.expr, ")")
	case *pg.Node_NullTest:
		p.operand(n.NullTest.Arg, precOther)
		p.write(" ", strings.ReplaceAll(n.NullTest.Nulltesttype.String(), "_", " "))
	case *pg.Node_BooleanTest:
		p.operand(n.BooleanTest.Arg, precOther)
		p.write(" ", booleanTestName(n.BooleanTest.Booltesttype))
	case *pg.Node_AArrayExpr:
		p.bracketed("ARRAY[", n.AArrayExpr.Elements, p.expr, "]")
	case *pg.Node_RowExpr:
		p.row("ROW(", n.RowExpr.Args)
	case *pg.Node_AIndirection:
		p.indirection(n.AIndirection.Arg, n.AIndirection.Indirection)
	case *pg.Node_SqlvalueFunction:
		p.write(strings.ToUpper(valueFunctionName(n.SqlvalueFunction)))
		p.when(n.SqlvalueFunction.Typmod >= 0, "("+strconv.Itoa(int(n.SqlvalueFunction.Typmod))+")")
	case *pg.Node_GroupingFunc:
		p.bracketed("GROUPING(", n.GroupingFunc.Args, p.expr, ")")
	case *pg.Node_SetToDefault:
		p.fail(errorAt(n.SetToDefault.Location, pgerr.SyntaxError, "DEFAULT is not allowed in this context"))
	default:
		p.fail(unsupportedExpr(node))
	}
}

func (p *printer) columnRef(n *pg.ColumnRef) (name string) {
	if p.ofDomain {
		p.write("VALUE")
		return ""
	}
	if p.notes != nil && p.notes.columns[n] != nil {
		return p.field(p.notes.columns[n])
	}
	for i, part := range n.Fields {
		p.when(i > 0, ".")
		if part.GetAStar() != nil {
			p.write("*")
		} else {
			p.write(types.QuoteIdent(part.GetString_().Sval))
		}
	}
	return lastName(n.Fields)
}

// entry is one value of a list whose stars have been expanded.
type entry struct {
	name  string               // Set for the column of a star.
	write func() (name string) // Returns the name that the text would give a column.
}

// entries returns what an item of a select list, a row or VALUES stands for.
func (p *printer) entries(node *pg.Node) (all []entry) {
	var fields []*field
	expanded := false
	if p.notes != nil {
		fields, expanded = p.notes.stars[unwrap(node)]
	}
	if !expanded {
		return []entry{{write: func() string { return p.listValue(node) }}}
	}
	for _, f := range fields {
		write := func() string { return p.field(f) }
		if n := node.GetAIndirection(); n != nil {
			write = func() string {
				p.indirection(n.Arg, n.Indirection[:len(n.Indirection)-1])
				p.write(".", types.QuoteIdent(f.name))
				return f.name
			}
		}
		all = append(all, entry{f.name, write})
	}
	return all
}

func (p *printer) listValue(node *pg.Node) (name string) {
	ref := node.GetColumnRef()
	if ref == nil {
		p.expr(node)
		return lastName(node.GetAIndirection().GetIndirection())
	}
	// A whole row must not read back as its columns.
	name = p.columnRef(ref)
	p.when(p.notes != nil && p.notes.columns[ref] != nil && p.notes.columns[ref].name == "", "::record")
	return name
}

func (p *printer) row(open string, nodes []*pg.Node) {
	p.write(open)
	first := true
	for _, node := range nodes {
		for _, e := range p.entries(node) {
			p.when(!first, ", ")
			first = false
			e.write()
		}
	}
	p.write(")")
}

func (p *printer) operation(n *pg.A_Expr) {
	name, own := lastName(n.Name), operatorPrecedence(n)
	if len(n.Name) > 1 && nameList(n.Name)[0] != "pg_catalog" {
		p.fail(errorAt(n.Location, pgerr.UndefinedFunction, "operator does not exist: %s",
			strings.Join(nameList(n.Name), ".")))
	}
	switch {
	case n.Kind == pg.A_Expr_Kind_AEXPR_NULLIF:
		p.bracketed("NULLIF(", []*pg.Node{n.Lexpr, n.Rexpr}, p.expr, ")")
	case n.Lexpr == nil:
		p.write(name, " ")
		p.operand(n.Rexpr, precAtom)
	case isPlainOperator(n):
		p.operand(n.Lexpr, max(own, precOther))
		p.write(" ", name, " ")
		p.operand(n.Rexpr, own+1)
	default:
		p.test(n, name)
	}
}

func (p *printer) test(n *pg.A_Expr, name string) {
	switch n.Kind {
	case pg.A_Expr_Kind_AEXPR_OP_ANY, pg.A_Expr_Kind_AEXPR_OP_ALL:
		p.operand(n.Lexpr, precSign)
		p.bracketed(" "+name+" "+strings.TrimPrefix(n.Kind.String(), "AEXPR_OP_")+" (", []*pg.Node{n.Rexpr}, p.expr,
			")")
	case pg.A_Expr_Kind_AEXPR_DISTINCT, pg.A_Expr_Kind_AEXPR_NOT_DISTINCT:
		p.operand(n.Lexpr, precOther)
		p.write(" IS ", strings.ReplaceAll(strings.TrimPrefix(n.Kind.String(), "AEXPR_"), "_", " "), " FROM ")
		p.operand(n.Rexpr, precOther)
	case pg.A_Expr_Kind_AEXPR_IN:
		p.operand(n.Lexpr, precOther)
		p.when(name != "=", " NOT")
		p.bracketed(" IN (", n.Rexpr.GetList().Items, p.inItem, ")")
	default: // The name of a BETWEEN is its keywords.
		bounds := n.Rexpr.GetList().Items
		p.operand(n.Lexpr, precOther)
		p.write(" ", name, " ")
		p.operand(bounds[0], precOther)
		p.write(" AND ")
		p.operand(bounds[1], precOther)
	}
}

// inItem keeps a scalar subquery in an IN list from reading back as IN (SELECT ...).
func (p *printer) inItem(node *pg.Node) {
	if node.GetSubLink().GetSubLinkType() == pg.SubLinkType_EXPR_SUBLINK {
		p.bracketed("COALESCE(", []*pg.Node{node}, p.expr, ")")
	} else {
		p.expr(node)
	}
}

func (p *printer) boolExpr(n *pg.BoolExpr, own precedence) {
	p.when(own == precNot, "NOT ")
	for i, arg := range n.Args {
		p.when(i > 0, " "+strings.TrimSuffix(n.Boolop.String(), "_EXPR")+" ")
		p.operand(arg, own)
	}
}

func (p *printer) typeCast(n *pg.TypeCast) {
	to := p.typeName(n.TypeName)
	if c := n.Arg.GetAConst(); c.GetSval() != nil || c.GetIsnull() {
		p.constant(c, to)
		return
	}
	bracket := !p.pretty && (precedenceOf(n.Arg) == precAtom) && n.Arg.GetAArrayExpr() == nil
	p.when(bracket, "(")
	p.operand(n.Arg, precAtom)
	p.when(bracket, ")")
	p.write("::", to)
}

func (p *printer) caseExpr(n *pg.CaseExpr) {
	p.write("CASE")
	p.clause(" ", n.Arg)
	for _, arg := range n.Args {
		p.clause(" WHEN ", arg.GetCaseWhen().Expr)
		p.clause(" THEN ", arg.GetCaseWhen().Result)
	}
	p.clause(" ELSE ", n.Defresult)
	p.write(" END")
}

// clause writes an optional expression after its keyword.
func (p *printer) clause(keyword string, node *pg.Node) {
	if node != nil {
		p.write(keyword)
		p.expr(node)
	}
}

func (p *printer) indirection(arg *pg.Node, path []*pg.Node) {
	bare := arg.GetColumnRef() != nil && len(path) > 0 && path[0].GetAIndices() != nil &&
		(p.notes == nil || p.notes.columns[arg.GetColumnRef()].of == nil)
	p.when(!bare, "(")
	p.bare(arg)
	p.when(!bare, ")")
	for _, step := range path {
		switch index := step.GetAIndices(); {
		case index != nil:
			p.write("[")
			p.clause("", index.Lidx)
			p.when(index.IsSlice, ":")
			p.clause("", index.Uidx)
			p.write("]")
		case step.GetAStar() != nil:
			p.write(".*")
		default:
			p.write(".", types.QuoteIdent(step.GetString_().Sval))
		}
	}
}

func (p *printer) subLink(n *pg.SubLink) {
	selected := p.selected
	p.selected = nil
	defer func() { p.selected = selected }()
	for _, target := range selected {
		walkTree(unwrap(target), func(m message) bool {
			link, ok := m.(*pg.SubLink)
			if ok && sameTree(link, n) {
				n = link
			}
			return !ok
		})
	}
	if n.Testexpr != nil {
		p.operand(n.Testexpr, precSign)
	}
	switch kind := strings.TrimSuffix(n.SubLinkType.String(), "_SUBLINK"); {
	case n.Testexpr != nil && len(n.OperName) == 0:
		p.write(" IN ")
	case n.Testexpr != nil:
		p.write(" ", lastName(n.OperName), " ", kind, " ")
	case kind == "EXISTS":
		p.write("EXISTS ")
	case kind == "ARRAY":
		p.write(kind)
	}
	p.subquery(n.Subselect.GetSelectStmt())
}

func (p *printer) funcCall(n *pg.FuncCall) {
	names := nameList(n.Funcname)
	if len(names) > 1 && names[len(names)-2] == "pg_catalog" {
		names = names[len(names)-1:]
	}
	if n.Funcformat == pg.CoercionForm_COERCE_SQL_SYNTAX && names[0] == "extract" {
		if unit := n.Args[0].GetAConst().GetSval().GetSval(); unit != "" &&
			strings.Trim(unit, "abcdefghijklmnopqrstuvwxyz") == "" {
			p.bracketed("EXTRACT("+unit+" FROM ", n.Args[1:], p.expr, ")")
			return
		}
	}
	p.write(quoteAll(names, "."), "(")
	p.when(n.AggStar, "*")
	p.when(n.AggDistinct, "DISTINCT ")
	for i, arg := range n.Args {
		p.when(i > 0, ", ")
		p.when(n.FuncVariadic && i == len(n.Args)-1, "VARIADIC ")
		p.expr(arg)
	}
	if n.AggWithinGroup {
		p.bracketed(") WITHIN GROUP (ORDER BY ", n.AggOrder, p.sortBy, "")
	} else if n.AggOrder != nil {
		p.bracketed(" ORDER BY ", n.AggOrder, p.sortBy, "")
	}
	p.clause(") FILTER (WHERE ", n.AggFilter)
	p.write(")")
	if n.Over.GetName() != "" {
		p.write(" OVER ", types.QuoteIdent(n.Over.Name))
	} else if n.Over != nil {
		p.write(" OVER ")
		p.window(n.Over)
	}
}

func (p *printer) sortBy(node *pg.Node) {
	n := node.GetSortBy()
	p.key(n.Node)
	p.when(n.SortbyDir == pg.SortByDir_SORTBY_DESC, " DESC")
	p.when(n.SortbyDir == pg.SortByDir_SORTBY_USING, " USING "+lastName(n.UseOp))
	p.when(n.SortbyNulls == pg.SortByNulls_SORTBY_NULLS_FIRST, " NULLS FIRST")
	p.when(n.SortbyNulls == pg.SortByNulls_SORTBY_NULLS_LAST, " NULLS LAST")
}

func (p *printer) window(def *pg.WindowDef) {
	p.write("(")
	start := p.Len()
	space := func() { p.when(p.Len() > start, " ") }
	p.when(def.Refname != "", types.QuoteIdent(def.Refname))
	if def.PartitionClause != nil {
		space()
		p.bracketed("PARTITION BY ", def.PartitionClause, p.expr, "")
	}
	if def.OrderClause != nil {
		space()
		p.bracketed("ORDER BY ", def.OrderClause, p.sortBy, "")
	}
	if def.FrameOptions&frameNonDefault != 0 {
		space()
		frame := readFrame(def.FrameOptions)
		p.write(frameModeName(frame.Mode), " BETWEEN ")
		p.frameBound(frame.Start.Kind, def.StartOffset)
		p.write(" AND ")
		p.frameBound(frame.End.Kind, def.EndOffset)
		p.write([...]string{"", " EXCLUDE CURRENT ROW", " EXCLUDE GROUP", " EXCLUDE TIES"}[frame.Exclude])
	}
	p.write(")")
}

func (p *printer) frameBound(kind plan.BoundKind, offset *pg.Node) {
	if offset != nil {
		p.operand(offset, precOther)
	}
	p.write([...]string{"UNBOUNDED PRECEDING", " PRECEDING", "CURRENT ROW", " FOLLOWING", "UNBOUNDED FOLLOWING"}[kind])
}
