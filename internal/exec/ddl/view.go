package ddl

import (
	"slices"
	"strings"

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
	t.rel.Settings = nil
	if err := t.setParameters(s.With); err != nil {
		return err
	}
	return t.save()
}

// setViewOption checks and records one option of a view.
func (t *tableEdit) setViewOption(o stmt.Option) error {
	switch o.Name {
	case "security_barrier", "security_invoker":
		if _, err := boolOption(o); err != nil {
			return err
		}
		if o.Bare {
			o.Value = "true"
		}
	case "check_option":
		o.Value = strings.ToLower(o.Value)
		if o.Value != "local" && o.Value != "cascaded" {
			return pgerr.New(pgerr.InvalidParameterValue, `invalid value for enum option "check_option": %s`, o.Value).
				WithDetail(`Valid values are "local" and "cascaded".`)
		}
		if err := sqlplan.CheckUpdatable(t.binding(), t.rel); err != nil {
			return err
		}
	default:
		return pgerr.New(pgerr.InvalidParameterValue, `unrecognized parameter "%s"`, o.Name)
	}
	t.rel.Settings = withSetting(t.rel.Settings, o.Name, o.Value)
	return nil
}

// applyViewOptions makes a view behave as its recorded options say.
func (t *tableEdit) applyViewOptions() {
	t.rel.SecurityBarrier, t.rel.SecurityInvoker, t.rel.CheckOption = false, false, ""
	for _, setting := range t.rel.Settings {
		name, value, _ := strings.Cut(setting, "=")
		on, _ := boolOption(stmt.Option{Value: value})
		switch name {
		case "security_barrier":
			t.rel.SecurityBarrier = on
		case "security_invoker":
			t.rel.SecurityInvoker = on
		case "check_option":
			t.rel.CheckOption = value
		}
	}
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
	return each(fields[len(t.rel.Columns):], t.declareField)
}
