package sqlplan

import (
	"cmp"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// onConflict binds ON CONFLICT.
func (in *insertion) onConflict(n *pg.OnConflictClause) (err error) {
	lv, d := in.parent.child(), in.into
	c := &plan.OnConflict{}
	_, c.Existing = tableFields(in.Table)
	_, c.Excluded = tableFields(in.Table)
	in.Conflict = c
	existing, err := d.shown(c.Existing)
	if err != nil {
		return err
	}
	table := d.item(lv, aliasOf(in.node.Relation), existing)
	if n.Infer != nil {
		c.Index, err = in.arbiter(lv, n.Infer)
		if err != nil {
			return err
		}
	}
	if n.Action != pg.OnConflictAction_ONCONFLICT_UPDATE {
		return nil
	}
	if n.Infer == nil {
		return errorAt(n.Location, pgerr.SyntaxError,
			"ON CONFLICT DO UPDATE requires inference specification or constraint name").
			WithHint("For example, ON CONFLICT (column_name).")
	}
	excluded, err := d.shown(c.Excluded)
	if err != nil {
		return err
	}
	d.item(lv, "excluded", excluded)
	const clause = "ON CONFLICT DO UPDATE"
	var assigned []int
	c.Set, assigned, err = lv.assignments(table, n.TargetList, clause, allowSubqueries|allowLets)
	if err != nil {
		return err
	}
	c.Where, err = lv.condition(n.WhereClause, clause, allowSubqueries)
	if err != nil {
		return err
	}
	if err := in.keepBarriers(); err != nil {
		return err
	}
	needsPlan := func(e plan.Expr) bool { return e != nil && hasSubquery(e) }
	if lv.steps != nil || needsPlan(c.Where) || slices.ContainsFunc(c.Set, needsPlan) {
		if err := in.resolveInAdvance(lv); err != nil {
			return err
		}
	}
	return d.authorize(schema.Update, assigned)
}

// keepBarriers refuses to update a conflicting row that a security_barrier view hides, before any of the
// statement's expressions has seen it.
func (in *insertion) keepBarriers() error {
	d, c := in.into, in.Conflict
	if !slices.ContainsFunc(d.layers, func(l *layer) bool { return l.view.SecurityBarrier }) {
		return nil
	}
	row, guarded := plan.AsExprs(c.Existing), &plan.Case{Else: cmp.Or(c.Where, boolean(true))}
	for _, l := range slices.Backward(d.layers) {
		q, err := d.selectOver(l, row)
		if err != nil {
			return err
		}
		row = q.values()
		if q.where != nil {
			guarded.When = append(guarded.When, apply(fn.IsNotTrue(), types.Bool, q.where))
			guarded.Then = append(guarded.Then, apply(checkOption(l.view.Name), types.Bool, boolean(false)))
		}
	}
	if guarded.When != nil {
		c.Where = guarded
	}
	return nil
}

// resolveInAdvance moves DO UPDATE's expressions into the input, where they may hold subqueries. There each
// proposed row is joined with the row that has its key.
func (in *insertion) resolveInAdvance(lv *level) error {
	if in.Table.Kind == schema.Partitioned {
		return pgerr.Unsupported("a subquery in ON CONFLICT DO UPDATE of a partitioned table").WithHint("Use MERGE.")
	}
	c := in.Conflict
	rules, err := BindRules(in.env, in.Table)
	if err != nil {
		return err
	}
	proposed := make([]plan.Def, len(in.Row))
	for at, e := range in.Row {
		proposed[at] = plan.Def{Col: c.Excluded[at], Expr: e}
	}
	var generated []plan.Def
	for at := range in.Row {
		if rules.Generated[at] != nil {
			proposed[at].Col = in.column(anonymous, in.Row[at])
			generated = append(generated, plan.Def{Col: c.Excluded[at], Expr: rules.Value(at, c.Excluded)})
		}
	}
	scan := &plan.Scan{Table: in.Table, Alias: in.Table.Name, Cols: c.Existing, Positions: upTo(len(c.Existing)),
		RowID: &plan.Column{Name: "ctid", Table: in.Table.Name, T: types.Int8}, User: in.role}
	stored := in.Table.Stored()
	var sameKey []plan.Expr
	for _, num := range stored.Index(c.Index).Columns {
		at := stored.Position(num)
		test, err := in.operator("=", rules.Key(at, c.Excluded), rules.Key(at, c.Existing))
		if err != nil {
			return err
		}
		sameKey = append(sameKey, test)
	}
	left := extend(&plan.Project{Input: in.Input, Defs: proposed}, generated...)
	pairs := lv.runSteps(&plan.Join{Kind: plan.Left, Left: left, Right: scan, Cond: and(sameKey...)}, c.Set...)

	chosen := plan.Def{Col: &plan.Column{Name: "chosen", T: types.Bool},
		Expr: onlyIf(apply(fn.IsNotNull(), types.Bool, scan.RowID), cmp.Or(c.Where, boolean(true)))}
	in.Input, in.Row = extend(pairs, chosen), plan.AsExprs(plan.Defined(proposed))
	advance := func(e plan.Expr) *plan.Column {
		in.Row, c.Resolved = append(in.Row, e), append(c.Resolved, in.column(anonymous, e))
		return c.Resolved[len(c.Resolved)-1]
	}
	advance(scan.RowID)
	c.Where = advance(chosen.Col)
	for at, e := range c.Set {
		if e != nil {
			c.Set[at] = advance(onlyIf(chosen.Col, e))
		}
	}
	return nil
}

// onlyIf evaluates e where a condition holds, and is NULL elsewhere.
func onlyIf(cond, e plan.Expr) plan.Expr {
	return &plan.Case{When: []plan.Expr{cond}, Then: []plan.Expr{e}, Else: null(e.Type())}
}

// arbiter finds the unique index whose conflicts the statement handles.
func (in *insertion) arbiter(lv *level, n *pg.InferClause) (types.OID, error) {
	if n.Conname != "" {
		return in.namedArbiter(n.Conname)
	}
	keys, err := mapErr(n.IndexElems, func(node *pg.Node) (plan.Expr, error) {
		return lv.arbiterKey(node.GetIndexElem(), n.Location)
	})
	if err != nil {
		return 0, err
	}
	where, err := lv.condition(n.WhereClause, "index predicates", 0)
	if err != nil {
		return 0, err
	}
	for _, index := range in.Table.AllIndexes() {
		if !index.Unique && !index.Deferrable {
			continue
		}
		own, predicate, err := in.bindIndex(in.Table, &index, in.Conflict.Existing)
		if err != nil {
			return 0, err
		}
		if lv.allAmong(own, keys) && lv.allAmong(keys, own) && lv.allAmong(facts(predicate), facts(where)) {
			return index.OID, checkArbiter(&index)
		}
	}
	return 0, pgerr.New(pgerr.InvalidColumnReference,
		"there is no unique or exclusion constraint matching the ON CONFLICT specification")
}

func (in *insertion) namedArbiter(name string) (types.OID, error) {
	rel := in.into.named
	con := rel.Constraint(name)
	switch {
	case con == nil:
		return 0, pgerr.New(pgerr.UndefinedObject, `constraint "%s" for table "%s" does not exist`, name, rel.Name)
	case con.Kind != 'p' && con.Kind != 'u':
		return 0, pgerr.New(pgerr.WrongObjectType, "constraint in ON CONFLICT clause has no associated index")
	}
	return con.Index, cmp.Or(in.authorize(rel, schema.Select, con.Columns...), checkArbiter(rel.Index(con.Index)))
}

func checkArbiter(index *schema.Index) error {
	if index.Deferrable {
		return pgerr.New(pgerr.ObjectNotInPrerequisiteState,
			"ON CONFLICT does not support deferrable unique constraints/exclusion constraints as arbiters")
	}
	return nil
}

// facts splits a condition at its ANDs, and writes x = true as x and x = false as NOT x.
func facts(cond plan.Expr) []plan.Expr {
	conjuncts := plan.Conjuncts(cond)
	for i, e := range conjuncts {
		call, ok := e.(*plan.Call)
		if !ok || call.Fn.Name != "=" {
			continue
		}
		if c, ok := call.Args[1].(*plan.Const); ok && c.Value == true {
			conjuncts[i] = call.Args[0]
		} else if ok && c.Value == false {
			conjuncts[i] = not(call.Args[0])
		}
	}
	return conjuncts
}

// allAmong reports whether each of some expressions equals one of others.
func (b *binder) allAmong(some, others []plan.Expr) bool {
	return !slices.ContainsFunc(some, func(e plan.Expr) bool {
		return !slices.ContainsFunc(others, func(other plan.Expr) bool { return b.equal(e, other) })
	})
}

// arbiterKey binds a column or an expression of the conflict target.
func (lv *level) arbiterKey(e *pg.IndexElem, at int32) (plan.Expr, error) {
	if e.Ordering != pg.SortByDir_SORTBY_DEFAULT || e.NullsOrdering != pg.SortByNulls_SORTBY_NULLS_DEFAULT {
		return nil, errorAt(at, pgerr.InvalidColumnReference,
			"ASC/DESC and NULLS FIRST/LAST are not allowed in ON CONFLICT clause")
	}
	if e.Collation != nil || e.Opclass != nil {
		return nil, unsupportedAt(at, "a collation or an operator class in ON CONFLICT")
	}
	node := e.Expr
	if node == nil {
		node = pg.MakeColumnRefNode([]*pg.Node{pg.MakeStrNode(e.Name)}, at)
	}
	defer lv.in("index expressions", 0)()
	return lv.value(node)
}
