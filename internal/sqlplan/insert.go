package sqlplan

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// insertion is an INSERT that is being bound.
type insertion struct {
	*level
	*plan.Modify
	into      *destination
	node      *pg.InsertStmt
	named     []int // The columns that are given values, by their positions in what the statement names.
	positions []int // The same columns in the table, once checkWidth has counted the values.
	defaults  []plan.Expr
}

func (lv *level) newInsertion(d *destination, n *pg.InsertStmt) (*insertion, error) {
	width := len(d.table.Columns)
	in := &insertion{level: lv, into: d, node: n, defaults: make([]plan.Expr, width),
		Modify: &plan.Modify{Kind: plan.Insert, Table: d.table, Row: make([]plan.Expr, width)}}
	_, in.Cols = tableFields(d.table)
	return in, in.columnList()
}

func (lv *level) insert(n *pg.InsertStmt) (*result, error) {
	d, err := lv.destination(n.Relation, "insert into")
	if err != nil {
		return nil, err
	}
	in, err := lv.child().newInsertion(d, n)
	if err != nil {
		return nil, err
	}
	if err := in.source(n.SelectStmt.GetSelectStmt()); err != nil {
		return nil, err
	}
	if err := in.fillDefaults(); err != nil {
		return nil, err
	}
	if n.OnConflictClause != nil {
		if err := in.onConflict(n.OnConflictClause); err != nil {
			return nil, err
		}
	}
	written, cols, err := d.written(in.Modify)
	if err != nil {
		return nil, err
	}
	q := &selection{level: lv.child()}
	d.item(q.level, aliasOf(n.Relation), plan.AsExprs(cols))
	if err := q.selectList(n.ReturningList, "RETURNING", allowSubqueries|allowLets); err != nil {
		return nil, err
	}
	if err := in.authorizeInsert(); err != nil {
		return nil, err
	}
	return q.returning(written, n.ReturningList != nil)
}

func (in *insertion) authorizeInsert() error {
	return in.into.authorize(schema.Insert, in.named[:len(in.positions)])
}

func (in *insertion) fillDefaults() (err error) {
	for at, e := range in.Row {
		if e == nil {
			in.Row[at], err = in.defaultAt(at)
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// rowItem brings into scope one row of a table, which is not scanned.
func (lv *level) rowItem(rel *schema.Relation, name string) (*item, []*plan.Column) {
	it, cols := tableFields(rel)
	it.name, it.aliased, it.level = name, name != rel.Name, lv
	lv.items, lv.visible = append(lv.items, it), append(lv.visible, it)
	return it, cols
}

func (in *insertion) columnList() error {
	if in.node.Cols == nil {
		in.named = upTo(len(in.into.named.Columns))
	}
	for _, node := range in.node.Cols {
		n := node.GetResTarget()
		at, err := findColumnOf(in.into.named, n)
		switch {
		case err != nil:
			return err
		case n.Indirection != nil:
			return unsupportedAt(n.Location, "a subscript or a field in INSERT's column list").
				WithHint("Give the whole value.")
		case slices.Contains(in.named, at):
			return errorAt(n.Location, pgerr.DuplicateColumn, `column "%s" specified more than once`, n.Name)
		}
		in.named = append(in.named, at)
	}
	return nil
}

func (in *insertion) defaultAt(at int) (_ plan.Expr, err error) {
	if in.defaults[at] == nil {
		in.defaults[at], err = in.into.insertDefault(at)
	}
	return in.defaults[at], err
}

// source binds what supplies the rows, and sets Input and the given columns of Row.
func (in *insertion) source(s *pg.SelectStmt) error {
	switch {
	case s == nil:
		in.Input = plan.OneRow()
		return nil
	case s.ValuesLists != nil && s.SortClause == nil && s.LimitCount == nil && s.LimitOffset == nil &&
		s.WithClause == nil && s.LockingClause == nil:
		return in.valuesSource(s.ValuesLists)
	}
	r, err := in.selectStmt(s, selectOptions{keepUntyped: true})
	if err != nil {
		return err
	}
	if err := in.checkWidth(len(r.fields), func(i int) int32 { return r.fields[i].at }); err != nil {
		return err
	}
	in.Input = r.node
	for i, f := range r.fields {
		in.Row[in.positions[i]], err = in.given(in.positions[i], f.value(), nil)
		if err != nil {
			return located(err, f.at)
		}
	}
	return nil
}

// checkWidth checks that a row of n values suits the column list, and finds their columns in the table.
func (in *insertion) checkWidth(n int, where func(i int) int32) error {
	switch {
	case n > len(in.named):
		return errorAt(where(len(in.named)), pgerr.SyntaxError, "INSERT has more expressions than target columns")
	case n < len(in.node.Cols):
		return errorAt(in.node.Cols[n].GetResTarget().Location, pgerr.SyntaxError,
			"INSERT has more target columns than expressions")
	}
	for _, named := range in.named[len(in.positions):n] {
		at, err := in.into.position(named)
		if err != nil {
			return err
		}
		if slices.Contains(in.positions, at) {
			return assignedTwice(&in.Table.Columns[at])
		}
		in.positions = append(in.positions, at)
	}
	return nil
}

// given returns what a column gets when it is given e, which is nil for DEFAULT.
func (in *insertion) given(at int, e plan.Expr, node *pg.Node) (plan.Expr, error) {
	if e == nil {
		return in.defaultAt(at)
	}
	col := &in.Table.Columns[at]
	e, err := in.assign(e, col, "expression", node)
	switch override := in.node.Override; {
	case err != nil:
		return nil, err
	case col.Identity != 0 && override == pg.OverridingKind_OVERRIDING_USER_VALUE:
		return in.defaultAt(at)
	case col.Generated || col.Identity == 'a' && override != pg.OverridingKind_OVERRIDING_SYSTEM_VALUE:
		refusal := pgerr.New(pgerr.GeneratedAlways, `cannot insert a non-DEFAULT value into column "%s"`, col.Name).
			WithDetail("%s", generatedDetail(col))
		if !col.Generated {
			refusal.Hint = "Use OVERRIDING SYSTEM VALUE to override."
		}
		return nil, refusal
	}
	return e, nil
}

// valuesSource converts each value straight to its column's type.
func (in *insertion) valuesSource(lists []*pg.Node) error {
	allows := allowSubqueries
	if len(lists) == 1 {
		allows |= allowSets | allowLets
	}
	defer in.in("VALUES", allows)()
	values := &plan.Values{Rows: make([][]plan.Expr, len(lists))}
	for r, list := range lists {
		items := list.GetList().Items
		row, err := in.valuesRow(items)
		if err != nil {
			return err
		}
		values.Rows[r] = row
		if len(row) != len(values.Rows[0]) {
			return unevenValues(list)
		}
		if err := in.checkWidth(len(row), func(i int) int32 { return itemLocation(items, i) }); err != nil {
			return err
		}
		for i, e := range row {
			row[i], err = in.given(in.positions[i], e, items[min(i, len(items)-1)])
			if err != nil {
				return err
			}
		}
	}
	for i, e := range values.Rows[0] {
		col := &in.Table.Columns[in.positions[i]]
		if in.steps == nil {
			values.Cols = append(values.Cols, &plan.Column{Name: col.Name, T: col.Type.Wire()})
			e = values.Cols[i]
		}
		in.Row[in.positions[i]] = e
	}
	in.Input = values
	if in.steps != nil {
		in.Input = in.runSteps(plan.OneRow(), in.Row...)
	}
	return nil
}
