package sqlplan

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// rowLock is a FOR UPDATE clause, or one of its kin.
type rowLock struct {
	strength plan.LockStrength
	wait     plan.LockWait
	of       []*pg.Node // Empty for every table.
}

func (l *rowLock) String() string {
	return [...]string{"FOR KEY SHARE", "FOR SHARE", "FOR NO KEY UPDATE", "FOR UPDATE"}[l.strength]
}

func readLock(node *pg.Node) *rowLock {
	n := node.GetLockingClause()
	return &rowLock{
		strength: plan.LockStrength(n.Strength - pg.LockClauseStrength_LCS_FORKEYSHARE),
		wait:     plan.LockWait(n.WaitPolicy - pg.LockWaitPolicy_LockWaitBlock),
		of:       n.LockedRels,
	}
}

// readLocking returns the clauses that apply to a SELECT: its own and its enclosing query's.
func readLocking(s *pg.SelectStmt, opts selectOptions) (locks []*rowLock) {
	for _, node := range s.LockingClause {
		locks = append(locks, readLock(node))
	}
	if opts.lock != nil {
		locks = append(locks, opts.lock)
	}
	return locks
}

func firstLock(s *pg.SelectStmt, opts selectOptions) *rowLock {
	if len(s.LockingClause) > 0 {
		return readLock(s.LockingClause[0])
	}
	return opts.lock
}

// lockOn merges the clauses that cover an item of FROM. It returns nil for none.
func (lv *level) lockOn(name string) (merged *rowLock) {
	for _, l := range lv.locking {
		if len(l.of) > 0 &&
			!slices.ContainsFunc(l.of, func(n *pg.Node) bool { return n.GetRangeVar().Relname == name }) {
			continue
		}
		if merged == nil {
			merged = &rowLock{}
		}
		merged.strength, merged.wait = max(merged.strength, l.strength), max(merged.wait, l.wait)
	}
	return merged
}

// lockRows finds the tables whose rows the query locks. Its views and
// subqueries have already locked their own.
func (q *selection) lockRows(first *rowLock) error {
	if first == nil {
		return nil
	}
	if obstacle := q.lockObstacle(); obstacle != "" {
		return pgerr.New(pgerr.FeatureNotSupported, "%s is not allowed with %s", first, obstacle)
	}
	for _, l := range q.locking {
		for _, node := range l.of {
			if err := q.checkLockable(l, node.GetRangeVar()); err != nil {
				return located(err, node.GetRangeVar().Location)
			}
		}
	}
	for _, it := range q.items {
		l := q.lockOn(it.name)
		if l == nil || it.rel == nil {
			continue
		}
		if err := q.authorize(it.rel, schema.Update); err != nil {
			return err
		}
		switch {
		case it.padded:
			return pgerr.New(pgerr.FeatureNotSupported, "%s cannot be applied to the nullable side of an outer join", l)
		case it.rel.Kind == schema.Sequence, it.rel.Materialized:
			return pgerr.New(pgerr.WrongObjectType, `cannot lock rows in %s "%s"`, it.rel.Noun(), it.rel.Name)
		case it.rel.Kind == schema.Table:
			q.locks = append(q.locks, plan.RowLock{
				Table:    it.rel,
				RowID:    it.rowID(),
				Strength: l.strength,
				Wait:     l.wait,
			})
		case it.rel.Kind != schema.View:
			return pgerr.Unsupported(`%s on "%s"`, l, it.rel.Name)
		}
	}
	q.volatiles++
	return nil
}

// lockObstacle names what keeps the output's rows from being traced to table rows.
func (q *selection) lockObstacle() string {
	switch {
	case q.distinct || q.distinctOn != nil:
		return "DISTINCT clause"
	case q.sets != nil:
		return "GROUP BY clause"
	case q.having != nil:
		return "HAVING clause"
	case len(q.aggs) > 0:
		return "aggregate functions"
	case q.windows.uses > 0:
		return "window functions"
	case q.setUses > 0:
		return "set-returning functions in the target list"
	}
	return ""
}

func (lv *level) checkLockable(l *rowLock, rv *pg.RangeVar) error {
	if rv.Schemaname != "" {
		return pgerr.New(pgerr.SyntaxError, "%s must specify unqualified relation names", l)
	}
	i := slices.IndexFunc(lv.items, func(it *item) bool { return it.name == rv.Relname })
	if i < 0 {
		return pgerr.New(pgerr.UndefinedTable, `relation "%s" in %s clause not found in FROM clause`, rv.Relname, l)
	}
	switch lv.items[i].source.(type) {
	case *pg.JoinExpr:
		return pgerr.New(pgerr.FeatureNotSupported, "%s cannot be applied to a join", l)
	case *pg.RangeFunction:
		return pgerr.New(pgerr.FeatureNotSupported, "%s cannot be applied to a function", l)
	case *pg.RangeVar:
		if lv.items[i].rel == nil {
			return pgerr.New(pgerr.FeatureNotSupported, "%s cannot be applied to a WITH query", l)
		}
	}
	return nil
}
