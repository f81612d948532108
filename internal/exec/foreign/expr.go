package foreign

import (
	"fmt"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/optimize"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

func isOneOf(t types.Type, ts ...types.Type) bool {
	return slices.ContainsFunc(ts, func(other types.Type) bool { return other.OID == t.OID })
}

func isInteger(t types.Type) bool { return isOneOf(t, types.Int2, types.Int4, types.Int8) }
func isFloat(t types.Type) bool   { return t.Kind() == types.KindFloat }
func isText(t types.Type) bool    { return isOneOf(t, types.Text, types.Varchar, types.BPChar) }

// portable reports whether a type's values are written, and compare, alike on every server.
func portable(t types.Type) bool {
	return isInteger(t) || isFloat(t) || isText(t) || isOneOf(t, types.Bool, types.Numeric, types.Date, types.Time,
		types.Timestamp, types.TimestampTZ, types.IntervalType, types.UUID, types.Bytea)
}

func isComparison(name string) bool { return name == "=" || name == "<>" || isOrdering(name) }
func isOrdering(name string) bool   { return name == "<" || name == "<=" || name == ">" || name == ">=" }

// printer writes expressions as SQL that is one term. It notes whether any could not be.
type printer struct {
	*pusher
	values map[*plan.Column]string
	failed bool
	// ownEncoding says that the server can do no more with text than tell whether it is equal.
	ownEncoding bool
}

func (p *pusher) over(queries ...*query) *printer {
	values := map[*plan.Column]string{}
	for _, q := range queries {
		for col, sql := range q.values {
			values[col] = sql
		}
	}
	return &printer{pusher: p, values: values, ownEncoding: p.recoded[queries[0].site]}
}

func (p *printer) require(ok bool) { p.failed = p.failed || !ok }

// bytewise makes an operand sort as it does here.
func (p *printer) bytewise(sql string, t types.Type) string {
	if !isText(t) {
		return sql
	}
	p.require(!p.ownEncoding)
	return sql + ` COLLATE "C"`
}

func (p *printer) list(exprs []plan.Expr, separator string) string {
	texts := make([]string, len(exprs))
	for i, e := range exprs {
		texts[i] = p.expr(e)
	}
	return strings.Join(texts, separator)
}

func (p *printer) expr(e plan.Expr) string {
	t := e.Type()
	if col, ok := e.(*plan.Column); ok {
		p.require(p.values[col] != "" && !p.inexact[col])
		return p.values[col]
	}
	p.require(portable(t) || t.IsArray() && portable(t.Elem()))
	if p.failed {
		return ""
	}
	if c, ok := e.(*plan.Const); ok {
		sql := literal(c)
		p.require(!p.ownEncoding || isASCII(sql))
		return sql
	}
	if isConstant(e) {
		p.require(!p.ownEncoding || !holdsText(t))
		return p.parameter(e) + "::" + typeName(t)
	}
	switch e := e.(type) {
	case *plan.Call:
		return p.call(e)
	case *plan.And:
		return "(" + p.list(e.Args, " AND ") + ")"
	case *plan.Or:
		return "(" + p.list(e.Args, " OR ") + ")"
	case *plan.Coalesce:
		return "coalesce(" + p.list(e.Args, ", ") + ")"
	case *plan.Case:
		sql := "(CASE"
		for i := range e.When {
			sql += " WHEN " + p.expr(e.When[i]) + " THEN " + p.expr(e.Then[i])
		}
		return sql + " ELSE " + p.expr(e.Else) + " END)"
	case *plan.Quantified:
		p.require((e.Op.Name == "=" || e.Op.Name == "<>") && e.Op.Volatility == fn.Immutable && portable(e.Left.Type()))
		quantifier := "ANY"
		if e.All {
			quantifier = "ALL"
		}
		return fmt.Sprintf("(%s %s %s (%s))", p.expr(e.Left), e.Op.Name, quantifier, p.expr(e.Array))
	}
	p.failed = true
	return ""
}

func isConstant(e plan.Expr) bool { return len(plan.Reads(e)) == 0 && !optimize.IsVolatile(e) }

func typeName(t types.Type) string {
	t = t.Wire()
	if t.OID == types.Float8.OID {
		return "float8"
	}
	if t.Mod < 0 && (t.OID == types.BPChar.OID || t.IsArray() && t.Elem().OID == types.BPChar.OID) {
		return types.Lookup(t.OID).Name // "character" alone has length 1.
	}
	return t.String()
}

func literal(c *plan.Const) string {
	if c.Value == nil {
		return "NULL::" + typeName(c.T)
	}
	text := types.ToText(c.T, c.Value, nil)
	if c.T.OID == types.Int4.OID && text[0] != '-' {
		return text
	}
	return types.QuoteLiteral(text) + "::" + typeName(c.T)
}

func (p *printer) call(c *plan.Call) string {
	f := c.Fn
	for form, test := range map[string]*fn.Function{"(NOT %s)": fn.Not(), "(%s IS NULL)": fn.IsNull(),
		"(%s IS NOT NULL)": fn.IsNotNull(),
		"(%s IS TRUE)":     fn.IsTrue(), "(%s IS NOT TRUE)": fn.IsNotTrue(), "(%s IS FALSE)": fn.IsFalse(),
		"(%s IS NOT FALSE)": fn.IsNotFalse()} {
		if f == test {
			return fmt.Sprintf(form, p.expr(c.Args[0]))
		}
	}
	p.require(f.Volatility == fn.Immutable && f.Schema == "" && !slices.ContainsFunc(c.Args, func(e plan.Expr) bool {
		return !portable(e.Type())
	}))
	if p.ownEncoding && slices.ContainsFunc(c.Args, func(e plan.Expr) bool { return isText(e.Type()) }) {
		p.require(f.Relabel || f.Name == "=" || f.Name == "<>" || f == fn.IsNotDistinct() || f == fn.NullIf())
	}
	switch {
	case f.Relabel && c.T == types.Text && c.Args[0].Type().OID == types.Varchar.OID:
		return p.expr(c.Args[0]) // Citus would not know a distribution column under a cast.
	case f == fn.IsNotDistinct():
		return "(" + p.list(c.Args, " IS NOT DISTINCT FROM ") + ")"
	case f == fn.NullIf():
		return "nullif(" + p.list(c.Args, ", ") + ")"
	case f.Syntax == fn.Conversion:
		p.require(c.T.OID != types.Probability.OID && convertsAlike(c.Args[0].Type(), c.T))
		return "(" + p.expr(c.Args[0]) + "::" + typeName(c.T) + ")"
	case f.Syntax == fn.Operator && len(c.Args) == 1:
		p.require(f.Name == "-")
		return "(- " + p.expr(c.Args[0]) + ")"
	case f.Syntax == fn.Operator && isOrdering(f.Name):
		left, right := c.Args[0], c.Args[1]
		return fmt.Sprintf("(%s %s %s)", p.bytewise(p.expr(left), left.Type()), f.Name,
			p.bytewise(p.expr(right), right.Type()))
	case f.Syntax == fn.Operator:
		p.require(slices.Contains([]string{"=", "<>", "+", "-", "*", "/", "%", "~~", "!~~", "||"}, f.Name))
		return "(" + p.list(c.Args, " "+f.Name+" ") + ")"
	}
	// Functions that look at letter case or at character classes follow the server's locale.
	p.require(f.Syntax == fn.ByName &&
		slices.Contains([]string{"abs", "ceil", "floor", "round", "trunc", "sign", "mod", "sqrt",
			"length", "char_length", "substr", "left", "right", "btrim", "ltrim", "rtrim", "replace", "strpos",
			"split_part", "starts_with",
			"date_trunc", "date_part", "extract"}, f.Name))
	return types.QuoteIdent(f.Name) + "(" + p.list(c.Args, ", ") + ")"
}

// convertsAlike reports whether a cast depends on no setting.
func convertsAlike(from, to types.Type) bool {
	number := func(t types.Type) bool { return isInteger(t) || isFloat(t) || t.OID == types.Numeric.OID }
	day := func(t types.Type) bool { return isOneOf(t, types.Date, types.Timestamp) }
	return from.OID == to.OID || number(from) && number(to) || day(from) && day(to) ||
		isText(to) && (isText(from) || isInteger(from))
}

// equal returns the condition that two keys agree.
func equal(a, b string, nullsEqual bool) string {
	if nullsEqual {
		return "(" + a + " IS NOT DISTINCT FROM " + b + ")"
	}
	return "(" + a + " = " + b + ")"
}

// mayFail reports whether an expression could raise an error for some row.
func mayFail(e plan.Expr) (fails bool) {
	plan.WalkExpr(e, func(e plan.Expr) {
		c, ok := e.(*plan.Call)
		if ok && !isConstant(c) && !c.Fn.Relabel && !isComparison(c.Fn.Name) && c.Fn.Name != "~~" &&
			c.Fn.Syntax != fn.Special {
			fails = true
		}
	})
	return fails
}
