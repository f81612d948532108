package sqlplan

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// sortTarget is one key of a query's ORDER BY.
type sortTarget struct {
	target           *target
	desc, nullsFirst bool
}

func sortKeys(order []sortTarget) (keys []plan.SortKey) {
	for _, k := range order {
		keys = append(keys, plan.SortKey{Expr: k.target.col, Desc: k.desc, NullsFirst: k.nullsFirst})
	}
	return keys
}

func (q *selection) orderBy(nodes []*pg.Node) error {
	for _, node := range nodes {
		n := node.GetSortBy()
		t, err := q.findTarget(n.Node, "ORDER BY", allowAll)
		if err != nil {
			return err
		}
		key, err := q.sortKey(n, t.expr)
		if err != nil {
			return err
		}
		if !slices.ContainsFunc(q.order, func(k sortTarget) bool { return k.target == t }) {
			q.order = append(q.order, sortTarget{t, key.Desc, key.NullsFirst})
		}
	}
	return nil
}

// sortKey reads the direction in which e is sorted.
func (b *binder) sortKey(n *pg.SortBy, e plan.Expr) (plan.SortKey, error) {
	key := plan.SortKey{Expr: e, Desc: n.SortbyDir == pg.SortByDir_SORTBY_DESC}
	if !e.Type().Comparable() {
		return key, errorAt(locationOf(n.Node), pgerr.UndefinedFunction,
			"could not identify an ordering operator for type %s", e.Type().Bare()).
			WithHint("Use an explicit ordering operator or modify the query.")
	}
	if n.SortbyDir == pg.SortByDir_SORTBY_USING {
		name, err := b.operatorName(n.UseOp)
		if err == nil {
			_, err = b.env.Registry.ResolveOperator(name, e.Type().Wire(), e.Type().Wire())
		}
		if err != nil {
			return key, located(err, n.Location)
		}
		key.Desc = name == ">"
		if !key.Desc && name != "<" {
			return key, errorAt(n.Location, pgerr.WrongObjectType, "operator %s is not a valid ordering operator",
				name).
				WithHint(`Ordering operators must be "<" or ">" members of btree operator families.`)
		}
	}
	key.NullsFirst = n.SortbyNulls == pg.SortByNulls_SORTBY_NULLS_FIRST ||
		key.Desc && n.SortbyNulls != pg.SortByNulls_SORTBY_NULLS_LAST
	return key, nil
}

// sortList binds the ORDER BY of an aggregate or a window.
func (lv *level) sortList(nodes []*pg.Node) ([]plan.SortKey, error) {
	if len(nodes) == 0 {
		return nil, nil
	}
	return mapErr(nodes, func(node *pg.Node) (plan.SortKey, error) {
		e, err := lv.value(node.GetSortBy().Node)
		if err != nil {
			return plan.SortKey{}, err
		}
		return lv.sortKey(node.GetSortBy(), e)
	})
}

// requireEquality refuses a type whose values cannot be grouped.
func requireEquality(t types.Type, at int32) error {
	if !t.Comparable() {
		return errorAt(at, pgerr.UndefinedFunction, "could not identify an equality operator for type %s", t.Bare())
	}
	return nil
}

func (q *selection) distinctClause(nodes []*pg.Node) error {
	if len(nodes) == 0 {
		return nil
	}
	if nodes[0].GetNode() != nil {
		return q.distinctOnClause(nodes)
	}
	q.distinct = true
	for _, k := range q.order {
		if slices.Index(q.targets, k.target) >= q.shown {
			return errorAt(k.target.at, pgerr.InvalidColumnReference,
				"for SELECT DISTINCT, ORDER BY expressions must appear in select list")
		}
	}
	for _, t := range q.targets[:q.shown] {
		if err := q.settleTarget(t); err != nil {
			return err
		}
		if err := requireEquality(t.expr.Type(), t.at); err != nil {
			return err
		}
	}
	return nil
}

func (q *selection) distinctOnClause(nodes []*pg.Node) error {
	for _, node := range nodes {
		t, err := q.findTarget(node, "DISTINCT ON", allowAll)
		if err == nil {
			err = requireEquality(t.expr.Type(), locationOf(node))
		}
		if err != nil {
			return err
		}
		q.distinctOn = append(q.distinctOn, t)
	}
	leading := slices.IndexFunc(q.order, func(k sortTarget) bool { return !slices.Contains(q.distinctOn, k.target) })
	for i, t := range q.distinctOn {
		if leading >= 0 && !slices.ContainsFunc(q.order[:leading], func(k sortTarget) bool { return k.target == t }) {
			return errorAt(locationOf(nodes[i]), pgerr.InvalidColumnReference,
				"SELECT DISTINCT ON expressions must match initial ORDER BY expressions")
		}
	}
	return nil
}

// deduplicate applies DISTINCT or DISTINCT ON to the computed targets.
func (q *selection) deduplicate(node plan.Node) (plan.Node, error) {
	if q.distinct {
		var cols []*plan.Column
		for _, t := range q.targets[:q.shown] {
			cols = append(cols, t.col)
		}
		return distinctRows(node, cols), nil
	}
	if q.distinctOn == nil {
		return node, nil
	}
	var partition []plan.Expr
	for _, t := range q.distinctOn {
		partition = append(partition, t.col)
	}
	within := slices.DeleteFunc(slices.Clone(q.order), func(k sortTarget) bool {
		return slices.Contains(q.distinctOn, k.target)
	})
	node, number, err := q.numberRows(node, "row_number", partition, sortKeys(within))
	if err != nil {
		return nil, err
	}
	first, err := q.operator("=", number, bigint(1))
	return &plan.Filter{Input: node, Cond: first}, err
}

// expandsLast reports whether the select list's set-returning functions wait until DISTINCT ON has chosen its rows.
// As in PostgreSQL, they do if there is an ORDER BY, and neither clause reads one of them.
func (q *selection) expandsLast() bool {
	returnsSets := func(t *target) bool {
		return slices.ContainsFunc(q.stepsFor([]plan.Expr{t.expr}), func(s *step) bool { return s.call.Fn != nil })
	}
	return q.distinctOn != nil && q.order != nil && slices.ContainsFunc(q.targets, returnsSets) &&
		!slices.ContainsFunc(q.targets, func(t *target) bool { return q.isKey(t) && returnsSets(t) })
}

// isKey reports whether ORDER BY or DISTINCT ON names a target.
func (q *selection) isKey(t *target) bool {
	return slices.Contains(q.distinctOn, t) ||
		slices.ContainsFunc(q.order, func(k sortTarget) bool { return k.target == t })
}

// expandLast finishes a query for which expandsLast holds.
func (q *selection) expandLast(node plan.Node) (plan.Node, error) {
	compute := func(node plan.Node, keys bool) plan.Node {
		var defs []plan.Def
		var exprs []plan.Expr
		for _, t := range q.targets {
			if q.isKey(t) == keys {
				defs, exprs = append(defs, plan.Def{Col: t.col, Expr: t.expr}), append(exprs, t.expr)
			}
		}
		return extend(q.runSteps(node, exprs...), defs...)
	}
	node, err := q.deduplicate(compute(node, true))
	if err != nil {
		return nil, err
	}
	order := sortKeys(q.order)
	return q.cut(compute(&plan.Sort{Input: node, Keys: order}, false), order)
}

// distinctRows returns the distinct values of cols.
func distinctRows(node plan.Node, cols []*plan.Column) plan.Node {
	if len(cols) == 0 { // Without a key there would be a row even for no input.
		return &plan.Aggregate{
			Input: node,
			Keys:  []plan.Def{{Col: &plan.Column{Name: anonymous, T: types.Bool}, Expr: boolean(true)}},
		}
	}
	return &plan.Aggregate{Input: node, Keys: plan.Pass(cols)}
}

// numberRows appends the column of row_number or rank.
func (b *binder) numberRows(
	node plan.Node, function string, partition []plan.Expr, order []plan.SortKey,
) (plan.Node, *plan.Column, error) {
	resolved, err := b.resolve(function, nil)
	col := &plan.Column{Name: function, T: types.Int8}
	call := plan.WindowCall{Agg: plan.Agg{Col: col, Fn: resolved.Fn}, Frame: defaultFrame()}
	return &plan.Window{Input: node, Partition: partition, Order: order, Calls: []plan.WindowCall{call}}, col, err
}

func (q *selection) limit(s *pg.SelectStmt) (err error) {
	q.offset, err = q.rowCount(s.LimitOffset, "OFFSET")
	if err != nil {
		return err
	}
	q.withTies = s.LimitOption == pg.LimitOption_LIMIT_OPTION_WITH_TIES
	if q.withTies && s.LimitCount.GetAConst().GetIsnull() {
		return pgerr.New(pgerr.InvalidRowCountInLimitClause,
			"row count cannot be null in FETCH FIRST ... WITH TIES clause")
	}
	q.count, err = q.rowCount(s.LimitCount, "LIMIT")
	return err
}

// rowCount binds an optional bigint that is the same for all of a query's rows.
func (lv *level) rowCount(node *pg.Node, clause string) (plan.Expr, error) {
	if node == nil {
		return nil, nil
	}
	e, err := lv.invariant(node, clause)
	if err != nil {
		return nil, err
	}
	return lv.require(e, types.Int8, clause, node)
}

// invariant binds an expression that may read no column of its own query.
func (lv *level) invariant(node *pg.Node, clause string) (plan.Expr, error) {
	defer lv.in(clause, allowSubqueries)()
	mark := len(lv.reads)
	e, err := lv.expr(node)
	if err != nil {
		return nil, err
	}
	for _, r := range lv.reads[mark:] {
		if r.level == lv {
			return nil, errorAt(r.at, pgerr.InvalidColumnReference, "argument of %s must not contain variables", clause)
		}
	}
	return e, nil
}

// cut applies OFFSET, LIMIT and the row locks to rows that are sorted by order.
func (q *selection) cut(node plan.Node, order []plan.SortKey) (_ plan.Node, err error) {
	count := q.count
	if q.withTies {
		node, err = q.keepTies(node, order)
		if err != nil {
			return nil, err
		}
		count = nil
	}
	// A row that is skipped must not count, so such locks are taken below the limit.
	skips := slices.ContainsFunc(q.locks, func(l plan.RowLock) bool { return l.Wait == plan.SkipLocked })
	if skips {
		lock := &plan.Lock{Input: node, Rows: q.locks}
		lock.Count, err = q.lastRow("SKIP LOCKED")
		if err != nil {
			return nil, err
		}
		node = lock
	}
	if count != nil || q.offset != nil {
		node = &plan.Limit{Input: node, Count: count, Offset: q.offset}
	}
	if q.locks != nil && !skips {
		node = &plan.Lock{Input: node, Rows: q.locks}
	}
	return node, nil
}

// lastRow returns LIMIT plus OFFSET, or nil without a LIMIT.
func (q *selection) lastRow(construct string) (plan.Expr, error) {
	switch {
	case q.count == nil:
		return nil, nil
	case hasSubquery(q.count) || q.offset != nil && hasSubquery(q.offset):
		return nil, pgerr.Unsupported("a subquery in LIMIT or OFFSET together with %s", construct)
	case q.offset == nil:
		return q.count, nil
	}
	return q.operator("+", q.count, &plan.Coalesce{Args: []plan.Expr{q.offset, bigint(0)}})
}

// keepTies is FETCH FIRST ... WITH TIES: the rows that rank no lower than the last one.
func (q *selection) keepTies(node plan.Node, order []plan.SortKey) (plan.Node, error) {
	last, err := q.lastRow("WITH TIES")
	if err != nil {
		return nil, err
	}
	node, rank, err := q.numberRows(node, "rank", nil, order)
	if err != nil {
		return nil, err
	}
	within, err := q.operator("<=", rank, last)
	if err != nil {
		return nil, err
	}
	// The Limit checks the count, and keeps no row for a count of 0.
	positive, err := q.operator(">", q.count, bigint(0))
	all := &plan.Case{When: []plan.Expr{positive}, Then: []plan.Expr{null(types.Int8)}, Else: q.count}
	node = &plan.Sort{
		Input: &plan.Filter{Input: node, Cond: &plan.Coalesce{Args: []plan.Expr{within, boolean(true)}}},
		Keys:  order,
	}
	return &plan.Limit{Input: node, Count: all}, err
}
