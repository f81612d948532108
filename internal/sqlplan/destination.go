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

// destination is what a statement writes: a table, or a view that shows one table's rows one for one.
type destination struct {
	*binder
	named  *schema.Relation // As the statement names it.
	table  *schema.Relation
	layers []*layer // The views from named down to table.
	verb   string   // As in "cannot insert into view".
	read   bool     // Whether the statement reads the rows that it writes.
}

// layer is a view that a write passes through.
type layer struct {
	view, base *schema.Relation
	query      *pg.SelectStmt
	positions  []int // In base, of each of the view's columns; -1 for one that is computed.
	checked    bool  // Written rows must satisfy its condition.
}

// destination looks up what a statement writes.
func (b *binder) destination(rv *pg.RangeVar, verb string) (*destination, error) {
	rel, err := b.relation(rv)
	if err != nil {
		return nil, err
	}
	return b.destinationOf(rel, verb)
}

func (b *binder) destinationOf(rel *schema.Relation, verb string) (*destination, error) {
	d := &destination{binder: b, named: rel, table: rel, verb: verb}
	cascaded := false
	for d.table.Kind == schema.View {
		view := d.table
		if slices.ContainsFunc(d.layers, func(l *layer) bool { return l.view == view }) {
			return nil, endlessView(view)
		}
		l, obstacle, err := b.layerOf(view)
		if err != nil {
			return nil, err
		}
		if obstacle != "" {
			return nil, pgerr.New(pgerr.ObjectNotInPrerequisiteState, `cannot %s view "%s"`, verb, view.Name).
				WithDetail("%s", notUpdatable(obstacle)).WithHint("Write to the table that holds its rows.")
		}
		cascaded = cascaded || view.CheckOption == "cascaded"
		l.checked = cascaded || view.CheckOption != ""
		d.layers, d.table = append(d.layers, l), l.base
	}
	return d, checkWritable(d.table, verb)
}

func notUpdatable(obstacle string) string {
	return "Views " + obstacle + " are not automatically updatable."
}

func checkWritable(rel *schema.Relation, verb string) error {
	switch {
	case rel.Writable():
		return nil
	case rel.Kind == schema.Virtual:
		return schema.Denied(rel).WithDetail("The system catalogs are read-only.")
	case rel.Kind == schema.Sequence, rel.Materialized:
		return pgerr.New(pgerr.WrongObjectType, `cannot change %s "%s"`, rel.Noun(), rel.Name)
	}
	return pgerr.New(pgerr.FeatureNotSupported, `cannot %s %s "%s"`, verb, rel.Noun(), rel.Name).
		WithHint("Write to the table that holds its rows.")
}

// layerOf reads a view's query. If writes cannot pass through it, obstacle says why.
func (b *binder) layerOf(view *schema.Relation) (_ *layer, obstacle string, _ error) {
	node, err := parseOne(view.ViewSQL)
	if err != nil {
		return nil, "", withoutPosition(err)
	}
	l := &layer{view: view, query: node.GetSelectStmt()}
	if obstacle := clauseObstacle(l.query); obstacle != "" {
		return nil, obstacle, nil
	}
	restore := b.enterStored(b.readerOf(view))
	l.base, err = b.relation(l.query.FromClause[0].GetRangeVar())
	restore()
	if err != nil {
		return nil, "", withoutPosition(err)
	}
	if l.base.Materialized || l.base.Kind == schema.Sequence {
		return nil, notOneTable, nil
	}
	_, cols := tableFields(l.base)
	q, err := b.selectOver(l, plan.AsExprs(cols))
	switch {
	case err != nil:
		return nil, "", err
	case q.aggs != nil:
		return nil, "that return aggregate functions", nil
	case q.windows.uses > 0:
		return nil, "that return window functions", nil
	case q.setUses > 0:
		return nil, "that return set-returning functions", nil
	}
	for _, t := range q.targets {
		col, _ := t.expr.(*plan.Column)
		l.positions = append(l.positions, slices.Index(cols, col))
	}
	return l, "", nil
}

const notOneTable = "that do not select from a single table or view"

func clauseObstacle(s *pg.SelectStmt) string {
	switch {
	case s.DistinctClause != nil:
		return "containing DISTINCT"
	case s.GroupClause != nil:
		return "containing GROUP BY"
	case s.HavingClause != nil:
		return "containing HAVING"
	case s.Larg != nil:
		return "containing UNION, INTERSECT, or EXCEPT"
	case s.WithClause != nil:
		return "containing WITH"
	case s.LimitCount != nil || s.LimitOffset != nil:
		return "containing LIMIT or OFFSET"
	case len(s.FromClause) != 1 || s.FromClause[0].GetRangeVar() == nil:
		return notOneTable
	}
	return ""
}

// selectOver binds a view's select list and condition over one row of its base.
func (b *binder) selectOver(l *layer, row []plan.Expr) (_ *selection, err error) {
	if err := b.charge(len(l.view.ViewSQL) / 8); err != nil {
		return nil, err
	}
	defer b.enterStored(b.readerOf(l.view))()
	q, rv := &selection{level: b.root().child()}, l.query.FromClause[0].GetRangeVar()
	it, _ := q.rowItem(l.base, aliasOf(rv))
	for i, name := range nameList(rv.GetAlias().GetColnames()) {
		it.fields[i].name = name
	}
	it.stand(row)
	err = q.nameWindows(l.query.WindowClause)
	if err == nil {
		err = q.selectList(l.query.TargetList, "SELECT", allowAll&^allowLets)
	}
	if err == nil {
		q.where, err = q.condition(l.query.WhereClause, "WHERE", allowSubqueries)
	}
	for i := 0; err == nil && i < len(q.targets); i++ {
		err = q.settleTarget(q.targets[i])
	}
	return q, withoutPosition(err)
}

// stand makes an item's columns stand for the given expressions.
func (it *item) stand(row []plan.Expr) {
	for i, e := range row {
		it.fields[i].expr = e
	}
}

// position returns the place in the table of a column of what the statement names.
func (d *destination) position(at int) (int, error) {
	for _, l := range d.layers {
		if l.positions[at] < 0 {
			return 0, pgerr.New(pgerr.FeatureNotSupported, `cannot %s column "%s" of view "%s"`, d.verb,
				l.view.Columns[at].Name, l.view.Name).
				WithDetail("View columns that are not columns of their base relation are not updatable.")
		}
		at = l.positions[at]
	}
	return at, nil
}

// insertDefault returns what the table's column at a position gets when an INSERT gives it nothing. That is the
// default of the outermost view that has one for it, or else its own.
func (d *destination) insertDefault(stored int) (plan.Expr, error) {
	rel, col := d.table, &d.table.Columns[stored]
	shown := []int{stored} // The columns that show it, of the view that has been reached.
	for _, l := range slices.Backward(d.layers) {
		below := shown
		shown = nil
		for at, source := range l.positions {
			if !slices.Contains(below, source) {
				continue
			}
			shown = append(shown, at)
			if l.view.Columns[at].Default != "" && !d.table.Columns[stored].Generated {
				rel, col = l.view, &l.view.Columns[at]
			}
		}
	}
	return d.defaultValue(rel, col)
}

// authorize checks a privilege on some writable columns at each step down to the table. Each view is written
// with the privileges that it is read with.
func (d *destination) authorize(want schema.Privilege, positions []int) error {
	if err := d.binder.authorize(d.named, want, d.named.Nums(positions)...); err != nil || d.storing {
		return err
	}
	positions = slices.Clone(positions)
	for _, l := range d.layers {
		for i, at := range positions {
			positions[i] = l.positions[at]
		}
		cat, role := d.env.Catalog, d.readerOf(l.view)
		if err := cat.CheckColumns(role, l.base, want, l.base.Nums(positions)...); err != nil {
			return err
		}
		for _, use := range l.view.Uses {
			if d.read && use.Relation == l.base.OID {
				if err := cat.CheckColumns(role, l.base, schema.Select, use.Columns...); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// item brings into scope a row of what the statement names, whose columns stand for the given expressions.
func (d *destination) item(lv *level, name string, row []plan.Expr) *item {
	it, _ := lv.rowItem(d.named, name)
	it.destination = d
	it.stand(row)
	for i, e := range row {
		if col, ok := e.(*plan.Column); ok {
			col.Table = name
			it.fields[i].probability = d.showsProbability(i)
		}
	}
	lv.guard(it)
	return it
}

func (d *destination) showsProbability(at int) bool {
	stored, err := d.position(at)
	return err == nil && stored == d.table.Probability()
}

// shown returns what the statement sees of a row of the table.
func (d *destination) shown(cols []*plan.Column) ([]plan.Expr, error) {
	row := plan.AsExprs(cols)
	for _, l := range slices.Backward(d.layers) {
		q, err := d.selectOver(l, row)
		if err != nil {
			return nil, err
		}
		row = q.values()
	}
	return row, nil
}

// values returns the expressions of the select list.
func (q *selection) values() []plan.Expr {
	values := make([]plan.Expr, len(q.targets))
	for i, t := range q.targets {
		values[i] = t.expr
	}
	return values
}

// through passes rows of the table up through the views, and returns them with the columns that the statement
// sees. Keep returns the condition that a view's rows must meet, given its WHERE clause.
func (d *destination) through(
	node plan.Node, cols []*plan.Column, keep func(*layer, plan.Expr) plan.Expr,
) (plan.Node, []*plan.Column, error) {
	for _, l := range slices.Backward(d.layers) {
		q, err := d.selectOver(l, plan.AsExprs(cols))
		if err != nil {
			return nil, nil, err
		}
		if q.where != nil {
			node = plan.Where(node, plan.Conjuncts(keep(l, q.where))...)
		}
		defs := make([]plan.Def, len(q.targets))
		for i, t := range q.targets {
			defs[i] = plan.Def{Col: d.column(l.view.Columns[i].Name, t.expr), Expr: t.expr}
		}
		node, cols = extend(node, defs...), plan.Defined(defs)
	}
	return node, cols, nil
}

// scan returns the rows that an UPDATE, a DELETE or a MERGE may change, and the columns that identify each.
func (d *destination) scan(lv *level, rv *pg.RangeVar) (_ *source, identity []*plan.Column, _ error) {
	if d.layers == nil {
		s, err := lv.tableItem(d.table, rv)
		if err != nil {
			return nil, nil, err
		}
		s.item.destination = d
		lv.guard(s.item)
		return s, s.item.identity(), nil
	}
	table, err := d.root().tableItem(d.table, &pg.RangeVar{Relname: d.table.Name, Inh: true})
	if err != nil {
		return nil, nil, err
	}
	identity = table.item.identity()
	node, cols, err := d.through(table.node, (&result{fields: table.item.fields}).columns(),
		func(_ *layer, where plan.Expr) plan.Expr { return where })
	if err != nil {
		return nil, nil, err
	}
	if slices.ContainsFunc(d.layers, func(l *layer) bool { return l.view.SecurityBarrier }) {
		rows := &result{node: node}
		for _, col := range slices.Concat(cols, identity) {
			rows.fields = append(rows.fields, &field{name: col.Name, expr: col})
		}
		rows = d.behindBarrier(d.named, rows)
		all := rows.columns()
		node, cols, identity = rows.node, all[:len(cols)], all[len(cols):]
	}
	it := d.item(lv, aliasOf(rv), plan.AsExprs(cols))
	return &source{node: node, item: it, visible: []*item{it}, all: []*item{it}}, identity, nil
}

// written returns the rows that m writes, as the statement sees them, once they have passed each CHECK OPTION.
func (d *destination) written(m *plan.Modify) (plan.Node, []*plan.Column, error) {
	return d.through(m, m.Cols, func(l *layer, where plan.Expr) plan.Expr {
		if !l.checked || m.Kind == plan.Delete {
			return nil
		}
		return apply(checkOption(l.view.Name), types.Bool, where)
	})
}

// checkOption returns a function that raises an error unless its argument is true.
func checkOption(view string) *fn.Function {
	return &fn.Function{Name: "check_option", Volatility: fn.Volatile, TakesNulls: true,
		Scalar: func(_ *fn.Call, args []types.Value) (types.Value, error) {
			if args[0] != true {
				return nil, pgerr.New(pgerr.WithCheckOptionViolation, `new row violates check option for view "%s"`,
					view)
			}
			return true, nil
		}}
}

// WritableColumns tells which of a relation's columns a statement may assign to. It returns nil if the relation
// cannot be written at all.
func WritableColumns(env *Env, rel *schema.Relation) []bool {
	b := newTextBinder(env, "")
	b.storing = true
	d, err := b.destinationOf(rel, "")
	if err != nil {
		return nil
	}
	writable := make([]bool, len(rel.Columns))
	for at := range writable {
		_, err := d.position(at)
		writable[at] = err == nil
	}
	return writable
}

// CheckUpdatable refuses WITH CHECK OPTION on a view that writes cannot pass through.
func CheckUpdatable(env *Env, view *schema.Relation) (err error) {
	defer pgerr.Recover(&err)
	b := newTextBinder(env, "")
	b.storing = true
	l, obstacle, err := b.layerOf(view)
	if err != nil {
		return err
	}
	if obstacle == "" && !slices.ContainsFunc(l.positions, func(at int) bool { return at >= 0 }) {
		obstacle = "that have no updatable columns"
	}
	if obstacle != "" {
		return pgerr.New(pgerr.FeatureNotSupported,
			"WITH CHECK OPTION is supported only on automatically updatable views").
			WithHint("%s", notUpdatable(obstacle))
	}
	return nil
}
