package sqlplan

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// writable looks up the table that a statement writes. Verb is as in "cannot update view".
func (b *binder) writable(rv *pg.RangeVar, verb string) (*schema.Relation, error) {
	rel, err := b.relation(rv)
	switch {
	case err != nil:
		return nil, err
	case rel.Writable():
		return rel, nil
	case rel.Kind == schema.Virtual:
		return nil, schema.Denied(rel).WithDetail("The system catalogs are read-only.")
	case rel.Kind == schema.Sequence, rel.Materialized:
		return nil, pgerr.New(pgerr.WrongObjectType, `cannot change %s "%s"`, rel.Noun(), rel.Name)
	}
	return nil, pgerr.New(pgerr.FeatureNotSupported, `cannot %s %s "%s"`, verb, rel.Noun(), rel.Name).
		WithHint("Write to the table that holds its rows.")
}

func (lv *level) update(n *pg.UpdateStmt) (*result, error) {
	rel, err := lv.writable(n.Relation, "update")
	if err != nil {
		return nil, err
	}
	return lv.child().change(&plan.Modify{Kind: plan.Update, Table: rel}, n.Relation, n.FromClause, n.WhereClause,
		n.TargetList, n.ReturningList)
}

func (lv *level) delete(n *pg.DeleteStmt) (*result, error) {
	rel, err := lv.writable(n.Relation, "delete from")
	if err != nil {
		return nil, err
	}
	return lv.child().change(&plan.Modify{Kind: plan.Delete, Table: rel}, n.Relation, n.UsingClause, n.WhereClause, nil,
		n.ReturningList)
}

// change binds the clauses of an UPDATE or a DELETE.
func (lv *level) change(
	m *plan.Modify, rv *pg.RangeVar, from []*pg.Node, where *pg.Node, set, returning []*pg.Node,
) (*result, error) {
	table, err := lv.tableItem(m.Table, rv)
	if err != nil {
		return nil, err
	}
	lv.guard(table.item)
	m.RowID = table.item.rowID()
	m.Input, err = lv.fromClause(table, from)
	if err != nil {
		return nil, err
	}
	cond, err := lv.whereClause(where)
	if err != nil {
		return nil, err
	}
	q := &selection{level: lv}
	if err := q.selectList(returning, "RETURNING", allowSubqueries|allowLets); err != nil {
		return nil, err
	}
	want := schema.Delete
	if m.Kind == plan.Update {
		want = schema.Update
		m.Row, err = lv.assignments(table.item, set, "UPDATE", allowSubqueries|allowLets)
		if err != nil {
			return nil, err
		}
	}
	if err := lv.authorize(m.Table, want, assigned(m.Table, m.Row)...); err != nil {
		return nil, err
	}
	m.Input = lv.runSteps(lv.filter(m.Input, cond), m.Row...)
	_, m.Cols = tableFields(m.Table)
	q.readWritten(m, table.item.scan.Cols)
	return q.returning(m, returning != nil)
}

// readWritten makes RETURNING read the written row in place of the old one, and
// has the write carry whatever else it reads of the input.
func (q *selection) readWritten(m *plan.Modify, old []*plan.Column) {
	inputs, written := m.Input.Columns(), map[*plan.Column]plan.Expr{}
	for i, col := range old {
		written[col] = m.Cols[i]
	}
	rewrite := rewriter{onExpr: func(e plan.Expr) plan.Expr {
		col, ok := e.(*plan.Column)
		if ok && written[col] == nil && slices.Contains(inputs, col) {
			carried := q.column(col.Name, col)
			m.Carry, written[col] = append(m.Carry, plan.Def{Col: carried, Expr: col}), carried
		}
		return written[col]
	}}
	for _, t := range q.targets {
		t.expr = q.describe(rewrite.expr(t.expr), q.recordFields(t.expr))
	}
	for _, s := range q.steps {
		s.call.Args[0] = rewrite.expr(s.call.Args[0])
	}
}

func (q *selection) returning(m *plan.Modify, present bool) (*result, error) {
	if !present {
		return &result{node: m, silent: true}, nil
	}
	if len(q.targets) == 0 {
		return nil, pgerr.New(pgerr.SyntaxError, "RETURNING must have at least one column")
	}
	q.from = m
	return q.build(false)
}

// findColumnOf returns the position of the column that a SET or an INSERT names.
func findColumnOf(rel *schema.Relation, n *pg.ResTarget) (int, error) {
	at := rel.Find(n.Name)
	if at < 0 {
		return 0, errorAt(n.Location, pgerr.UndefinedColumn, `column "%s" of relation "%s" does not exist`, n.Name,
			rel.Name)
	}
	return at, nil
}

// assignments binds a SET list, as one expression or nil for each column of the table.
func (lv *level) assignments(table *item, nodes []*pg.Node, clause string, allows ability) ([]plan.Expr, error) {
	defer lv.in(clause, allows)()
	row, whole := make([]plan.Expr, len(table.rel.Columns)), map[int]bool{}
	var several []plan.Expr // The values of the current (a, b) = ...
	for _, node := range nodes {
		n := node.GetResTarget()
		value, err := lv.assignedValue(n.Val, &several)
		if err != nil {
			return nil, err
		}
		at, err := findColumnOf(table.rel, n)
		if err != nil {
			return nil, err
		}
		col := &table.rel.Columns[at]
		if row[at] != nil && (whole[at] || n.Indirection == nil) {
			return nil, pgerr.New(pgerr.SyntaxError, `multiple assignments to same column "%s"`, n.Name)
		}
		whole[at] = n.Indirection == nil
		switch {
		case value != nil && (col.Generated || col.Identity == 'a'):
			err = pgerr.New(pgerr.GeneratedAlways, `column "%s" can only be updated to DEFAULT`, col.Name).
				WithDetail("%s", generatedDetail(col))
		case n.Indirection != nil:
			if row[at] == nil {
				row[at] = table.fields[at].expr
			}
			row[at], err = lv.assignElement(row[at], col, n, value)
		case value == nil:
			row[at], err = lv.defaultValue(table.rel, col)
		default:
			row[at], err = lv.assign(value, col, "expression", n.Val)
		}
		if err != nil {
			return nil, err
		}
	}
	return row, nil
}

func generatedDetail(col *schema.Column) string {
	if col.Generated {
		return `Column "` + col.Name + `" is a generated column.`
	}
	return `Column "` + col.Name + `" is an identity column defined as GENERATED ALWAYS.`
}

// assignedValue binds the right side of one assignment. It returns nil for DEFAULT.
func (lv *level) assignedValue(node *pg.Node, several *[]plan.Expr) (_ plan.Expr, err error) {
	ref := node.GetMultiAssignRef()
	switch {
	case node.GetSetToDefault() != nil:
		return nil, nil
	case ref == nil:
		return lv.expr(node)
	case ref.Colno == 1:
		*several, err = lv.assignedRow(ref.Source)
		if err != nil {
			return nil, err
		}
		if len(*several) != int(ref.Ncolumns) {
			return nil, errorAt(locationOf(ref.Source), pgerr.SyntaxError,
				"number of columns does not match number of values")
		}
	}
	return (*several)[ref.Colno-1], nil
}

func (lv *level) assignedRow(node *pg.Node) ([]plan.Expr, error) {
	if row := node.GetRowExpr(); row != nil {
		return lv.valuesRow(row.Args)
	}
	link := node.GetSubLink()
	if link.GetSubLinkType() != pg.SubLinkType_EXPR_SUBLINK {
		return nil, errorAt(locationOf(node), pgerr.FeatureNotSupported,
			"source for a multiple-column UPDATE item must be a sub-SELECT or ROW() expression")
	}
	r, err := lv.subselect(link)
	if err != nil {
		return nil, err
	}
	row := lv.makeRow(nil, plan.AsExprs(r.columns()))
	packed := &plan.Project{Input: r.node, Defs: []plan.Def{{Col: lv.column("row", row), Expr: row}}}
	record := lv.let(lv.describe(&plan.Subquery{Kind: plan.Scalar, Plan: packed}, lv.recordFields(row)))
	values := make([]plan.Expr, len(r.fields))
	for i := range values {
		values[i] = lv.fieldOf(record, i)
	}
	return values, nil
}

// valuesRow is exprList for a list that may hold DEFAULT, for which it gives nil.
func (lv *level) valuesRow(nodes []*pg.Node) ([]plan.Expr, error) {
	if !slices.ContainsFunc(nodes, func(n *pg.Node) bool { return n.GetSetToDefault() != nil }) {
		return lv.exprList(nodes)
	}
	parts, err := mapErr(nodes, func(node *pg.Node) ([]plan.Expr, error) {
		if node.GetSetToDefault() != nil {
			return []plan.Expr{nil}, nil
		}
		return lv.exprList([]*pg.Node{node})
	})
	return slices.Concat(parts...), err
}

// assignElement binds column[i]... = value, as a copy of base with that element changed.
func (lv *level) assignElement(
	base plan.Expr, col *schema.Column, n *pg.ResTarget, value plan.Expr,
) (plan.Expr, error) {
	for _, step := range n.Indirection {
		switch index := step.GetAIndices(); {
		case index == nil:
			return nil, errorAt(n.Location, pgerr.DatatypeMismatch,
				`cannot assign to field "%s" of column "%s" because its type %s is not a composite type`,
				step.GetString_().GetSval(), col.Name, col.Type.Bare())
		case col.Type.OID == types.JSONB.OID:
			return nil, unsupportedAt(n.Location, "assignment to a jsonb subscript").WithHint("Use jsonb_set.")
		case !col.Type.IsArray():
			return nil, errorAt(n.Location, pgerr.DatatypeMismatch,
				"cannot subscript type %s because it does not support subscripting", col.Type.Bare())
		case index.IsSlice:
			return nil, unsupportedAt(n.Location, "assignment to an array slice").
				WithHint("Build the new array with slices and ||.")
		case value == nil:
			return nil, errorAt(n.Location, pgerr.FeatureNotSupported, "cannot set an array element to DEFAULT")
		}
	}
	indexes, err := lv.arrayIndexes(n.Indirection, false)
	if err != nil {
		return nil, err
	}
	value, err = lv.assign(value, &schema.Column{Name: col.Name, Type: col.Type.Elem()}, "expression", n.Val)
	if err != nil {
		return nil, err
	}
	return apply(fn.SetElement(), col.Type, append([]plan.Expr{base, value}, indexes...)...), nil
}
