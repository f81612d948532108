package sqlplan

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

const functionPlace = "functions in FROM"

// rowsFunction is one of the functions of a FROM item.
type rowsFunction struct {
	node        *pg.Node
	definitions []*pg.Node // Its column definition list.

	call  plan.RowsCall // Without Fn for an expression that is not a call.
	value plan.Expr     // That expression.
	name  string
	// unpacked takes apart the records of a function, such as unnest, that hands them on whole.
	unpacked []plan.Def
	unnamed  bool // It has one column, which the item's alias may name.
}

func (lv *level) functionItem(n *pg.RangeFunction) (*source, error) {
	functions, err := listFunctions(n)
	if err != nil {
		return nil, err
	}
	defer lv.in(functionPlace, allowSubqueries)()
	var cols []*plan.Column
	var unpacked []plan.Def
	for _, f := range functions {
		if err := lv.rowsFunction(f); err != nil {
			return nil, located(err, locationOf(f.node))
		}
		if f.unnamed && len(functions) == 1 && n.Alias != nil {
			f.call.Cols[0].Name = n.Alias.Aliasname
		}
		unpacked = append(unpacked, f.unpacked...)
		if f.unpacked != nil {
			cols = append(cols, plan.Defined(f.unpacked)...)
		} else {
			cols = append(cols, f.call.Cols...)
		}
	}
	it := &item{
		source: n,
		name:   functions[0].name,
		scalar: len(cols) == 1 && functions[0].definitions == nil && functions[0].unpacked == nil && !n.Ordinality,
	}
	var ordinality *plan.Column
	if n.Ordinality {
		ordinality = &plan.Column{Name: "ordinality", T: types.Int8}
		cols = append(cols, ordinality)
	}
	for _, col := range cols {
		it.fields = append(it.fields, &field{name: col.Name, expr: col, item: it})
	}
	node, err := runFunctions(functions, ordinality)
	if f := functions[0]; len(functions) == 1 && ordinality == nil && f.value == nil && f.call.Fn.Is(fn.SampleWorlds) {
		node, err = lv.worldsItem(f)
	}
	if err != nil {
		return nil, err
	}
	return lv.add(it, n.Alias, extend(node, unpacked...))
}

func runFunctions(functions []*rowsFunction, ordinality *plan.Column) (plan.Node, error) {
	if f := functions[0]; f.value != nil && len(functions) == 1 {
		defs := []plan.Def{{Col: f.call.Cols[0], Expr: f.value}}
		if ordinality != nil {
			defs = append(defs, plan.Def{Col: ordinality, Expr: bigint(1)})
		}
		return &plan.Project{Input: plan.OneRow(), Defs: defs}, nil
	}
	unnest := &plan.Unnest{Input: plan.OneRow(), Ordinality: ordinality}
	for _, f := range functions {
		if f.value != nil {
			return nil, unsupportedAt(locationOf(f.node), "an expression other than a function call in ROWS FROM")
		}
		unnest.Calls = append(unnest.Calls, f.call)
	}
	return unnest, nil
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
			functions = append(functions, &rowsFunction{
				node: pg.MakeFuncCallNode(c.Funcname, []*pg.Node{arg}, c.Location),
			})
		}
	}
	if n.Coldeflist == nil {
		return functions, nil
	}
	at := n.Coldeflist[0].GetColumnDef().Location
	switch {
	case len(functions) > 1:
		return nil, errorAt(at, pgerr.SyntaxError,
			"ROWS FROM() with multiple functions cannot have a column definition list").
			WithHint("Put a separate column definition list for each function inside ROWS FROM().")
	case functions[0].definitions != nil:
		return nil, errorAt(at, pgerr.SyntaxError,
			"multiple column definition lists are not allowed for the same function")
	case n.Ordinality:
		return nil, errorAt(at, pgerr.SyntaxError, "WITH ORDINALITY cannot be used with a column definition list").
			WithHint("Put the column definition list inside ROWS FROM().")
	}
	functions[0].definitions = n.Coldeflist
	return functions, nil
}

func (lv *level) rowsFunction(f *rowsFunction) (err error) {
	var c *call
	if n := f.node.GetFuncCall(); n == nil {
		f.value, err = lv.value(f.node)
	} else {
		c, err = lv.resolveCall(n)
		if err == nil {
			f.value = c.cast
		}
	}
	if err != nil {
		return err
	}
	f.name, _ = lv.columnName(f.node)
	switch {
	case f.value != nil:
		return lv.functionColumns(f, f.value.Type(), nil, lv.recordFields(f.value))
	case isAggregate(c.Fn):
		return pgerr.New(pgerr.GroupingError, "aggregate functions are not allowed in %s", functionPlace)
	case c.Fn.Window:
		return pgerr.New(pgerr.WindowingError, "window functions are not allowed in %s", functionPlace)
	}
	lv.noteCall(c.Fn)
	f.call = plan.RowsCall{Fn: c.Fn, Args: c.args}
	return lv.functionColumns(f, c.Result.Bare(), c.Columns, lv.resultFields(c.Resolved, c.args))
}

// functionColumns gives a function its columns: those that it declares, those
// that the query defines, the known fields of its records, or one of its result's type.
func (b *binder) functionColumns(f *rowsFunction, result types.Type, declared, known []types.Field) error {
	isRecord := result.OID == types.RecordType.OID
	defined, err := b.defineColumns(f.definitions)
	columns := declared
	switch {
	case defined != nil && !isRecord:
		return pgerr.New(pgerr.SyntaxError, `a column definition list is only allowed for functions returning "record"`)
	case defined != nil && len(declared) > 0:
		return pgerr.New(pgerr.SyntaxError, "a column definition list is redundant for a function with OUT parameters")
	case err != nil:
		return err
	case len(declared) > 0:
	case !isRecord:
		columns, f.unnamed = []types.Field{{Name: f.name, Type: result}}, true
	case known != nil:
		return b.unpack(f, known, defined)
	case defined == nil:
		return pgerr.New(pgerr.SyntaxError, `a column definition list is required for functions returning "record"`)
	case f.value != nil || f.call.Fn.Result.OID != types.RecordType.OID:
		return pgerr.Unsupported("a column definition list for records whose fields are not known")
	default:
		columns = defined
		for _, c := range defined {
			f.call.Names = append(f.call.Names, c.Name)
		}
	}
	for _, c := range columns {
		ascii := collationOf(f.call.Args...).isASCII()
		f.call.Cols = append(f.call.Cols, &plan.Column{Name: c.Name, T: c.Type, ASCIILetters: ascii})
	}
	return nil
}

func (b *binder) unpack(f *rowsFunction, fields, defined []types.Field) error {
	record := &plan.Column{Name: f.name, T: types.RecordType}
	b.describe(record, fields)
	if defined == nil {
		defined = fields
	}
	if !slices.EqualFunc(fields, defined, func(x, y types.Field) bool {
		return x.Type.OID == y.Type.OID &&
			(y.Type.Mod < 0 || x.Type == y.Type)
	}) {
		return pgerr.New(pgerr.DatatypeMismatch, "function return row and query-specified return row do not match")
	}
	f.call.Cols = []*plan.Column{record}
	for i, c := range defined {
		f.unpacked = append(f.unpacked, plan.Def{
			Col:  &plan.Column{Name: c.Name, T: c.Type},
			Expr: b.fieldOf(record, i),
		})
	}
	return nil
}

func (b *binder) defineColumns(nodes []*pg.Node) (columns []types.Field, _ error) {
	if len(nodes) > maxColumns {
		return nil, pgerr.New(pgerr.TooManyColumns, "column definition lists can have at most %d entries", maxColumns)
	}
	for _, node := range nodes {
		def := node.GetColumnDef()
		if slices.ContainsFunc(columns, func(f types.Field) bool { return f.Name == def.Colname }) {
			return nil, pgerr.New(pgerr.DuplicateColumn, `column name "%s" specified more than once`, def.Colname)
		}
		t, err := b.namedType(def.TypeName)
		if err != nil {
			return nil, err
		}
		columns = append(columns, types.Field{Name: def.Colname, Type: t.Type})
	}
	return columns, nil
}
