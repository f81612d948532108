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

func (lv *level) update(n *pg.UpdateStmt) (*result, error) {
	d, err := lv.destination(n.Relation, "update")
	if err != nil {
		return nil, err
	}
	return lv.child().change(plan.Update, d, changeClauses{
		table: n.Relation, from: n.FromClause, where: n.WhereClause, set: n.TargetList, returning: n.ReturningList,
	})
}

func (lv *level) delete(n *pg.DeleteStmt) (*result, error) {
	d, err := lv.destination(n.Relation, "delete from")
	if err != nil {
		return nil, err
	}
	return lv.child().change(plan.Delete, d, changeClauses{
		table: n.Relation, from: n.UsingClause, where: n.WhereClause, returning: n.ReturningList,
	})
}

// changeClauses are the clauses of an UPDATE or a DELETE.
type changeClauses struct {
	table          *pg.RangeVar
	from           []*pg.Node
	where          *pg.Node
	set, returning []*pg.Node
}

func (lv *level) change(kind plan.ModifyKind, d *destination, n changeClauses) (*result, error) {
	table, identity, err := d.scan(lv, n.table)
	if err != nil {
		return nil, err
	}
	m := changeOf(kind, d.table, identity)
	m.Input, err = lv.fromClause(table, n.from)
	if err != nil {
		return nil, err
	}
	cond, err := lv.whereClause(n.where)
	if err != nil {
		return nil, err
	}
	q := &selection{level: lv}
	if err := q.selectList(n.returning, "RETURNING", allowSubqueries|allowLets); err != nil {
		return nil, err
	}
	want, assigned := schema.Delete, []int(nil)
	if kind == plan.Update {
		want = schema.Update
		m.Row, assigned, err = lv.assignments(table.item, n.set, "UPDATE", allowSubqueries|allowLets)
		if err != nil {
			return nil, err
		}
	}
	if err := d.authorize(want, assigned); err != nil {
		return nil, err
	}
	m.Input = lv.runSteps(lv.filter(m.Input, cond), m.Row...)
	if kind == plan.Update && table.item.partition != nil && columnsRead(q.values()...)[table.item.partition] {
		return nil, pgerr.Unsupported("tableoid in the RETURNING of an UPDATE of a partitioned table")
	}
	// The views pass on all that the write carries, so that must be known before they are put above it.
	written := make([]*plan.Column, len(table.item.fields))
	for i, f := range table.item.fields {
		written[i] = lv.column(f.name, f.expr)
	}
	q.readWritten(m, table.item, written)
	node, cols, err := d.written(m)
	if err != nil {
		return nil, err
	}
	defs := make([]plan.Def, len(cols))
	for i, col := range cols {
		defs[i] = plan.Def{Col: written[i], Expr: col}
	}
	if n.returning != nil {
		node = extend(node, defs...)
	}
	return q.returning(node, n.returning != nil)
}

// readWritten makes RETURNING read the written row in place of the old one, and
// has the write carry whatever else it reads of the input.
func (q *selection) readWritten(m *plan.Modify, old *item, cols []*plan.Column) {
	inputs, written := m.Input.Columns(), map[*plan.Column]plan.Expr{}
	for i, f := range old.fields {
		written[f.expr.(*plan.Column)] = cols[i]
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

func (q *selection) returning(written plan.Node, present bool) (*result, error) {
	if !present {
		return &result{node: written, silent: true}, nil
	}
	if len(q.targets) == 0 {
		return nil, pgerr.New(pgerr.SyntaxError, "RETURNING must have at least one column")
	}
	q.from = written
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

// assignments binds a SET list, as one expression or nil for each column of the table. It also returns the
// positions of the item's columns that are assigned.
func (lv *level) assignments(
	table *item, nodes []*pg.Node, clause string, allows ability,
) (row []plan.Expr, assigned []int, _ error) {
	defer lv.in(clause, allows)()
	d := table.destination
	row, whole := make([]plan.Expr, len(d.table.Columns)), map[int]bool{}
	var several []plan.Expr // The values of the current (a, b) = ...
	for _, node := range nodes {
		n := node.GetResTarget()
		value, err := lv.assignedValue(n.Val, &several)
		if err != nil {
			return nil, nil, err
		}
		named, err := findColumnOf(d.named, n)
		if err != nil {
			return nil, nil, err
		}
		at, err := d.position(named)
		if err != nil {
			return nil, nil, err
		}
		col := &d.table.Columns[at]
		if row[at] != nil && (whole[at] || n.Indirection == nil) {
			return nil, nil, assignedTwice(col)
		}
		whole[at], assigned = n.Indirection == nil, append(assigned, named)
		switch {
		case value != nil && (col.Generated || col.Identity == 'a'):
			err = pgerr.New(pgerr.GeneratedAlways, `column "%s" can only be updated to DEFAULT`, col.Name).
				WithDetail("%s", generatedDetail(col))
		case n.Indirection != nil:
			if row[at] == nil {
				row[at] = table.fields[named].expr
			}
			row[at], err = lv.assignElement(row[at], col, n, value)
		case value == nil && d.layers != nil && col.Identity != 'a': // Unlike an INSERT, it looks no further down.
			row[at], err = lv.defaultValue(d.named, &d.named.Columns[named])
		case value == nil:
			row[at], err = lv.defaultValue(d.table, col)
		default:
			row[at], err = lv.assign(value, col, "expression", n.Val)
		}
		if err != nil {
			return nil, nil, err
		}
	}
	return row, assigned, nil
}

func assignedTwice(col *schema.Column) error {
	return pgerr.New(pgerr.SyntaxError, `multiple assignments to same column "%s"`, col.Name)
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
		case col.Type.OID == types.JSONB.OID && value != nil:
		case col.Type.OID != types.JSONB.OID && !col.Type.IsArray():
			return nil, errorAt(n.Location, pgerr.DatatypeMismatch,
				"cannot subscript type %s because it does not support subscripting", col.Type.Bare())
		case index.IsSlice:
			return nil, unsupportedAt(n.Location, "assignment to an array slice").
				WithHint("Build the new array with slices and ||.")
		case value == nil:
			return nil, errorAt(n.Location, pgerr.FeatureNotSupported, "cannot set an array element to DEFAULT")
		}
	}
	if col.Type.OID == types.JSONB.OID {
		return lv.assignMember(base, col, n, value)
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

// assignMember is assignElement for jsonb.
func (lv *level) assignMember(base plan.Expr, col *schema.Column, n *pg.ResTarget, value plan.Expr) (plan.Expr, error) {
	member, err := lv.subscripts(base, n.Indirection)
	if err != nil {
		return nil, located(err, n.Location)
	}
	value, err = lv.assign(value, &schema.Column{Name: col.Name, Type: types.JSONB}, "expression", n.Val)
	if err != nil {
		return nil, err
	}
	path := member.(*plan.Call).Args[1:]
	return apply(fn.SetMember(), types.JSONB, append([]plan.Expr{base, value}, path...)...), nil
}
