package sqlplan

import (
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

const castHint = "You will need to rewrite or cast the expression."

// literal is a quoted string or NULL that has no type yet. Whatever takes it as
// an operand coerces or settles it, so none is left in a finished plan.
type literal struct{ node *pg.A_Const }

func (literal) Type() types.Type                          { return types.Unknown }
func (l literal) Map(func(plan.Expr) plan.Expr) plan.Expr { return l }

func constant(c *pg.A_Const) (plan.Expr, error) {
	switch v := c.Val.(type) {
	case *pg.A_Const_Ival:
		return int4(int(v.Ival.Ival)), nil
	case *pg.A_Const_Boolval:
		return boolean(v.Boolval.Boolval), nil
	case *pg.A_Const_Fval:
		e, err := number(v.Fval.Fval)
		return e, located(err, c.Location)
	case *pg.A_Const_Bsval:
		bits, err := types.Parse(types.Bit, v.Bsval.Bsval, nil)
		return &plan.Const{Value: bits, T: types.Bit}, located(err, c.Location)
	}
	return literal{c}, nil
}

// number gives a numeral the narrowest of integer, bigint and numeric.
func number(text string) (plan.Expr, error) {
	if !strings.Contains(text, ".") {
		base := 10
		if strings.ContainsAny(text, "xXoObB") {
			base = 0
		}
		if n, err := strconv.ParseInt(strings.ReplaceAll(text, "_", ""), base, 64); err == nil {
			if n == int64(int32(n)) {
				return int4(int(n)), nil
			}
			return bigint(n), nil
		}
	}
	v, err := types.Parse(types.Numeric, text, nil)
	return &plan.Const{Value: v, T: types.Numeric}, err
}

func int4(n int) plan.Expr        { return &plan.Const{Value: int64(n), T: types.Int4} }
func bigint(n int64) plan.Expr    { return &plan.Const{Value: n, T: types.Int8} }
func boolean(v bool) plan.Expr    { return &plan.Const{Value: v, T: types.Bool} }
func null(t types.Type) plan.Expr { return &plan.Const{T: t} }

// coerce converts e to a type, and applies the type's modifier if it has one.
// It returns nil if the context allows no such conversion.
func (b *binder) coerce(e plan.Expr, to types.Type, context fn.Context) (plan.Expr, error) {
	var err error
	switch untyped := e.(type) {
	case literal:
		e, err = b.parseLiteral(untyped, to)
	case *plan.Param:
		if isUnknown(e) && to.OID != types.Unknown.OID {
			e, err = b.params.infer(untyped, to)
		}
	}
	if err != nil {
		return nil, err
	}
	from := e.Type()
	if from.OID == to.OID && (to.Mod < 0 || from.Mod == to.Mod) {
		return e, nil
	}
	cast, ok := b.env.Registry.Cast(from, to, context)
	if !ok {
		return nil, nil
	}
	if c, ok := e.(*plan.Const); ok {
		if folded := foldCast(cast, c, to, context); folded != nil {
			return folded, nil
		}
	}
	return &plan.Call{Fn: cast, Args: []plan.Expr{e}, T: to}, nil
}

// foldCast converts at once the constants that long lists are made of. It
// returns nil for others, and leaves any error to be raised if they are used.
func foldCast(cast *fn.Function, c *plan.Const, to types.Type, context fn.Context) plan.Expr {
	var v types.Value
	var err error
	switch {
	case c.Value == nil:
	case c.T.OID == to.OID:
		v, err = types.Fit(to, c.Value, context == fn.Explicit)
	case c.T.Category() == 'N' && to.Category() == 'N' && cast.Volatility == fn.Immutable && cast.Scalar != nil:
		v, err = cast.Scalar(&fn.Call{Env: &fn.Env{}, Args: []types.Type{c.T}, Result: to}, []types.Value{c.Value})
	default:
		return nil
	}
	if err != nil {
		return nil
	}
	return &plan.Const{Value: v, T: to}
}

func (b *binder) parseLiteral(l literal, to types.Type) (plan.Expr, error) {
	if to.OID != types.IntervalType.OID { // Its modifier says what a bare number means.
		to = to.Bare()
	}
	c := &plan.Const{T: to}
	if !l.node.Isnull {
		var err error
		c.Value, err = types.Parse(to, l.node.GetSval().GetSval(), b.env.Format)
		if err != nil {
			return nil, located(err, l.node.Location)
		}
	}
	b.notes.literal(l.node, c)
	return c, nil
}

// settle makes a literal or a parameter that nothing has given a type text.
func (b *binder) settle(e plan.Expr) (plan.Expr, error) {
	if !isUnknown(e) {
		return e, nil
	}
	return b.implicit(e, types.Text)
}

// implicit applies a conversion that type resolution has chosen.
func (b *binder) implicit(e plan.Expr, to types.Type) (plan.Expr, error) {
	cast, err := b.coerce(e, to, fn.Implicit)
	if cast == nil && err == nil {
		err = pgerr.New(pgerr.CannotCoerce, "could not convert type %s to %s", e.Type(), to)
	}
	return cast, err
}

// explicit applies a cast that the user wrote.
func (b *binder) explicit(e plan.Expr, to types.Type) (plan.Expr, error) {
	cast, err := b.coerce(e, to, fn.Explicit)
	if err != nil {
		return nil, err
	}
	if cast == nil {
		return nil, pgerr.New(pgerr.CannotCoerce, "cannot cast type %s to %s", e.Type(), to)
	}
	return b.retype(cast, to), nil
}

// retype drops e's modifier if to, which is otherwise its type, has none.
func (b *binder) retype(e plan.Expr, to types.Type) plan.Expr {
	if e.Type() == to {
		return e
	}
	if c, ok := e.(*plan.Const); ok {
		return &plan.Const{Value: c.Value, T: to}
	}
	if relabel, ok := b.env.Registry.Cast(e.Type(), to, fn.Implicit); ok {
		return &plan.Call{Fn: relabel, Args: []plan.Expr{e}, T: to}
	}
	return e
}

// require converts the argument of a construct, such as WHERE, to its type.
func (b *binder) require(e plan.Expr, to types.Type, construct string, node *pg.Node) (plan.Expr, error) {
	cast, err := b.coerce(e, to, fn.Assignment)
	if cast == nil && err == nil {
		err = errorAt(locationOf(node), pgerr.DatatypeMismatch, "argument of %s must be type %s, not type %s",
			construct, to, e.Type())
	}
	return cast, err
}

// assign converts a value to be stored in a column. A probability stays a
// float8: the write checks its range, and can name the table.
func (b *binder) assign(e plan.Expr, col *schema.Column, noun string, node *pg.Node) (plan.Expr, error) {
	cast, err := b.coerce(e, col.Type.Wire(), fn.Assignment)
	if cast == nil && err == nil {
		err = errorAt(locationOf(node), pgerr.DatatypeMismatch, `column "%s" is of type %s but %s is of type %s`,
			col.Name, col.Type, noun, e.Type()).WithHint(castHint)
	}
	return cast, err
}

// commonType chooses the type that a construct's branches are converted to. If
// there is none, it also returns the first branch that does not fit.
func (b *binder) commonType(construct string, exprs []plan.Expr) (_ types.Type, misfit int, _ error) {
	var distinct []types.Type
	var first []int
	for i, e := range exprs {
		if !slices.Contains(distinct, e.Type()) {
			distinct, first = append(distinct, e.Type()), append(first, i)
		}
	}
	if len(distinct) == 1 && distinct[0] != types.Unknown {
		return distinct[0], 0, nil
	}
	t, err := b.env.Registry.CommonType(construct, distinct...)
	for n := 2; err != nil && n <= len(distinct); n++ {
		if _, early := b.env.Registry.CommonType(construct, distinct[:n]...); early != nil {
			return t, first[n-1], err
		}
	}
	return t, 0, err
}

// unify converts exprs, in place, to their common type. Where gives the location of each.
func (b *binder) unify(construct string, exprs []plan.Expr, where func(i int) int32) (types.Type, error) {
	t, misfit, err := b.commonType(construct, exprs)
	if err != nil {
		return t, located(err, where(misfit))
	}
	for i, e := range exprs {
		exprs[i], err = b.convertTo(e, t, construct)
		if err != nil {
			return t, located(err, where(i))
		}
	}
	return t, nil
}

// convertTo gives a branch of a construct exactly the common type.
func (b *binder) convertTo(e plan.Expr, t types.Type, construct string) (plan.Expr, error) {
	cast, err := b.coerce(e, t, fn.Implicit)
	if err != nil {
		return nil, err
	}
	if cast == nil {
		return nil, pgerr.New(pgerr.CannotCoerce, "%s could not convert type %s to %s", construct, e.Type(), t)
	}
	return b.retype(cast, t), nil
}

// locations gives the location of each of a list of expressions.
func locations(nodes []*pg.Node) func(int) int32 {
	return func(i int) int32 { return locationOf(nodes[i]) }
}

// convert applies f to each column of a result, or to the literal that it stands for.
func (b *binder) convert(r *result, f func(i int, e plan.Expr) (plan.Expr, error)) (*result, error) {
	out := &result{fields: make([]*field, len(r.fields))}
	defs, changed := make([]plan.Def, len(r.fields)), false
	for i, source := range r.fields {
		e := source.value()
		cast, err := f(i, e)
		if err != nil {
			return nil, err
		}
		out.fields[i], defs[i] = source, plan.Def{Col: source.expr.(*plan.Column), Expr: cast}
		if cast != source.expr {
			defs[i].Col, changed = b.column(source.name, cast), true
			out.fields[i] = source.derive(defs[i].Col)
		}
	}
	if !changed {
		return r, nil
	}
	out.node = &plan.Project{Input: r.node, Defs: defs}
	return out, nil
}

// value returns what an enclosing statement converts in order to read f.
func (f *field) value() plan.Expr {
	if f.untyped != nil {
		return f.untyped
	}
	return f.expr
}
