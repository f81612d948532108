package sqlplan

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// selectOptions is what a SELECT takes from the place where it stands.
type selectOptions struct {
	top  bool // It is the whole statement, so its WITH may write.
	into bool // It may have an INTO clause.
	// keepUntyped leaves a column that is a bare literal or parameter for the
	// caller to convert, where otherwise it would become text.
	keepUntyped bool
	lock        *rowLock // Of the enclosing query, for every table in FROM.
}

// selection is a SELECT whose clauses are bound but not yet put together.
// Binding a clause may add hidden columns to the FROM clause's plan, so nothing
// is built above that until all are bound.
type selection struct {
	*level
	from     plan.Node
	where    plan.Expr
	having   plan.Expr
	evidence plan.Node // Has a row in the worlds where all that is given holds. Optional.
	targets  []*target
	shown    int // The targets after these are only sorted or grouped by.

	keys []*target
	sets [][]int // Of positions in keys; nil without GROUP BY.

	order      []sortTarget
	distinct   bool
	distinctOn []*target

	count, offset plan.Expr
	withTies      bool
	locks         []plan.RowLock
}

// selectStmt binds a SELECT, VALUES or set operation whose enclosing query is lv.
func (lv *level) selectStmt(s *pg.SelectStmt, opts selectOptions) (*result, error) {
	defer lv.leave()
	if err := lv.enter(); err != nil {
		return nil, err
	}
	if s.IntoClause != nil && !opts.into {
		return nil, errorAt(s.IntoClause.Rel.Location, pgerr.SyntaxError, "SELECT ... INTO is not allowed here")
	}
	return lv.with(s.WithClause, opts.top, func(in *level) (*result, error) {
		if s.Larg == nil && s.ValuesLists == nil {
			return in.child().simpleSelect(s, opts)
		}
		return in.compound(s, opts)
	})
}

// compound binds a VALUES or a set operation, with its ORDER BY and LIMIT.
func (lv *level) compound(s *pg.SelectStmt, opts selectOptions) (r *result, err error) {
	if lock := firstLock(s, opts); lock != nil && s.Larg != nil {
		return nil, pgerr.New(pgerr.FeatureNotSupported, "%s is not allowed with UNION/INTERSECT/EXCEPT", lock)
	} else if len(s.LockingClause) > 0 {
		return nil, pgerr.New(pgerr.FeatureNotSupported, "%s cannot be applied to VALUES", lock)
	}
	it := &item{source: s}
	if s.Larg != nil {
		r, err = lv.setOperation(s, opts)
	} else {
		it.name = "*VALUES*"
		r, err = lv.child().values(s.ValuesLists)
	}
	if err != nil || s.SortClause == nil && s.LimitCount == nil && s.LimitOffset == nil {
		return r, err
	}
	q := &selection{level: lv.child(), from: r.node, shown: len(r.fields)}
	it.level = q.level
	it.show(r.fields)
	q.visible = []*item{it}
	for _, f := range it.fields {
		q.targets = append(q.targets, &target{field: f.copy()})
	}
	if err := q.orderBy(s.SortClause); err != nil {
		return nil, err
	}
	if s.Larg != nil && len(q.targets) > q.shown {
		return nil,
			errorAt(q.targets[q.shown].at, pgerr.FeatureNotSupported, "invalid UNION/INTERSECT/EXCEPT ORDER BY clause").
				WithDetail("Only result column names can be used, not expressions or functions.").
				WithHint("Add the expression/function to every SELECT, or move the UNION into a FROM clause.")
	}
	q.visible = nil
	if err := q.limit(s); err != nil {
		return nil, err
	}
	return q.build(false)
}

func (lv *level) simpleSelect(s *pg.SelectStmt, opts selectOptions) (*result, error) {
	q := &selection{level: lv}
	lv.locking = readLocking(s, opts)
	for _, clause := range []func() error{
		func() (err error) { q.from, err = lv.fromClause(nil, s.FromClause); return err },
		func() error { return lv.nameWindows(s.WindowClause) },
		func() error { return q.selectList(s.TargetList, "SELECT", allowAll) },
		func() (err error) { q.where, err = lv.whereClause(s.WhereClause); return err },
		func() (err error) {
			q.having, err = lv.condition(s.HavingClause, "HAVING", allowAggregates|allowSubqueries|allowLets)
			return err
		},
		func() error { return q.orderBy(s.SortClause) },
		func() error { return q.groupBy(s.GroupClause, s.GroupDistinct) },
		func() error { return q.distinctClause(s.DistinctClause) },
		func() error { return q.limit(s) },
		q.takeEvidence,
		func() error { return q.lockRows(firstLock(s, opts)) },
	} {
		if err := clause(); err != nil {
			return nil, err
		}
	}
	if lv.roles != nil && lv.roles.of == s {
		q.addRoles()
	}
	return q.build(opts.keepUntyped)
}

// condition binds an optional boolean clause.
func (lv *level) condition(node *pg.Node, clause string, allows ability) (plan.Expr, error) {
	if node == nil {
		return nil, nil
	}
	defer lv.in(clause, allows)()
	return lv.typed(node, types.Bool, clause)
}

func (lv *level) whereClause(node *pg.Node) (plan.Expr, error) {
	return lv.condition(node, "WHERE", allowSubqueries|allowLets)
}

// filter keeps the rows of node that satisfy an optional condition.
func (lv *level) filter(node plan.Node, cond plan.Expr) plan.Node {
	if cond == nil {
		return node
	}
	return where(lv.runSteps(node, cond), cond)
}

// build puts the clauses together in the order in which SQL evaluates them.
func (q *selection) build(keepUntyped bool) (*result, error) {
	r := &result{fields: make([]*field, q.shown)}
	for i, t := range q.targets {
		var untyped plan.Expr
		if keepUntyped && isUnknown(t.expr) {
			untyped, t.expr = t.expr, null(types.Text)
		} else if err := q.settleTarget(t); err != nil {
			return nil, err
		}
		t.col = q.column(t.name, t.expr)
		if i < q.shown {
			r.fields[i] = t.derive(t.col)
			r.fields[i].untyped = untyped
		}
	}
	node, err := q.aggregate(q.filter(q.from, q.where))
	if err != nil {
		return nil, err
	}
	node = q.runWindows(q.filter(node, q.having))
	if q.expandsLast() {
		r.order = sortKeys(q.order)
		r.node, err = q.expandLast(node)
		return r, err
	}
	node, late := q.project(q.runSteps(node, q.values()...))
	node, err = q.deduplicate(node)
	if err != nil {
		return nil, err
	}
	r.order = sortKeys(q.order)
	if r.order != nil {
		node = &plan.Sort{Input: node, Keys: r.order}
	}
	node, err = q.cut(node, r.order)
	r.node = extend(node, late...)
	return r, err
}

// project computes the targets. It leaves the volatile ones, where it can, until
// the rows have been sorted and cut, so that nextval counts in the output's order.
func (q *selection) project(node plan.Node) (_ plan.Node, late []plan.Def) {
	mayWait := !q.distinct && q.distinctOn == nil && (q.order != nil || q.count != nil)
	var early []plan.Def
	for _, t := range q.targets {
		def := plan.Def{Col: t.col, Expr: t.expr}
		if mayWait && t.volatile && !slices.ContainsFunc(q.order, func(k sortTarget) bool { return k.target == t }) {
			late = append(late, def)
		} else {
			early = append(early, def)
		}
	}
	if late != nil || q.locks != nil {
		return extend(node, early...), late
	}
	return &plan.Project{Input: node, Defs: early}, nil
}
