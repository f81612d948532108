package ddl

import (
	"fmt"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/dml"
	"github.com/probdb/probdb/internal/sqlplan"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

func (r *runner) createMaterializedView(s *stmt.CreateMaterializedView) (tag string, err error) {
	stored, err := sqlplan.StoreView(r.binding(), s.Query.(*sqlplan.Statement), s.Columns)
	switch {
	case err != nil:
		return "", err
	case s.Unlogged:
		return "", pgerr.New(pgerr.FeatureNotSupported, "materialized views cannot be unlogged")
	case r.readsTemporary(stored):
		return "", pgerr.New(pgerr.FeatureNotSupported, "materialized views must not use temporary tables or views")
	}
	view, err := r.newRelation(s.NewRelation, schema.Table)
	if view == nil {
		return s.Tag(), err
	}
	view.Materialized, view.Unpopulated = true, true
	view.ViewSQL, view.Uses = stored.SQL, stored.Depends
	t := &tableEdit{runner: r, rel: view, fresh: true}
	for _, field := range stored.Fields {
		if field.Type.OID == types.Probability.OID { // As in a plain view, a cast does not make the rows events.
			field.Type = types.Float8
		}
		if err := t.declareField(field); err != nil {
			return "", err
		}
	}
	if err := t.setParameters(s.With); err != nil {
		return "", err
	}
	if s.NoData {
		return s.Tag(), t.save()
	}
	rows, err := t.populate()
	return fmt.Sprintf("SELECT %d", rows), err
}

// refresh is REFRESH MATERIALIZED VIEW. Readers keep their snapshots and never wait for it, so CONCURRENTLY
// adds only PostgreSQL's conditions.
func (r *runner) refresh(s *stmt.Refresh) error {
	view, err := r.relation(s.View)
	if err != nil {
		return err
	}
	if !view.Materialized {
		return pgerr.New(pgerr.FeatureNotSupported, `"%s" is not a materialized view`, view.Name)
	}
	if err := r.checkOwned(class{rel: view}); err != nil {
		return err
	}
	if s.Concurrently {
		if err := r.checkConcurrentRefresh(view, s); err != nil {
			return err
		}
	}
	t := r.edit(view)
	if !s.NoData {
		_, err := t.populate()
		return err
	}
	t.rel.Unpopulated, t.rel.Lineage = true, nil
	if err := t.save(); err != nil {
		return err
	}
	return r.Txn.Truncate(r.ctx, view.OID)
}

func (r *runner) checkConcurrentRefresh(view *schema.Relation, s *stmt.Refresh) error {
	switch {
	case view.Unpopulated:
		return pgerr.New(pgerr.FeatureNotSupported,
			"CONCURRENTLY cannot be used when the materialized view is not populated")
	case s.NoData:
		return pgerr.New(pgerr.SyntaxError, "CONCURRENTLY and WITH NO DATA options cannot be used together")
	case !slices.ContainsFunc(view.Indexes, func(index schema.Index) bool { return index.Unique }):
		return pgerr.New(pgerr.ObjectNotInPrerequisiteState, `cannot refresh materialized view "%s.%s" concurrently`,
			r.catalog().Namespace(view.Namespace).Name, view.Name).
			WithHint("Create a unique index with no WHERE clause on one or more columns of the materialized view.")
	}
	return nil
}

// populate replaces a materialised view's rows by those of its query, which runs as the view's owner.
func (t *tableEdit) populate() (rows int, err error) {
	t.rel.Unpopulated = false
	t.rel.Lineage, err = t.lineage()
	if err != nil {
		return 0, err
	}
	if err := t.save(); err != nil {
		return 0, err
	}
	// Through a view that was replaced later, the query may read the rows that it is replacing.
	before := t.Txn.Snapshot()
	if err := t.Txn.Truncate(t.ctx, t.rel.OID); err != nil {
		return 0, err
	}
	owner := t.Scope
	owner.User = t.rel.Owner
	query, err := sqlplan.BindView(t.bindingIn(t.catalog(), owner), t.rel)
	if err != nil {
		return 0, err
	}
	loader, err := dml.NewLoader(t.writing(), t.catalog().Relation(t.rel.OID), nil)
	if err != nil {
		return 0, err
	}
	err = t.Session.QueryAs(owner.User, before, query, func(b *vec.Batch) error {
		rows += b.N
		return loader.Append(b)
	})
	if err != nil {
		return 0, err
	}
	return rows, loader.Finish()
}

// lineage returns the rows that a view's query has in any world, or nil if it is certain. Where
// lineage cannot be built, the view still serves plain reads, and remembers why.
func (t *tableEdit) lineage() (*schema.Lineage, error) {
	owner := t.Scope
	owner.User = t.rel.Owner
	query, err := sqlplan.BindView(t.bindingIn(t.catalog(), owner), t.rel)
	if err != nil {
		return nil, err
	}
	keep := &plan.Keep{
		Branch: plan.Branch{Input: query.Root, Exprs: plan.AsExprs(query.Root.Columns())},
		Tables: t.catalog().TablesBeneath(t.rel),
		Cols:   []*plan.Column{{Name: "rows", T: types.Int8}, {Name: "lineage", T: types.Bytea}},
	}
	var kept *schema.Lineage
	// Worlds of probability 0 matter only to attribution, so their errors are no reason to keep nothing.
	for _, keep.AllWorlds = range []bool{true, false} {
		err = t.Session.QueryAs(owner.User, t.Txn.Snapshot(), &plan.Query{Root: keep, Tag: query.Tag},
			func(b *vec.Batch) error {
				kept = &schema.Lineage{Rows: b.Cols[0].Ints[0], Data: []byte(b.Cols[1].Strs[0])}
				return nil
			})
		if err == nil || t.ctx.Err() != nil || pgerr.Is(err, pgerr.ProgramLimitExceeded) {
			break
		}
	}
	if t.ctx.Err() != nil {
		return nil, pgerr.Interrupted(t.ctx)
	}
	if err != nil {
		kept = &schema.Lineage{Failure: pgerr.From(err).Message}
		warning := pgerr.New(pgerr.Warning, `materialized view "%s" keeps no lineage: %s`, t.rel.Name, kept.Failure).
			WithHint("Plain reads work. For probabilities, ask prob_sampled(n) of a plain view.")
		warning.Severity = "WARNING"
		t.Session.Notice(warning)
	}
	if kept != nil {
		for _, rel := range keep.Tables {
			kept.Tables = append(kept.Tables, rel.OID)
		}
	}
	return kept, nil
}
