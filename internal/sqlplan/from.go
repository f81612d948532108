package sqlplan

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

const fromPlace = "FROM clause of their own query level"

// source is a bound part of a FROM clause.
type source struct {
	node    plan.Node
	item    *item   // The one that has its columns.
	visible []*item // What it brings into scope.
	all     []*item // Also those that a join's alias hides.
}

// fromClause binds a FROM or USING list, which follows first if that is a
// write's table, and makes its items visible.
func (lv *level) fromClause(first *source, nodes []*pg.Node) (plan.Node, error) {
	if len(nodes) > maxFromItems {
		return nil, tooDeep()
	}
	defer lv.in(fromPlace, 0)()
	var node plan.Node
	var before []*item
	if first != nil {
		node, before = first.node, first.visible
		first.item.barred = true
		defer func() { first.item.barred = false }()
	}
	for _, n := range nodes {
		s, err := lv.fromItem(n, before)
		if err != nil {
			return nil, err
		}
		if err := checkNames(before, s.visible); err != nil {
			return nil, err
		}
		before = slices.Concat(before, s.visible)
		if node == nil {
			node = s.node
		} else {
			node = &plan.Join{Kind: plan.Inner, Left: node, Right: s.node}
		}
	}
	lv.visible = before
	if node == nil {
		return plan.OneRow(), nil
	}
	return node, nil
}

// checkNames refuses two items of one name, unless they are different tables without aliases.
func checkNames(left, right []*item) error {
	for _, r := range right {
		for _, l := range left {
			distinct := l.rel != nil && r.rel != nil && !l.aliased && !r.aliased && l.rel.OID != r.rel.OID
			if l.name == r.name && l.name != "" && !distinct {
				return pgerr.New(pgerr.DuplicateAlias, `table name "%s" specified more than once`, l.name)
			}
		}
	}
	return nil
}

// fromItem binds one item. If it is lateral, it may read the items before it.
func (lv *level) fromItem(node *pg.Node, before []*item) (*source, error) {
	defer lv.leave()
	if err := lv.enter(); err != nil {
		return nil, err
	}
	lv.relations++
	if lv.relations > maxRelations {
		return nil, tooLarge()
	}
	switch n := node.Node.(type) {
	case *pg.Node_RangeVar:
		return lv.namedItem(n.RangeVar)
	case *pg.Node_JoinExpr:
		return lv.join(n.JoinExpr, before)
	case *pg.Node_RangeSubselect:
		return lv.subqueryItem(n.RangeSubselect, before)
	case *pg.Node_RangeFunction:
		defer lv.seeing(before)()
		return lv.functionItem(n.RangeFunction)
	case *pg.Node_RangeTableSample:
		defer lv.seeing(nil)()
		return lv.sampleItem(n.RangeTableSample)
	}
	return nil, unsupportedAt(locationOf(node), "XMLTABLE")
}

// add applies an item's alias and enters it among those of the FROM clause.
func (lv *level) add(it *item, alias *pg.Alias, node plan.Node) (*source, error) {
	it.level = lv
	if alias != nil {
		it.name, it.aliased = alias.Aliasname, true
		if len(alias.Colnames) > len(it.fields) {
			return nil, pgerr.New(pgerr.InvalidColumnReference,
				`table "%s" has %d columns available but %d columns specified`,
				it.name, len(it.fields), len(alias.Colnames))
		}
		for i, name := range nameList(alias.Colnames) {
			if _, isTable := it.source.(*pg.RangeVar); isTable && it.fields[i].table != 0 {
				it.fields[i].ownName = it.fields[i].name
			}
			it.fields[i].name = name
		}
	}
	if _, isJoin := it.source.(*pg.JoinExpr); !isJoin {
		for _, f := range it.fields {
			col := f.expr.(*plan.Column)
			col.Name, col.Table = f.name, it.name
		}
		lv.notes.item(it)
	}
	lv.items = append(lv.items, it)
	return &source{node: node, item: it, visible: []*item{it}, all: []*item{it}}, lv.charge(len(it.fields))
}

// show makes a result's columns the item's.
func (it *item) show(fields []*field) {
	for _, f := range fields {
		own := f.copy()
		own.item, it.fields = it, append(it.fields, own)
	}
}

func (lv *level) subqueryItem(n *pg.RangeSubselect, before []*item) (*source, error) {
	if !n.Lateral {
		before = nil
	}
	defer lv.seeing(before)()
	it := &item{source: n}
	r, err := lv.selectStmt(n.Subquery.GetSelectStmt(), selectOptions{lock: lv.lockOn(n.Alias.GetAliasname())})
	if err != nil {
		return nil, err
	}
	it.show(r.fields)
	return lv.add(it, n.Alias, r.exact())
}

func (lv *level) namedItem(rv *pg.RangeVar) (*source, error) {
	if c := lv.findCTE(rv); c != nil {
		s, err := lv.cteItem(c, rv)
		return s, located(err, rv.Location)
	}
	rel, err := lv.relation(rv)
	if err != nil {
		return nil, lv.explainMissing(rv, err)
	}
	if err := lv.authorize(rel, schema.Select); err != nil {
		return nil, err
	}
	bind := lv.tableItem
	if rel.Kind == schema.View {
		bind = lv.viewItem
	}
	s, err := bind(rel, rv)
	if err != nil {
		return nil, err
	}
	lv.guard(s.item)
	return s, nil
}

// relation looks a relation up, without checking any privilege on it. Stored
// SQL names its schemas outright, and needs no privilege on them either.
func (b *binder) relation(rv *pg.RangeVar) (*schema.Relation, error) {
	rel, err := b.env.Catalog.LookupRelation(b.scope(), rangeName(rv))
	return rel, located(err, rv.Location)
}

func (b *binder) scope() schema.Scope {
	if b.stored {
		return schema.Scope{User: schema.FirstUser, TempSchema: b.env.Scope.TempSchema}
	}
	return b.env.Scope
}

// tableFields returns an item that shows a relation's columns.
func tableFields(rel *schema.Relation) (*item, []*plan.Column) {
	it := &item{name: rel.Name, rel: rel, fields: make([]*field, len(rel.Columns))}
	cols, probability := make([]*plan.Column, len(rel.Columns)), rel.Probability()
	for i, c := range rel.Columns {
		cols[i] = &plan.Column{Name: c.Name, Table: rel.Name, T: c.Type.Wire(), Domain: c.Domain,
			ASCIILetters: c.HasASCIILetters()}
		it.fields[i] = &field{
			name:        c.Name,
			expr:        cols[i],
			item:        it,
			table:       rel.OID,
			num:         c.Num,
			probability: i == probability,
		}
	}
	return it, cols
}

func (lv *level) tableItem(rel *schema.Relation, rv *pg.RangeVar) (*source, error) {
	if rel.Kind == schema.Partitioned {
		return lv.partitionedItem(rel, rv)
	}
	it, cols := tableFields(rel)
	it.source = rv
	it.scan = &plan.Scan{Table: rel, Alias: aliasOf(rv), Cols: cols, Positions: upTo(len(cols)), User: lv.role,
		Secret: !lv.seesWholeRows(rel), Unweighable: !lv.seesProbabilities(rel)}
	if rel.Lineage != nil {
		lv.lookBeneath(it.scan)
	}
	return lv.add(it, rv.Alias, it.scan)
}

// lookBeneath gives a scan of a materialised view the tables that its lineage names.
func (b *binder) lookBeneath(scan *plan.Scan) {
	scan.Secret = false
	now, then := b.env.Catalog.TablesBeneath(scan.Table), scan.Table.Lineage.Tables
	if !slices.EqualFunc(now, then, func(rel *schema.Relation, oid types.OID) bool { return rel.OID == oid }) {
		now = []*schema.Relation{nil} // A table or a partition has come or gone.
	}
	for _, rel := range now {
		scan.Beneath = append(scan.Beneath, rel)
		scan.Secret = scan.Secret || rel != nil && rel.Probability() >= 0 && !b.seesWholeRows(rel)
	}
}

func aliasOf(rv *pg.RangeVar) string {
	if rv.Alias != nil {
		return rv.Alias.Aliasname
	}
	return rv.Relname
}

// upTo returns 0, 1, ... n-1.
func upTo(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}

// viewItem binds a view's query in its place, with its owner's privileges.
func (lv *level) viewItem(view *schema.Relation, rv *pg.RangeVar) (*source, error) {
	if slices.Contains(lv.views, view.OID) {
		return nil, endlessView(view)
	}
	if err := lv.charge(len(view.ViewSQL) / 8); err != nil {
		return nil, err
	}
	node, err := parseOne(view.ViewSQL)
	if err != nil {
		return nil, withoutPosition(err)
	}
	restore := lv.enterStored(lv.readerOf(view))
	lv.views = append(lv.views, view.OID)
	r, err := lv.root().selectStmt(node.GetSelectStmt(), selectOptions{lock: lv.lockOn(aliasOf(rv))})
	lv.views = lv.views[:len(lv.views)-1]
	restore()
	if err != nil {
		return nil, withoutPosition(err)
	}
	if view.SecurityBarrier {
		r = lv.behindBarrier(view, r)
	}
	it := &item{name: view.Name, rel: view, source: rv}
	it.show(r.fields)
	for i, c := range view.Columns {
		it.fields[i].name, it.fields[i].table, it.fields[i].num = c.Name, view.OID, c.Num
	}
	return lv.add(it, rv.Alias, r.exact())
}

func endlessView(view *schema.Relation) error {
	return pgerr.New(pgerr.InvalidObjectDefinition, `infinite recursion detected in rules for relation "%s"`, view.Name)
}

// enterStored sets the binder up for stored SQL, until restore is called.
func (b *binder) enterStored(owner types.OID) (restore func()) {
	role, stored, notes, params, reads := b.role, b.stored, b.notes, b.params, len(b.reads)
	b.role, b.stored, b.notes, b.params = owner, true, nil, nil
	return func() { b.role, b.stored, b.notes, b.params, b.reads = role, stored, notes, params, b.reads[:reads] }
}
