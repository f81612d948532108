package explain

import (
	"fmt"
	"strings"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// printer writes expressions as SQL, and gives each column one label.
type printer struct {
	format  *types.Format
	labels  map[*plan.Column]string
	sources map[*plan.Source]string
	// How many columns, and how many sources, have asked for each label.
	columnUses, sourceUses map[string]int
}

func newPrinter(format *types.Format) *printer {
	return &printer{format, map[*plan.Column]string{}, map[*plan.Source]string{}, map[string]int{}, map[string]int{}}
}

func (p *printer) column(c *plan.Column) string {
	if label, ok := p.labels[c]; ok {
		return label
	}
	label := types.QuoteIdent(c.Name)
	if c.Table != "" {
		label = types.QuoteIdent(c.Table) + "." + label
	}
	p.labels[c] = numbered(label, p.columnUses)
	return p.labels[c]
}

func (p *printer) source(s *plan.Source) string {
	if _, ok := p.sources[s]; !ok {
		p.sources[s] = numbered(s.Name, p.sourceUses)
	}
	return p.sources[s]
}

func numbered(label string, uses map[string]int) string {
	uses[label]++
	if uses[label] > 1 {
		return fmt.Sprintf("%s#%d", label, uses[label])
	}
	return label
}

// alias makes c print as e, if e is just another column, and reports whether it is.
func (p *printer) alias(c *plan.Column, e plan.Expr) bool {
	source, ok := e.(*plan.Column)
	if ok {
		p.labels[c] = p.column(source)
	}
	return ok
}

// define returns "c := value".
func (p *printer) define(c *plan.Column, value string) string { return p.column(c) + " := " + value }

func (p *printer) exprs(exprs []plan.Expr) []string { return each(exprs, p.expr) }

func (p *printer) list(exprs []plan.Expr) string { return strings.Join(p.exprs(exprs), ", ") }

func (p *printer) expr(e plan.Expr) string {
	switch e := e.(type) {
	case *plan.Column:
		return p.column(e)
	case *plan.Const:
		return p.constant(e)
	case *plan.Param:
		return fmt.Sprintf("$%d", e.Index+1)
	case *plan.Call:
		return p.call(e)
	case *plan.And:
		return "(" + strings.Join(p.exprs(e.Args), " AND ") + ")"
	case *plan.Or:
		return "(" + strings.Join(p.exprs(e.Args), " OR ") + ")"
	case *plan.Coalesce:
		return "COALESCE(" + p.list(e.Args) + ")"
	case *plan.Case:
		var text strings.Builder
		for i, cond := range e.When {
			text.WriteString(" WHEN " + p.expr(cond) + " THEN " + p.expr(e.Then[i]))
		}
		return "CASE" + text.String() + " ELSE " + p.expr(e.Else) + " END"
	case *plan.Quantified:
		quantifier := "ANY"
		if e.All {
			quantifier = "ALL"
		}
		return fmt.Sprintf("(%s %s %s (%s))", p.expr(e.Left), e.Op.Name, quantifier, p.expr(e.Array))
	}
	return "(subquery)"
}

func (p *printer) constant(c *plan.Const) string {
	if c.Value == nil {
		return "NULL"
	}
	if b, ok := c.Value.(bool); ok {
		return fmt.Sprint(b)
	}
	text := types.ToText(c.T, c.Value, p.format)
	switch c.T.OID {
	case types.Int2.OID, types.Int4.OID, types.Int8.OID, types.Numeric.OID, types.Float4.OID, types.Float8.OID,
		types.Probability.OID:
		if !strings.ContainsAny(text, "NI") { // NaN and Infinity need their quotes.
			return text
		}
	case types.Text.OID, types.Unknown.OID:
		return types.QuoteLiteral(text)
	}
	return types.QuoteLiteral(text) + "::" + p.typeName(c.T)
}

func (p *printer) call(c *plan.Call) string {
	args := p.exprs(c.Args)
	switch {
	case c.Fn.Syntax == fn.Conversion:
		return args[0] + "::" + p.typeName(c.T)
	case c.Fn.Syntax == fn.Operator && len(args) == 1:
		return "(" + c.Fn.Name + " " + args[0] + ")"
	case c.Fn.Syntax == fn.Operator:
		return "(" + args[0] + " " + c.Fn.Name + " " + args[1] + ")"
	}
	switch c.Fn {
	case fn.Not():
		return "(NOT " + args[0] + ")"
	case fn.IsNull():
		return "(" + args[0] + " IS NULL)"
	case fn.IsNotNull():
		return "(" + args[0] + " IS NOT NULL)"
	case fn.IsTrue():
		return "(" + args[0] + " IS TRUE)"
	case fn.IsNotTrue():
		return "(" + args[0] + " IS NOT TRUE)"
	case fn.IsFalse():
		return "(" + args[0] + " IS FALSE)"
	case fn.IsNotFalse():
		return "(" + args[0] + " IS NOT FALSE)"
	case fn.IsNotDistinct():
		return notDistinct(args[0], args[1])
	case fn.MakeArray():
		return "ARRAY[" + strings.Join(args, ", ") + "]"
	case fn.Subscript():
		return args[0] + "[" + strings.Join(args[1:], "][") + "]"
	}
	return c.Fn.Name + "(" + strings.Join(args, ", ") + ")"
}

func notDistinct(a, b string) string { return "(" + a + " IS NOT DISTINCT FROM " + b + ")" }

func (p *printer) joinKey(k plan.JoinKey) string {
	if k.NullsEqual {
		return notDistinct(p.expr(k.Left), p.expr(k.Right))
	}
	return "(" + p.expr(k.Left) + " = " + p.expr(k.Right) + ")"
}

func (p *printer) sortKey(k plan.SortKey) string {
	text := p.expr(k.Expr)
	if k.Desc {
		text += " DESC"
	}
	switch {
	case k.NullsFirst == k.Desc:
		return text
	case k.NullsFirst:
		return text + " NULLS FIRST"
	}
	return text + " NULLS LAST"
}

// aggregate returns a call's definition. Bare is what stands for no arguments.
func (p *printer) aggregate(a plan.Agg, bare string) string {
	args := p.list(a.Args)
	if len(a.Args) == 0 {
		args = bare
	}
	if a.Distinct {
		args = "DISTINCT " + args
	}
	if len(a.Order) > 0 {
		args += " ORDER BY " + strings.Join(each(a.Order, p.sortKey), ", ")
	}
	text := a.Fn.Name + "(" + args + ")"
	if a.Filter != nil {
		text += " FILTER (WHERE " + p.expr(a.Filter) + ")"
	}
	return p.define(a.Col, text)
}

func (p *printer) windowCall(c plan.WindowCall) string {
	bare := "*"
	if c.Fn.Window {
		bare = ""
	}
	text := p.aggregate(c.Agg, bare)
	if c.Frame == (plan.Frame{End: plan.Bound{Kind: plan.CurrentRow}}) {
		return text
	}
	mode := [...]string{plan.FrameRange: "RANGE", plan.FrameRows: "ROWS", plan.FrameGroups: "GROUPS"}[c.Frame.Mode]
	exclusion := [...]string{plan.ExcludeCurrentRow: " EXCLUDE CURRENT ROW", plan.ExcludeGroup: " EXCLUDE GROUP",
		plan.ExcludeTies: " EXCLUDE TIES"}[c.Frame.Exclude]
	return fmt.Sprintf("%s %s BETWEEN %s AND %s%s", text, mode, p.bound(c.Frame.Start, c.Frame.Mode),
		p.bound(c.Frame.End, c.Frame.Mode), exclusion)
}

func (p *printer) bound(b plan.Bound, mode plan.FrameMode) string {
	switch {
	case b.Kind == plan.UnboundedPreceding:
		return "UNBOUNDED PRECEDING"
	case b.Kind == plan.UnboundedFollowing:
		return "UNBOUNDED FOLLOWING"
	case b.Kind == plan.CurrentRow:
		return "CURRENT ROW"
	case mode == plan.FrameRange:
		return p.expr(b.Offset)
	case b.Kind == plan.Preceding:
		return p.expr(b.Offset) + " PRECEDING"
	}
	return p.expr(b.Offset) + " FOLLOWING"
}

func each[T any](items []T, show func(T) string) []string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = show(item)
	}
	return texts
}

func (p *printer) typeName(t types.Type) string {
	if p.format == nil || p.format.Names == nil {
		return t.String()
	}
	return types.NameEnums(t.String(), p.format.Names)
}
