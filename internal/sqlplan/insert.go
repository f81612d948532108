package sqlplan

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// insertion is an INSERT that is being bound.
type insertion struct {
	*level
	*plan.Modify
	node      *pg.InsertStmt
	positions []int // In the table, of the columns that are given values.
	defaults  []plan.Expr
}

func (lv *level) insert(n *pg.InsertStmt) (*result, error) {
	rel, err := lv.writable(n.Relation, "insert into")
	if err != nil {
		return nil, err
	}
	in := &insertion{level: lv.child(), node: n, defaults: make([]plan.Expr, len(rel.Columns)),
		Modify: &plan.Modify{Kind: plan.Insert, Table: rel, Row: make([]plan.Expr, len(rel.Columns))}}
	if err := in.columnList(); err != nil {
		return nil, err
	}
	if err := in.source(n.SelectStmt.GetSelectStmt()); err != nil {
		return nil, err
	}
	given := assigned(rel, in.Row)
	for at, e := range in.Row {
		if e == nil {
			in.Row[at], err = in.defaultAt(at)
			if err != nil {
				return nil, err
			}
		}
	}
	if n.OnConflictClause != nil {
		if err := in.onConflict(n.OnConflictClause); err != nil {
			return nil, err
		}
	}
	q := &selection{level: lv.child()}
	var table *item
	table, in.Cols = q.rowItem(rel, aliasOf(n.Relation))
	lv.guard(table)
	if err := q.selectList(n.ReturningList, "RETURNING", allowSubqueries|allowLets); err != nil {
		return nil, err
	}
	if err := lv.authorize(rel, schema.Insert, given...); err != nil {
		return nil, err
	}
	return q.returning(in.Modify, n.ReturningList != nil)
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
		in.positions = upTo(len(in.Table.Columns))
	}
	for _, node := range in.node.Cols {
		n := node.GetResTarget()
		at, err := findColumnOf(in.Table, n)
		switch {
		case err != nil:
			return err
		case n.Indirection != nil:
			return unsupportedAt(n.Location, "a subscript or a field in INSERT's column list").
				WithHint("Give the whole value.")
		case slices.Contains(in.positions, at):
			return errorAt(n.Location, pgerr.DuplicateColumn, `column "%s" specified more than once`, n.Name)
		}
		in.positions = append(in.positions, at)
	}
	return nil
}

func (in *insertion) defaultAt(at int) (_ plan.Expr, err error) {
	if in.defaults[at] == nil {
		in.defaults[at], err = in.defaultValue(in.Table, &in.Table.Columns[at])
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

func (in *insertion) checkWidth(n int, where func(i int) int32) error {
	switch {
	case n > len(in.positions):
		return errorAt(where(len(in.positions)), pgerr.SyntaxError, "INSERT has more expressions than target columns")
	case n < len(in.node.Cols):
		return errorAt(in.node.Cols[n].GetResTarget().Location, pgerr.SyntaxError,
			"INSERT has more target columns than expressions")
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

func (in *insertion) onConflict(n *pg.OnConflictClause) (err error) {
	lv := in.parent.child()
	c := &plan.OnConflict{}
	var table *item
	table, c.Existing = lv.rowItem(in.Table, aliasOf(in.node.Relation))
	lv.guard(table)
	in.Conflict = c
	if n.Infer != nil {
		c.Index, err = lv.arbiter(table, n.Infer)
		if err != nil {
			return err
		}
	}
	excluded, cols := lv.rowItem(in.Table, "excluded")
	lv.guard(excluded)
	c.Excluded = cols
	if n.Action != pg.OnConflictAction_ONCONFLICT_UPDATE {
		return nil
	}
	if n.Infer == nil {
		return errorAt(n.Location, pgerr.SyntaxError,
			"ON CONFLICT DO UPDATE requires inference specification or constraint name").
			WithHint("For example, ON CONFLICT (column_name).")
	}
	for _, col := range cols {
		col.Table = excluded.name
	}
	const clause = "ON CONFLICT DO UPDATE"
	c.Set, err = lv.assignments(table, n.TargetList, clause, 0)
	if err != nil {
		return err
	}
	c.Where, err = lv.condition(n.WhereClause, clause, 0)
	if err != nil {
		return err
	}
	return lv.authorize(in.Table, schema.Update, assigned(in.Table, c.Set)...)
}

// arbiter finds the unique index whose conflicts the statement handles.
func (lv *level) arbiter(table *item, n *pg.InferClause) (types.OID, error) {
	rel := table.rel
	if n.Conname != "" {
		con := rel.Constraint(n.Conname)
		switch {
		case con == nil:
			return 0, pgerr.New(pgerr.UndefinedObject, `constraint "%s" for table "%s" does not exist`, n.Conname,
				rel.Name)
		case con.Kind != 'p' && con.Kind != 'u':
			return 0, pgerr.New(pgerr.WrongObjectType, "constraint in ON CONFLICT clause has no associated index")
		}
		return con.Index, lv.authorize(rel, schema.Select, con.Columns...)
	}
	nums, err := mapErr(n.IndexElems, func(node *pg.Node) (int16, error) {
		return lv.arbiterColumn(node.GetIndexElem(), n.Location)
	})
	if err != nil {
		return 0, err
	}
	// Every unique index covers all rows, so it serves whatever the predicate is.
	if _, err := lv.condition(n.WhereClause, "index predicates", 0); err != nil {
		return 0, err
	}
	asSet := func(nums []int16) []int16 { return slices.Compact(slices.Sorted(slices.Values(nums))) }
	for _, index := range rel.Indexes {
		if index.Unique && slices.Equal(asSet(index.Columns), asSet(nums)) {
			return index.OID, nil
		}
	}
	return 0, pgerr.New(pgerr.InvalidColumnReference,
		"there is no unique or exclusion constraint matching the ON CONFLICT specification")
}

// arbiterColumn returns the number of a column of the conflict target, or 0 for an expression.
func (lv *level) arbiterColumn(e *pg.IndexElem, at int32) (int16, error) {
	switch {
	case e.Ordering != pg.SortByDir_SORTBY_DEFAULT || e.NullsOrdering != pg.SortByNulls_SORTBY_NULLS_DEFAULT:
		return 0, errorAt(at, pgerr.InvalidColumnReference,
			"ASC/DESC and NULLS FIRST/LAST are not allowed in ON CONFLICT clause")
	case e.Collation != nil || e.Opclass != nil:
		return 0, unsupportedAt(at, "a collation or an operator class in ON CONFLICT")
	}
	node := e.Expr
	if node == nil {
		node = pg.MakeColumnRefNode([]*pg.Node{pg.MakeStrNode(e.Name)}, at)
	}
	defer lv.in("index expressions", 0)()
	t, err := lv.target(node)
	if err != nil {
		return 0, err
	}
	return t.num, nil
}
