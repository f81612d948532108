package ddl

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
)

func (r *runner) createView(s *stmt.CreateView) error {
	if s.Unlogged {
		return pgerr.New(pgerr.SyntaxError, "views cannot be unlogged because they do not have storage")
	}
	if len(s.With) > 0 {
		return pgerr.Unsupported(`view option "%s"`, s.With[0].Name)
	}
	stored, err := sqlplan.StoreView(r.binding(), s.Query.(*sqlplan.Statement), s.Columns)
	if err != nil {
		return err
	}
	where := s.NewRelation
	if r.readsTemporary(stored) && !where.Temporary {
		r.notice(`view "%s" will be a temporary view`, s.Name.Name)
		where.Temporary = true
	}
	view, err := r.viewToDefine(where, s.Replace)
	if err != nil {
		return err
	}
	t := r.edit(view)
	if err := t.extendView(stored.Fields); err != nil {
		return err
	}
	t.rel.ViewSQL, t.rel.Uses = stored.SQL, stored.Depends
	return t.save()
}

func (r *runner) readsTemporary(query *sqlplan.Stored) bool {
	return slices.ContainsFunc(query.Depends, func(d schema.Dependency) bool {
		rel := r.catalog().Relation(d.Relation)
		return rel != nil && rel.Temporary
	})
}

// viewToDefine returns the view that OR REPLACE finds, or else a new one.
func (r *runner) viewToDefine(where stmt.NewRelation, replace bool) (*schema.Relation, error) {
	n, err := r.creationSchema(where)
	if err != nil {
		return nil, err
	}
	old := r.catalog().RelationIn(n.OID, where.Name.Name)
	if old == nil || !replace {
		return r.newRelation(where, schema.View)
	}
	if err := r.checkOwned(class{rel: old}); err != nil {
		return nil, err
	}
	if old.Kind != schema.View {
		return nil, wrongKind(class{rel: old}, stmt.KindView)
	}
	return old, nil
}

// extendView gives a view the columns of its query, which must start with those that it has.
func (t *tableEdit) extendView(fields []plan.Field) error {
	if len(fields) < len(t.rel.Columns) {
		return pgerr.New(pgerr.InvalidTableDefinition, "cannot drop columns from view")
	}
	for i, c := range t.rel.Columns {
		if fields[i].Name != c.Name {
			return pgerr.New(pgerr.InvalidTableDefinition, `cannot change name of view column "%s" to "%s"`, c.Name,
				fields[i].Name).
				WithHint("Use ALTER VIEW ... RENAME COLUMN ... to change name of view column instead.")
		}
		if fields[i].Type != c.Type {
			return pgerr.New(pgerr.InvalidTableDefinition, `cannot change data type of view column "%s" from %s to %s`,
				c.Name, c.Type, fields[i].Type)
		}
	}
	return each(fields[len(t.rel.Columns):], func(f plan.Field) error {
		return t.declareColumn(&stmt.ColumnDef{Name: f.Name, Type: f.Type})
	})
}
