package sqlplan

import (
	"math"
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

const maxDimensions = 6

// array binds ARRAY[...]. Cast is the array type that it is cast to, or nil.
func (lv *level) array(n *pg.A_ArrayExpr, cast *types.Type) (plan.Expr, error) {
	elems, err := mapErr(n.Elements, func(node *pg.Node) (plan.Expr, error) {
		if inner := node.GetAArrayExpr(); inner != nil {
			return lv.array(inner, cast)
		}
		return lv.expr(node)
	})
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(elems, func(e plan.Expr) bool { return e.Type().IsVector() }) {
		return nil, unsupportedAt(n.Location, "an array of int2vector or oidvector")
	}
	nested := slices.ContainsFunc(elems, func(e plan.Expr) bool { return e.Type().IsArray() })
	var elem types.Type
	switch {
	case cast != nil:
		elem = cast.Elem()
		if nested {
			elem = *cast
		}
		for i, e := range elems {
			elems[i], err = lv.explicit(e, elem)
			if err != nil {
				return nil, located(err, locationOf(n.Elements[i]))
			}
		}
	case len(elems) == 0:
		return nil, errorAt(n.Location, pgerr.IndeterminateDatatype, "cannot determine type of empty array").
			WithHint("Explicitly cast to the desired type, for example ARRAY[]::integer[].")
	default:
		elem, err = lv.unify("ARRAY", elems, locations(n.Elements))
		if err != nil {
			return nil, err
		}
	}
	if nested {
		return apply(fn.MakeArray(), elem, elems...), nil
	}
	e, err := lv.makeArray(elem, elems)
	return e, located(err, n.Location)
}

func arrayOf(elem types.Type) (types.Type, error) {
	t := elem.Wire().Array()
	if t.OID == 0 {
		return t, pgerr.New(pgerr.UndefinedObject, "could not find array type for data type %s", elem)
	}
	return t, nil
}

// makeArray returns a one-dimensional array: a constant, if its elements are.
func (b *binder) makeArray(elem types.Type, elems []plan.Expr) (plan.Expr, error) {
	t, err := arrayOf(elem)
	if err != nil {
		return nil, err
	}
	values := make([]types.Value, len(elems))
	for i, e := range elems {
		c, ok := e.(*plan.Const)
		if !ok {
			return b.describe(apply(fn.MakeArray(), t, elems...), b.recordFields(elems[0])), nil
		}
		values[i] = c.Value
	}
	return &plan.Const{Value: types.NewArray(t.Elem().Bare(), values), T: t}, nil
}

// exprList binds a list in which `t.*` and `(record).*` stand for their columns.
func (lv *level) exprList(nodes []*pg.Node) ([]plan.Expr, error) {
	exprs := make([]plan.Expr, 0, len(nodes))
	for _, node := range nodes {
		fields, expanded, err := lv.expansion(node)
		if err != nil {
			return nil, err
		}
		for _, f := range fields {
			exprs = append(exprs, f.expr)
		}
		if !expanded {
			e, err := lv.expr(node)
			if err != nil {
				return nil, err
			}
			exprs = append(exprs, e)
		}
		if len(exprs) > maxColumns {
			return nil, errorAt(locationOf(node), pgerr.TooManyColumns, "a row can have at most %d entries", maxColumns)
		}
	}
	return exprs, nil
}

// expansion returns the columns of an expression that ends in a star.
func (lv *level) expansion(node *pg.Node) (_ []*field, expanded bool, _ error) {
	if ref := node.GetColumnRef(); isStar(ref.GetFields()) {
		fields, err := lv.star(ref)
		return fields, true, err
	}
	n := node.GetAIndirection()
	if !isStar(n.GetIndirection()) {
		return nil, false, nil
	}
	var fields []*field
	for i := 0; ; i++ {
		record, err := lv.indirection(n.Arg, n.Indirection[:len(n.Indirection)-1])
		if err != nil {
			return nil, true, err
		}
		described, err := lv.requireRecord(record, "*")
		if err != nil || i == len(described) {
			lv.notes.star(n, fields)
			return fields, true, located(err, locationOf(node))
		}
		fields = append(fields, &field{name: described[i].Name, expr: lv.fieldOf(record, i)})
	}
}

func (lv *level) row(n *pg.RowExpr) (plan.Expr, error) {
	args, err := lv.exprList(n.Args)
	if err != nil {
		return nil, err
	}
	args, err = mapErr(args, lv.settle)
	if err != nil {
		return nil, err
	}
	return lv.makeRow(nil, args), nil
}

// makeRow returns a record. Without names its fields are f1, f2 and so on.
func (b *binder) makeRow(names []string, args []plan.Expr) plan.Expr {
	key := strings.Join(names, "\x00")
	if b.rows[key] == nil {
		if b.rows == nil {
			b.rows = map[string]*fn.Function{}
		}
		b.rows[key] = fn.MakeRow(names...)
	}
	fields := make([]types.Field, len(args))
	for i, arg := range args {
		fields[i] = (types.Field{Name: "f" + strconv.Itoa(i+1), Type: arg.Type()})
		if names != nil {
			fields[i].Name = names[i]
		}
	}
	return b.describe(apply(b.rows[key], types.RecordType, args...), fields)
}

// indirection binds an expression followed by subscripts and field names.
func (lv *level) indirection(arg *pg.Node, path []*pg.Node) (plan.Expr, error) {
	e, err := lv.expr(arg)
	for err == nil && len(path) > 0 {
		n := slices.IndexFunc(path, func(step *pg.Node) bool { return step.GetAIndices() == nil })
		switch {
		case n < 0:
			e, err = lv.subscripts(e, path)
			path = nil
		case n > 0:
			e, err = lv.subscripts(e, path[:n])
			path = path[n:]
		case path[0].GetAStar() != nil:
			err = pgerr.New(pgerr.FeatureNotSupported, `row expansion via "*" is not supported here`)
		default:
			e, err = lv.selectField(e, path[0].GetString_().Sval)
			path = path[1:]
		}
	}
	return e, located(err, locationOf(arg))
}

func (b *binder) requireRecord(e plan.Expr, name string) ([]types.Field, error) {
	fields := b.recordFields(e)
	switch {
	case e.Type().OID != types.RecordType.OID && name == "*":
		return nil, pgerr.New(pgerr.WrongObjectType, "type %s is not composite", e.Type())
	case e.Type().OID != types.RecordType.OID:
		return nil, pgerr.New(pgerr.WrongObjectType,
			"column notation .%s applied to type %s, which is not a composite type", name, e.Type())
	case fields == nil && name == "*":
		return nil, pgerr.New(pgerr.WrongObjectType, "record type has not been registered")
	}
	return fields, nil
}

func (b *binder) selectField(record plan.Expr, name string) (plan.Expr, error) {
	fields, err := b.requireRecord(record, name)
	if err != nil {
		return nil, err
	}
	i := slices.IndexFunc(fields, func(f types.Field) bool { return f.Name == name })
	if i < 0 {
		return nil, pgerr.New(pgerr.UndefinedColumn, `could not identify column "%s" in record data type`, name)
	}
	return b.fieldOf(record, i), nil
}

// fieldOf returns a field of a record whose fields are known.
func (b *binder) fieldOf(record plan.Expr, i int) plan.Expr {
	if c, ok := record.(*plan.Call); ok {
		for _, constructor := range b.rows {
			if c.Fn == constructor {
				return c.Args[i]
			}
		}
	}
	return apply(fn.Field(), b.recordFields(record)[i].Type, record, int4(i))
}

func (lv *level) subscripts(base plan.Expr, path []*pg.Node) (plan.Expr, error) {
	t := base.Type()
	slice := slices.ContainsFunc(path, func(step *pg.Node) bool { return step.GetAIndices().IsSlice })
	switch {
	case t.OID == types.JSONB.OID:
		return lv.jsonbSubscripts(base, path, slice)
	case !t.IsArray() && (t.OID != types.Name.OID || slice):
		return nil, pgerr.New(pgerr.DatatypeMismatch,
			"cannot subscript type %s because it does not support subscripting", t.Bare())
	}
	indexes, err := lv.arrayIndexes(path, slice)
	if err != nil {
		return nil, err
	}
	f, result := fn.Subscript(), t.Elem()
	if slice {
		f, result = fn.Slice(), t.Elem().Array()
	} else if !t.IsArray() {
		result = types.Char
	}
	return lv.describe(apply(f, result, append([]plan.Expr{base}, indexes...)...), lv.recordFields(base)), nil
}

// arrayIndexes binds one subscript for each dimension, or for a slice two.
func (lv *level) arrayIndexes(path []*pg.Node, slice bool) ([]plan.Expr, error) {
	if len(path) > maxDimensions {
		return nil, pgerr.New(pgerr.ProgramLimitExceeded,
			"number of array dimensions (%d) exceeds the maximum allowed (%d)", len(path), maxDimensions)
	}
	var indexes []plan.Expr
	for _, step := range path {
		n := step.GetAIndices()
		if slice {
			omitted := math.MinInt32
			if !n.IsSlice {
				omitted = 1
			}
			lower, err := lv.arrayIndex(n.Lidx, omitted)
			if err != nil {
				return nil, err
			}
			indexes = append(indexes, lower)
		}
		upper, err := lv.arrayIndex(n.Uidx, math.MaxInt32)
		if err != nil {
			return nil, err
		}
		indexes = append(indexes, upper)
	}
	return indexes, nil
}

func (lv *level) arrayIndex(node *pg.Node, omitted int) (plan.Expr, error) {
	if node == nil {
		return int4(omitted), nil
	}
	e, err := lv.expr(node)
	if err != nil {
		return nil, err
	}
	e, err = lv.coerce(e, types.Int4, fn.Assignment)
	if e == nil && err == nil {
		err = errorAt(locationOf(node), pgerr.DatatypeMismatch, "array subscript must have type integer")
	}
	return e, err
}

func (lv *level) jsonbSubscripts(base plan.Expr, path []*pg.Node, slice bool) (plan.Expr, error) {
	if slice {
		return nil, pgerr.New(pgerr.DatatypeMismatch, "jsonb subscript does not support slices")
	}
	args := []plan.Expr{base}
	for _, step := range path {
		node := step.GetAIndices().Uidx
		e, err := lv.value(node)
		if err != nil {
			return nil, err
		}
		to := types.Text
		if e.Type().Category() == 'N' {
			to = types.Int4
		}
		key, err := lv.implicit(e, to)
		if err != nil {
			return nil, errorAt(locationOf(node), pgerr.DatatypeMismatch, "subscript type %s is not supported",
				e.Type()).
				WithHint("jsonb subscript must be coercible to either integer or text.")
		}
		args = append(args, key)
	}
	return apply(fn.Subscript(), types.JSONB, args...), nil
}
