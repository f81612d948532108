package sqlplan

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/pgerr"
	"github.com/probdb/probdb/internal/plan"
	"github.com/probdb/probdb/internal/types"
)

const functionPlace = "functions in FROM"

// rowsFunction is one of the functions of a FROM item.
type rowsFunction struct {
	node        *pg.Node
	definitions []*pg.Node // Its column definition list.

	call    plan.RowsCall // Without Fn for an expression that is not a call.
	value   plan.Expr     // That expression.
	name    string
	unnamed bool // It has one column, which the item's alias may name.
}

func (lv *level) functionItem(n *pg.RangeFunction) (*source, error) {
	functions, err := listFunctions(n)
	if err != nil {
		return nil, err
	}
	defer lv.in(functionPlace, allowSubqueries)()
	it, unnest := &item{source: n}, &plan.Unnest{Input: plan.OneRow()}
	for _, f := range functions {
		if err := lv.rowsFunction(f); err != nil {
			return nil, located(err, locationOf(f.node))
		}
		if f.unnamed && len(functions) == 1 && n.Alias != nil {
			f.call.Cols[0].Name = n.Alias.Aliasname
		}
		for _, col := range f.call.Cols {
			it.fields = append(it.fields, &field{name: col.Name, expr: col, item: it})
		}
		unnest.Calls = append(unnest.Calls, f.call)
	}
	it.name, it.scalar = functions[0].name, len(it.fields) == 1 && functions[0].definitions == nil && !n.Ordinality
	if n.Ordinality {
		unnest.Ordinality = &plan.Column{Name: "ordinality", T: types.Int8}
		it.fields = append(it.fields, &field{name: "ordinality", expr: unnest.Ordinality, item: it})
	}
	if !slices.ContainsFunc(functions, func(f *rowsFunction) bool { return f.value != nil }) {
		return lv.add(it, n.Alias, unnest)
	}
	if len(functions) > 1 {
		return nil, pgerr.Unsupported("an expression other than a function call in ROWS FROM")
	}
	defs := []plan.Def{{Col: functions[0].call.Cols[0], Expr: functions[0].value}}
	if n.Ordinality {
		defs = append(defs, plan.Def{Col: unnest.Ordinality, Expr: bigint(1)})
	}
	return lv.add(it, n.Alias, &plan.Project{Input: plan.OneRow(), Defs: defs})
}

// listFunctions spells unnest(a, b) out as ROWS FROM (unnest(a), unnest(b)).
func listFunctions(n *pg.RangeFunction) (functions []*rowsFunction, _ error) {
	for _, entry := range n.Functions {
		parts := entry.GetList().Items
		f := &rowsFunction{node: parts[0], definitions: parts[1].GetList().GetItems()}
		c := f.node.GetFuncCall()
		if len(c.GetArgs()) < 2 || len(c.Funcname) != 1 || lastName(c.Funcname) != "unnest" || f.definitions != nil ||
			c.FuncVariadic || c.AggDistinct || c.AggOrder != nil {
			functions = append(functions, f)
			continue
		}
		for _, arg := range c.Args {
			functions = append(functions, &rowsFunction{node: pg.MakeFuncCallNode(c.Funcname, []*pg.Node{arg}, c.Location)})
		}
	}
	if n.Coldeflist == nil {
		return functions, nil
	}
	at := n.Coldeflist[0].GetColumnDef().Location
	switch {
	case len(functions) > 1:
		return nil, errorAt(at, pgerr.SyntaxError, "ROWS FROM() with multiple functions cannot have a column definition list").
			WithHint("Put a separate column definition list for each function inside ROWS FROM().")
	case functions[0].definitions != nil:
		return nil, errorAt(at, pgerr.SyntaxError, "multiple column definition lists are not allowed for the same function")
	case n.Ordinality:
		return nil, errorAt(at, pgerr.SyntaxError, "WITH ORDINALITY cannot be used with a column definition list").
			WithHint("Put the column definition list inside ROWS FROM().")
	}
	functions[0].definitions = n.Coldeflist
	return functions, nil
}

func (lv *level) rowsFunction(f *rowsFunction) (err error) {
	var result types.Type
	var columns []types.Field
	if n := f.node.GetFuncCall(); n != nil {
		c, err := lv.resolveCall(n)
		switch {
		case err != nil:
			return err
		case c.cast != nil:
			f.value = c.cast
		case isAggregate(c.Fn):
			return pgerr.New(pgerr.GroupingError, "aggregate functions are not allowed in %s", functionPlace)
		default:
			lv.noteCall(c.Fn)
			f.call, result, columns = plan.RowsCall{Fn: c.Fn, Args: c.args}, c.Result.Bare(), c.Columns
		}
	} else if f.value, err = lv.value(f.node); err != nil {
		return err
	}
	if f.value != nil {
		result = f.value.Type()
	}
	f.name, _ = lv.columnName(f.node)
	isRecord := result.OID == types.RecordType.OID
	switch {
	case f.definitions != nil && !isRecord:
		return pgerr.New(pgerr.SyntaxError, `a column definition list is only allowed for functions returning "record"`)
	case f.definitions != nil && len(columns) > 0:
		return pgerr.New(pgerr.SyntaxError, "a column definition list is redundant for a function with OUT parameters")
	case f.definitions != nil && (f.value != nil || f.call.Fn.Result.OID != types.RecordType.OID):
		return pgerr.Unsupported("a column definition list for %s", f.name)
	case f.definitions != nil:
		if columns, err = defineColumns(f.definitions); err != nil {
			return err
		}
	case len(columns) == 0 && isRecord:
		return pgerr.New(pgerr.SyntaxError, `a column definition list is required for functions returning "record"`)
	case len(columns) == 0:
		columns, f.unnamed = []types.Field{{Name: f.name, Type: result}}, true
	}
	for _, c := range columns {
		f.call.Cols = append(f.call.Cols, &plan.Column{Name: c.Name, T: c.Type})
	}
	return nil
}

func defineColumns(nodes []*pg.Node) (columns []types.Field, _ error) {
	if len(nodes) > maxColumns {
		return nil, pgerr.New(pgerr.TooManyColumns, "column definition lists can have at most %d entries", maxColumns)
	}
	for _, node := range nodes {
		def := node.GetColumnDef()
		if slices.ContainsFunc(columns, func(f types.Field) bool { return f.Name == def.Colname }) {
			return nil, pgerr.New(pgerr.DuplicateColumn, `column name "%s" specified more than once`, def.Colname)
		}
		t, err := typeName(def.TypeName)
		if err != nil {
			return nil, err
		}
		columns = append(columns, types.Field{Name: def.Colname, Type: t})
	}
	return columns, nil
}
